"""A polygon against many boxes. A grid over it decides most of them, and shapely those on its edge."""

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from core import drawn_shapes
from core.embedded.index.places.boxes import Boxes, Floats, Mask, Numbers
from core.embedded.index.places.regions import BoxRegion, Region
from core.footprints import Box, Polygon
from core.relations import Relation

_CELLS = 320
# Fewer boxes than this are tested by shapely sooner than the grid is made.
_FEW_BOXES = 300
# In degrees. Across less than this, a cell would be lost in the rounding of its edges.
_SMALLEST_SPAN = 1e-6
# An edge is followed in steps of this part of a cell, and marks the cells within one step of each point.
_STEP = 0.25
_MOST_STEPS = 2_000_000
_PREDICATES = {
    Relation.OVERLAPS: shapely.intersects,
    Relation.WITHIN: shapely.covers,
    Relation.CONTAINS: shapely.covered_by,
}


def polygon_region(polygon: Polygon) -> Region:
    shape = drawn_shapes.shape(polygon)
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon) and not shape.is_empty:
        return _PolygonRegion(shape)
    # A ring that doubles back on itself is partly a line, which needs the care that `matches` takes.
    return BoxRegion(polygon.bounds if shape.is_empty else Box(*shape.bounds), is_exact=False)


def rings_in_relation(vertices: Floats, relation: Relation, region: Box | Polygon) -> tuple[Numbers, Numbers]:
    """Given rows of an item's number and a vertex: the items that could be tested, and those that passed."""
    numbers, ring_of = np.unique(vertices[:, 0].astype(np.int64), return_inverse=True)
    shapes = np.asarray(shapely.polygons(shapely.linearrings(vertices[:, 1:], indices=ring_of)))
    wanted = drawn_shapes.shape(region)
    # The others need the care that `matches` takes.
    is_plain = shapely.is_valid(shapes) & (not isinstance(wanted, shapely.GeometryCollection))
    numbers, shapes = numbers[is_plain], shapes[is_plain]
    return numbers, numbers[_PREDICATES[relation](wanted, shapes)]


class _PolygonRegion(Region):
    def __init__(self, shape: BaseGeometry) -> None:
        shapely.prepare(shape)
        self._shape = shape
        self.hull = shape.bounds
        self._hull = Box(*self.hull)
        self._asked = 0

    def overlapped_by(self, boxes: Boxes, among: Mask) -> Mask:
        found = boxes.overlapping(self._hull) & among
        # The largest boxes, of which a library has many, need no closer look.
        rows = np.flatnonzero(found & ~boxes.covering(*self.hull))
        near = boxes.rows(rows)
        if grid := self._grid_for(len(rows)):
            inside, edge, _ = grid.cells_under(near)
            found[rows[(inside == 0) & (edge == 0)]] = False
            unsure = np.flatnonzero((inside == 0) & (edge > 0))
            rows, near = rows[unsure], near.rows(unsure)
        if len(rows):
            found[rows] = shapely.intersects(self._shape, _shapes(near))
        return found

    def holds(self, boxes: Boxes, among: Mask) -> Mask:
        found = boxes.within(self._hull) & among
        rows = np.flatnonzero(found)
        near = boxes.rows(rows)
        if grid := self._grid_for(len(rows)):
            inside, edge, cells = grid.cells_under(near)
            found[rows[inside + edge < cells]] = False
            unsure = np.flatnonzero((inside + edge == cells) & (edge > 0))
            rows, near = rows[unsure], near.rows(unsure)
        if len(rows):
            found[rows] = shapely.covers(self._shape, _shapes(near))
        return found

    def _grid_for(self, count: int) -> "_Grid | None":
        self._asked += count
        return self._grid if count and self._asked > _FEW_BOXES else None

    @cached_property
    def _grid(self) -> "_Grid | None":
        span = min(self._hull.width, self._hull.north - self._hull.south)
        is_worth_it = span > _SMALLEST_SPAN and self._shape.length / span * _CELLS / _STEP < _MOST_STEPS
        return _Grid(self._shape) if is_worth_it else None


class _Grid:
    """Each cell is wholly inside the shape, wholly outside it, or near its edge."""

    def __init__(self, shape: BaseGeometry) -> None:
        self._west, self._south, east, north = shape.bounds
        self._across, self._up = _CELLS / (east - self._west), _CELLS / (north - self._south)
        origin, scale = (self._west, self._south), (self._across, self._up)
        in_cells = shapely.transform(shape.boundary, lambda points: (points - origin) * scale)
        x, y = shapely.get_coordinates(shapely.segmentize(in_cells, _STEP)).T
        edge = np.zeros((_CELLS, _CELLS), bool)
        for row in (_cell(y - _STEP), _cell(y + _STEP)):
            for column in (_cell(x - _STEP), _cell(x + _STEP)):
                edge[row, column] = True
        # The cells between two edge cells of a row are all on one side, so the first speaks for them.
        begins = ~edge
        begins[:, 1:] &= edge[:, :-1]
        rows, columns = np.nonzero(begins)
        sides = shapely.contains_xy(
            shape, self._west + (columns + 0.5) / self._across, self._south + (rows + 0.5) / self._up
        )
        inside = np.append(False, sides)[np.cumsum(begins, dtype=np.int32)].reshape(edge.shape) & ~edge
        # One table of running sums counts both kinds: edge cells in the upper half of each number.
        sums = np.zeros((_CELLS + 1, _CELLS + 1), np.int64)
        sums[1:, 1:] = (edge.astype(np.int64) << 32 | inside).cumsum(0).cumsum(1)
        self._sums = sums.ravel()

    def cells_under(self, boxes: Boxes) -> tuple[Numbers, Numbers, Numbers]:
        """For each box, how many of the cells that it touches are inside, on the edge, and there in all."""
        left, right = (_cell((x - self._west) * self._across) for x in (boxes.west, boxes.east))
        low, high = (_cell((y - self._south) * self._up) for y in (boxes.south, boxes.north))
        right, high = right + 1, high + 1
        below, above, sums = low * (_CELLS + 1), high * (_CELLS + 1), self._sums
        counts = sums[above + right] - sums[above + left] - sums[below + right] + sums[below + left]
        return counts & 0xFFFF_FFFF, counts >> 32, (right - left) * (high - low)


def _cell(positions: Floats) -> Numbers:
    return np.minimum(np.maximum(positions, 0), _CELLS - 1).astype(np.int64)


def _shapes(boxes: Boxes) -> NDArray[np.object_]:
    shapes: NDArray[np.object_] = shapely.box(*boxes)
    west, south, east, north = boxes
    if (is_flat := (west == east) | (south == north)).any():
        is_point = (west == east) & (south == north)
        shapes[is_point] = shapely.points(west[is_point], south[is_point])
        ends = np.stack(boxes.rows(is_flat & ~is_point), axis=1).reshape(-1, 2, 2)
        shapes[is_flat & ~is_point] = shapely.linestrings(ends)
    return shapes
