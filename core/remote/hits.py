"""A remote collection's hits: a target's own, or those of them that passed a test, in our order."""

import asyncio
import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from core.buckets import BucketType
from core.collection import Collection, Hit, Hits
from core.errors import GatewayError, Unavailable, UnsupportedQuery
from core.items import Item
from core.listing import Facet, SortKey, TermCount
from core.matching import matches
from core.query import Query
from core.ranking import order_of
from core.remote.counting import facet_of
from core.remote.planning import EVERYTHING
from core.remote.reading import PAGE_RECORDS, Reading, Surrogate
from core.search import Search

_FEW_RECORDS = 20
_FACET_TYPES = (BucketType.TEXTUAL, BucketType.HIERARCHICAL, BucketType.IDENTIFICATION)


class RemoteHits(Hits):
    """A hit's key is its position at the target. `total` falls if the target's count proves false."""

    def __init__(self, collection: Collection, reading: Reading, search: Search, bound: int) -> None:
        self.total = reading.total
        self.is_lower_bound = reading.is_lower_bound
        # Why the count is a lower bound, for a person to read.
        self.note = "the target does not give an exact count" if self.is_lower_bound else ""
        # Set when the target turns out to have fewer records than it said.
        self.shortfall: GatewayError | None = None
        self._collection = collection
        self._reading = reading
        self._search = search
        self._bound = bound
        # None while the hits are the target's, in its order.
        self._chosen: list[int] | None = None
        self._reader = object()
        reading.join(self._reader)
        weakref.finalize(self, reading.leave, self._reader).atexit = False

    def release(self) -> None:
        """Let the target forget the search. It is asked again if more records are read."""
        self._reading.leave(self._reader)

    async def page(self, start: int, count: int) -> Sequence[Hit]:
        if self._chosen is not None:
            return [Hit((n,), key) for n, key in enumerate(self._chosen[start : start + count], start)]
        await self._read(range(start, min(start + count, self.total)))
        return [Hit((n,), n) for n in range(start, min(start + count, self.total))]

    async def items(self, hits: Sequence[Hit]) -> list[Item]:
        found = await self._read([hit.key for hit in hits])
        name = self._collection.name
        gone = Unavailable("the target no longer has the record", name)
        return [found.get(hit.key) or Surrogate(name, hit.key, gone) for hit in hits]

    async def sorted(self, keys: Sequence[SortKey]) -> Hits:
        search = replace(self._search, sort=tuple(keys))
        if self._chosen is None and self.total > self._bound:
            return await self._collection.search(search)
        resorted = RemoteHits(self._collection, self._reading, search, self._bound)
        resorted.is_lower_bound, resorted.note = self.is_lower_bound, self.note
        found = await self._all("sorted")
        resorted._choose(await _computed(found, resorted._orders))
        return resorted

    async def facet(self, wanted: Facet) -> list[TermCount]:
        self._collection.bucket_type(wanted.bucket, *_FACET_TYPES)
        return await asyncio.to_thread(facet_of, (await self._all("counted")).values(), wanted)

    async def sift(self, test: Query, deadline: float) -> None:
        """Keep the hits that match, best first, out of as many as the bound and the deadline allow."""
        reading = self._reading
        if test == EVERYTHING:
            self._check_bound("sorted")
        orders: dict[int, tuple[Any, ...]] = {}
        tested = unread = 0
        cause = self._bound_name()
        while tested < (end := min(tested + PAGE_RECORDS, reading.total, self._bound)):
            try:
                page = await reading.read(range(tested, end), deadline)
            except Unavailable as error:
                if not orders or test == EVERYTHING:
                    raise
                cause = str(error)
                break
            tested += len(page)
            unread += sum(item.deleted for item in page.values())
            orders |= await _computed(page, lambda items: self._orders(items, test))
        self._choose(orders)
        if tested < reading.total:
            self.note = (
                f"only the first {tested:,} of the target's {reading.total:,} hits were tested ({cause})"
            )
        elif unread and test != EVERYTHING:
            self.note = f"{unread:,} of the target's {tested:,} hits could not be read, so were not tested"
        elif reading.total != reading.claimed:
            self.note = str(self._false_count())
        self.is_lower_bound = bool(self.note)
        if tested and unread == tested and test != EVERYTHING:
            raise Unavailable("none of its records could be read", self._collection.name)

    def _orders(self, items: dict[int, Item], test: Query = EVERYTHING) -> dict[int, tuple[Any, ...]]:
        search = self._search
        return {
            position: order_of(item, search.query, search.sort, search.ranker)
            for position, item in items.items()
            if test == EVERYTHING or (not item.deleted and matches(test, item))
        }

    def _choose(self, orders: dict[int, tuple[Any, ...]]) -> None:
        self._chosen = sorted(orders, key=lambda position: (orders[position], position))
        self.total = len(self._chosen)

    async def _all(self, purpose: str) -> dict[int, Item]:
        self._check_bound(purpose)
        positions = range(self.total) if self._chosen is None else self._chosen
        found = await self._read(positions, self._reading.line.health.deadline())
        return {position: found[position] for position in positions if position in found}

    async def _read(self, positions: Sequence[int], deadline: float | None = None) -> dict[int, Item]:
        self._reading.join(self._reader)
        found = await self._reading.read(positions, deadline)
        if self._chosen is None and self._reading.total < self.total:
            self.total, self.shortfall = self._reading.total, self._false_count()
        return found

    def _false_count(self) -> GatewayError:
        reading = self._reading
        message = f"it reported {reading.claimed:,} hits, but has no record {reading.total + 1:,}"
        return Unavailable(message, self._collection.name)

    def _check_bound(self, purpose: str) -> None:
        if self.total > self._bound:
            name = self._collection.name
            raise UnsupportedQuery(
                f"the {self.total:,} hits in {name} would all have to be fetched to be {purpose}, and at "
                f"most {self._bound:,} are ({self._bound_name()}); narrow the search",
                name,
            )

    def _bound_name(self) -> str:
        return f"collections.{self._collection.name}.filter_records"


class ListedHits(Hits):
    """A few items that were fetched by their identifiers."""

    def __init__(self, items: Sequence[Item], search: Search) -> None:
        self._items = sorted(items, key=lambda item: order_of(item, search.query, search.sort, search.ranker))
        self._search = search
        self.total = len(items)

    async def page(self, start: int, count: int) -> Sequence[Hit]:
        return [Hit((n,), n) for n in range(start, min(start + count, self.total))]

    async def items(self, hits: Sequence[Hit]) -> list[Item]:
        return [self._items[hit.key] for hit in hits]

    async def sorted(self, keys: Sequence[SortKey]) -> Hits:
        return ListedHits(self._items, replace(self._search, sort=tuple(keys)))

    async def facet(self, wanted: Facet) -> list[TermCount]:
        return facet_of(self._items, wanted)


async def _computed(
    items: dict[int, Item], work: Callable[[dict[int, Item]], dict[int, tuple[Any, ...]]]
) -> dict[int, tuple[Any, ...]]:
    return work(items) if len(items) <= _FEW_RECORDS else await asyncio.to_thread(work, items)
