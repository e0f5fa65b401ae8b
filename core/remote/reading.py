"""One search at a target, read page by page by all who asked it at about the same time."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from core.errors import GatewayError, Unavailable
from core.items import Item
from core.limits import MIB
from core.remote.cache import Cache
from core.remote.health import Health
from core.remote.target import Cursor, Target
from core.search import Search

logger = logging.getLogger(__name__)

PAGE_RECORDS = 100
_CACHED_BYTES = 16 * MIB
# What a record's values take, roughly, besides its bytes.
_RECORD_OVERHEAD = 4_000
_CALLS_AT_ONCE = 32
_CLOSING_SECONDS = 2


class Surrogate(Item):
    """Holds the place of a record that could not be had. To a front end that does not ask, a tombstone."""

    __slots__ = ("error",)

    def __init__(self, collection: str, position: int, error: GatewayError) -> None:
        super().__init__(collection, f"unread-{position + 1}", None)
        self.error = error


@dataclass
class Line:
    """What all the searches of one target share."""

    collection: str
    target: Target
    health: Health
    # By local id, and by reading and position.
    records: Cache[Item] = field(default_factory=lambda: Cache(2 * _CACHED_BYTES))
    turns: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(_CALLS_AT_ONCE))
    closing: set[asyncio.Task[None]] = field(default_factory=set)

    def remember(self, item: Item, *keys: object) -> None:
        size = _RECORD_OVERHEAD + (len(item.source.data) if item.source else 0)
        for key in keys if item.deleted else (item.local_id, *keys):
            self.records.put(key, item, size)

    def close_soon(self, cursor: Cursor) -> None:
        task = asyncio.create_task(self._close(cursor))
        self.closing.add(task)
        task.add_done_callback(self.closing.discard)

    async def _close(self, cursor: Cursor) -> None:
        try:
            async with asyncio.timeout(_CLOSING_SECONDS):
                await cursor.close()
        except (GatewayError, OSError) as error:
            logger.debug("closing a search of %s failed: %s", self.collection, error)


class Reading:
    """Its cursor is closed when its last reader leaves, and opened again if more is wanted after that."""

    def __init__(self, line: Line, search: Search) -> None:
        self.line = line
        self.search = search
        # What the target said, and what is believed after reading.
        self.claimed: int | None = None
        self.total = 0
        self.is_lower_bound = self.is_sorted = False
        self._key = object()
        self._loop = asyncio.get_running_loop()
        self._cursor: Cursor | None = None
        self._readers: set[object] = set()
        self._busy = asyncio.Lock()
        self._failure: GatewayError | None = None
        self._ids: dict[int, str] = {}

    def join(self, reader: object) -> None:
        self._readers.add(reader)

    def leave(self, reader: object) -> None:
        """The garbage collector may call it, from any thread."""
        self._readers.discard(reader)
        if self._cursor and not self._readers and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self.close_if_unread)

    def close_if_unread(self) -> None:
        if self._cursor and not self._readers and not self._busy.locked():
            self.line.close_soon(self._cursor)
            self._cursor = None

    async def start(self, deadline: float) -> None:
        """Whoever waits for the same search shares its failure, so a gateway that asks itself stops."""
        async with self._busy:
            if self._failure:
                raise self._failure
            if self.claimed is None:
                try:
                    async with self.line.health.call(deadline), self.line.turns:
                        cursor = await self._open()
                except GatewayError as error:
                    self._failure = error
                    raise
                self.claimed = self.total = cursor.total
                self.is_lower_bound, self.is_sorted = cursor.is_lower_bound, cursor.is_sorted

    @property
    def has_failed(self) -> bool:
        return self._failure is not None

    async def read(self, positions: Sequence[int], deadline: float | None = None) -> dict[int, Item]:
        """Those past the true end are left out. Without a deadline, each page has its own."""
        found: dict[int, Item] = {}
        wanted = sorted(positions)
        for index, position in enumerate(wanted):
            if position in found or position >= self.total:
                continue
            if item := self.line.records.get((self._key, position)):
                found[position] = item
            else:
                near = (
                    each for each in wanted[index : index + PAGE_RECORDS] if each < position + PAGE_RECORDS
                )
                found |= await self._fetch(position, min(max(near) + 1, self.total), deadline)
        return found

    async def _open(self) -> Cursor:
        cursor = self._cursor = await self.line.target.search(self.search)
        if cursor.total < 0:
            raise Unavailable(f"it reports {cursor.total} hits")
        return cursor

    async def _fetch(self, start: int, end: int, deadline: float | None) -> dict[int, Item]:
        health = self.line.health
        try:
            async with health.call(deadline or health.deadline()), self._busy, self.line.turns:
                if item := self.line.records.get((self._key, start)):
                    return {start: item}
                records = await (self._cursor or await self._open()).records(start, end - start)
        finally:
            self.close_if_unread()
        if not records:
            self.total = min(self.total, start)
        return {at: self._noted(at, each) for at, each in zip(range(start, end), records, strict=False)}

    def _noted(self, position: int, record: Item | GatewayError) -> Item:
        if isinstance(record, Item) and self._ids.setdefault(position, record.local_id) != record.local_id:
            record = Unavailable("the target's hits have changed since the search", self.line.collection)
        item = record if isinstance(record, Item) else Surrogate(self.line.collection, position, record)
        self.line.remember(item, (self._key, position))
        return item
