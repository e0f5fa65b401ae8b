"""Kept result sets in the registry, so that every process of a library can serve them.

The process that searches writes a set's record as collections answer, and at last its listing. Until then it
shows that it is alive. If it stops doing so, the next process that needs the set searches again in its place.
"""

import asyncio
import hashlib
import hmac
import logging
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from core.access import Caller
from core.errors import GatewayError, UnknownResultSet
from core.results import ResultSet
from core.stored_results import (
    Keeper,
    Listing,
    RestoredResults,
    Summary,
    listing_of,
    require_searchable,
    search_to_repeat,
    summary_of,
)

if TYPE_CHECKING:
    from core.library import Library

logger = logging.getLogger(__name__)

_RECORDS, _LISTINGS, _CANCELLED, _ALIVE = "result-set", "result-hits", "result-cancelled", "result-keeper"
_NOBODY = "nobody"
POLL_SECONDS = 0.1
# A process that has been silent for this long is taken for dead.
LEASE_SECONDS = 5.0
# Later hits are fetched from their source only if somebody asks for them.
_MOST_REMOTE = 50
# Documents last this share of a lifetime longer, so that not every use has to write them again.
_SLACK = 0.1


class Record(Struct, frozen=True):
    owner: bytes
    summary: Summary
    # The process that is at work on it; none once it is listed.
    keeper: str
    expires: float


def unknown(key: int) -> UnknownResultSet:
    return UnknownResultSet(f"there is no result set {key}; it may have expired", str(key))


