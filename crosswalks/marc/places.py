"""Footprints from 034 and 255, each of which is a check on the other."""

import re
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from core.errors import BadValue
from core.footprints import Box, Footprint, outline, unwrapped
from core.values import Quantity
from crosswalks.coordinates import (
    UNREADABLE,
    boxes_from_text,
    coordinate,
    record_box,
    scale_from_text,
    sexagesimal,
)
from crosswalks.marc.record import MarcRecord, display, subfields, values_of
from crosswalks.rules import Warn

DISAGREE = "034 and 255 disagree, so 034 was used"
CORRECTED = "034 and 255 disagree and 034 is faulty, so 255 was used"
NOT_EARTH = "the coordinates are not on Earth, so they were left out"
_SHIFTED = "coordinates were in the wrong subfields, and were read in order"
_IRREGULAR = "a coordinate was not in one of 034's forms, but could be read only one way"
_NO_HEMISPHERE = "the coordinates do not say which hemisphere they are in"

# 255 is often rounded to the minute.
_AGREEMENT = 1 / 60 + 1e-6
# With more pairs of a 034 and a 255 than this, each is compared only with the one in its place.
_MOST_COMPARED = 10_000
_METRES_IN_DEGREE = 111_000
_LARGEST_SHEET_METRES = 5
_CODED = re.compile(r"([NSEW+-]?)(\d{1,11})(?:[.,](\d+))?")
_LETTERED = re.compile(r"(?<![A-Z])[NSEW] ?[\dO][\dO.]{4,}")
_EARTH = ("EARTH", "ERDE", "TERRE", "TERRA", "TIERRA", "AARDE", "JORDEN", "ZIEMIA", "ZEMĚ")
_OTHER_WORLD = re.compile(r"(?!Earth\b).*\((?:Planet|Satellite|Dwarf planet|Asteroid)\)|Moon\.?$")


class Finding(NamedTuple):
    """What one field gives."""

    tag: str
    text: str
    footprints: tuple[Footprint, ...]
    faults: tuple[str, ...]

    def __str__(self) -> str:
        return display(self.text).strip()

    def without_footprints(self, *faults: str) -> "Finding":
        return self._replace(footprints=(), faults=faults)


def footprints(finding: Finding, warn: Warn) -> tuple[Footprint, ...]:
    for fault in finding.faults:
        warn(fault)
    return finding.footprints


def in_034(record: MarcRecord) -> list[Finding]:
    return [each for each in _findings(record) if each.tag == "034"]


def in_255(record: MarcRecord) -> list[Finding]:
    return [each for each in _findings(record) if each.tag == "255"]


@lru_cache(maxsize=1)
def _findings(record: MarcRecord) -> list[Finding]:
    coded = [found for text in record.get("034") if (found := read_034(text))]
    stated = [found for text in record.get("255") if (found := read_255(text))]
    if not coded and not stated:
        return []
    off_earth = [each for each in coded if NOT_EARTH in each.faults]
    if off_earth:
        # Nothing says which 255 goes with which body.
        return coded
    if _is_about_another_world(record):
        return [(coded or stated)[0].without_footprints(NOT_EARTH)]
    if len(coded) * len(stated) > _MOST_COMPARED:
        return _in_pairs(coded, stated)

    chosen = []
    unmatched = []
    for each in coded:
        twin = next((other for other in stated if _agree(each, other)), None)
        if twin:
            chosen.append(each)
        else:
            unmatched.append(each)
    stated = [each for each in stated if not any(_agree(other, each) for other in chosen)]
    return chosen + _in_pairs(unmatched, stated)


def _in_pairs(coded: list[Finding], stated: list[Finding]) -> list[Finding]:
    chosen: list[Finding] = []
    for first, second in zip_longest(coded, stated):
        differ = first and second and not _agree(first, second)
        chosen += _better(first, second) if differ else [first or second]
    return chosen


def _is_about_another_world(record: MarcRecord) -> bool:
    heading = next((text for tag, text in record.fields if tag in ("650", "651")), "")
    return any(map(_OTHER_WORLD.match, values_of(heading, "az")))


def _edges(finding: Finding) -> tuple[float, ...]:
    box = finding.footprints[0].bounds
    return box.west, box.south, box.east, box.north


