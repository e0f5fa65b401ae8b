"""The hits of several collections in one order, worked out only as far as it is read."""

import asyncio
import heapq
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from core.collection import Hit, Hits
from core.items import Item
from core.outcomes import Outcome
from core.ranking import order_of
from core.search import Search

_READ_AHEAD, _MOST_AT_ONCE = 20, 100
# Each collection is first asked for this many times its even share, so that few must be asked again.
_SHARES, _FEWEST = 4, 2
# While a search runs, a reader waits this long for a target's records before it goes on without them.
_PATIENCE_SECONDS = 0.25
_LAST = (1,)


class _Lane:
    """One collection's hits that are not yet merged."""

    def __init__(self, number: int, outcome: Outcome, hits: Hits) -> None:
        self.number, self.outcome, self.hits = number, outcome, hits
        self.fetched = self.taken = 0
        self.waiting: deque[tuple[Item | None, Hit]] = deque()
        self._latest: tuple[Any, ...] = _LAST
        self.filling: asyncio.Task[None] | None = None

    @property
    def has_more(self) -> bool:
        return self.outcome.salvaged is None and self.fetched < self.hits.total

    def rewind(self) -> None:
        """Forget what is waiting, which is then fetched again."""
        self.stop()
        self.fetched -= len(self.waiting)
        self.waiting.clear()

    def stop(self) -> None:
        if self.filling:
            self.filling.cancel()
            self.filling = None

    def skip_duplicates(self) -> None:
        while self.waiting and self.waiting[0][1].key in self.outcome.duplicates:
            self.waiting.popleft()

    def head_order(self, search: Search) -> tuple[Any, ...]:
        """Only heads are ranked, since a record may not be crosswalked until its values are asked for.

        One that cannot be read goes with its neighbour, and so does not hold up those behind it.
        """
        if readable := next((item for item, _ in self.waiting if item and not item.deleted), None):
            self._latest = (0, *order_of(readable, search.query, search.sort, search.ranker))
        return self._latest

    async def fill(self, wanted: int, *, with_items: bool) -> None:
        page: Sequence[Hit] = ()
        with self.outcome.noting_failure():
            found = await self.hits.page(self.fetched, min(wanted, _MOST_AT_ONCE) if with_items else wanted)
            items = await self.hits.items(found) if with_items else [None] * len(found)
            self.waiting.extend(zip(items, found, strict=True))
            page = found
            self.fetched += len(page)
            self.outcome.note_false_count()
        if not page:
            self.outcome.salvaged = self.taken


class Merger:
    """Each collection's own order is kept. The best of their first unmerged hits comes next."""

    def __init__(self, outcomes: Sequence[Outcome], search: Search) -> None:
        self.merged: list[tuple[Outcome, Hit]] = []
        self.lock = asyncio.Lock()
        self._outcomes = outcomes
        self._search = search
        self._lanes: dict[int, _Lane] = {}
        self._by_items = False

    async def extend(self, end: int, *, is_patient: bool) -> None:
        """Until `merged` reaches `end` or there is no more. An impatient reader skips slow targets."""
        if len(self.merged) >= end:
            return
        async with self.lock:
            try:
                await self._extend(end, None if is_patient else _PATIENCE_SECONDS)
            except asyncio.CancelledError:
                self.stop()
                raise

    def stop(self) -> None:
        for lane in self._lanes.values():
            lane.stop()

    async def _extend(self, end: int, patience: float | None) -> None:
        while (wanted := end - len(self.merged)) > 0 and (lanes := self._open_lanes()):
            share = min(wanted, max(_FEWEST, math.ceil(_SHARES * wanted / len(lanes))))
            await self._fill(lanes, share, patience)
            heap = [self._head(lane) for lane in lanes if lane.waiting]
            if not heap and (filling := [lane.filling for lane in lanes if lane.filling]):
                await asyncio.wait(filling, return_when=asyncio.FIRST_COMPLETED)
            heapq.heapify(heap)
            while heap and len(self.merged) < end:
                lane = self._lanes[heapq.heappop(heap)[-1]]
                self.merged.append((lane.outcome, lane.waiting.popleft()[1]))
                lane.taken += 1
                lane.skip_duplicates()
                if not lane.waiting and lane.has_more and len(self.merged) < end:
                    await self._fill([lane], end - len(self.merged), patience)
                if lane.waiting:
                    heapq.heappush(heap, self._head(lane))
                if len(self.merged) % 1_000 == 0:
                    await asyncio.sleep(0)

    def _head(self, lane: _Lane) -> tuple[tuple[Any, ...], int, int]:
        """Ties go by the order of the collections; but rough scores tie often, and then they take turns."""
        if not self._by_items:
            return lane.waiting[0][1].order, 0, lane.number
        return lane.head_order(self._search), 0 if self._search.sort else lane.taken, lane.number

    def _open_lanes(self) -> list[_Lane]:
        for number, outcome in enumerate(self._outcomes):
            if outcome.hits and outcome.hits.total and number not in self._lanes:
                self._lanes[number] = _Lane(number, outcome, outcome.hits)
        scales = {lane.hits.scale for lane in self._lanes.values()}
        if not self._by_items and len(self._lanes) > 1 and (len(scales) > 1 or "" in scales):
            self._by_items = True
            for lane in self._lanes.values():
                lane.rewind()
        return [lane for lane in self._lanes.values() if lane.waiting or lane.has_more]

    async def _fill(self, lanes: Sequence[_Lane], wanted: int, patience: float | None) -> None:
        """Targets are asked side by side. A collection with a scale is near, and not worth a task."""
        for lane in lanes:
            lane.skip_duplicates()
        empty = [lane for lane in lanes if not lane.waiting and lane.has_more]
        for lane in empty:
            if not lane.hits.scale and (lane.filling is None or lane.filling.done()):
                lane.filling = asyncio.create_task(self._refill(lane, wanted))
        for lane in empty:
            if lane.hits.scale:
                await self._refill(lane, max(_READ_AHEAD, lane.fetched))
        while filling := [lane.filling for lane in empty if lane.filling and not lane.filling.done()]:
            await asyncio.wait(filling, timeout=patience)
            if patience:
                break

    async def _refill(self, lane: _Lane, wanted: int) -> None:
        while not lane.waiting and lane.has_more:
            await lane.fill(wanted, with_items=self._by_items)
            lane.skip_duplicates()
            wanted = max(wanted, _READ_AHEAD)
        lane.filling = None
