"""The box that a record means by its four edges, mended where they are out of order."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from core.errors import BadValue
from core.footprints import Box
from crosswalks.coordinates.angles import coordinate
from crosswalks.rules import Warn

READINGS = ("auto", "crossing", "swapped")

_WIDEST_CROSSING = 270
# The edge of a world grid often lies half a cell past the edge of the world.
_OVERSHOOT = 1
_reading = ContextVar("west_above_east", default="auto")


@contextmanager
def west_above_east(reading: str) -> Iterator[None]:
    """Force how a record's box is read when its west edge is the greater number."""
    if reading not in READINGS:
        raise BadValue(f"west above east can be read as {', '.join(READINGS)}; not as {reading!r}", reading)
    token = _reading.set(reading)
    try:
        yield
    finally:
        _reading.reset(token)


def record_box(
    west: float | str, south: float | str, east: float | str, north: float | str, warn: Warn
) -> Box:
    """The box that a record means by four edges. Raises `BadValue`."""
    w, s, e, n = _edge(west, "EW"), _edge(south, "NS"), _edge(east, "EW"), _edge(north, "NS")
    if not (w or s or e or n):
        raise BadValue("four zeros stand for no coordinates")
    if -180 <= w <= e <= 180 and -90 <= s <= n <= 90:
        return Box(w, s, e, n)
    mended = []
    if s > n:
        s, n = n, s
        mended.append("north was below south, so the two were swapped")
    edges = (_clamped(w, 180), _clamped(s, 90), _clamped(e, 180), _clamped(n, 90))
    if edges != (w, s, e, n):
        w, s, e, n = edges
        mended.append("an edge lay just past the edge of the world, and was moved back")
    if w > e and not _crosses(w, e, _reading.get()):
        w, e = e, w
        mended.append("west was above east, so the two were swapped")
    if 180 < max(abs(w), abs(e)) <= 360:
        box = Box.wrapped(w, s, e, n)
        mended.append("a longitude past 180° was wrapped round")
    else:
        box = Box(w, s, e, n)
    for kind in mended:
        warn(kind)
    return box


def unambiguous_parts(box: Box) -> tuple[Box, ...]:
    """The box, or its two halves if a reader would take its crossing of 180° for swapped edges."""
    return (box,) if _crosses(box.west, box.east, "auto") else box.parts()


def _crosses(west: float, east: float, reading: str) -> bool:
    if reading != "auto":
        return reading == "crossing"
    # From 180 to -180 is the world written backwards. From 350 to 10 is a box on a 0 to 360 grid.
    return (west > 0 > east or west > 180 > east) and 0 < east - west + 360 <= _WIDEST_CROSSING


def _clamped(value: float, limit: int) -> float:
    return math.copysign(limit, value) if limit < abs(value) <= limit + _OVERSHOOT else value


def _edge(value: float | str, hemispheres: str) -> float:
    try:
        if isinstance(value, bool) or (isinstance(value, str) and "_" in value):
            raise ValueError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = coordinate(str(value), hemispheres)
    if not math.isfinite(number):
        raise BadValue(f"{value!r} is not a coordinate", str(value))
    return number + 0.0  # never minus zero
