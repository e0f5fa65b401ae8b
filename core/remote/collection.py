"""A collection that is searched live, at a target."""

import asyncio
from collections.abc import AsyncGenerator, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from core.buckets import COMMON_TYPES, CORE_TYPES, BucketType
from core.collection import About, Collection, Hits
from core.errors import GatewayError, UnsupportedQuery
from core.items import Item
from core.listing import Scan, ScanResult
from core.matching import matches
from core.query import HasId, Query, TextConstraint, constraints, nodes
from core.ranking import DEFAULT
from core.remote.cache import Cache
from core.remote.health import Health
from core.remote.hits import ListedHits, RemoteHits
from core.remote.planning import EVERYTHING, NOTHING, Plan, named_items, plan, resolved
from core.remote.reading import Line, Reading
from core.remote.target import Target
from core.remote.walking import Page, walk
from core.search import Search

_CACHED_SEARCHES = 200
# Planning a longer query may take long enough to hold up other clients.
_QUICK_TERMS = 30
# A person may come back to a record this long after seeing it in a list.
_SEEN_SECONDS = 1_800


class Terms(NamedTuple):
    """How a target is treated. `gateway.remote.settings` says what each means."""

    timeout: float = 15
    filter_records: int = 1_000
    cache_seconds: float = 30
    rest_seconds: float = 30


