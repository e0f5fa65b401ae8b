"""Free text about coverage, which may be a footprint, a period, the name of a place, or several of these."""

import re
from collections.abc import Sequence

from core.dates import DateRange
from core.errors import BadValue
from core.footprints import Box, Footprint
from crosswalks.coordinates import boxes_from_text, record_box
from crosswalks.date_text import dates_from_text, only_dates
from crosswalks.rules import Warn
from crosswalks.shapes import decimal, footprints_from_text, is_shape

LATITUDE_FIRST, LONGITUDE_FIRST = "latitude first", "longitude first"
# Our name for a DCMI Box that only stands in for an outline given beside it.
OUTLINE_BOUNDS = "Bounds of the outline"

# Anything longer is prose.
_LONGEST_STATEMENT = 2_000
_DCMI = re.compile(
    r"\b(?:(?:north|south|east|west)limit ?[=:]|(?:north|east) ?=(?!.*\b(?:south|west)\b))", re.I
)
_COMPONENT = re.compile(r"([a-z]+) ?[=:] ?([^;]*?)(?=[ ,]*(?:;|$)|[ ,]+[a-z]+ ?[=:])", re.IGNORECASE)
_LIMITS = ("westlimit", "southlimit", "eastlimit", "northlimit")
_IN_DEGREES = re.compile(r"deg|wgs|nad ?(?:27|83)|etrs|gda|4326|4269|crs:?84|geographic|lat|^$", re.I)
_PROJECTED = re.compile(r"utm|mercator|zone|plane", re.IGNORECASE)
_NUMBER = r"[+-]?\d{1,3}(?:\.\d+)?"
_NUMBERS = re.compile(
    rf"[(\[]?({_NUMBER})[,; ]+({_NUMBER})(?:[,; ]+({_NUMBER})[,; ]+({_NUMBER}))?[)\]]?[;.]?", re.ASCII
)
# A whole angle in decimal degrees: no minutes and no hemisphere come after it.
_DECIMAL = r"([+-]?\d{1,3}(?>[.,]\d+)?+°?+)(?!\d|[ :-]\d\d?\b| ?(?:[NSEW]|north|south|east|west)\b)"
_LABELLED = re.compile(rf"\b(lat|lon|lng)[a-z]*\.? ?[:=]? ?{_DECIMAL}", re.IGNORECASE)
_BOUND = re.compile(
    rf"\b((?a:west|south|east|north))[a-z -]{{0,16}}(?:lat|long)itude ?[:=] ?{_DECIMAL}", re.I
)
_GEO_URI = re.compile(rf"geo:({_NUMBER}),({_NUMBER})(?:,[\d.-]+)?(?:;.*)?")
_DIGIT = re.compile(r"\d")
_PERIOD = re.compile(r"\b(?:start|end) ?[=:]", re.IGNORECASE)
_PERIOD_LABEL = re.compile(r"^(?:time|temporal|date|period|year)[a-z ]*: ?", re.IGNORECASE)
_NOT_A_PLACE = re.compile(r"[=°]|limit ?:|\d ?[x×] ?\d|\d\.\d{3}|^north -?\d|^\w+:/|^[\W\d]*$", re.IGNORECASE)


def footprints_in(text: str, warn: Warn, order: str = "") -> Sequence[Footprint]:
    """From a DCMI Box or Point, WKT, a cataloguer's statement or bare numbers; empty if there is none.

    `order` is how the format has bare numbers, if it has a custom.
    """
    if is_shape(text):
        return footprints_from_text(text, warn)
    if len(text) > _LONGEST_STATEMENT:
        return []
    if _DCMI.search(text):
        return [_dcmi(text, warn)]
    if numbers := _NUMBERS.fullmatch(text):
        if order or "." in text:
            return _bare([float(number) for number in numbers.groups() if number], order, warn)
        return []
    if uri := _GEO_URI.fullmatch(text):
        return [record_box(uri[2], uri[1], uri[2], uri[1], warn)]
    if len(bounds := {side.lower(): number for side, number in _BOUND.findall(text)}) == 4:
        return [record_box(bounds["west"], bounds["south"], bounds["east"], bounds["north"], warn)]
    labelled = [(name.lower() == "lat", number) for name, number in _LABELLED.findall(text)]
    if len(labelled) == len(dict(labelled)) == 2:
        (_, longitude), (_, latitude) = sorted(labelled)
        return [record_box(longitude, latitude, longitude, latitude, warn)]
    return boxes_from_text(text, warn)


