"""Projections, and the frame that fits a region into an image."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from core.footprints import Box
from gateway.web.maps.outlines import Layer, Shapes
from gateway.web.maps.specification import Projection

Numbers = NDArray[np.float64]
# From longitudes east of the centre, latitudes and the centre's latitude, all in radians, to x and y.
_Formula = Callable[[Numbers, Numbers, float], tuple[Numbers, Numbers]]

_MERCATOR_LIMIT = 85.0511
# The outlines have nothing finer to show. In radians, about 60 m.
_NARROWEST = 1e-5


def _plate_carree(across: Numbers, up: Numbers, centre: float) -> tuple[Numbers, Numbers]:
    return across, up


def _mercator(across: Numbers, up: Numbers, centre: float) -> tuple[Numbers, Numbers]:
    limit = math.radians(_MERCATOR_LIMIT)
    return across, np.arcsinh(np.tan(np.clip(up, -limit, limit)))


def _equal_earth(across: Numbers, up: Numbers, centre: float) -> tuple[Numbers, Numbers]:
    """Šavrič, Patterson and Jenny's polynomial."""
    a1, a2, a3, a4 = 1.340264, -0.081106, 0.000893, 0.003796
    angle = np.arcsin(math.sqrt(3) / 2 * np.sin(up))
    square = angle * angle
    sixth = square * square * square
    slope = a1 + 3 * a2 * square + sixth * (7 * a3 + 9 * a4 * square)
    x = 2 / math.sqrt(3) * across * np.cos(angle) / slope
    return x, angle * (a1 + a2 * square + sixth * (a3 + a4 * square))


def _orthographic(across: Numbers, up: Numbers, centre: float) -> tuple[Numbers, Numbers]:
    y = math.cos(centre) * np.sin(up) - math.sin(centre) * np.cos(up) * np.cos(across)
    return np.cos(up) * np.sin(across), y


_FORMULAS: dict[Projection, _Formula] = {
    Projection.PLATE_CARREE: _plate_carree,
    Projection.MERCATOR: _mercator,
    Projection.EQUAL_EARTH: _equal_earth,
    Projection.ORTHOGRAPHIC: _orthographic,
}