class RemoteCollection(Collection):
    def __init__(
        self, name: str, target: Target, terms: Terms | None = None, about: About | None = None
    ) -> None:
        self.name = name
        self.target = target
        self.about = about or About()
        self._terms = terms or Terms()
        self.health = Health(name, self._terms.timeout, self._terms.rest_seconds)
        # Until the target has told its own, those that every crosswalk may fill.
        self.buckets: Mapping[str, BucketType] = {
            **COMMON_TYPES,
            **CORE_TYPES,
            **getattr(target, "buckets", {}),
        }
        self._is_prepared = False
        self._preparing = 0
        self._line = Line(name, target, self.health)
        self._readings: Cache[Reading] = Cache(_CACHED_SEARCHES)

    def check_buckets(self, query: Query) -> None:
        """`search` checks them, once the target has been asked what it has."""

    async def prepare(self, deadline: float | None = None) -> None:
        """After this, `buckets` are the target's own."""
        self._preparing += 1
        try:
            async with self.health.call(deadline or self.health.deadline(), is_proof=False):
                await self.target.prepare()
        finally:
            self._preparing -= 1
        self.buckets, self._is_prepared = self.target.buckets, True

    async def learn_buckets(self) -> bool:
        """Whether it has just learnt them. It never joins another attempt, which may be waiting for us."""
        if self._is_prepared or self._preparing:
            return False
        with suppress(GatewayError):
            await self._begin()
        return self._is_prepared

    def search_now(self, search: Search) -> Hits | None:
        return ListedHits([], search) if resolved(search.query, self.name) == NOTHING else None

    async def search(self, search: Search) -> Hits:
        query = resolved(search.query, self.name)
        if query == NOTHING:
            return ListedHits([], search)
        deadline = await self._begin()
        super().check_buckets(query)
        sent, test = await self._planned(query)
        if sent == EVERYTHING and (local_ids := named_items(query)) is not None:
            return await self._looked_up(local_ids, query, search)
        self._check_sendable(Plan(sent, test))
        try:
            reading = await self._started(_as_sent(search, sent), deadline)
        except UnsupportedQuery:
            # Many targets have no index of record numbers, and say so only now.
            if not _names_items(sent):
                raise
            sent, test = await self._planned(query, with_ids=False)
            if sent == EVERYTHING:
                raise
            reading = await self._started(_as_sent(search, sent), deadline)
        hits = RemoteHits(self, reading, search, self._terms.filter_records)
        try:
            if test != EVERYTHING or (reading.total > 1 and self._orders_here(search, reading)):
                await hits.sift(test, deadline)
        except BaseException:
            hits.release()
            raise
        return hits

    def every_hit(self, query: Query) -> AsyncGenerator[Page]:
        """After `prepare`."""
        super().check_buckets(query)
        planned = plan(resolved(query, self.name), self.target.can_answer)
        self._check_sendable(planned)
        return walk(self._line, Search(planned.sent), planned.test)

    async def item(self, local_id: str) -> Item | None:
        records = self._line.records
        if recent := records.get(local_id, self._terms.cache_seconds):
            return recent
        async with self.health.call(await self._begin(), is_proof=False), self._line.turns:
            found = await self.target.item(local_id)
        if found:
            self._line.remember(found)
        # Many targets cannot be asked for one record, and do not say so.
        return found or records.get(local_id, _SEEN_SECONDS)

    async def scan(self, wanted: Scan) -> ScanResult:
        if type(self.target).scan is Target.scan:
            return await super().scan(wanted)
        async with self.health.call(await self._begin()), self._line.turns:
            return await self.target.scan(wanted)

    async def translation(self, search: Search) -> str:
        query = resolved(search.query, self.name)
        if query == NOTHING:
            return "nothing is sent: no item of this collection can match"
        await self.prepare()
        super().check_buckets(query)
        sent, test = await self._planned(query)
        if sent == EVERYTHING and (local_ids := named_items(query)) is not None:
            return f"these records are asked for one by one: {', '.join(local_ids)}"
        self._check_sendable(Plan(sent, test))
        text = self.target.translation(_as_sent(search, sent))
        if test == EVERYTHING:
            return text
        return f"{text}\nthen up to {self._terms.filter_records:,} records are tested here for {_named(test)}"

    async def close(self) -> None:
        await asyncio.sleep(0)  # Result sets that have just ended close their cursors first.
        await asyncio.gather(*self._line.closing, return_exceptions=True)
        await self.target.close()

    def _orders_here(self, search: Search, reading: Reading) -> bool:
        """The default order is not worth fetching every hit for. A ranking may stay rough; a sort not."""
        if search.sort:
            return not reading.is_sorted
        is_wanted = search.ranker != DEFAULT and not self.target.takes_rankers
        return is_wanted and reading.total <= self._terms.filter_records

    async def _begin(self) -> float:
        self.health.admit()
        deadline = self.health.deadline()
        await self.prepare(deadline)
        return deadline

    async def _planned(self, query: Query, *, with_ids: bool = True) -> Plan:
        def can_answer(part: Query) -> bool:
            return (with_ids or not _names_items(part)) and self.target.can_answer(part)

        work = partial(plan, query, can_answer)
        size = sum(len(node.runs) if isinstance(node, TextConstraint) else 1 for node, _ in nodes(query))
        return work() if size <= _QUICK_TERMS else await asyncio.to_thread(work)

    async def _started(self, search: Search, deadline: float) -> Reading:
        reading = self._readings.get(search)
        is_under_way = reading and reading.claimed is None
        if not is_under_way:
            reading = self._readings.get(search, self._terms.cache_seconds)
        if reading is None or reading.has_failed:
            reading = Reading(self._line, search)
            self._readings.put(search, reading)
        try:
            await reading.start(deadline)
        except BaseException:
            reading.close_if_unread()
            raise
        return reading

    async def _looked_up(self, local_ids: list[str], query: Query, search: Search) -> Hits:
        found = [await self.item(each) for each in local_ids]
        if None in found and type(self.target).item is Target.item:
            raise UnsupportedQuery(
                f"the target of {self.name} cannot be asked for a record by its id", self.name
            )
        return ListedHits(
            [each for each in found if each and not each.deleted and matches(query, each)], search
        )

    def _check_sendable(self, planned: Plan) -> None:
        if planned.sent != EVERYTHING or self.target.can_answer(EVERYTHING):
            return
        if planned.test == EVERYTHING:
            raise UnsupportedQuery(f"the target of {self.name} cannot list all its records", self.name)
        raise UnsupportedQuery(
            f"nothing of this query can be sent to {self.name}: its target cannot search for "
            f"{_named(planned.test)} in this way; join it by AND to something that it can, "
            "such as title words",
            self.name,
        )


async def learn_buckets(collections: Iterable[Collection]) -> bool:
    """For a front end that meets a bucket which it does not know: whether to look at `buckets` again."""
    remote = (each for each in collections if isinstance(each, RemoteCollection))
    return any(await asyncio.gather(*(each.learn_buckets() for each in remote)))


def _as_sent(search: Search, query: Query) -> Search:
    return replace(search, query=query, collections=(), maximum=None, as_written="", merge_duplicates=False)


def _names_items(query: Query) -> bool:
    return any(isinstance(node, HasId) for node, _ in nodes(query))


def _named(query: Query) -> str:
    return ", ".join(sorted({each.bucket for each in constraints(query)})) or "identifiers"