def listed(text: str, warn: Warn) -> list[str]:
    """CONTENTdm and others put a whole list in one element."""
    return [part for each in text.split(";") if (part := each.strip())]


def coverage_dates(text: str, warn: Warn) -> list[DateRange]:
    if not _DIGIT.search(text):
        return []
    if _PERIOD.search(text):
        return dates_from_text(text, warn)
    return [dates for part in listed(text, warn) for dates in only_dates(_PERIOD_LABEL.sub("", part))]


def coverage_places(text: str, warn: Warn) -> list[str]:
    if not _DIGIT.search(text):
        return listed(text, warn)
    if name := dcmi_name(text):
        return [] if name == OUTLINE_BOUNDS or _PERIOD.search(text) else [name]
    if is_shape(text) or _PERIOD.search(text):
        return []
    return [
        part for part in listed(text, warn) if not (_NOT_A_PLACE.search(part) or coverage_dates(part, warn))
    ]


def dcmi_name(text: str) -> str:
    """The name that a DCMI Box, Point or Period gives itself."""
    found = re.search(r"(?:^|;) ?name ?= ?([^;]*)", text)
    return found[1].strip() if found else ""


def dcmi_text(box: Box) -> str:
    """A DCMI Point or Box that reads back as the same numbers."""
    if box.is_point:
        return f"east={decimal(box.west)}; north={decimal(box.south)}"
    return (
        f"northlimit={decimal(box.north)}; eastlimit={decimal(box.east)}; "
        f"southlimit={decimal(box.south)}; westlimit={decimal(box.west)}"
    )


def _dcmi(text: str, warn: Warn) -> Box:
    parts = {name.lower(): value for name, value in _COMPONENT.findall(text)}
    units, projection = parts.get("units", ""), parts.get("projection", "")
    if not (_IN_DEGREES.search(units) and _IN_DEGREES.search(projection)) or _PROJECTED.search(projection):
        raise BadValue("the coordinates are not in degrees of longitude and latitude")
    names = _LIMITS if parts.keys() & set(_LIMITS) else ("east", "north", "east", "north")
    if names is _LIMITS and not parts.keys() & {"westlimit", "eastlimit"}:
        # DCMI Box: a limit that is not given does not bind, as in a band round the world.
        parts |= {"westlimit": "-180", "eastlimit": "180"}
    if missing := [name for name in names if not parts.get(name)]:
        raise BadValue(f"{missing[0]} is missing")
    west, south, east, north = (parts[name] for name in names)
    return record_box(west, south, east, north, warn)


def _may_be_west_east_north_south(numbers: list[float]) -> bool:
    return len(numbers) == 4 and numbers[0] < numbers[1] and 90 >= numbers[2] > numbers[3] >= -90


def _bare(numbers: list[float], order: str, warn: Warn) -> list[Box]:
    """A point, or two corners."""
    firsts, seconds = numbers[::2], numbers[1::2]
    possible = {
        name: pair
        for name, pair in ((LATITUDE_FIRST, (seconds, firsts)), (LONGITUDE_FIRST, (firsts, seconds)))
        if max(map(abs, pair[1])) <= 90
    }
    if not possible:
        raise BadValue("neither number can be a latitude")
    if order not in possible:
        if len(possible) == 2 or (not order and _may_be_west_east_north_south(numbers)):
            warn("coordinates do not say which is the latitude, and were left out")
            return []
        if order:
            warn("latitude and longitude were the wrong way round")
        (order,) = possible
    longitudes, latitudes = possible[order]
    return [record_box(longitudes[0], latitudes[0], longitudes[-1], latitudes[-1], warn)]