class SharedResults:
    def __init__(self, library: "Library") -> None:
        self._library = library
        self._registry = library.registry
        self._process = secrets.token_hex(8)
        self._publishing: dict[int, asyncio.Task[None]] = {}
        self._read_early: set[int] = set()
        self._heartbeat: asyncio.Task[None] | None = None
        self._alive_until = 0.0
        # Least recently used first.
        self._marks: dict[bytes, bytes] = {}
        self._hashing = asyncio.Lock()
        self._taking_over = asyncio.Lock()

    async def has(self, key: int) -> bool:
        return await self._record(key) is not None

    async def publish(self, key: int, results: ResultSet) -> None:
        """When this returns, other processes know the set. Its hits follow in the background."""
        record = Record(await self._mark_of(results.owner), summary_of(results), self._process, 0)
        await self._begin(key, record, results)

    async def use(self, caller: Caller, key: int) -> Record:
        """The caller's own set, whose lifetime begins again."""
        record = await self._record(key)
        if record is None or not hmac.compare_digest(record.owner, await self._mark_of(caller)):
            raise unknown(key)
        if record.summary.completed is None and key in self._publishing:
            self._read_early.add(key)
        if not record.keeper and record.expires < time.time() + self._library.limits.result_set_seconds:
            listing = await asyncio.to_thread(self._registry.get, _LISTINGS, str(key))
            record = await self._write(key, record, listing)
        return record

    async def restored(self, caller: Caller, key: int, record: Record) -> ResultSet:
        # The set may name a collection that is newer than this process's last look.
        if not all(self._library.is_taken(each.collection) for each in record.summary.statuses):
            await self._library.refresh()
        await require_searchable(self._library, caller, record.summary)
        listing: Listing | None = None

        async def advance() -> None:
            nonlocal record
            await asyncio.sleep(POLL_SECONDS)
            record = await self._kept_going(caller, key)

        async def listed() -> Listing:
            nonlocal listing
            while record.keeper:
                await advance()
            if listing is None:
                document = await asyncio.to_thread(self._registry.get, _LISTINGS, str(key))
                listing = Listing.unpacked(document) if document else Listing([], {})
            return listing

        return RestoredResults(self._library, caller, Keeper(lambda: record.summary, advance, listed))

    async def cancel(self, key: int, record: Record) -> None:
        await asyncio.to_thread(self._registry.put, _CANCELLED, str(key), b"cancel", record.expires)

    async def discard(self, key: int) -> None:
        if task := self._publishing.get(key):
            # A write that is under way in a thread must not bring the set back.
            task.cancel()
            await asyncio.wait([task])
        for kind in (_RECORDS, _LISTINGS):
            await asyncio.to_thread(self._registry.delete, kind, str(key))

    def close(self) -> None:
        """What is unfinished is left for another process to take over."""
        for task in (*self._publishing.values(), *filter(None, [self._heartbeat])):
            task.cancel()

    async def _kept_going(self, caller: Caller, key: int) -> Record:
        """The latest record. If its keeper has died, this process becomes the keeper."""
        if (record := await self._record(key)) is None:
            raise unknown(key)
        if not record.keeper or await self._is_at_work(record.keeper, key):
            return record
        async with self._taking_over:
            if key not in self._publishing and await self._record(key) == record:
                results = await self._library.start_search(caller, search_to_repeat(record.summary))
                await self._begin(key, replace(record, keeper=self._process), results)
        return record

    async def _is_at_work(self, keeper: str, key: int) -> bool:
        if keeper == self._process:
            return key in self._publishing
        return await asyncio.to_thread(self._registry.get, _ALIVE, keeper) is not None

    async def _begin(self, key: int, record: Record, results: ResultSet) -> None:
        await self._show_alive()
        record = await self._write(key, record)
        task = self._publishing[key] = asyncio.create_task(self._follow(key, record, results))
        task.add_done_callback(lambda _: self._forget(key))
        if self._heartbeat is None or self._heartbeat.done():
            self._heartbeat = asyncio.create_task(self._stay_alive())

    def _forget(self, key: int) -> None:
        self._publishing.pop(key, None)
        self._read_early.discard(key)

    async def _follow(self, key: int, record: Record, results: ResultSet) -> None:
        summary = partial(_continued, record.summary, results)
        try:
            while results.completed is None:
                if not await self.has(key):
                    return
                if record.summary.completed is None:
                    if await asyncio.to_thread(self._registry.get, _CANCELLED, str(key)):
                        results.cancel()
                    elif (latest := summary()) != record.summary:
                        record = await self._update(key, replace(record, summary=latest))
                await _at_most(POLL_SECONDS, results)
            if (latest := summary()) != record.summary:
                record = await self._update(key, replace(record, summary=latest))
            listing = await self._listing(key, results)
            await self._update(key, replace(record, summary=summary(), keeper=""), listing.packed())
        except GatewayError as error:
            logger.error("result set %d cannot be shared with other processes: %s", key, error)
            # So that others take it over, as they would from a process that has died.
            with suppress(GatewayError):
                await self._update(key, replace(record, keeper=_NOBODY))
        finally:
            if results.completed is None:
                results.cancel()

    async def _listing(self, key: int, results: ResultSet) -> Listing:
        try:
            early = key in self._read_early
            return await listing_of(self._library, results, _MOST_REMOTE, was_read_early=early)
        except Exception as error:  # Whatever a source does, nobody may be left waiting for the listing.
            logger.warning("result set %d cannot be listed, so others will search again: %r", key, error)
            return Listing([], {})

    async def _update(self, key: int, record: Record, listing: bytes | None = None) -> Record:
        """Unless the set has been discarded, or taken over while this process stood still."""
        stored = await self._record(key)
        return (
            await self._write(key, record, listing) if stored and stored.keeper == self._process else record
        )

    async def _write(self, key: int, record: Record, listing: bytes | None = None) -> Record:
        limits = self._library.limits
        seconds = limits.result_set_seconds * (1 + _SLACK) + (limits.search_seconds if record.keeper else 0)
        record = replace(record, expires=time.time() + seconds)

        def write() -> None:
            if listing is not None:
                self._registry.put(_LISTINGS, str(key), listing, record.expires)
            self._registry.put(_RECORDS, str(key), msgspec.msgpack.encode(record), record.expires)

        await _to_the_end(write)
        return record

    async def _record(self, key: int) -> Record | None:
        document = await asyncio.to_thread(self._registry.get, _RECORDS, str(key))
        return msgspec.msgpack.decode(document, type=Record) if document else None

    async def _stay_alive(self) -> None:
        while self._publishing:
            try:
                await self._show_alive()
            except GatewayError as error:
                logger.error("%s; other processes may repeat this one's searches", error)
            await asyncio.sleep(LEASE_SECONDS / 5)

    async def _show_alive(self) -> None:
        if self._alive_until - time.time() < LEASE_SECONDS * 0.85:
            until = time.time() + LEASE_SECONDS
            await asyncio.to_thread(self._registry.put, _ALIVE, self._process, b"alive", until)
            self._alive_until = until

    async def _mark_of(self, caller: Caller) -> bytes:
        """Equal for two callers if `Caller.is_same_as` holds, and no quick way to a password."""
        if not caller.user:
            return _digest(self._library.id, caller.certificate or caller.address)
        credentials = _digest(caller.user, caller.password)
        if (mark := self._marks.pop(credentials, None)) is None:
            # One at a time, so that a flood of made-up passwords cannot take every thread.
            async with self._hashing:
                salt = _digest(self._library.id, caller.user)
                mark = self._marks.get(credentials) or await asyncio.to_thread(
                    _slow_hash, caller.password, salt
                )
        self._marks[credentials] = mark
        if len(self._marks) > self._library.limits.result_sets:
            del self._marks[next(iter(self._marks))]
        return mark


def _continued(first: Summary, results: ResultSet) -> Summary:
    """A repeated search leaves out the collections that had failed, and is still the first one's set."""
    latest = summary_of(results)
    statuses = {each.collection: each for each in (*first.statuses, *latest.statuses)}
    return replace(latest, search=first.search, created=first.created, statuses=tuple(statuses.values()))


async def _at_most(seconds: float, results: ResultSet) -> None:
    waiting = asyncio.create_task(results.wait())
    try:
        await asyncio.wait([waiting], timeout=seconds)
    finally:
        waiting.cancel()


async def _to_the_end(work: Callable[[], None]) -> None:
    """In a thread. Cancelling waits for it, since a thread cannot be stopped."""
    running = asyncio.ensure_future(asyncio.to_thread(work))
    try:
        await asyncio.shield(running)
    finally:
        await asyncio.wait([running])


def _digest(*parts: str | bytes) -> bytes:
    return hashlib.blake2b(repr(parts).encode(), digest_size=32).digest()


def _slow_hash(password: str, salt: bytes) -> bytes:
    return hashlib.scrypt(password.encode(errors="surrogatepass"), salt=salt, n=2**14, r=8, p=5, dklen=32)
