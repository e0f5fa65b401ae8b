"""Result sets that outlive a request, for the protocols that have no connection to hold them."""

import secrets
import time
from collections import Counter
from operator import countOf
from typing import TYPE_CHECKING

from core.access import Caller
from core.results import ResultSet
from core.shared_results import SharedResults, unknown
from core.stored_results import require_searchable
from core.workload import holder_of, share_of

if TYPE_CHECKING:
    from core.library import Library

# ADL's bound. It also fits SDLIP's signed 32 bits. Zero is left out: old clients take it for a failure.
_ID_BOUND = 1_000_000_007


class KeptResults:
    """A set lives for `limits.result_set_seconds` after its completion or its last use."""

    def __init__(self, library: "Library") -> None:
        # Whether other processes serve the same library, and so must know each other's sets.
        self.is_shared = False
        self._library = library
        self._limits = library.limits
        self._shared = SharedResults(library)
        # Least recently used first.
        self._kept: dict[int, tuple[ResultSet, float]] = {}
        # Those among them that another process made.
        self._copies: set[int] = set()
        # Searches that were not complete when last seen, and whose they are.
        self._running: dict[ResultSet, str] = {}

    @property
    def held(self) -> int:
        """The sets that this process made and still has."""
        return len(self._kept) - len(self._copies)

    @property
    def running(self) -> int:
        """How many searches go on with no request waiting for them."""
        self._forget_completed()
        return len(self._running)

    async def keep(self, results: ResultSet) -> int:
        """Raises `Overloaded`, and then stops the search."""
        if results.completed is None:
            self._let_run(results)
        await self._make_room()
        while await self._is_in_use(key := 1 + secrets.randbelow(_ID_BOUND - 1)):
            continue
        self._kept[key] = (results, time.time())
        if self.is_shared:
            await self._shared.publish(key, results)
        return key

    async def get(self, caller: Caller, key: int) -> ResultSet:
        if self.is_shared:
            results = await self._from_any_process(caller, key)
        elif key in self._kept and not self._has_expired(*self._kept[key]):
            results, _ = self._kept[key]
        else:
            raise unknown(key)
        if not caller.is_same_as(results.owner):
            raise unknown(key)
        self._kept.pop(key, None)
        self._kept[key] = (results, time.time())
        return results

    async def cancel(self, caller: Caller, key: int) -> None:
        results = await self.get(caller, key)
        if self.is_shared and results.completed is None:
            await self._shared.cancel(key, await self._shared.use(caller, key))
        if key in self._copies:
            await results.wait()
        else:
            results.cancel()

    async def discard(self, caller: Caller, key: int) -> None:
        if self.is_shared:
            await self._shared.use(caller, key)
            await self._shared.discard(key)
        else:
            await self.get(caller, key)
        self._drop(key)

    async def refresh(self) -> None:
        self._forget_completed()
        for key in [key for key, (results, used) in self._kept.items() if self._has_expired(results, used)]:
            self._drop(key)

    def clear(self) -> None:
        """Only here: other processes go on serving the shared ones."""
        self._shared.close()
        for key in list(self._kept):
            self._drop(key)

    def _let_run(self, results: ResultSet) -> None:
        most, holder = self._limits.running_searches, holder_of(results.owner.address)
        if self.running >= most or countOf(self._running.values(), holder) >= share_of(most):
            results.cancel()
            raise self._library.workload.refusal("running_searches")
        self._running[results] = holder

    def _forget_completed(self) -> None:
        self._running = {each: holder for each, holder in self._running.items() if each.completed is None}

    async def _is_in_use(self, key: int) -> bool:
        return (self.is_shared and await self._shared.has(key)) or key in self._kept

    async def _from_any_process(self, caller: Caller, key: int) -> ResultSet:
        record = await self._shared.use(caller, key)
        if key in self._kept:
            results, _ = self._kept[key]
            await require_searchable(self._library, caller, record.summary)
            return results
        await self._make_room()
        results = await self._shared.restored(caller, key, record)
        self._copies.add(key)
        return results

    async def _make_room(self) -> None:
        """Whoever holds the most sets loses the oldest, so that one client cannot push out all others."""
        while len(self._kept) >= self._limits.result_sets:
            addresses = {key: results.owner.address for key, (results, _) in self._kept.items()}
            [(greediest, _)] = Counter(addresses.values()).most_common(1)
            key = next(key for key, address in addresses.items() if address == greediest)
            is_published_here = self.is_shared and key not in self._copies
            self._drop(key)
            if is_published_here:
                await self._shared.discard(key)

    def _has_expired(self, results: ResultSet, used: float) -> bool:
        if results.completed is None:
            return False
        return time.time() - max(used, results.completed) > self._limits.result_set_seconds

    def _drop(self, key: int) -> None:
        self._copies.discard(key)
        if kept := self._kept.pop(key, None):
            kept[0].cancel()
