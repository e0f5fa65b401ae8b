"""How footprints are kept: in blocks of consecutive item numbers, each a stored document of the index."""

import math
from array import array
from collections.abc import Sequence

import msgspec

from core.footprints import Box, Footprint, Polygon, envelope

BLOCK_ITEMS = 1 << 16
# A part is its item's number and collection, its four edges, and 1 if the footprint fills that box.
PART_WIDTH = 7

Edges = tuple[float, float, float, float]
# The box around an item's footprints, whose east runs on past 180°; and, unless that box is its only
# footprint, the edges and the filling of each part.
Place = tuple[Edges, tuple[tuple[float, ...], ...]]


class PackedBlock(msgspec.Struct, array_like=True):
    tags: bytes = b""
    edges: tuple[bytes, ...] = (b"",) * 4
    parts: bytes = b""


def tag(collection_id: int, *, has_parts: bool) -> int:
    """An item without a footprint has the tag 0."""
    return 2 * collection_id + has_parts


def place_of(footprints: Sequence[Footprint]) -> Place:
    first = footprints[0]
    if len(footprints) == 1 and isinstance(first, Box) and not first.crosses_180:
        # Adding zero turns -0.0 into 0.0, which tantivy would put below it.
        return (first.west + 0.0, first.south + 0.0, first.east + 0.0, first.north + 0.0), ()
    around = envelope(footprints)
    parts = (
        (box.west, box.south, box.east, box.north, isinstance(each, Box))
        for each in footprints
        for box in _boxes_around(each)
    )
    return (around.west, around.south, around.west + around.width, around.north), tuple(parts)


def _boxes_around(footprint: Footprint) -> tuple[Box, ...]:
    bounds = footprint.bounds
    if not isinstance(footprint, Box):
        vertices = footprint.ring if isinstance(footprint, Polygon) else footprint.vertices
        # Such a shape is cut and shifted, so its pieces may stick out of its bounds by a rounding error.
        if any(abs(longitude) > 180 for longitude, _ in vertices):
            return (Box(-180, bounds.south, 180, bounds.north),)
    return bounds.parts()


class OpenBlock:
    """One that is being changed. It does without numpy, which a load then need not import."""

    def __init__(self, packed: bytes | None) -> None:
        block = msgspec.msgpack.decode(packed, type=PackedBlock) if packed else PackedBlock()
        self._tags = array("I", block.tags)
        self._edges = [array("d", column) for column in block.edges]
        self._parts: dict[int, list[float]] = {}
        parts = array("d", block.parts)
        for at in range(0, len(parts), PART_WIDTH):
            self._parts.setdefault(int(parts[at]), []).extend(parts[at : at + PART_WIDTH])
        self.is_changed = False

    def put(self, number: int, collection_id: int, place: Place) -> None:
        edges, parts = place
        at = number % BLOCK_ITEMS
        if at >= len(self._tags):
            more = min(BLOCK_ITEMS, at + 1024) - len(self._tags)
            self._tags.extend(array("I", [0]) * more)
            for column in self._edges:
                column.extend(array("d", [math.nan]) * more)
        self._tags[at] = tag(collection_id, has_parts=bool(parts))
        for column, edge in zip(self._edges, edges, strict=True):
            column[at] = edge
        if parts:
            self._parts[number] = [each for part in parts for each in (number, collection_id, *part)]
        self.is_changed = True

    def remove(self, number: int) -> None:
        at = number % BLOCK_ITEMS
        if at < len(self._tags) and self._tags[at]:
            self._tags[at] = 0
            for column in self._edges:
                column[at] = math.nan
            self._parts.pop(number, None)
            self.is_changed = True

    def packed(self) -> bytes:
        parts = array("d", (each for number in sorted(self._parts) for each in self._parts[number]))
        edges = tuple(column.tobytes() for column in self._edges)
        return msgspec.msgpack.encode(PackedBlock(self._tags.tobytes(), edges, parts.tobytes()))
