"""Result sets that outlive a request, for the protocols that have no connection to hold them."""

import secrets
import time
from collections import Counter
from typing import TYPE_CHECKING

from core.access import Caller
from core.errors import UnknownResultSet
from core.results import ResultSet

if TYPE_CHECKING:
    from core.library import Library

# ADL's bound. It also fits SDLIP's signed 32 bits. Zero is left out: old clients take it for a failure.
_ID_BOUND = 1_000_000_007


class KeptResults:
    """A set lives for `limits.result_set_seconds` after its completion or its last use."""

    def __init__(self, library: "Library") -> None:
        self._limits = library.limits
        # Least recently used first.
        self._kept: dict[int, tuple[ResultSet, float]] = {}

    async def keep(self, results: ResultSet) -> int:
        if len(self._kept) >= self._limits.result_sets:
            self._make_room()
        while (key := 1 + secrets.randbelow(_ID_BOUND - 1)) in self._kept:
            continue
        self._kept[key] = (results, time.time())
        return key

    async def get(self, caller: Caller, key: int) -> ResultSet:
        results, used = self._kept.get(key, (None, 0))
        if results is None or self._has_expired(results, used) or not caller.is_same_as(results.owner):
            raise UnknownResultSet(f"there is no result set {key}; it may have expired", str(key))
        del self._kept[key]
        self._kept[key] = (results, time.time())
        return results

    async def cancel(self, caller: Caller, key: int) -> None:
        (await self.get(caller, key)).cancel()

    async def discard(self, caller: Caller, key: int) -> None:
        await self.get(caller, key)
        self._drop(key)

    async def refresh(self) -> None:
        for key in [key for key, (results, used) in self._kept.items() if self._has_expired(results, used)]:
            self._drop(key)

    def clear(self) -> None:
        for key in list(self._kept):
            self._drop(key)

    def _make_room(self) -> None:
        """Whoever holds the most sets loses the oldest, so that one client cannot push out all others."""
        addresses = {key: results.owner.address for key, (results, _) in self._kept.items()}
        [(greediest, _)] = Counter(addresses.values()).most_common(1)
        self._drop(next(key for key, address in addresses.items() if address == greediest))

    def _has_expired(self, results: ResultSet, used: float) -> bool:
        if results.completed is None:
            return False
        return time.time() - max(used, results.completed) > self._limits.result_set_seconds

    def _drop(self, key: int) -> None:
        self._kept.pop(key)[0].cancel()
