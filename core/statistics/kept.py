"""Statistics are counted once for each revision of a collection, and shared through the registry."""

import asyncio
import logging
import time

import msgspec

from core.collection import Collection
from core.errors import StorageError
from core.every_item import item_pages
from core.registry import Registry
from core.statistics.counts import Statistics
from core.version import VERSION
from core.vocabularies import vocabularies_digest

logger = logging.getLogger(__name__)

_KIND = "statistics"
# Nothing else removes those of a collection that is gone.
_KEPT_SECONDS = 365 * 24 * 3600


class _Counted(msgspec.Struct, frozen=True):
    revision: str
    # Another release may have other grids, and a site may change its vocabularies.
    release: str
    statistics: Statistics


class KeptStatistics:
    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._known: dict[str, _Counted] = {}
        self._running: dict[str, tuple[str, asyncio.Task[Statistics]]] = {}
        self._next: dict[str, tuple[Collection, str]] = {}

    async def of(self, collection: Collection) -> Statistics | None:
        """None for a collection whose items cannot all be listed."""
        if not (revision := await collection.revision()):
            return None
        key = collection.name.lower()
        if (known := self._known.get(key)) and known.revision == revision:
            return known.statistics
        if key in self._running and self._running[key][0] != revision:
            # A load makes a revision a second. All who ask during one count share the next.
            self._next[key] = (collection, revision)
            await asyncio.wait([self._running[key][1]])
            collection, revision = self._next.pop(key, (collection, revision))
        if key not in self._running:
            task = asyncio.create_task(self._fetch(key, collection, revision))
            self._running[key] = (revision, task)
            task.add_done_callback(lambda task: self._finished(key, task))
        # The count goes on if the caller gives up, so that a second try finds it further along.
        return await asyncio.shield(self._running[key][1])

    def _finished(self, key: str, task: asyncio.Task[Statistics]) -> None:
        del self._running[key]
        if not task.cancelled() and (error := task.exception()):
            logger.error("the statistics of %s could not be counted: %s", key, error)

    async def _fetch(self, key: str, collection: Collection, revision: str) -> Statistics:
        counted = await asyncio.to_thread(self._stored, key)
        release = f"{VERSION} {await asyncio.to_thread(vocabularies_digest)}"
        if counted is None or (counted.revision, counted.release) != (revision, release):
            counted = _Counted(revision, release, await _count(collection))
            await asyncio.to_thread(self._store, key, counted)
        self._known[key] = counted
        return counted.statistics

    def _stored(self, key: str) -> _Counted | None:
        try:
            document = self._registry.get(_KIND, key)
            return msgspec.msgpack.decode(document, type=_Counted) if document else None
        except (msgspec.DecodeError, StorageError):
            return None

    def _store(self, key: str, counted: _Counted) -> None:
        try:
            self._registry.put(_KIND, key, msgspec.msgpack.encode(counted), time.time() + _KEPT_SECONDS)
        except StorageError as error:
            logger.warning("the statistics of %s are kept in memory only: %s", key, error)


async def _count(collection: Collection) -> Statistics:
    # It needs numpy, which adds a tenth of a second to every start.
    from core.statistics.tally import Tally

    tally = Tally()
    async for items in item_pages(collection):
        await asyncio.to_thread(tally.add, items)
    return await asyncio.to_thread(tally.statistics)