def _agree(coded: Finding, stated: Finding) -> bool:
    if not coded.footprints or not stated.footprints:
        return False
    return max([abs(a - b) for a, b in zip(_edges(coded), _edges(stated), strict=True)]) <= _AGREEMENT


def _better(coded: Finding, stated: Finding) -> list[Finding]:
    if not stated.footprints:
        return [coded, stated]
    if not coded.footprints or (coded.faults and not stated.faults) or _is_slip(coded, stated):
        return [coded.without_footprints(CORRECTED), stated]
    both = f"{coded.text} against {stated}"
    return [coded._replace(text=both, faults=(*coded.faults, DISAGREE))]


def _is_slip(coded: Finding, stated: Finding) -> bool:
    """Whether one wrong character has flattened 034 to a line, or stretched it past what the scale allows."""
    pairs = [(a, b) for a, b in zip(_edges(coded), _edges(stated), strict=True) if abs(a - b) > _AGREEMENT]
    if len(pairs) != 1 or stated.faults:
        return False
    stretched, right = (_longer_side(each.footprints[0].bounds) for each in (coded, stated))
    if abs(sum(pairs[0])) <= _AGREEMENT:  # the hemisphere letter
        return stretched > right
    if _shorter_side(coded.footprints[0].bounds) == 0:
        return True
    scales = [int(digits) for value in values_of(coded.text, "b") if (digits := _scale_digits(value))]
    largest = max(scales, default=0) * _LARGEST_SHEET_METRES / _METRES_IN_DEGREE
    return right <= largest < stretched


def _longer_side(box: Box) -> float:
    return max(box.width, box.north - box.south)


def _shorter_side(box: Box) -> float:
    return min(box.width, box.north - box.south)


def read_255(text: str) -> Finding | None:
    faults: list[str] = []
    statement = " ".join(values_of(text, "c"))
    # The statement is sometimes in the subfield for the scale or the projection.
    misplaced = not statement
    if misplaced:
        statement = next((value for value in values_of(text, "abd") if "--" in value and "/" in value), "")
    boxes: list[Footprint] = [*boxes_from_text(statement, faults.append)] if statement else []
    if not boxes and not statement:
        boxes += boxes_from_text(" ".join(values_of(text, "f")), faults.append)
    if not boxes and not faults and not misplaced and re.search(r"\d", statement):
        faults.append(UNREADABLE)
    return Finding("255", text, tuple(boxes), tuple(faults)) if boxes or faults else None


def read_034(text: str) -> Finding | None:
    parts = [(code, value.strip().upper()) for code, value in subfields(text) if value.strip()]
    edges = [(code, value) for code, value in parts if code in "defg"]
    if not edges and not any(code in "st" for code, _ in parts):
        return None
    if any(code == "z" and not value.startswith(_EARTH) for code, value in parts):
        return Finding("034", text, (), (NOT_EARTH,))
    faults: list[str] = []
    try:
        found = _ring(text, parts, faults.append) or _boxes(parts, edges, faults.append)
    except BadValue as error:
        return Finding("034", text, (), (_NO_HEMISPHERE if str(error) == _NO_HEMISPHERE else UNREADABLE,))
    return Finding("034", text, tuple(found), tuple(dict.fromkeys(faults))) if found else None


def _ring(text: str, parts: list[tuple[str, str]], warn: Warn) -> list[Footprint]:
    """An outer G-ring. An exclusion ring is passed over, which leaves the footprint a little too large."""
    latitudes = [value for code, value in parts if code == "s"]
    if len(latitudes) < 3 or text[1] == "1":
        return []
    longitudes = [value for code, value in parts if code == "t"]
    try:
        pairs = zip(longitudes, latitudes, strict=True)
        ring = outline(unwrapped((_degrees(x, "EW", warn), _degrees(y, "NS", warn)) for x, y in pairs))
    except (BadValue, ValueError):
        warn("a G-ring that cannot be read was left out")
        return []
    return [ring]


