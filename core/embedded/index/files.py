"""Snapshots of the index to search, and updates to it."""

import os
import re
import secrets
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import msgspec
import tantivy

from core.embedded.errors import NoRoom
from core.embedded.index import layout
from core.embedded.index.clauses import members_of
from core.embedded.index.documents import Document
from core.embedded.index.layout import COLLECTION, NUMBER, SCHEMA, SHUFFLED
from core.embedded.index.places.blocks import BLOCK_ITEMS, OpenBlock
from core.embedded.index.seals import Watch
from core.storage.lanes import Lane

if TYPE_CHECKING:
    from core.embedded.index.places.columns import Block, Places

# A full heap becomes a segment, and every search looks into every segment.
_WRITER_HEAP_BYTES = 128 * 1024 * 1024
# The annex that is no block of footprints.
MARKER = -1
_FEW_SHAPES = 200
_PIECE = 10_000
_GOLDEN = 2_654_435_761


class Marker(msgspec.Struct):
    """What the index knows of itself. It is a document, so that it is committed with the rest."""

    library: str
    version: int
    change: int = 0
    lanes: dict[int, list[Lane]] = {}
    # No item above this number is in it.
    highest: int = 2**62
    # Each block of footprints, with a token that changes when the block does.
    blocks: dict[int, bytes] = {}
    # That of `change`. A restored database goes on to have other changes of the same numbers.
    datestamp: int | None = None


def annex(searcher: tantivy.Searcher, key: int) -> bytes:
    [(_, address)] = searcher.search(tantivy.Query.term_query(SCHEMA, layout.ANNEX, key), 2).hits
    content: bytes = searcher.doc(address)[layout.CONTENT][0]
    return content


class BlockReader:
    """Lets the snapshots of one index share the blocks that have not changed between them."""

    def __init__(self) -> None:
        self._latest: dict[int, tuple[bytes, Block]] = {}
        self._reading = threading.Lock()

    def places(self, searcher: tantivy.Searcher, tokens: Mapping[int, bytes]) -> "Places":
        # Imported here because numpy adds a tenth of a second to every start.
        from core.embedded.index.places.columns import Block, Places

        with self._reading:
            for at, token in tokens.items():
                if at not in self._latest or self._latest[at][0] != token:
                    self._latest[at] = (token, Block(annex(searcher, at)))
            return Places({at: self._latest[at][1] for at in tokens})


class Snapshot:
    """The index as it was at one commit."""

    def __init__(self, searcher: tantivy.Searcher, marker: Marker, blocks: BlockReader, watch: Watch) -> None:
        self._searcher = searcher
        self.marker = marker
        self.watch = watch
        self.change = marker.change
        self.lanes: Mapping[int, Sequence[Lane]] = marker.lanes
        self.size = searcher.num_docs
        # Stretches of the term dictionaries that scans have read.
        self.term_blocks: dict[object, list[Any]] = {}
        # The headings that have been looked up in their records.
        self.spellings: dict[object, dict[str, str]] = {}
        self._blocks = blocks
        self._places: Places | None = None
        self._filled: set[int] | None = None

    @property
    def searcher(self) -> tantivy.Searcher:
        self.watch.check()
        return self._searcher

    @property
    def filled(self) -> set[int]:
        """The collections that may have items. One that was deleted still has its lanes."""
        if self._filled is None:
            known = set(self.lanes)
            self._filled = {each for each in known if len(known) == 1 or self.count(members_of(each))}
        return self._filled

    @property
    def places(self) -> "Places":
        self._places = places = self._places or self._blocks.places(self.searcher, self.marker.blocks)
        return places

    def retire(self) -> None:
        """A result set may keep it long after the next commit. What it has read can be read again."""
        self.term_blocks, self.spellings, self._places = {}, {}, None

    @property
    def has_few_shapes(self) -> bool:
        """Whether the footprints have been read, and so few are no single box that testing those is quick."""
        return (places := self._places) is not None and len(places.parts.items) <= _FEW_SHAPES

    def search(self, query: tantivy.Query, count: int, **order: Any) -> tuple[int, list[tuple[Any, int]]]:
        """The number of matching items, and the score or sort key and the number of each of the first."""
        total, keys, numbers = self.columns(query, count, **order)
        return total, list(zip(keys, numbers, strict=True))

    def columns(
        self, query: tantivy.Query, count: int, **order: Any
    ) -> tuple[int, Sequence[Any], Sequence[int]]:
        """As `search`, with the keys and the numbers apart."""
        found: Any = self.searcher.search(query, count, **order)
        if not (hits := found.hits):
            return found.count, (), ()
        keys, addresses = zip(*hits, strict=True)
        numbers: Any = self._searcher.fast_field_values(NUMBER, addresses)  # type: ignore[arg-type]
        return found.count, keys, numbers

    def count(self, query: tantivy.Query) -> int:
        return self.search(query, 1)[0]

    def numbers(self, query: tantivy.Query) -> Iterator[list[int]]:
        """Of every matching item, in order. A piece is small enough not to keep other threads waiting."""
        after = 0
        while True:
            later = tantivy.Query.range_query(SCHEMA, NUMBER, tantivy.FieldType.Unsigned, after + 1, None)
            wanted = query.and_must_match(later) if after else query
            found = self.searcher.search(wanted, _PIECE, False, NUMBER, order=tantivy.Order.Asc)
            yield (piece := [number for number, _ in found.hits])
            if len(piece) < _PIECE:
                return
            after = piece[-1]

    def column(self, field: str, addresses: list[tantivy.DocAddress]) -> list[float]:
        """A numeric field that each of these items has."""
        return self.searcher.fast_field_values(field, addresses)  # type: ignore[return-value]


