"""Boxes and scales as records state them: in numbers, or in a cataloguer's words."""

from crosswalks.coordinates.angles import coordinate, sexagesimal, whole_seconds
from crosswalks.coordinates.boxes import READINGS, record_box, unambiguous_parts, west_above_east
from crosswalks.coordinates.scales import scale_from_text
from crosswalks.coordinates.statements import UNREADABLE, boxes_from_text, coordinate_statement

__all__ = [
    "READINGS",
    "UNREADABLE",
    "boxes_from_text",
    "coordinate",
    "coordinate_statement",
    "record_box",
    "scale_from_text",
    "sexagesimal",
    "unambiguous_parts",
    "west_above_east",
    "whole_seconds",
]
