"""The index on disk: snapshots to search, and updates to it."""

import logging
import secrets
import shutil
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import tantivy

from core.embedded.index import layout
from core.embedded.index.clauses import members_of
from core.embedded.index.documents import Document
from core.embedded.index.layout import COLLECTION, NUMBER, SCHEMA, SHUFFLED, Lane
from core.embedded.index.places.blocks import BLOCK_ITEMS, OpenBlock
from core.errors import StorageError

if TYPE_CHECKING:
    from core.embedded.index.places.columns import Block, Places

logger = logging.getLogger(__name__)

# A full heap becomes a segment, and every search looks into every segment.
_WRITER_HEAP_BYTES = 128 * 1024 * 1024
# The annex that is no block of footprints.
_MARKER = -1
_FEW_SHAPES = 200
_PIECE = 10_000
_GOLDEN = 2_654_435_761


class _Marker(msgspec.Struct):
    """What the index knows of itself. It is a document, so that it is committed with the rest."""

    library: str
    version: int
    change: int = 0
    lanes: dict[int, list[Lane]] = {}
    # No item above this number is in it.
    highest: int = 2**62
    # Each block of footprints, with a token that changes when the block does.
    blocks: dict[int, bytes] = {}


def _annex(searcher: tantivy.Searcher, key: int) -> bytes:
    [(_, address)] = searcher.search(tantivy.Query.term_query(SCHEMA, layout.ANNEX, key), 2).hits
    content: bytes = searcher.doc(address)[layout.CONTENT][0]
    return content


class _BlockReader:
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
                    self._latest[at] = (token, Block(_annex(searcher, at)))
            return Places({at: self._latest[at][1] for at in tokens})


class Snapshot:
    """The index as it was at one commit."""

    def __init__(self, searcher: tantivy.Searcher, marker: _Marker, blocks: _BlockReader) -> None:
        self.searcher = searcher
        self.change = marker.change
        self.lanes: Mapping[int, Sequence[Lane]] = marker.lanes
        self.size = searcher.num_docs
        # Stretches of the term dictionaries that scans have read.
        self.term_blocks: dict[object, list[Any]] = {}
        # The headings that have been looked up in their records.
        self.spellings: dict[object, dict[str, str]] = {}
        self._read_places = partial(blocks.places, searcher, marker.blocks)
        self._places: Places | None = None
        self._filled: set[int] | None = None

    @property
    def filled(self) -> set[int]:
        """The collections that may have items. One that was deleted still has its lanes."""
        if self._filled is None:
            known = set(self.lanes)
            self._filled = {each for each in known if len(known) == 1 or self.count(members_of(each))}
        return self._filled

    @property
    def places(self) -> "Places":
        self._places = self._places or self._read_places()
        return self._places

    @property
    def has_few_shapes(self) -> bool:
        """Whether the footprints have been read, and so few are no single box that testing those is quick."""
        return self._places is not None and len(self._places.parts.items) <= _FEW_SHAPES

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
        numbers: Any = self.searcher.fast_field_values(NUMBER, addresses)  # type: ignore[arg-type]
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

    def __init__(self, index: tantivy.Index, marker: _Marker) -> None:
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
            raise _unwritable(error) from error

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
            self._marker, change=self.change, lanes=lanes, highest=self._highest, blocks=tokens
        )
        try:
            for at, block in changed.items():
                self._put_annex(at, block.packed())
            self._put_annex(_MARKER, msgspec.msgpack.encode(marker))
            self._opened().commit()
        except ValueError as error:
            raise _unwritable(error) from error
        self._marker = marker
        self._blocks = {}

    def roll_back(self) -> None:
        """Forget all since the last publication. Dropping tantivy's writer does that."""
        self._writer = None
        self._blocks = {}
        self.change = self._marker.change

    def finish(self) -> None:
        if self.change != self._marker.change:
            self.publish()
        if self._writer:
            try:
                self._writer.wait_merging_threads()
            except ValueError as error:
                raise _unwritable(error) from error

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
                packed = _annex(self._index.searcher(), at)
            self._blocks[at] = OpenBlock(packed)
        return self._blocks[at]

    def _opened(self) -> tantivy.IndexWriter:
        if self._writer is None:
            try:
                self._writer = self._index.writer(_WRITER_HEAP_BYTES, num_threads=1)
            except ValueError as error:
                raise _unwritable(error) from error
        return self._writer


class IndexFiles:
    def __init__(self, folder: Path, library_id: str) -> None:
        self._path = folder / "index"
        self._blank = _Marker(library_id, layout.VERSION, highest=0)
        self._index: tantivy.Index | None = None
        self._latest: tuple[bytes, Snapshot] | None = None
        self._blocks = _BlockReader()
        self._opening = threading.Lock()

    def snapshot(self) -> Snapshot | None:
        """The latest; None if the index is missing, damaged, or not of this library and this layout."""
        with self._opening:
            try:
                commit = (self._path / "meta.json").read_bytes()
                if self._latest is None or self._latest[0] != commit:
                    self._index = self._index or self._open()
                    self._index.reload()
                    searcher = self._index.searcher()
                    self._latest = (commit, Snapshot(searcher, self._marker(searcher), self._blocks))
            except (FileNotFoundError, ValueError, msgspec.DecodeError) as error:
                logger.debug("the index cannot be opened: %s", error)
                self._index = self._latest = None
                return None
            return self._latest[1]

    @contextmanager
    def update(self, last_change: int) -> Iterator[IndexUpdate]:
        """Under the write lock. An index that cannot be trusted is begun anew."""
        snapshot = self.snapshot()
        # One that is ahead of the database was left by a later state than a restored backup's.
        if snapshot and snapshot.change <= last_change:
            update = IndexUpdate(self._index or self._open(), self._marker(snapshot.searcher))
        else:
            shutil.rmtree(self._path, ignore_errors=True)
            self._path.mkdir()
            update = IndexUpdate(self._open(create=True), self._blank)
            update.publish()
        try:
            yield update
            update.finish()
        finally:
            update.roll_back()

    def _open(self, *, create: bool = False) -> tantivy.Index:
        index = tantivy.Index(SCHEMA, str(self._path)) if create else tantivy.Index.open(str(self._path))
        index.config_reader("manual")
        return index

    def _marker(self, searcher: tantivy.Searcher) -> _Marker:
        if self._index and self._index.schema != SCHEMA:
            raise ValueError("it was made by another release")
        marker = msgspec.msgpack.decode(_annex(searcher, _MARKER), type=_Marker)
        if (marker.library, marker.version) != (self._blank.library, self._blank.version):
            raise ValueError("it was made from another library, or by another release")
        return marker


def _unwritable(error: ValueError) -> StorageError:
    return StorageError(f"the search index cannot be written: {error}")
