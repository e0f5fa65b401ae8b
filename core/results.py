"""A search over several collections, and its hits merged into one stable order."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from core.access import Caller
from core.collection import Hit, Hits
from core.duplicates import Comparison
from core.errors import GatewayError, Unavailable, UnsupportedBucket
from core.items import Item
from core.listing import Facet, SortKey, TermCount, summed
from core.merging import Merger
from core.outcomes import Outcome
from core.remote.reading import Surrogate
from core.search import Search

__all__ = ["Ask", "Outcome", "ResultSet"]

# Starts one collection's part of a search: it gives the hits, or else the way to wait for them.
Ask = Callable[[], Hits | Callable[[], Awaitable[Hits]]]
_NAMED_FAILURES = 5


class ResultSet:
    """It can be read while it fills. A position that has been read keeps its item.

    It shrinks if a target fails while it is read, or has fewer records than it said; see `failures`.
    """

    def __init__(self, owner: Caller, search: Search, asks: Mapping[str, Ask], seconds: float) -> None:
        self.owner = owner
        self.search = search
        self.outcomes = [Outcome(collection) for collection in asks]
        self.created = time.time()
        self.completed: float | None = None
        # Duplicates were to be merged, but not all hits have been compared, so `total` may be too high.
        self.may_have_duplicates = search.merge_duplicates
        self._comparing: asyncio.Task[None] | None = None
        self._merger: Merger | None = None
        self._seconds = seconds
        self._tasks: list[tuple[asyncio.Task[None], Outcome]] = []
        for outcome in self.outcomes:
            try:
                answer = asks[outcome.collection]()
            except Exception as error:
                outcome.fail(error)
                continue
            if callable(answer):
                self._tasks.append((asyncio.create_task(self._wait_for(answer, outcome)), outcome))
            else:
                outcome.hits = answer
        if search.merge_duplicates:
            self._comparing = asyncio.create_task(self._merge_duplicates())
        elif not self._tasks:
            self.completed = time.time()

    @property
    def total(self) -> int:
        """The hits so far in all collections."""
        outcomes = self.outcomes
        return outcomes[0].total if len(outcomes) == 1 else sum([outcome.total for outcome in outcomes])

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
        failures = self.failures
        if not failures or len(failures) < len(self.outcomes):
            return
        first = next(iter(failures.values()))
        if type(first) is not Unavailable:
            raise first
        # Its message was written to stand beside the collection's name.
        named = [f"{name}: {error}" for name, error in failures.items()]
        raise Unavailable("; ".join(named[:_NAMED_FAILURES]), first.subject) from first

    async def wait(self) -> None:
        if self.completed is None:
            await asyncio.wait([self._comparing] if self._comparing else [task for task, _ in self._tasks])

    def cancel(self) -> None:
        """Stop the collections that are still searching, and let targets go. What has arrived stays."""
        for task, outcome in self._tasks:
            if task.cancel():
                outcome.error = Unavailable("the search was cancelled", outcome.collection)
            outcome.release()
        if self._comparing:
            self._comparing.cancel()
        if self._merger:
            self._merger.stop()
        self.completed = self.completed or time.time()

    async def items(self, start: int, count: int) -> list[Item]:
        """Front ends call `Library.read`, which checks the caller first.

        If the set shrinks meanwhile there are fewer; and if that leaves none, it raises the cause.
        """
        end = min(start + count, self.size)
        if start >= end:
            return []
        sources = [each for each in self.outcomes if each.hits and each.hits.total]
        if len(sources) == 1 and self.completed is not None and not (self._merger or self._comparing):
            items = await _own_items(sources[0], start, end)
        else:
            merger = self._merging()
            await merger.extend(end, is_patient=self.completed is not None)
            items = await _merged_items(merger.merged[start:end], start)
        if not items and (lost := next((each.error for each in sources if each.error), None)):
            raise lost
        return items

    def resorted(self, keys: tuple[SortKey, ...]) -> "ResultSet":
        """A new set of the very same hits."""
        whole = (each for each in self.outcomes if each.salvaged is None or not each.error)
        asks = {each.collection: partial(_sorting, each.hits, keys) for each in whole if each.hits}
        return ResultSet(self.owner, replace(self.search, sort=keys), asks, self._seconds)

    async def facet(self, wanted: Facet) -> list[TermCount]:
        """Counts are exact, but count each copy of a duplicate.

        A term that is among the commonest of no one collection is not considered.
        """
        answered = [each.hits for each in self.outcomes if each.hits and each.salvaged is None]
        if len(answered) > 1 and (together := await answered[0].facet_with(answered[1:], wanted)) is not None:
            return together
        found = await asyncio.gather(*(hits.facet(wanted) for hits in answered), return_exceptions=True)
        lists = {hits: each for hits, each in zip(answered, found, strict=True) if isinstance(each, list)}
        for error in found:
            if isinstance(error, BaseException) and not (lists and isinstance(error, UnsupportedBucket)):
                raise error
        if len(lists) > 1:
            terms = frozenset(each.term for counts in lists.values() for each in counts)
            lists = {hits: await hits.facet(replace(wanted, only=terms, limit=len(terms))) for hits in lists}
        return sorted(summed(lists.values()), key=lambda each: -each.items)[: wanted.limit]

    def _merging(self) -> Merger:
        self._merger = self._merger or Merger(self.outcomes, self.search)
        return self._merger

    async def _merge_duplicates(self) -> None:
        try:
            if self._tasks:
                await asyncio.wait([task for task, _ in self._tasks])
            comparison, merger = Comparison(self.outcomes), self._merging()
            await comparison.read(self._seconds)
            async with merger.lock:
                comparison.leave_out_duplicates({(each.collection, hit.key) for each, hit in merger.merged})
            self.may_have_duplicates = not comparison.is_whole or bool(merger.merged)
        finally:
            self.completed = self.completed or time.time()

    async def _wait_for(self, answer: Callable[[], Awaitable[Hits]], outcome: Outcome) -> None:
        with outcome.noting_failure():
            try:
                async with asyncio.timeout(self._seconds):
                    outcome.hits = await answer()
            except TimeoutError:
                message = f"the search took longer than {self._seconds:g} seconds (limits.search_seconds)"
                raise Unavailable(message, outcome.collection) from None
        if not self._comparing and all(each.hits or each.error for each in self.outcomes):
            self.completed = time.time()


async def _own_items(only: Outcome, start: int, end: int) -> list[Item]:
    """A failure here is this read's alone, since no other hits take the places: the client may try again."""
    assert only.hits
    items = await only.hits.items(await only.hits.page(start, end - start))
    only.note_false_count()
    return items


async def _merged_items(chosen: Sequence[tuple[Outcome, Hit]], start: int) -> list[Item]:
    places: dict[str, list[int]] = {}
    for place, (outcome, _) in enumerate(chosen):
        places.setdefault(outcome.collection, []).append(place)
    items: dict[int, Item] = {}
    for name, own in places.items():
        hits = chosen[own[0]][0].hits
        assert hits
        try:
            items.update(zip(own, await hits.items([chosen[place][1] for place in own]), strict=True))
        except Unavailable as error:
            items.update((place, Surrogate(name, start + place, error)) for place in own)
    return [items[place] for place in range(len(chosen))]


def _sorting(hits: Hits, keys: tuple[SortKey, ...]) -> Hits | Callable[[], Awaitable[Hits]]:
    return hits.sorted_now(keys) or partial(hits.sorted, keys)
