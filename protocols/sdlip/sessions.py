"""State time-outs. The library keeps a result set; the registry says until when its client may use it."""

import asyncio
import math
import time
from contextlib import suppress
from dataclasses import dataclass

from core.access import Caller
from core.errors import Unavailable, UnknownResultSet
from core.library import Library
from core.results import ResultSet
from protocols.sdlip.errors import Code, SdlipError

_ENDS, _CANCELLED = "sdlip-session", "sdlip-cancelled"
_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Session:
    sid: int
    results: ResultSet
    # In seconds since 1970.
    ends: float

    @property
    def seconds_left(self) -> int:
        return max(0, math.ceil(self.ends - time.time()))


class Sessions:
    """Those of one caller. Nothing is held here, so any process can answer."""

    def __init__(self, library: Library, caller: Caller) -> None:
        self._kept, self._registry, self._limits = library.kept, library.registry, library.limits
        self._caller = caller

    def grantable(self, wanted: int | None, left: int = 0) -> int:
        """The library lets go of a set that long after its last use, so no more can be promised."""
        room = max(0, int(self._limits.result_set_seconds) - left)
        return room if wanted is None else min(wanted, room)

    async def open(self, results: ResultSet, seconds: int) -> int:
        sid = await self._kept.keep(results)
        await self._set_end(sid, time.time() + seconds)
        return sid

    async def get(self, sid: int) -> Session:
        ends = await asyncio.to_thread(self._registry.get, _ENDS, str(sid))
        if ends is not None and float(ends) <= time.time():
            with suppress(UnknownResultSet):
                await self._kept.discard(self._caller, sid)
            raise SdlipError(Code.REQUEST_TIMEOUT, f"the state time-out of the result set {sid} has passed")
        if ends is not None:
            with suppress(UnknownResultSet):
                return Session(sid, await self._kept.get(self._caller, sid), float(ends))
        raise UnknownResultSet(f"there is no result set {sid}", str(sid))

    async def filled(self, sid: int, size: int | None, request_id: int = 0) -> ResultSet:
        """The set, once it has that many hits or is complete."""
        began = time.time()
        results = (await self.get(sid)).results
        while results.completed is None and (size is None or results.size < size):
            await wait_at_most(results, _POLL_SECONDS)
            cancelled = await asyncio.to_thread(self._registry.get, _CANCELLED, f"{sid}/{request_id}")
            if cancelled and float(cancelled) >= began:
                raise Unavailable(f"the request {request_id} was cancelled")
            results = (await self.get(sid)).results
        return results

    async def extend(self, sid: int, wanted: int | None) -> int:
        """The seconds that were added."""
        session = await self.get(sid)
        added = self.grantable(wanted, session.seconds_left)
        await self._set_end(sid, session.ends + added)
        return added

    async def cancel_request(self, sid: int, request_id: int) -> None:
        await self.get(sid)
        now = time.time()
        key, expires = f"{sid}/{request_id}", now + self._limits.search_seconds
        await asyncio.to_thread(self._registry.put, _CANCELLED, key, repr(now).encode(), expires)

    async def close(self, sid: int) -> None:
        await self.get(sid)
        await asyncio.to_thread(self._registry.delete, _ENDS, str(sid))
        await self._kept.discard(self._caller, sid)

    async def _set_end(self, sid: int, ends: float) -> None:
        # The entry outlives the session, so that an expired handle can be told from an unknown one.
        forgotten = ends + self._limits.result_set_seconds
        await asyncio.to_thread(self._registry.put, _ENDS, str(sid), repr(ends).encode(), forgotten)


async def wait_at_most(results: ResultSet, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await results.wait()
