"""A data folder, opened."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import select

from core.collection import Collection
from core.embedded import compression, dictionaries, fingerprints, reads, schema, sets
from core.embedded.database import Database
from core.embedded.index.files import IndexFiles
from core.embedded.local_collection import LocalCollection
from core.embedded.locking import WriteLock
from core.embedded.reads import CollectionCounts, CollectionRow
from core.embedded.registry import EmbeddedRegistry
from core.embedded.writer import Writer
from core.errors import StorageError
from core.items import Item
from core.store import ChangeRange, Listed, Moment, SetEntry

logger = logging.getLogger(__name__)

DATABASE_FILE = "library.sqlite"


class EmbeddedStore:
    """Safe to use from several threads, and beside other processes that have the same folder open."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._database = Database(folder / DATABASE_FILE)
        self.registry = EmbeddedRegistry(folder)
        self._collections: Sequence[Collection] = ()
        self._refreshing = threading.Lock()
        try:
            with self._folder_errors():
                folder.mkdir(parents=True, exist_ok=True)
                if not self._database.is_current():
                    with self._locked():
                        self._database.migrate()
                with self._database.connection() as connection:
                    self.library_id, self._created = connection.execute(select(schema.library)).one()
                compression.look_in(self)
                self._index = IndexFiles(folder, self.library_id)
                if self._index.snapshot() is None:
                    with self._locked() as lock:
                        self._catch_up(lock)
            self.refresh()
        except BaseException:
            self.close()
            raise

    def collections(self) -> Sequence[Collection]:
        return self._collections

    def refresh(self) -> None:
        with self._refreshing, self._folder_errors():
            snapshot = self._index.snapshot()
            with self._database.connection() as connection:
                last_change, _ = reads.last_commit(connection)
            if snapshot is None or snapshot.change != last_change:
                lock = WriteLock(self.folder)
                if lock.try_acquire():
                    try:
                        self._catch_up(lock)
                    finally:
                        lock.release()
                    snapshot = self._index.snapshot()
                else:
                    # A writer is at work, and will bring the index along itself.
                    lock.call_writer()
            if snapshot:
                self._collections = [
                    LocalCollection(row, snapshot, self._database) for row in self.collection_rows()
                ]

    @contextmanager
    def writer(
        self, on_wait: Callable[[], None] | None = None, cancelled: threading.Event | None = None
    ) -> Iterator[Writer]:
        """Waits for any other writer. When the block ends, what it wrote can be searched."""
        with self._folder_errors(), self._locked(on_wait, cancelled) as lock, self._writer(lock) as writer:
            yield writer
        self.refresh()

    def collection_rows(self) -> list[CollectionRow]:
        with self._database.connection() as connection:
            return [row for row in reads.all_collections(connection) if not row.deleted]

    def collection_row(self, name: str) -> CollectionRow | None:
        with self._database.connection() as connection:
            row = reads.collection_named(connection, name)
        return row if row and not row.deleted else None

    def counts(self, collection: CollectionRow) -> CollectionCounts:
        with self._database.transaction() as connection:
            return reads.collection_counts(connection, collection.id)

    def moment(self) -> Moment:
        # The time comes first: whatever commits after it is read has a datestamp no earlier.
        time = WriteLock(self.folder).settled_time()
        with self._database.transaction() as connection:
            last_change, _ = reads.last_commit(connection)
            rows = reads.all_collections(connection)
            saved_sets = sets.saved_queries(connection)
        present = {row.name: not row.deleted for row in rows}
        owners = {row.name: row.owner for row in rows if row.owner}
        return Moment(time, last_change, self._created, present, saved_sets, owners)

    def changes(self, wanted: ChangeRange, limit: int) -> list[Item]:
        with self._database.connection() as connection:
            return reads.changes(connection, wanted, limit)

    def listed(self, wanted: ChangeRange, limit: int) -> list[Listed]:
        with self._database.transaction() as connection:
            return reads.listed(connection, wanted, limit)

    def count_changes(self, wanted: ChangeRange) -> int:
        with self._database.connection() as connection:
            return reads.count_changes(connection, wanted)

    def item(self, collection: str, local_id: str) -> Item | None:
        with self._database.connection() as connection:
            row = reads.collection_named(connection, collection)
            return reads.item(connection, row, local_id) if row else None

    def sets_of(self, item: Item) -> list[str]:
        with self._database.connection() as connection:
            row = reads.collection_named(connection, item.collection)
            stored = reads.stored(connection, row.id, [item.local_id]) if row else {}
            numbers = [each.number for each in stored.values()]
            return [name for names in reads.sets_by_number(connection, numbers).values() for name in names]

    def source_sets(self, collections: Sequence[str], after: str, limit: int) -> list[SetEntry]:
        with self._database.connection() as connection:
            return sets.source_sets(connection, reads.names_by_id(connection, collections), after, limit)

    def has_untitled_sets(self, collection: CollectionRow) -> bool:
        with self._database.connection() as connection:
            return sets.has_untitled(connection, collection.id)

    def recall(self, collection: CollectionRow, wanted: Iterable[bytes]) -> list[Sequence[Any]]:
        """See `fingerprints.recall`."""
        with self._database.connection() as connection:
            return fingerprints.recall(connection, collection.id, wanted)

    def dictionary_of(self, collection: str) -> bytes:
        with self._database.connection() as connection:
            row = reads.collection_named(connection, collection)
            return dictionaries.of_collection(connection, row.id) if row else b""

    def dictionary_by_id(self, dictionary_id: int) -> bytes | None:
        with self._database.connection() as connection:
            return dictionaries.by_id(connection, dictionary_id)

    def close(self) -> None:
        compression.stop_looking_in(self)
        self.registry.close()
        self._database.close()

    def _catch_up(self, lock: WriteLock) -> None:
        with self._writer(lock) as writer:
            writer.catch_up()

    @contextmanager
    def _writer(self, lock: WriteLock) -> Iterator[Writer]:
        with self._database.connection() as connection:
            last_change, _ = reads.last_commit(connection)
        with self._index.update(last_change) as index:
            if index.change < last_change:
                logger.info("bringing the search index up to date with the database")
            yield Writer(self._database, lock, index)

    @contextmanager
    def _locked(
        self, on_wait: Callable[[], None] | None = None, cancelled: threading.Event | None = None
    ) -> Iterator[WriteLock]:
        lock = WriteLock(self.folder)
        lock.acquire(on_wait, cancelled)
        try:
            yield lock
        finally:
            lock.release()

    @contextmanager
    def _folder_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(
                f"the data folder {self.folder} cannot be used: {error.strerror or error}"
            ) from error
