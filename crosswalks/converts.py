"""Conversions for formats whose values are bare strings: spreadsheets, JSON and mapping files."""

import re
from collections.abc import Iterable

from core.errors import BadValue
from core.footprints import Box, Footprint
from core.identifiers import LOCAL, Identifier
from core.values import Quantity, Relationship
from crosswalks.coordinates import boxes_from_text, record_box, scale_from_text
from crosswalks.rules import Warn, plain_text
from crosswalks.shapes import footprints_from_text, is_shape

PART_OF = "part of"

_DECIMALS = re.compile(r"[\[(]?(?:[-+]?\d+(?:\.\d+)?°?(?:\s*[,;]\s*|\s+|(?=[\])]?$))){2,4}[\])]?", re.ASCII)
_IN_BRACKETS = re.compile(r"\((\d+(?:[.,]\d+)?)\)")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([,.])\d{3})(?:\1\d{3})*", re.ASCII)
_NUMBER = re.compile(
    r"([-+]?)\s*((?:\d|[.,]\d)[\d.,\s'’]*)([eE][-+]?\d+)?\s*([^\d\s.,][^\d]*[23]?)?", re.ASCII
)
# The full-width forms of East Asian keyboards, and the typesetter's minus.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}
# What people type where they have nothing to say.
_NOTHING = re.compile(r"[-–—?.]*|n/?a|#n/a|null|nan|none|unknown", re.IGNORECASE)


def is_nothing(text: str) -> bool:
    return bool(_NOTHING.fullmatch(text.strip()))


def local_identifier(text: str, warn: Warn) -> Iterable[Identifier]:
    return [Identifier(each, LOCAL) for each in plain_text(text, warn)]


def part_of(text: str, warn: Warn) -> Iterable[Relationship]:
    return [Relationship(PART_OF, ":" + each) for each in plain_text(text, warn)]


def footprints(text: str, warn: Warn) -> Iterable[Footprint]:
    """WKT, ENVELOPE, GeoJSON, "west, south, east, north", a pair of numbers or a cataloguer's statement."""
    text = text.strip().translate(_NARROW)
    if is_nothing(text):
        return []
    if is_shape(text):
        return footprints_from_text(text, warn)
    if not _DECIMALS.fullmatch(text):
        faults: list[str] = []
        if not (boxes := boxes_from_text(text, faults.append)):
            raise BadValue("no coordinates can be read in it")
        for fault in faults:
            warn(fault)
        return boxes
    numbers = [float(each) for each in re.findall(r"[-+]?[\d.]+", text)]
    if len(numbers) == 4 and not re.fullmatch(r"[^,]+,\d+[;,]?\s[^,]+,\d+", text):
        return [record_box(numbers[0], numbers[1], numbers[2], numbers[3], warn)]
    if len(numbers) != 2 or max(map(abs, numbers)) <= 90:
        raise BadValue("it does not show which number is the latitude; give each a column of its own")
    latitude, longitude = sorted(numbers, key=abs)
    return [point(longitude, latitude, warn)]


def point(longitude: float | str, latitude: float | str, warn: Warn) -> Box:
    return record_box(longitude, latitude, longitude, latitude, warn)


def box_from_edges(edges: tuple[str, ...], warn: Warn) -> Iterable[Box]:
    """From west, south, east and north, or from longitude and latitude."""
    missing = [is_nothing(edge) for edge in edges]
    if all(missing):
        return []
    if any(missing):
        raise BadValue("one of its coordinates is missing")
    if any(map(_IN_BRACKETS.fullmatch, edges)):
        warn("a number in brackets was read as negative, as a spreadsheet's accounting style has it")
        edges = tuple(_IN_BRACKETS.sub(r"-\1", edge) for edge in edges)
    west, south, east, north = (edge.translate(_NARROW) for edge in (edges * 2)[:4])
    return [record_box(west, south, east, north, warn)]


def scales(text: str, warn: Warn) -> Iterable[Quantity]:
    """`1:24,000`, or the denominator alone. A denominator is whole, so `24.000` is not twenty-four."""
    text = text.strip()
    if is_nothing(text) or not any(map(str.isdigit, text)):
        return []
    if _GROUPED.fullmatch(text):
        return [Quantity(float(re.sub(r"\D", "", text)))]
    found = scale_from_text(text) or [number(text)[0]]
    return [Quantity(scale) for scale in found if scale > 0]


def number(text: str, decimal: str = "") -> tuple[float, str]:
    """A number and the unit after it. `decimal` is the decimal mark, if that is known."""
    found = _NUMBER.fullmatch(" ".join(text.translate(_NARROW).split()))
    if not found:
        raise BadValue("it is not a number", text)
    sign, digits, exponent, unit = found.groups("")
    digits = re.sub(r"[\s'’]", "", digits)
    marks = re.sub(r"\d", "", digits)
    if len(set(marks)) == 2:
        decimal = marks[-1]
    elif len(marks) > 1:
        decimal = ",."[marks[0] == ","]
    elif not _GROUPED.fullmatch(digits):
        decimal = marks
    elif not decimal:
        if marks == ",":
            raise BadValue("its comma may mark decimals or thousands; set `decimal` in a mapping file", text)
        decimal = "."
    whole, _, fraction = digits.partition(decimal or ".")
    if not (whole.isdigit() or not whole or _GROUPED.fullmatch(whole)) or re.search(r"\D", fraction):
        raise BadValue("it is not a number", text)
    return float(f"{sign}{re.sub('[,.]', '', whole) or 0}.{fraction or 0}{exponent}"), unit
