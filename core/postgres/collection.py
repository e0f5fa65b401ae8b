"""A collection in PostgreSQL, as of one change."""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from sqlalchemy import func, literal_column, select, union_all

from core.buckets import COMMON_TYPES, CORE_TYPES, BucketType
from core.collection import Collection, Hit, Hits, Sketch
from core.errors import Unavailable, UnknownResultSet
from core.items import Item
from core.listing import Facet, Scan, ScanResult, SortKey, TermCount, sort_order
from core.matching import matches
from core.postgres.database import Database
from core.postgres.index import facets, scans
from core.postgres.index.lanes import OVERFLOW
from core.postgres.index.places import BY_WIDTH
from core.postgres.index.scoring import score
from core.postgres.index.translating import EntryTranslator
from core.postgres.index.views import NUMBER, Reading, View, among, is_item_among
from core.postgres.index.writing import RETIRED_SECONDS
from core.query import Query, SpatialConstraint
from core.search import Search
from core.sql.conditions import TRUE, negated, sql_and, sql_or
from core.sql.templates import Sql, untyped
from core.storage import reads
from core.storage.bulk import chunks
from core.storage.lanes import Lane
from core.storage.packing import unpack_item
from core.storage.reads import CollectionRow
from core.storage.schema import items

T = TypeVar("T")

_FIRST_HITS, _GROWTH = 100, 16
_ITEMS_PER_READ = 200
# An order that has nothing to do with what the items are.
_SHUFFLED: Sql = literal_column("hashint8(e.number)")
_SKETCH: list[Sql] = [literal_column(f"e.{name}") for name in ("west", "south", "east", "north", "sort_date")]


class PostgresCollection(Collection):
    is_local = True

    def __init__(self, row: CollectionRow, change: int, lanes: Sequence[Lane], database: Database) -> None:
        self.name = row.name
        self.owner = row.owner
        self.about = row.about
        self.buckets = (
            COMMON_TYPES | {lane.bucket: lane.type for lane in lanes if lane != OVERFLOW} | CORE_TYPES
        )
        self.view = View(row, change, lanes, database)

    def source_fields(self) -> set[tuple[str, str]]:
        return {(lane.field, lane.bucket) for lane in self.view.lanes if lane != OVERFLOW}

    async def search(self, search: Search) -> Hits:
        return await self.view.read(
            lambda reading: _Hits(self, reading, _exact(reading, search.query), search)
        )

    async def revision(self) -> str:
        view = self.view
        return str(
            await view.read(lambda each: reads.last_change_of(each.connection, view.row.id, view.change))
        )

    async def item(self, local_id: str) -> Item | None:
        return await self.view.read(lambda reading: reads.item(reading.connection, self.view.row, local_id))

    async def items_after(self, local_id: str, count: int) -> list[Item]:
        live = select(items).where(items.c.collection_id == self.view.row.id, ~items.c.deleted)
        following = live.where(items.c.local_id > local_id).order_by(items.c.local_id).limit(count)
        return await self.view.read(
            lambda each: [unpack_item(self.name, row) for row in each.rows(following)]
        )

    async def scan(self, wanted: Scan) -> ScanResult:
        kind = self.bucket_type(wanted.bucket, BucketType.TEXTUAL, BucketType.IDENTIFICATION)
        database = self.view.database
        try:
            async with asyncio.timeout(database.seconds):
                return await database.run(lambda job: scans.scan(self.view, job, wanted, kind))
        except TimeoutError:
            raise Unavailable("the scan took longer than limits.search_seconds; try again later") from None


def _exact(reading: Reading, query: Query) -> Sql:
    """What SQL cannot decide is tested by `matches`, and the survivors enter the condition as a list."""
    view = reading.view
    condition = EntryTranslator(view.row.name, view.row.id, view.lanes).translate(query)
    if condition.is_exact:
        return condition.possible
    doubtful = reading.select(sql_and((condition.possible, negated(condition.certain))), NUMBER)
    survivors = [
        number
        for chunk in chunks((number for (number,) in reading.rows(doubtful)), _ITEMS_PER_READ)
        for number, item in zip(chunk, reading.items(chunk), strict=True)
        if not item.deleted and matches(query, item)
    ]
    return sql_and((condition.possible, sql_or((among(NUMBER, untyped(survivors)), condition.certain))))


