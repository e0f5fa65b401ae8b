"""A search over several collections, and its hits merged into one stable order."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

from core.access import Caller
from core.collection import Hit, Hits
from core.errors import GatewayError, Unavailable, UnsupportedBucket
from core.items import Item
from core.listing import Facet, SortKey, TermCount, summed
from core.search import Search

logger = logging.getLogger(__name__)

_READ_AHEAD = 20

# Starts one collection's part of a search: it gives the hits, or else the way to wait for them.
Ask = Callable[[], Hits | Callable[[], Awaitable[Hits]]]


@dataclass
class Outcome:
    """How one collection's part of a search stands: running, answered or failed."""

    collection: str
    hits: Hits | None = None
    error: GatewayError | None = None
    _taken: int = 0
    _waiting: deque[Hit] = field(default_factory=deque)

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        try:
            yield
        except GatewayError as error:
            self.error = error
        except Exception:
            logger.exception("searching %s failed", self.collection)
            self.error = GatewayError("the search failed; the server's log has the cause", self.collection)

    async def next_hit(self) -> Hit | None:
        """The best hit not yet merged."""
        if not self._waiting and self.hits and self._taken < self.hits.total:
            self._waiting.extend(await self.hits.page(self._taken, max(_READ_AHEAD, self._taken)))
        return self._waiting[0] if self._waiting else None

    def take(self) -> Hit:
        self._taken += 1
        return self._waiting.popleft()


class ResultSet:
    """It can be read while it fills. A position that has been read keeps its item."""

    def __init__(self, owner: Caller, search: Search, asks: Mapping[str, Ask], seconds: float) -> None:
        self.owner = owner
        self.search = search
        self.outcomes = [Outcome(collection) for collection in asks]
        self.created = time.time()
        self.completed: float | None = None
        self._merged: list[tuple[Hits, Hit]] = []
        self._merging = asyncio.Lock()
        self._seconds = seconds
        self._tasks: list[tuple[asyncio.Task[None], Outcome]] = []
        for outcome in self.outcomes:
            with outcome.noting_failure():
                answer = asks[outcome.collection]()
                if isinstance(answer, Hits):
                    outcome.hits = answer
                else:
                    self._tasks.append((asyncio.create_task(self._wait_for(answer, outcome)), outcome))
        if not self._tasks:
            self.completed = time.time()

    @property
    def total(self) -> int:
        """The hits so far in all collections."""
        return sum(outcome.hits.total for outcome in self.outcomes if outcome.hits)

    @property
    def is_lower_bound(self) -> bool:
        """Whether there may be more hits than `total` in the collections that answered."""
        return any(outcome.hits.is_lower_bound for outcome in self.outcomes if outcome.hits)

    @property
    def size(self) -> int:
        """How many of them can be read."""
        return self.total if self.search.maximum is None else min(self.total, self.search.maximum)

    @property
    def failures(self) -> dict[str, GatewayError]:
        return {outcome.collection: outcome.error for outcome in self.outcomes if outcome.error}

    def raise_if_all_failed(self) -> None:
        """For front ends: a search that no collection could answer must not look like zero hits."""
        failures = list(self.failures.values())
        if failures and len(failures) == len(self.outcomes):
            raise failures[0]

    async def wait(self) -> None:
        if self.completed is None:
            await asyncio.wait([task for task, _ in self._tasks])

    def cancel(self) -> None:
        """Stop the collections that are still searching. What has arrived stays."""
        for task, outcome in self._tasks:
            if task.cancel():
                outcome.error = Unavailable("the search was cancelled", outcome.collection)
        self.completed = self.completed or time.time()

    async def items(self, start: int, count: int) -> list[Item]:
        """Front ends call `Library.read`, which checks the caller first."""
        chosen = await self._hits(start, min(start + count, self.size))
        items: dict[tuple[Hits, Hit], Item] = {}
        for source in dict.fromkeys(source for source, _ in chosen):
            hits = [hit for each, hit in chosen if each is source]
            items.update(zip(((source, hit) for hit in hits), await source.items(hits), strict=True))
        return [items[each] for each in chosen]

    def resorted(self, keys: tuple[SortKey, ...]) -> "ResultSet":
        """A new set of the very same hits."""
        asks = {each.collection: partial(_sorting, each.hits, keys) for each in self.outcomes if each.hits}
        return ResultSet(self.owner, replace(self.search, sort=keys), asks, self._seconds)

    async def facet(self, wanted: Facet) -> list[TermCount]:
        """Counts are exact. A term that is among the commonest of no one collection is not considered."""
        lists: dict[Hits, list[TermCount]] = {}
        lacking = None
        for hits in (each.hits for each in self.outcomes if each.hits):
            try:
                lists[hits] = await hits.facet(wanted)
            except UnsupportedBucket as error:
                lacking = error
        if lacking and not lists:
            raise lacking
        if len(lists) > 1:
            terms = frozenset(each.term for counts in lists.values() for each in counts)
            lists = {hits: await hits.facet(replace(wanted, only=terms, limit=len(terms))) for hits in lists}
        return sorted(summed(lists.values()), key=lambda each: -each.items)[: wanted.limit]

    async def _hits(self, start: int, end: int) -> list[tuple[Hits, Hit]]:
        if start >= end:
            return []
        sources = [outcome.hits for outcome in self.outcomes if outcome.hits and outcome.hits.total]
        if self.completed is not None and len(sources) == 1:
            return [(sources[0], hit) for hit in await sources[0].page(start, end - start)]
        async with self._merging:
            while len(self._merged) < end:
                heads = [(hit.order, each) for each in self.outcomes if (hit := await each.next_hit())]
                if not heads:
                    break
                # `min` keeps the first of equals, so ties go by the order of the collections.
                _, best = min(heads, key=lambda head: head[0])
                assert best.hits
                self._merged.append((best.hits, best.take()))
                if len(self._merged) % 1_000 == 0:
                    await asyncio.sleep(0)
        return self._merged[start:end]

    async def _wait_for(self, answer: Callable[[], Awaitable[Hits]], outcome: Outcome) -> None:
        with outcome.noting_failure():
            try:
                async with asyncio.timeout(self._seconds):
                    outcome.hits = await answer()
            except TimeoutError:
                message = f"the search took longer than {self._seconds:g} seconds (limits.search_seconds)"
                raise Unavailable(message, outcome.collection) from None
        if all(each.hits or each.error for each in self.outcomes):
            self.completed = time.time()


def _sorting(hits: Hits, keys: tuple[SortKey, ...]) -> Hits | Callable[[], Awaitable[Hits]]:
    return hits.sorted_now(keys) or partial(hits.sorted, keys)
