"""How footprints are kept: in blocks of consecutive item numbers, each a stored document of the index."""

import math
from array import array
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import msgspec

from core.footprints import Box, Footprint, Polygon, Ring, envelope

BLOCK_ITEMS = 1 << 16
# A part is its item's number and collection, its four edges, and 1 if the footprint fills that box.
PART_WIDTH = 7

# A vertex is its item's number, its longitude and its latitude.
VERTEX_WIDTH = 3
_MOST_VERTICES = 200


class Place(NamedTuple):
    # Of the box around an item's footprints. East runs on past 180°.
    edges: tuple[float, float, float, float]
    # The edges and the filling of each part, unless that box is its only footprint.
    parts: tuple[tuple[float, ...], ...] = ()
    # If its only footprint is a small, plain polygon.
    ring: Ring = ()


class PackedBlock(msgspec.Struct, array_like=True):
    tags: bytes = b""
    edges: tuple[bytes, ...] = (b"",) * 4
    parts: bytes = b""
    vertices: bytes = b""


def tag(collection_id: int, *, has_parts: bool) -> int:
    """An item without a footprint has the tag 0."""
    return 2 * collection_id + has_parts


def place_of(footprints: Sequence[Footprint]) -> Place:
    first = footprints[0]
    if len(footprints) == 1 and isinstance(first, Box) and not first.crosses_180:
        # Adding zero turns -0.0 into 0.0, which tantivy would put below it.
        return Place((first.west + 0.0, first.south + 0.0, first.east + 0.0, first.north + 0.0))
    around = envelope(footprints)
    parts = (
        (box.west, box.south, box.east, box.north, isinstance(each, Box))
        for each in footprints
        for box in _boxes_around(each)
    )
    ring: Ring = ()
    if len(footprints) == 1 and isinstance(first, Polygon) and not (first.holes or _runs_past_180(first)):
        ring = first.ring if len(first.ring) <= _MOST_VERTICES else ()
    return Place((around.west, around.south, around.west + around.width, around.north), tuple(parts), ring)


def _boxes_around(footprint: Footprint) -> tuple[Box, ...]:
    bounds = footprint.bounds
    # Such a shape is cut and shifted, so its pieces may stick out of its bounds by a rounding error.
    return (Box(-180, bounds.south, 180, bounds.north),) if _runs_past_180(footprint) else bounds.parts()


def _runs_past_180(footprint: Footprint) -> bool:
    if isinstance(footprint, Box):
        return False
    vertices = footprint.ring if isinstance(footprint, Polygon) else footprint.vertices
    return any(abs(longitude) > 180 for longitude, _ in vertices)


def _by_item(table: bytes, width: int) -> dict[int, list[float]]:
    numbers, rows = array("d", table), dict[int, list[float]]()
    for at in range(0, len(numbers), width):
        rows.setdefault(int(numbers[at]), []).extend(numbers[at : at + width])
    return rows


def _as_table(rows: dict[int, list[float]]) -> bytes:
    return array("d", chain.from_iterable(rows[number] for number in sorted(rows))).tobytes()


class OpenBlock:
    """One that is being changed. It does without numpy, which a load then need not import."""

    def __init__(self, packed: bytes | None) -> None:
        block = msgspec.msgpack.decode(packed, type=PackedBlock) if packed else PackedBlock()
        self._tags = array("I", block.tags)
        self._edges = [array("d", column) for column in block.edges]
        self._parts = _by_item(block.parts, PART_WIDTH)
        self._vertices = _by_item(block.vertices, VERTEX_WIDTH)
        self.is_changed = False

    def put(self, number: int, collection_id: int, place: Place) -> None:
        edges, parts, ring = place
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
        if ring:
            self._vertices[number] = [each for vertex in ring for each in (number, *vertex)]
        self.is_changed = True

    def remove(self, number: int) -> None:
        at = number % BLOCK_ITEMS
        if at < len(self._tags) and self._tags[at]:
            self._tags[at] = 0
            for column in self._edges:
                column[at] = math.nan
            self._parts.pop(number, None)
            self._vertices.pop(number, None)
            self.is_changed = True

    def packed(self) -> bytes:
        edges = tuple(column.tobytes() for column in self._edges)
        tables = (_as_table(self._parts), _as_table(self._vertices))
        return msgspec.msgpack.encode(PackedBlock(self._tags.tobytes(), edges, *tables))
