"""A query's region against many boxes."""

from abc import ABC, abstractmethod

import numpy as np

from core.embedded.index.places.boxes import Boxes, Mask
from core.footprints import Box, Polygon
from core.relations import Relation


class Region(ABC):
    # The box around it that does not cross 180°.
    hull: tuple[float, float, float, float]
    # If not, the tests only name the boxes that come near, and each item has to be read.
    is_exact = True

    @abstractmethod
    def overlapped_by(self, boxes: Boxes, among: Mask) -> Mask: ...

    @abstractmethod
    def holds(self, boxes: Boxes, among: Mask) -> Mask: ...

    def related(self, relation: Relation, boxes: Boxes, among: Mask) -> Mask:
        if relation is Relation.OVERLAPS:
            return self.overlapped_by(boxes, among)
        return self.holds(boxes, among) if relation is Relation.WITHIN else boxes.covering(*self.hull) & among


class BoxRegion(Region):
    def __init__(self, box: Box, *, is_exact: bool = True) -> None:
        self.is_exact = is_exact
        self._parts = box.parts()
        west, east = (-180, 180) if box.crosses_180 else (box.west, box.east)
        self.hull = (west, box.south, east, box.north)

    def overlapped_by(self, boxes: Boxes, among: Mask) -> Mask:
        return _either([boxes.overlapping(part) for part in self._parts]) & among

    def holds(self, boxes: Boxes, among: Mask) -> Mask:
        return _either([boxes.within(part) for part in self._parts]) & among


def region_for(shape: Box | Polygon) -> Region:
    if isinstance(shape, Box):
        return BoxRegion(shape)
    # Imported here because it brings in shapely.
    from core.embedded.index.places.polygons import polygon_region

    return polygon_region(shape)


def _either(masks: list[Mask]) -> Mask:
    return masks[0] if len(masks) == 1 else np.logical_or(*masks)