class _Hits(Hits):
    """It knows its first hits, and searches again as of the same change for more."""

    scale = "postgres"

    def __init__(self, collection: PostgresCollection, reading: Reading, where: Sql, search: Search) -> None:
        self._collection = collection
        self._view = collection.view
        self._where = where
        self._search = search
        self._growing = asyncio.Lock()
        self._made = time.monotonic()
        self.total, self._hits = self._best(reading, 0, _FIRST_HITS)

    async def page(self, start: int, count: int) -> Sequence[Hit]:
        end = min(start + count, self.total)
        if len(self._hits) < end:
            async with self._growing:
                if (known := len(self._hits)) < end:
                    more = max(end, known * _GROWTH) - known
                    self._hits += (await self._again(lambda reading: self._best(reading, known, more)))[1]
        return self._hits[start:end]

    async def items(self, hits: Sequence[Hit]) -> list[Item]:
        return await self._view.read(lambda reading: reading.items([hit.key for hit in hits]))

    async def identifiers(self, hits: Sequence[Hit]) -> list[str]:
        wanted = select(items.c.number, items.c.local_id).where(is_item_among([hit.key for hit in hits]))
        local_ids = dict(await self._view.read(lambda reading: reading.rows(wanted)))
        return [f"{self._collection.name}:{local_ids[hit.key]}" for hit in hits]

    async def sorted(self, keys: Sequence[SortKey]) -> Hits:
        search = replace(self._search, sort=tuple(keys))
        hits = await self._again(lambda reading: _Hits(self._collection, reading, self._where, search))
        hits._made = self._made
        return hits

    async def facet(self, wanted: Facet) -> list[TermCount]:
        kind = self._collection.bucket_type(
            wanted.bucket, BucketType.TEXTUAL, BucketType.HIERARCHICAL, BucketType.IDENTIFICATION
        )
        return await self._again(lambda reading: facets.facet(reading, self._where, wanted, kind))

    async def sample(self, most: int) -> list[Sketch]:
        rows = await self._again(
            lambda reading: reading.rows(
                reading.select(self._where, *_SKETCH).order_by(_SHUFFLED).limit(most)
            )
        )
        return [Sketch(None if row[0] is None else row[:4], row[4]) for row in rows]

    async def _again(self, work: Callable[[Reading], T]) -> T:
        if time.monotonic() - self._made > RETIRED_SECONDS / 2:
            raise UnknownResultSet("the result set is more than twelve hours old; search again")
        return await self._view.read(work)

    def _best(self, reading: Reading, start: int, count: int) -> tuple[int, list[Hit]]:
        search, keys = self._search, self._search.sort
        ranks: list[Sql] = [literal_column(f"e.sort_{key.by}") for key in keys]
        ranks = ranks or [score(search.query, search.ranker, self._view.lanes)]
        columns = [NUMBER.label("number"), *(rank.label(f"rank{at}") for at, rank in enumerate(ranks))]
        # Asked apart, each half is answered by its index alone.
        parts = BY_WIDTH if isinstance(search.query, SpatialConstraint) else (TRUE,)
        selects = (reading.select(sql_and((self._where, part)), *columns) for part in parts)
        # The offset keeps this a subquery, so that the rows which wait to be counted are narrow.
        found = union_all(*selects).offset(0).subquery()
        number, *values = found.c
        descending = [key.descending for key in keys] or [True]
        order = (
            (v.desc() if down else v.asc()).nulls_last() for v, down in zip(values, descending, strict=True)
        )
        best = select(func.count().over(), found).order_by(*order, number).offset(start).limit(count)
        rows = reading.rows(best)
        return rows[0][0] if rows else 0, [Hit(_order(row[2:], keys), row[1]) for row in rows]


def _order(values: Sequence[Any], keys: Sequence[SortKey]) -> tuple[Any, ...]:
    if not keys:
        return (-values[0],)
    return tuple(part for value, key in zip(values, keys, strict=True) for part in sort_order(value, key))
