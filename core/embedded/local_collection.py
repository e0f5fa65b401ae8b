"""A collection in the embedded store, as of one snapshot of the index."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import bindparam, select

from core.buckets import COMMON_TYPES, CORE_TYPES, BucketType
from core.collection import Collection, Hit, Hits, Sketch
from core.embedded.database import Database
from core.embedded.index import facets, term_lists
from core.embedded.index.files import Snapshot
from core.embedded.index.finding import Finding
from core.embedded.index.paging import HitList
from core.embedded.index.sampling import sketches
from core.embedded.index.spellings import spelled
from core.embedded.index.text import stem_of
from core.embedded.turns import Turns, note_quick_search
from core.footprints import Box
from core.items import Item
from core.listing import Facet, Scan, ScanResult, SortKey, TermCount
from core.query import Combination, IdentifierConstraint, Query, SpatialConstraint, TextConstraint, nodes
from core.search import Search
from core.storage import reads
from core.storage.bulk import chunks
from core.storage.packing import unpack_item
from core.storage.reads import CollectionRow
from core.storage.schema import items
from core.words import is_mask

# Ranking the first screenful costs what counting alone does. Each sorted hit costs a look-up of its key.
_SCREENFUL, _FIRST_SORTED = 20, 10
# Waking a thread and being woken by it takes longer than most searches. So a search runs in the event loop
# if it could not read more than this many postings, a few milliseconds' worth, whatever its words.
_QUICK_POSTINGS, _QUICK_WORDS = 500_000, 20
_WORDS_A_BOX = 10
# A search that took less than this is run again in the loop to sort it.
_QUICK_SECONDS = 0.001
_IN_THE_LOOP = Turns(may_wait=False)
_LOCAL_IDS = select(items.c.number, items.c.local_id).where(
    items.c.number.in_(bindparam("numbers", expanding=True))
)


class LocalCollection(Collection):
    is_local = True

    def __init__(self, row: CollectionRow, snapshot: Snapshot, database: Database) -> None:
        self.name = row.name
        self.id = row.id
        self.owner = row.owner
        self.about = row.about
        self.snapshot = snapshot
        self.lanes = snapshot.lanes.get(row.id, ())
        self.buckets = COMMON_TYPES | {lane.bucket: lane.type for lane in self.lanes} | CORE_TYPES
        self._row = row
        self._database = database

    async def search(self, search: Search) -> Hits:
        turns = Turns()
        try:
            with turns.running():
                return await asyncio.to_thread(self._search, search, turns)
        except asyncio.CancelledError:
            turns.cancelled.set()
            raise

    def search_now(self, search: Search) -> Hits | None:
        if not _is_quick(search.query, search.sort, self.snapshot):
            return None
        note_quick_search()
        return self._search(search, _IN_THE_LOOP)

    async def revision(self) -> str:
        return await asyncio.to_thread(self._revision)

    async def item(self, local_id: str) -> Item | None:
        return await asyncio.to_thread(self._item, local_id)

    async def items_after(self, local_id: str, count: int) -> list[Item]:
        return await asyncio.to_thread(self._items_after, local_id, count)

    async def scan(self, wanted: Scan) -> ScanResult:
        kind = self.bucket_type(wanted.bucket, BucketType.TEXTUAL, BucketType.IDENTIFICATION)
        return await asyncio.to_thread(self._scan, wanted, kind)

    def numbered_items(self, numbers: Sequence[int]) -> list[Item]:
        name, pages = self.name, (numbers,) if 0 < len(numbers) <= _SCREENFUL else chunks(numbers)
        return [unpack_item(name, row) for page in pages for row in self._database.item_rows(page)]

    def numbers_of(self, local_ids: Sequence[str]) -> list[int]:
        with self._database.connection() as connection:
            return [each.number for each in reads.stored(connection, self.id, local_ids).values()]

    def source_fields(self) -> set[tuple[str, str]]:
        return {(lane.field, lane.bucket) for lane in self.lanes}

    def local_ids(self, numbers: Sequence[int]) -> list[str]:
        found: dict[int, str] = {}
        with self._database.connection() as connection:
            for chunk in chunks(numbers):
                found.update((row[0], row[1]) for row in connection.execute(_LOCAL_IDS, {"numbers": chunk}))
        return [found[number] for number in numbers]

    def _scan(self, wanted: Scan, kind: BucketType) -> ScanResult:
        found = term_lists.scan(self.snapshot, self.id, wanted, kind)
        if kind is BucketType.TEXTUAL and wanted.headings:
            return ScanResult(*(spelled(self, wanted, terms) for terms in found))
        return found

    def _revision(self) -> str:
        with self._database.connection() as connection:
            return str(reads.last_change_of(connection, self.id, self.snapshot.change))

    def _items_after(self, local_id: str, count: int) -> list[Item]:
        live = select(items.c.number).where(items.c.collection_id == self.id, ~items.c.deleted)
        following = live.where(items.c.local_id > local_id).order_by(items.c.local_id).limit(count)
        with self._database.connection() as connection:
            numbers = connection.scalars(following).all()
        return self.numbered_items(numbers)

    def _item(self, local_id: str) -> Item | None:
        with self._database.connection() as connection:
            return reads.item(connection, self._row, local_id)

    def _search(self, search: Search, turns: Turns) -> Hits:
        try:
            return _LocalHits(self, Finding(self, search.query, turns, plain_words_only=False), search)
        except ValueError:
            # tantivy refuses wildcards that expand too far. Reading the candidates is slower, and as exact.
            return _LocalHits(self, Finding(self, search.query, turns, plain_words_only=True), search)


def _is_quick(query: Query, sort: Sequence[SortKey], snapshot: Snapshot) -> bool:
    words = 0
    for node, _ in nodes(query):
        if isinstance(node, TextConstraint):
            for run in node.runs:
                if is_mask("".join(run.tokens)) and not stem_of(run):
                    return False
                words += len(run.tokens)
        elif isinstance(node, IdentifierConstraint) and not node.truncated:
            words += 1
        elif isinstance(node, SpatialConstraint) and isinstance(node.region, Box) and snapshot.has_few_shapes:
            words += _WORDS_A_BOX
        elif not isinstance(node, Combination):
            return False
    return len(sort) <= 1 and words <= _QUICK_WORDS and words * snapshot.size <= _QUICK_POSTINGS


class _LocalHits(Hits):
    """Keeps the snapshot, so its order holds whatever is loaded or deleted meanwhile."""

    scale = "index"

    def __init__(self, collection: LocalCollection, finding: Finding, search: Search) -> None:
        self._collection = collection
        self._finding = finding
        self._search = search
        started = time.perf_counter()
        self._hits = HitList(finding.best(search), _FIRST_SORTED if search.sort else _SCREENFUL)
        self._took = time.perf_counter() - started
        self.total = self._hits.total

    async def page(self, start: int, count: int) -> Sequence[Hit]:
        if not self._hits.has(start + count):
            await asyncio.to_thread(self._hits.grow, start + count)
        return self._hits.page(start, start + count)

    async def items(self, hits: Sequence[Hit]) -> list[Item]:
        numbers = [hit.key for hit in hits]
        if len(numbers) <= _SCREENFUL:
            return self._collection.numbered_items(numbers)
        return await asyncio.to_thread(self._collection.numbered_items, numbers)

    async def sorted(self, keys: Sequence[SortKey]) -> Hits:
        return await asyncio.to_thread(self._sorted, keys)

    def sorted_now(self, keys: Sequence[SortKey]) -> Hits | None:
        return self._sorted(keys) if len(keys) == 1 and self._took < _QUICK_SECONDS else None

    def _sorted(self, keys: Sequence[SortKey]) -> Hits:
        return _LocalHits(self._collection, self._finding, replace(self._search, sort=tuple(keys)))

    async def facet(self, wanted: Facet) -> list[TermCount]:
        kinds = (BucketType.TEXTUAL, BucketType.HIERARCHICAL, BucketType.IDENTIFICATION)
        kind = self._collection.bucket_type(wanted.bucket, *kinds)
        return await asyncio.to_thread(lambda: facets.of_one(self._part(), wanted, kind))

    async def facet_with(self, others: Sequence[Hits], wanted: Facet) -> list[TermCount] | None:
        snapshot = self._collection.snapshot
        own = [
            each for each in others if isinstance(each, _LocalHits) and each._collection.snapshot is snapshot
        ]
        if len(own) < len(others):
            return None
        return await asyncio.to_thread(
            lambda: facets.from_columns([each._part() for each in (self, *own)], wanted)
        )

    def _part(self) -> facets.Part:
        return facets.Part(self._collection, self._finding.compiled(), self.total)

    async def identifiers(self, hits: Sequence[Hit]) -> list[str]:
        local_ids = await asyncio.to_thread(self._collection.local_ids, [hit.key for hit in hits])
        return [f"{self._collection.name}:{local_id}" for local_id in local_ids]

    async def sample(self, most: int) -> list[Sketch]:
        snapshot = self._collection.snapshot
        return await asyncio.to_thread(lambda: sketches(snapshot, self._finding.compiled(), most))