class Frame:
    """The region is shown whole and unstretched, with more of its surroundings where the image has room."""

    def __init__(self, projection: Projection, region: Box, width: int, height: int, longest: int) -> None:
        """A side that is 0 follows from the region's shape, and is at most `longest`."""
        self._formula = _FORMULAS[projection]
        self._is_globe = projection is Projection.ORTHOGRAPHIC
        self._is_curved = self._is_globe or projection is Projection.EQUAL_EARTH
        self._limit = _MERCATOR_LIMIT if projection is Projection.MERCATOR else 90.0
        self.longitude, self._latitude = region.west + region.width / 2, _middle_latitude(region)
        self._horizon = self._hemisphere() if self._is_globe else None
        x, y = self._projected(_lattice(region.west, region.south, region.west + region.width, region.north))
        across, up = max(np.ptp(x), _NARROWEST), max(np.ptp(y), _NARROWEST)
        shape = min(max(across / up, 0.25), 4)
        self.width = width or min(round(height * shape), longest)
        self.height = height or min(round(width / shape), longest)
        # The rim of a round map must not be cut by the image's edge.
        margin = 0.97 if self._is_curved else 1
        self._scale = float(margin * min(self.width / across, self.height / up))
        self._middle = (x.min() + x.max()) / 2, self._kept_on_the_map((y.min() + y.max()) / 2)
        self.window = self._window()

    @property
    def degrees_a_pixel(self) -> float:
        """Of latitude, at the centre."""
        stretch = 1 / math.cos(math.radians(min(abs(self._latitude), 80))) if self._limit < 90 else 1
        return math.degrees(1 / self._scale) / stretch

    def pixels(self, vertices: Numbers) -> Numbers:
        """Longitudes are within 180° of the centre's."""
        x, y = self._projected(vertices)
        left, top = (x - self._middle[0]) * self._scale, (self._middle[1] - y) * self._scale
        return np.column_stack([left + self.width / 2, top + self.height / 2])

    def drawn(self, layer: Layer, fewest_pixels: float = 0) -> Shapes:
        """What can be seen of a layer, as single shapes in pixels."""
        west, south, east, north = self.window
        seen = [np.empty(0, object)]
        for turn in self._turns():
            cut = layer.within(west - turn, south, east - turn, north, fewest_pixels * self.degrees_a_pixel)
            seen.append(shapely.transform(cut, np.array([turn, 0.0]).__add__))
        shapes = np.concatenate(seen)
        if self._horizon and not self._horizon.covers(shapely.box(*self.window)):
            shapes = shapely.get_parts(shapes)
            shapes = shapes[shapely.intersects(self._horizon, shapes)]
            is_cut = ~shapely.covers(self._horizon, shapes)
            shapes[is_cut] = shapely.intersection(shapely.make_valid(shapes[is_cut]), self._horizon)
        return self._in_pixels(shapes)

    def points(self, places: Numbers) -> tuple[NDArray[np.intp], Numbers]:
        """Which of the places are in the window, and their pixels."""
        west, south, east, north = self.window
        x, y = (places[:, 0] - west) % 360 + west, places[:, 1]
        chosen = np.flatnonzero((x <= east) & (y >= south) & (y <= north))
        if self._horizon:
            chosen = chosen[shapely.intersects_xy(self._horizon, x[chosen], y[chosen])]
        return chosen, self.pixels(np.column_stack([x[chosen], y[chosen]]))

    def earth(self) -> Shapes:
        window = shapely.box(*self.window)
        if self._horizon and not self._horizon.covers(window):
            centre = self.pixels(np.array([[self.longitude, self._latitude]]))[0]
            return np.array([shapely.Point(centre).buffer(self._scale, quad_segs=64)])
        return self._in_pixels(np.array([window]))

    def _in_pixels(self, shapes: Shapes) -> Shapes:
        shapes = shapely.get_parts(shapely.get_parts(shapes))
        shapes = shapes[~shapely.is_empty(shapes)]
        if self._is_curved:
            # A shape with no length would be dropped.
            long = shapely.length(shapes) > 0
            shapes[long] = shapely.segmentize(shapes[long], 2)
        placed: Shapes = shapely.get_parts(shapely.transform(shapes, self.pixels))
        return placed

    def _turns(self) -> Iterator[float]:
        west, _, east, _ = self.window
        return (turn for turn in (-360.0, 0.0, 360.0, 720.0) if west - turn < 180 and east - turn > -180)

    def _projected(self, vertices: Numbers) -> tuple[Numbers, Numbers]:
        across, up = np.radians(vertices[:, 0] - self.longitude), np.radians(vertices[:, 1])
        return self._formula(across, up, math.radians(self._latitude))

    def _kept_on_the_map(self, middle: float) -> float:
        """Spare room goes to the side where there is more of the Earth."""
        if self._is_globe:
            return middle
        top = self._projected(np.array([[self.longitude, 90.0]]))[1][0]
        spare = max(0.0, float(top) - self.height / 2 / self._scale)
        return min(max(middle, -spare), spare)

    def _window(self) -> tuple[float, float, float, float]:
        """Longitudes and latitudes that take in the image and a little more."""
        # Lines that are cut at the window's edge must end out of sight.
        half_width, half_height = ((side / 2 + 8) / self._scale for side in (self.width, self.height))
        if self._is_globe:
            reach = math.hypot(half_width + abs(self._middle[0]), half_height + abs(self._middle[1]))
            radius = math.degrees(math.asin(min(1, reach)))
            south, north = self._latitude - radius, self._latitude + radius
            has_pole = max(-south, north) >= 90
            across = (
                180 if has_pole else math.degrees(math.asin(reach / math.cos(math.radians(self._latitude))))
            )
        else:
            latitudes = np.linspace(-self._limit, self._limit, 1801)
            x, y = self._projected(np.column_stack([np.full(1801, self.longitude + 1), latitudes]))
            edges = [self._middle[1] - half_height, self._middle[1] + half_height]
            south, north = np.interp(edges, y, latitudes)
            across = min(180, half_width / np.interp([south, north], latitudes, x).min())
        return self.longitude - across, max(south, -90), self.longitude + across, min(north, 90)

    def _hemisphere(self) -> shapely.Polygon:
        """The half of the Earth that faces the viewer."""
        latitude = math.copysign(max(abs(self._latitude), 0.01), self._latitude)
        across = np.linspace(-180, 180, 241)
        up = np.degrees(np.arctan(-np.cos(np.radians(across)) / math.tan(math.radians(latitude))))
        pole = math.copysign(90, latitude)
        edge = np.vstack([np.column_stack([across, up]), [180, pole], [-180, pole]])
        hemisphere = shapely.Polygon(edge + np.array([self.longitude, 0]))
        shapely.prepare(hemisphere)
        return hemisphere


def _middle_latitude(region: Box) -> float:
    """A region that goes round a pole is centred on it."""
    middle = (region.south + region.north) / 2
    return math.copysign(90, middle) if region.width > 180 and region.south * region.north > 0 else middle


def _lattice(west: float, south: float, east: float, north: float) -> Numbers:
    longitudes, latitudes = np.meshgrid(np.linspace(west, east, 25), np.linspace(south, north, 25))
    return np.column_stack([longitudes.ravel(), latitudes.ravel()])
