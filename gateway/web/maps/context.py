"""Chooses a view of a place in which it can be recognised."""

import math

import shapely

from core.footprints import Box
from gateway.web.maps import outlines
from gateway.web.maps.specification import Projection

WORLD = Box(-180, -90, 180, 90)
# In degrees of latitude.
_LEAST_SPAN, _WIDEST_FLAT, _POLAR = 4.5, 70, 80
# A view is widened until its coasts and borders are so many times as long as it is high.
_ENOUGH_LINES = 1.0


def surroundings(box: Box, room: float = 2.0) -> Box:
    """A region `room` times as large as the box, or larger if that would show only open sea or land."""
    if box.width > 180:
        south, north = max(-90, box.south - 6), min(90, box.north + 6)
        if south > 20 or north < -20:
            return Box(-180, south, 180, 90) if south > 0 else Box(-180, -90, 180, north)
        if room < 2 and box.width < 330:
            return Box.wrapped(box.west - 15, south, box.west + box.width + 15, north)
        # The world is cut on the far side of a box that crosses 180°.
        far_side = box.west + box.width / 2 - 180
        return (
            Box.wrapped(far_side + 0.01, -90, far_side + 359.99, 90)
            if box.crosses_180 and box.width < 300
            else WORLD
        )
    latitude = (box.south + box.north) / 2
    shrink = max(0.05, math.cos(math.radians(latitude)))
    height, width = box.north - box.south, box.width * shrink
    margin = (room - 1) * min(max(width, height), 25)
    least = _LEAST_SPAN
    while True:
        up, across = max(height + margin, least) / 2, max(width + margin, least) / shrink / 2
        middle = box.west + box.width / 2
        south, north = max(-90, latitude - up), min(90, latitude + up)
        across = min(across, 90)
        region = Box.wrapped(middle - across, south, middle + across, north)
        if least > 90 or _line_length(region) * math.sqrt(shrink) >= _ENOUGH_LINES * min(least, 15):
            return region
        least *= 1.7


def projection_for(region: Box) -> Projection:
    if region.width > 180:
        return Projection.ORTHOGRAPHIC if region.south > 20 or region.north < -20 else Projection.EQUAL_EARTH
    is_large = region.north - region.south > _WIDEST_FLAT or region.width > 1.5 * _WIDEST_FLAT
    is_polar = max(region.north, -region.south) > _POLAR
    return Projection.ORTHOGRAPHIC if is_large or is_polar else Projection.MERCATOR


def _line_length(region: Box) -> float:
    layers = [outlines.layer(name, outlines.LOW) for name in ("coasts", "countries", "states")]
    parts = [part for part in region.parts() if part.width]
    cuts = (each.within(part.west, part.south, part.east, part.north) for each in layers for part in parts)
    return float(sum(shapely.length(cut).sum() for cut in cuts))
