"""Finds outlines that cross themselves so often that making sense of them would take hours."""

from functools import lru_cache

from core.footprints import Box, Footprint, Polygon, Ring

# A polygon with this many takes half a second to mend, and one with five times as many takes six seconds.
MOST_CROSSINGS = 1_000
# Testing this many pairs of edges that come near each other takes as long as mending one crossing.
_PAIRS_IN_A_CROSSING = 1_000
_EDGES_AT_ONCE = 8


def rings_of(footprint: Footprint) -> tuple[Ring, ...]:
    if isinstance(footprint, Box):
        return ()
    return (footprint.ring, *footprint.holes) if isinstance(footprint, Polygon) else (footprint.vertices,)


def vertex_count(footprint: Footprint) -> int:
    return sum(map(len, rings_of(footprint)))


def most_crossings(footprint: Footprint) -> int:
    """What so many edges could come to, which is known without drawing them."""
    edges = vertex_count(footprint)
    return edges * max(edges - 3, 0) // 2


@lru_cache(maxsize=8)
def crossings(footprint: Footprint) -> int:
    """0 for a sound outline. A hole within a hole counts too. Counting stops once it is past the most."""
    if not most_crossings(footprint):
        return 0
    # Imported here because they add a tenth of a second to every start.
    import numpy as np
    import shapely

    rings, is_area = rings_of(footprint), isinstance(footprint, Polygon)
    if shapely.Polygon(rings[0], rings[1:]).is_valid if is_area else shapely.LineString(rings[0]).is_simple:
        return 0
    paths = [np.array((*ring, ring[0]) if is_area else ring) for ring in rings]
    ends = np.concatenate([np.stack((path[:-1], path[1:]), axis=1) for path in paths])
    edges = np.asarray(shapely.linestrings(ends[(ends[:, 0] != ends[:, 1]).any(axis=1)]))
    holes = np.array([shapely.box(*path.min(axis=0), *path.max(axis=0)) for path in paths[1:]], object)
    count = 0.0
    for shapes, test in ((edges, shapely.intersects), (holes, shapely.contains)):
        index = shapely.STRtree(shapes)
        for start in range(0, len(shapes), _EDGES_AT_ONCE):
            if count > MOST_CROSSINGS:
                break
            one, other = index.query(shapes[start : start + _EDGES_AT_ONCE])
            one += start
            # An edge always meets the next.
            apart = other > one + 1 if shapes is edges else other != one
            count += test(shapes[one[apart]], shapes[other[apart]]).sum() + apart.sum() / _PAIRS_IN_A_CROSSING
    return int(count)
