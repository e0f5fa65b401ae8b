"""The footprints of one snapshot, and which of them meet a constraint."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial

import msgspec
import numpy as np

from core.embedded.index.places.blocks import BLOCK_ITEMS, PART_WIDTH, VERTEX_WIDTH, PackedBlock, tag
from core.embedded.index.places.boxes import Boxes, Floats, Mask, Numbers
from core.embedded.index.places.regions import region_for
from core.query import SpatialConstraint
from core.relations import Relation

# Reads these items, and gives those that meet the constraint.
Verify = Callable[[SpatialConstraint, list[int]], list[int]]


class Block:
    def __init__(self, packed: bytes) -> None:
        block = msgspec.msgpack.decode(packed, type=PackedBlock)
        self.tags = np.frombuffer(block.tags, np.uint32)
        self.boxes = Boxes(*map(np.frombuffer, block.edges))
        self.parts = np.frombuffer(block.parts).reshape(-1, PART_WIDTH)
        self.vertices = np.frombuffer(block.vertices).reshape(-1, VERTEX_WIDTH)
        self.areas = self.boxes.areas().astype(np.float32)
        self.collections = frozenset((np.flatnonzero(np.bincount(self.tags)) // 2).tolist())


class Places:
    def __init__(self, blocks: Mapping[int, Block]) -> None:
        self._blocks = dict(sorted(blocks.items()))

    def blocks_of(self, collection_id: int) -> Iterator[tuple[int, Block]]:
        """Each with the number of its first item."""
        return ((at * BLOCK_ITEMS, b) for at, b in self._blocks.items() if collection_id in b.collections)

    def look_up(self, numbers: Numbers) -> tuple[Boxes, Numbers]:
        """The box around each of these items, whose numbers ascend, and its tag."""
        boxes, tags = Boxes(*np.full((4, len(numbers)), np.nan)), np.zeros(len(numbers), np.int64)
        spans = [(at * BLOCK_ITEMS, at * BLOCK_ITEMS + len(block.tags)) for at, block in self._blocks.items()]
        cuts = np.searchsorted(numbers, spans).tolist()
        for block, (first, _), (start, end) in zip(self._blocks.values(), spans, cuts, strict=True):
            if start < end:
                rows = numbers[start:end] - first
                tags[start:end] = block.tags[rows]
                for column, stored in zip(boxes, block.boxes, strict=True):
                    column[start:end] = stored[rows]
        return boxes, tags

    def vertices_of(self, numbers: Numbers) -> Floats:
        """The rows of those of these items whose ring is kept."""
        owners, table = self._vertices
        starts, ends = np.searchsorted(owners, numbers), np.searchsorted(owners, numbers, "right")
        counts = ends - starts
        rows: Floats = table[np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())]
        return rows

    @cached_property
    def _vertices(self) -> tuple[Numbers, Floats]:
        table = np.concatenate([np.empty((0, VERTEX_WIDTH)), *(b.vertices for b in self._blocks.values())])
        return table[:, 0].astype(np.int64), table

    @cached_property
    def parts(self) -> "_Parts":
        return _Parts(np.concatenate([np.empty((0, PART_WIDTH)), *(b.parts for b in self._blocks.values())]))


class _Parts:
    """Of the items that are not a single box, in the order of their numbers."""

    def __init__(self, table: np.ndarray) -> None:
        numbers, self.collections, *edges, fills = np.ascontiguousarray(table.T)
        self.boxes, self.fills = Boxes(*edges), fills > 0
        self.numbers: Numbers = numbers.astype(np.int64)
        self._starts = np.flatnonzero(np.diff(self.numbers, prepend=0))
        self.items: Numbers = self.numbers[self._starts]
        self._item_of = np.searchsorted(self.items, self.numbers)

    def any(self, parts: Mask) -> Mask:
        """For each item, whether one of its parts is marked."""
        found = np.zeros(len(self.items), bool)
        found[self._item_of[parts]] = True
        return found


class Selection:
    """The items of one collection that meet some spatial constraints, which must see all its footprints."""

    def __init__(
        self, places: Places, collection_id: int, wanted: Sequence[SpatialConstraint], verify: Verify
    ) -> None:
        self.places = places
        self._collection_id = collection_id
        self._wanted = [(each, region_for(each.region)) for each in wanted]
        self._verify = verify

    def in_blocks(self) -> Iterator[tuple[int, Block, Mask]]:
        """Of the items that are a single box."""
        for first, block in self.places.blocks_of(self._collection_id):
            yield first, block, self._boxes(block.boxes, block.tags, partial(np.add, first))

    def single_boxes(self, most: int | None) -> list[int] | None:
        """Their numbers, or None if they are more than `most`."""
        numbers: list[int] = []
        for first, _, found in self.in_blocks():
            if most is not None and len(numbers) + np.count_nonzero(found) > most:
                return None
            numbers += (np.flatnonzero(found) + first).tolist()
        return numbers

    def among(self, numbers: Numbers, boxes: Boxes, tags: Numbers) -> Mask:
        """For items as `Places.look_up` gives them."""
        found = self._boxes(boxes, tags, numbers.__getitem__)
        if len(rows := np.flatnonzero(tags == tag(self._collection_id, has_parts=True))):
            found[rows] = np.isin(numbers[rows], self.with_parts(numbers[rows]))
        return found

    def with_parts(self, among: Numbers | None = None) -> Numbers:
        """Of the items that are not a single box."""
        parts = self.places.parts
        if not len(parts.items):
            return parts.items
        own = parts.collections == self._collection_id
        if among is not None:
            own &= np.isin(parts.numbers, among)
        kept = parts.any(own)
        for constraint, region in self._wanted:
            near = region.overlapped_by(parts.boxes, own)
            # Only an item with a part that does not fill its box, or with several, can be in doubt.
            doubtful = parts.any(near & ~parts.fills)
            if not region.is_exact:
                sure, doubtful = np.zeros_like(kept), parts.any(near)
            elif constraint.relation is Relation.OVERLAPS:
                sure = parts.any(near & parts.fills | region.holds(parts.boxes, near & ~parts.fills))
            elif constraint.relation is Relation.WITHIN:
                sure = ~parts.any(~region.holds(parts.boxes, near))
            else:
                sure = parts.any(region.related(Relation.CONTAINS, parts.boxes, near & parts.fills))
                doubtful = parts.any(near) & self._reach_across(region.hull)
            if len(undecided := parts.items[kept & doubtful & ~sure]):
                sure[np.searchsorted(parts.items, self._decided(constraint, undecided))] = True
            kept &= sure
        return parts.items[kept]

    def _decided(self, constraint: SpatialConstraint, numbers: Numbers) -> list[int]:
        """Those that meet the constraint, by their rings where those are kept, or else by reading them."""
        tested, related = np.empty((2, 0), np.int64)
        if len(vertices := self.places.vertices_of(numbers)):
            from core.embedded.index.places.polygons import rings_in_relation

            tested, related = rings_in_relation(vertices, constraint.relation, constraint.region)
        return [*related.tolist(), *self._verify(constraint, np.setdiff1d(numbers, tested).tolist())]

    def _reach_across(self, hull: tuple[float, float, float, float]) -> Mask:
        """Parts that cover a region together reach each of its sides."""
        parts, (west, south, east, north) = self.places.parts, hull
        boxes = parts.boxes
        sides = (boxes.west <= west, boxes.south <= south, boxes.east >= east, boxes.north >= north)
        reach: Mask = np.logical_and.reduce([parts.any(side) for side in sides])
        return reach

    def _boxes(self, boxes: Boxes, tags: np.ndarray, numbers_of: Callable[[Numbers], Numbers]) -> Mask:
        found: Mask = tags == tag(self._collection_id, has_parts=False)
        for constraint, region in self._wanted:
            if region.is_exact:
                found = region.related(constraint.relation, boxes, found)
            else:
                found = region.overlapped_by(boxes, found)
                numbers = numbers_of(rows := np.flatnonzero(found))
                found[rows] = np.isin(numbers, self._verify(constraint, numbers.tolist()))
        return found