def _boxes(parts: list[tuple[str, str]], edges: list[tuple[str, str]], warn: Warn) -> list[Footprint]:
    codes = "".join([code for code, _ in edges])
    if not codes:
        return []
    if codes == "defg" * (len(codes) // 4):
        values = [value for _, value in edges]
    elif sorted(codes) == list("defg"):
        values = [value for _, value in sorted(edges)]
    elif codes == "df" and len(_LETTERED.findall(" ".join(value for _, value in parts))) in (0, 2):
        values = [edges[0][1], edges[0][1], edges[1][1], edges[1][1]]
    else:
        values = _LETTERED.findall(" ".join(value for code, value in parts if code in "bcdefgh"))
        if not re.fullmatch("(?:[EW]{2}[NS]{2})+", "".join(value[0] for value in values)):
            raise BadValue("the edges are not two longitudes and two latitudes")
        warn(_SHIFTED)
    boxes: list[Footprint] = []
    for at in range(0, len(values), 4):
        west, east = _pair(values[at], values[at + 1], "EW", warn)
        north, south = _pair(values[at + 2], values[at + 3], "NS", warn)
        boxes.append(record_box(west, south, east, north, warn))
    return boxes


def _pair(first: str, second: str, hemispheres: str, warn: Warn) -> tuple[float, float]:
    """A decimal may go without its plus sign, but digits that have lost their letter are ambiguous."""
    bare = [value.isdecimal() and len(value) > 3 and float(value) > 0 for value in (first, second)]
    if any(bare):
        letter = (second if bare[0] else first)[0]
        if letter not in hemispheres + "-+":
            raise BadValue(_NO_HEMISPHERE)
        if letter in hemispheres:
            warn(_IRREGULAR)
            first, second = (letter + value if value.isdigit() else value for value in (first, second))
    return _degrees(first, hemispheres, warn), _degrees(second, hemispheres, warn)


def _degrees(value: str, hemispheres: str, warn: Warn) -> float:
    degrees, is_regular = _read_degrees(value, hemispheres)
    if not is_regular:
        warn(_IRREGULAR)
    return degrees


@lru_cache(maxsize=8_192)
def _read_degrees(value: str, hemispheres: str) -> tuple[float, bool]:
    if re.match(r"O ?\d{7}", value):
        raise BadValue("O may be east or west")
    found = _CODED.fullmatch(value.replace(" ", "").replace("O", "0").rstrip(".,;/"))
    if not found:
        return coordinate(value, hemispheres), False
    sign, digits, fraction = found.groups()
    if sign not in hemispheres and sign not in "+-":
        raise BadValue(f"{value} has a letter of the other axis")
    tail = f".{fraction}" if fraction else ""
    is_regular = found[0] == value.rstrip(".")
    if len(digits) <= 3:
        size = float(digits + tail)
    elif len(digits) == 7:
        size = sexagesimal(int(digits[:3]), int(digits[3:5]), float(digits[5:] + tail))
    elif len(digits) == 5 and fraction:
        size = sexagesimal(int(digits[:3]), float(digits[3:] + tail))
    else:
        size, is_regular = _only_reading(digits, tail, 180 if hemispheres == "EW" else 90), False
    return -size if sign in ("W", "S", "-") else size, is_regular


def _only_reading(digits: str, tail: str, limit: int) -> float:
    """Degrees, minutes and seconds with too few or too many digits, if just one reading is possible."""
    readings = set()
    for width in (2, 3, 4):
        degrees, minutes, seconds, extra = (
            digits[:width],
            digits[width:][:2],
            digits[width:][2:4],
            digits[width:][4:],
        )
        # Only zeros can have been added at the end, or dropped from it.
        if extra.strip("0") or len(minutes) < 2 or (width != 3 and (extra or len(seconds) == 1)):
            continue
        if int(degrees) <= limit and int(minutes) < 60 and int(seconds.ljust(2, "0")) < 60:
            fine = (
                (int(minutes), float(seconds.ljust(2, "0") + tail)) if seconds else (float(minutes + tail), 0)
            )
            readings.add(sexagesimal(int(degrees), *fine))
    if len(readings) != 1:
        raise BadValue(f"{digits} can be read in {len(readings)} ways")
    return readings.pop()


def _scale_digits(value: str) -> str:
    digits = re.sub(r"^1 ?:|[,. ]", "", value.strip())
    return digits.lstrip("0") if digits.isdecimal() and len(digits) < 13 else ""


def coded_scale(value: str, warn: Warn) -> list[Quantity]:
    return [Quantity(float(digits))] if (digits := _scale_digits(value)) else []


def stated_scale(text: str, warn: Warn) -> list[Quantity]:
    return [Quantity(scale) for scale in scale_from_text(text)]