class IndexUpdate:
    """Additions and removals that nobody sees until they are published."""

    def __init__(
        self,
        index: tantivy.Index,
        marker: Marker,
        datestamp_of: Callable[[int], int | None],
        *,
        is_new: bool = False,
    ) -> None:
        self._datestamp_of = datestamp_of
        self._is_new = is_new
        self._index = index
        self._marker = marker
        self._writer: tantivy.IndexWriter | None = None
        self._lanes = {collection: set(lanes) for collection, lanes in marker.lanes.items()}
        # The last change of the database that has been given to the index.
        self.change = marker.change
        self._blocks: dict[int, OpenBlock] = {}
        self._highest = marker.highest

    def add(self, number: int, collection_id: int, document: Document) -> None:
        self._lanes.setdefault(collection_id, set()).update(document.lanes)
        self._highest = max(self._highest, number)
        if document.place:
            self._block(number).put(number, collection_id, document.place)
        shuffled = number * _GOLDEN >> 16 & 0xFFFF
        head = f'{{"{NUMBER}":{number},"{COLLECTION}":{collection_id},"{SHUFFLED}":{shuffled},'
        try:
            self._opened().add_json(head + document.json[1:])
        except ValueError as error:
            raise unwritable(error) from error

    def remove(self, number: int) -> None:
        # tantivy would look for it in every segment, for each item of a rebuild.
        if number > self._highest:
            return
        self._opened().delete_documents_by_query(tantivy.Query.term_query(SCHEMA, NUMBER, number))
        if (at := number // BLOCK_ITEMS) in self._blocks or at in self._marker.blocks:
            self._block(number).remove(number)

    def publish(self) -> None:
        lanes = {collection: sorted(lanes) for collection, lanes in self._lanes.items()}
        changed = {at: block for at, block in self._blocks.items() if block.is_changed}
        tokens = self._marker.blocks | {at: secrets.token_bytes(8) for at in changed}
        marker = msgspec.structs.replace(
            self._marker,
            change=self.change,
            lanes=lanes,
            highest=self._highest,
            blocks=tokens,
            datestamp=self._datestamp_of(self.change),
        )
        try:
            for at, block in changed.items():
                self._put_annex(at, block.packed())
            self._put_annex(MARKER, msgspec.msgpack.encode(marker))
            self._opened().commit()
        except ValueError as error:
            raise unwritable(error) from error
        self._marker = marker
        self._blocks = {}

    def roll_back(self) -> None:
        """Forget all since the last publication. Dropping tantivy's writer does that."""
        self._writer = None
        self._blocks = {}
        self.change = self._marker.change

    def finish(self) -> None:
        if self._is_new or self.change != self._marker.change:
            self.publish()
        if self._writer:
            try:
                self._writer.wait_merging_threads()
            except ValueError as error:
                raise unwritable(error) from error

    def close(self) -> None:
        self.roll_back()

    def _put_annex(self, key: int, content: bytes) -> None:
        document = tantivy.Document()
        # A column that every document has is the quickest to read. No item has the number 0.
        document.add_unsigned(NUMBER, 0)
        document.add_unsigned(SHUFFLED, 0)
        document.add_integer(layout.ANNEX, key)
        document.add_bytes(layout.CONTENT, content)
        self._opened().delete_documents_by_query(tantivy.Query.term_query(SCHEMA, layout.ANNEX, key))
        self._opened().add_document(document)

    def _block(self, number: int) -> OpenBlock:
        at = number // BLOCK_ITEMS
        if at not in self._blocks:
            packed = None
            if at in self._marker.blocks:
                self._index.reload()
                packed = annex(self._index.searcher(), at)
            self._blocks[at] = OpenBlock(packed)
        return self._blocks[at]

    def _opened(self) -> tantivy.IndexWriter:
        if self._writer is None:
            try:
                self._writer = self._index.writer(_WRITER_HEAP_BYTES, num_threads=1)
            except ValueError as error:
                raise unwritable(error) from error
        return self._writer


def unwritable(error: ValueError) -> NoRoom:
    # tantivy wraps the system's words in its own.
    number = re.search(r"(?:os error|Os \{ code:) (\d+)", str(error))
    cause = os.strerror(int(number[1])) if number else f"{str(error).rstrip('.')} (is the disk full?)"
    return NoRoom(
        f"the search index cannot be written: {cause}; what is stored is safe, and the index will catch up"
    )
