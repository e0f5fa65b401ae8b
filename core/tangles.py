"""Finds outlines that cross themselves so often that making sense of them would take hours."""

from functools import lru_cache

from core.footprints import Box, Footprint, Polygon, Ring

# A polygon with this many takes half a second to mend, and one with five times as many takes six seconds.
MOST_CROSSINGS = 1_000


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
    # Imported here because shapely and numpy add a tenth of a second to every start.
    from core.drawn_tangles import count_crossings

    return count_crossings(rings_of(footprint), isinstance(footprint, Polygon), MOST_CROSSINGS)
