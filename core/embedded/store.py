"""A data folder, opened."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TypeVar

from sqlalchemy import Connection, select

from core.embedded.database import Database
from core.embedded.index.documents import document_for
from core.embedded.index.files import IndexFiles
from core.embedded.local_collection import LocalCollection
from core.embedded.locking import WriteLock, holding
from core.embedded.notes import NoteFiles
from core.embedded.registry import EmbeddedRegistry
from core.embedded.writer import EmbeddedWriter
from core.errors import StorageError
from core.storage import compression, reads, schema
from core.storage.store import LocalStore
from core.storage.writer import Writer

logger = logging.getLogger(__name__)

DATABASE_FILE = "library.sqlite"

T = TypeVar("T")


class EmbeddedStore(LocalStore):
    registry: EmbeddedRegistry
    notes: NoteFiles

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.place = str(folder)
        self.indexer = document_for
        self.notes = NoteFiles(folder)
        self._database = Database(folder / DATABASE_FILE)
        self.registry = EmbeddedRegistry(folder)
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
        with self._folder_errors(), self._locked(on_wait, cancelled) as lock, self._writer(lock) as writer:
            yield writer
        self.refresh()

    def reading(self) -> AbstractContextManager[Connection]:
        return self._database.transaction()

    def exclusive(self, name: str) -> AbstractContextManager[bool]:
        return holding(self.folder / f"{name}.lock")

    def close(self) -> None:
        compression.stop_looking_in(self)
        self.registry.close()
        self._database.close()

    def _read(self, work: Callable[[Connection], T], through: int | None = None) -> T:
        with self.reading() as connection:
            return work(connection)

    def _settled_time(self) -> int:
        return WriteLock(self.folder).settled_time()

    def _catch_up(self, lock: WriteLock) -> None:
        with self._writer(lock) as writer:
            writer.catch_up()

    @contextmanager
    def _writer(self, lock: WriteLock) -> Iterator[EmbeddedWriter]:
        with self._database.connection() as connection:
            last_change, _ = reads.last_commit(connection)
        with self._index.update(last_change) as index:
            if index.change < last_change:
                logger.info("bringing the search index up to date with the database")
            yield EmbeddedWriter(self._database, lock, index)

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
