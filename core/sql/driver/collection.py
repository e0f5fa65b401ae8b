"""An existing database as a collection."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from hashlib import blake2b
from typing import Any, TypeVar

from sqlalchemy import Select, case, select

from core.buckets import Bucket, BucketType, searched_buckets
from core.collection import Hit, Hits
from core.dated import DatedCollection, Mark
from core.errors import BadValue, InvalidQuery, Unavailable, UnsupportedQuery
from core.items import Item
from core.listing import Facet, Scan, ScanResult, SortKey, TermCount
from core.matching import matches
from core.query import Query, constraints
from core.search import Search
from core.sql.conditions import Condition
from core.sql.driver import term_lists
from core.sql.driver.changes import Changes
from core.sql.driver.database import Database, Refused, Session
from core.sql.driver.kept_ids import KeptIds
from core.sql.driver.layout import Layout, fitted
from core.sql.driver.mapping import BadMapping, SqlMapping
from core.sql.driver.reading import MakeSource, Reader
from core.sql.model import Binding
from core.sql.ordering import order_by

logger = logging.getLogger(__name__)

T = TypeVar("T")

_KEPT_SCANS = 8


class SqlCollection(DatedCollection):
    def __init__(
        self, database: Database, mapping: SqlMapping, make_source: MakeSource, most_checked: int
    ) -> None:
        self.name = database.name
        self.buckets = mapping.buckets
        self.has_datestamps = bool(mapping.items.datestamp)
        # In seconds since 1970, as a remote target's `Health` has them.
        self.last_answer: float | None = None
        self.last_failure: float | None = None
        self._database = database
        self._mapping = mapping
        self._make_source = make_source
        self._most_checked = most_checked
        self._fitted: tuple[Layout, Reader] | None = None
        self._scans: dict[tuple[str, Scan], list[TermCount]] = {}
        self._complained: set[str] = set()

    async def search(self, search: Search) -> Hits:
        return _SqlHits(self, search, await self._run(lambda session: self._search(session, search)))

    async def translation(self, search: Search) -> str:
        def written(session: Session) -> str:
            statement, _ = self._statement(self._layout(session), search)
            dialect = self._database.engine_dialect
            return str(statement.compile(dialect=dialect, compile_kwargs={"literal_binds": True}))

        return await self._run(written)

    async def item(self, local_id: str) -> Item | None:
        [found] = await self.items([local_id])
        return None if found.deleted else found

    async def items(self, local_ids: Sequence[str]) -> list[Item]:
        return await self._run(lambda session: self._items(session, local_ids))

    async def scan(self, wanted: Scan) -> ScanResult:
        kind = self.bucket_type(wanted.bucket, BucketType.TEXTUAL, BucketType.IDENTIFICATION)

        def terms(session: Session) -> list[TermCount]:
            key = self._revision(session), replace(wanted, collections=(), start="", before=0, after=0)
            if (found := self._scans.get(key)) is None:
                layout = self._layout(session)
                everything = [str(each) for (each,) in session.rows(_listing(layout))]
                found = self._counted(session, everything, wanted)
                current = [each for each in list(self._scans.items()) if each[0][0] == key[0]]
                self._scans = dict([*current, (key, found)][-_KEPT_SCANS:])
            return found

        return term_lists.scanned(await self._run(terms), wanted, kind is BucketType.IDENTIFICATION)

    async def facet(self, among: KeptIds, wanted: Facet) -> list[TermCount]:
        self.bucket_type(
            wanted.bucket, BucketType.TEXTUAL, BucketType.HIERARCHICAL, BucketType.IDENTIFICATION
        )
        return await self._run(
            lambda session: term_lists.commonest(self._counted(session, list(among), wanted), wanted)
        )

    async def reordered(self, ids: KeptIds, search: Search) -> KeptIds:
        """Those that no longer match come last."""

        def reorder(session: Session) -> KeptIds:
            left = dict.fromkeys(ids, True)
            statement, _ = self._statement(self._layout(session), search)
            found = [row for row in session.rows(statement) if left.pop(str(row[0]), False)]
            return KeptIds([*found, *((each,) for each in left)])

        return await self._run(reorder)

    async def revision(self) -> str:
        return await self._run(self._revision)

    async def changes(
        self, since: int | None, until: int | None, after: Mark | None, limit: int
    ) -> list[tuple[Item, Mark]]:
        def page(session: Session) -> list[tuple[Item, Mark]]:
            marks = Changes(self._layout(session), since, until).marks(session, after, limit)
            items = self._items(session, [local_id for local_id, _ in marks])
            return [(item, mark) for item, (_, mark) in zip(items, marks, strict=True)]

        try:
            return await self._run(page)
        except Refused as error:
            if after is None:
                raise
            raise InvalidQuery(f"the list of {self.name} cannot go on from that place", self.name) from error

    async def count_changes(self, since: int | None, until: int | None) -> int:
        return await self._run(lambda session: Changes(self._layout(session), since, until).count(session))

    async def earliest_datestamp(self) -> int | None:
        return await self._run(lambda session: Changes(self._layout(session)).earliest(session))

    async def close(self) -> None:
        await self._database.close()

    async def _run(self, work: Callable[[Session], T]) -> T:
        try:
            try:
                result = await self._database.run(work)
            except Refused:
                # The schema may have changed. Reading it again mends that or names the fault.
                self._fitted = None
                result = await self._database.run(work)
        except Unavailable:
            self.last_failure = time.time()
            raise
        self.last_answer = time.time()
        return result

    def _fit(self, session: Session) -> tuple[Layout, Reader]:
        if (known := self._fitted) is None:
            faults: list[BadMapping] = []
            try:
                layout = fitted(self._mapping, self._database, session, faults)
            except BadMapping as fault:
                faults.append(fault)
            if faults:
                raise Unavailable(
                    f"the mapping of {self.name} does not fit its database: {faults[0]}", self.name
                )
            known = self._fitted = layout, Reader(layout, layout.model.bindings, layout.links, self._complain)
        return known

    def _layout(self, session: Session) -> Layout:
        return self._fit(session)[0]

    def _items(self, session: Session, local_ids: Sequence[str]) -> list[Item]:
        return self._fit(session)[1].items(session, local_ids, self._make_source)

    def _statement(self, layout: Layout, search: Search) -> tuple[Select[Any], Condition]:
        """Where the database cannot decide every row, a second column says whether it has."""
        condition = layout.model.translate(search.query)
        statement = _listing(layout).where(condition.possible).order_by(*order_by(layout.model, search))
        if not condition.is_exact:
            statement = statement.add_columns(case((condition.certain, 1), else_=0).label("certain"))
        return statement, condition

    def _search(self, session: Session, search: Search) -> KeptIds:
        statement, condition = self._statement(self._layout(session), search)
        rows = session.rows(statement)
        if condition.is_exact:
            return KeptIds(rows)
        doubtful = [str(key) for key, is_certain in rows if not is_certain]
        if len(doubtful) > self._most_checked:
            raise UnsupportedQuery(
                f"the database cannot decide this query alone, and {len(doubtful):,} items would have to be "
                f"tested, more than {self._most_checked:,} (collections.{self.name}.most_checked); "
                "narrow the search",
                self.name,
            )
        confirmed = set(self._matching(session, doubtful, search.query))
        return KeptIds([row for row in rows if row[1] or str(row[0]) in confirmed] if doubtful else rows)

    def _matching(self, session: Session, local_ids: list[str], query: Query) -> Iterator[str]:
        if not local_ids:
            return
        buckets = {name for each in constraints(query) for name in searched_buckets(each.bucket)}
        if Bucket.EXTENT in buckets:
            buckets.add(Bucket.LOCATIONS)
        bindings = [each for each in self._layout(session).model.bindings if each.paradigm.bucket in buckets]
        for local_id, _, description in self._reader(session, bindings).descriptions(session, local_ids):
            if matches(query, Item(self.name, local_id, None, description)):
                yield local_id

    def _counted(self, session: Session, local_ids: list[str], wanted: Scan | Facet) -> list[TermCount]:
        bindings = list(self._layout(session).model.seen_by(wanted))
        found = self._reader(session, bindings).descriptions(session, local_ids if bindings else [])
        return term_lists.counted((description for _, _, description in found), wanted)

    def _reader(self, session: Session, bindings: Sequence[Binding]) -> Reader:
        return Reader(self._layout(session), bindings, (), self._complain)

    def _revision(self, session: Session) -> str:
        state = self._database.revision(session, self._layout(session).tables)
        return blake2b(f"{self._mapping!r}{state}".encode(), digest_size=12).hexdigest()

    def _complain(self, local_id: str, field: str, error: BadValue) -> None:
        """Once for each field, since the same rows are read over and over."""
        if field not in self._complained:
            self._complained.add(field)
            logger.warning(
                "%s:%r, %s: %s; `adl-gateway check` counts such values", self.name, local_id, field, error
            )


def _listing(layout: Layout) -> Select[Any]:
    items = layout.model.items
    return select(layout.key.label("local_id")).select_from(items.tables).where(items.where)


class _SqlHits(Hits):
    def __init__(self, collection: SqlCollection, search: Search, ids: KeptIds) -> None:
        self.total = len(ids)
        self._collection = collection
        self._search = search
        self._ids = ids

    async def page(self, start: int, count: int) -> Sequence[Hit]:
        return [Hit((position,), position) for position in range(start, min(start + count, self.total))]

    async def items(self, hits: Sequence[Hit]) -> list[Item]:
        return await self._collection.items(self._ids.at([hit.key for hit in hits])) if hits else []

    async def identifiers(self, hits: Sequence[Hit]) -> list[str]:
        return [f"{self._collection.name}:{each}" for each in self._ids.at([hit.key for hit in hits])]

    async def sorted(self, keys: Sequence[SortKey]) -> Hits:
        search = replace(self._search, sort=tuple(keys))
        return _SqlHits(self._collection, search, await self._collection.reordered(self._ids, search))

    async def facet(self, wanted: Facet) -> list[TermCount]:
        return await self._collection.facet(self._ids, wanted)
