"""Changes to a data folder. SQLite commits first, and the index follows."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from sqlalchemy import Connection

from core.embedded.database import Database
from core.embedded.index.documents import document_for
from core.embedded.index.files import IndexUpdate
from core.embedded.locking import WriteLock
from core.storage import reads
from core.storage.packing import DamagedRecord, PackedRecord, unpack_description
from core.storage.writer import Writer

logger = logging.getLogger(__name__)

# How often a long load publishes to the index when a server is waiting for it, and when none is. Each
# publication is a segment, and merging many small ones takes as long as making them.
_PUBLISH_SECONDS, _UNWATCHED_PUBLISH_SECONDS = 1.5, 30


class _Indexing:
    def __init__(self, update: IndexUpdate) -> None:
        self._update = update

    def remove(self, numbers: Sequence[int], change: int) -> None:
        for number in numbers:
            self._update.remove(number)

    def add(self, collection_id: int, stored: Sequence[tuple[int, int, PackedRecord]]) -> None:
        for number, _, record in stored:
            self._update.add(number, collection_id, record.indexed_by(document_for))


class EmbeddedWriter(Writer):
    def __init__(self, database: Database, lock: WriteLock, update: IndexUpdate) -> None:
        super().__init__(_Indexing(update))
        self._database = database
        self._lock = lock
        self._update = update
        self._published = time.monotonic()

    @contextmanager
    def _begin(self) -> Iterator[tuple[Connection, int]]:
        self.catch_up()
        try:
            with self._lock.stamping() as now, self._database.transaction(write=True) as connection:
                yield connection, now
                change, _ = reads.last_commit(connection)
        except BaseException:
            self._update.roll_back()
            raise
        self._update.change = change
        self._publish_if_due()

    def catch_up(self, on_items: Callable[[int], None] | None = None) -> None:
        """Give the index whatever the database has and it lacks: after a crash, or everything."""
        while True:
            with self._database.connection() as connection:
                rows = reads.changed_descriptions(connection, self._update.change)
            if not rows:
                return
            for change, number, collection_id, description in rows:
                self._update.remove(number)
                if description:
                    self._add(number, collection_id, description)
                self._update.change = change
            if on_items:
                on_items(len(rows))
            self._publish_if_due()

    def _add(self, number: int, collection_id: int, description: bytes) -> None:
        """A damaged item must not keep the library shut, or it could never be deleted."""
        try:
            self._update.add(number, collection_id, document_for(unpack_description(description).values))
        except DamagedRecord as error:
            logger.error("an item is left out of the search index: %s", error)

    def _publish_if_due(self) -> None:
        age = time.monotonic() - self._published
        if age > _UNWATCHED_PUBLISH_SECONDS or (age > _PUBLISH_SECONDS and self._lock.take_call()):
            self._update.publish()
            self._published = time.monotonic()
