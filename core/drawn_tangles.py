"""Counts an outline's crossings with shapely, and stops before the counting itself takes long."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from core.footprints import Ring

Shapes = NDArray[Any]

# Testing this many pairs of edges that come near each other takes as long as mending one crossing.
_PAIRS_IN_A_CROSSING = 1_000
# Even the test of soundness takes seconds for this many such pairs, which fewer edges than these cannot make.
_MOST_PAIRS, _FEW_EDGES = 50_000_000, 10_000
_AT_ONCE = 8


def count_crossings(rings: Sequence[Ring], is_area: bool, most: int) -> int:
    if len(rings) > 2 and _total(_nested_holes(rings[1:]), most) > most:
        return most + 1
    if sum(map(len, rings)) > _FEW_EDGES:
        # A real tangle shows in its first edges, long before all pairs are counted.
        one, other = next(_neighbours(edges := _edges(rings, is_area), _AT_ONCE), ([], []))
        if shapely.crosses(edges[one], edges[other]).sum() > most:
            return most + 1
        near = (len(one) for one, _ in _neighbours(edges, 16 * _AT_ONCE))
        if _total(near, _MOST_PAIRS) > _MOST_PAIRS:
            return most + 1
    if shapely.Polygon(rings[0], rings[1:]).is_valid if is_area else shapely.LineString(rings[0]).is_simple:
        return 0
    edges = _edges(rings, is_area)
    counts = (
        shapely.intersects(edges[one], edges[other]).sum() + len(one) / _PAIRS_IN_A_CROSSING
        for one, other in _neighbours(edges, _AT_ONCE)
    )
    return _total(counts, most)


def _total(counts: Iterable[float], most: int) -> int:
    total = 0.0
    for count in counts:
        if (total := total + count) >= most + 1:
            break
    return int(total)


def _edges(rings: Sequence[Ring], is_area: bool) -> Shapes:
    paths = [np.array((*ring, ring[0]) if is_area else ring) for ring in rings]
    ends = np.concatenate([np.stack((path[:-1], path[1:]), axis=1) for path in paths])
    return np.asarray(shapely.linestrings(ends[(ends[:, 0] != ends[:, 1]).any(axis=1)]))


def _neighbours(edges: Shapes, step: int) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """The pairs whose boxes touch, a few edges at a time, but for an edge and the next."""
    index = shapely.STRtree(edges)
    for start in range(0, len(edges), step):
        one, other = index.query(edges[start : start + step])
        apart = other > one + start + 1
        yield one[apart] + start, other[apart]


def _nested_holes(holes: Sequence[Ring]) -> Iterator[int]:
    corners = shapely.STRtree(shapely.points([hole[0] for hole in holes]))
    for hole in holes:
        yield len(corners.query(shapely.Polygon(hole), "contains_properly"))
