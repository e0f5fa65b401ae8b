"""Terms that let tantivy pass over the items that are nowhere near a region.

Grids halve their cells from level to level. A box is indexed under the cells that it touches, at most four,
in the finest grid whose cells are as large as it is.
"""

import math
from collections.abc import Iterator, Sequence

from core.embedded.index.places.blocks import Place
from core.footprints import Box

_FINEST = 9
# For a region of more cells than this, looking them up takes longer than it saves.
_MOST_CELLS = 1_500


def cells_of(place: Place) -> set[str]:
    found: set[str] = set()
    for edges in place.parts or (place.edges,):
        size = max(edges[2] - edges[0], edges[3] - edges[1], 1e-9)
        found.update(_touched(max(1, min(_FINEST, math.floor(math.log2(360 / size)))), edges))
    return found


def cells_near(region: Box) -> list[str] | None:
    """Every item that overlaps the region has one of them. None if they are too many."""
    per_degree = 2**_FINEST / 360
    if (region.width * per_degree + 1) * ((region.north - region.south) * per_degree + 1) > _MOST_CELLS:
        return None
    parts = [(box.west, box.south, box.east, box.north) for box in region.parts()]
    return [cell for edges in parts for level in range(1, _FINEST + 1) for cell in _touched(level, edges)]


def _touched(level: int, edges: Sequence[float]) -> Iterator[str]:
    per_degree = 2**level / 360
    west, south, east, north = [int((edge + 180) * per_degree) for edge in edges[:4]]
    return (f"={level}.{x}.{y}" for x in range(west, east + 1) for y in range(south, north + 1))
