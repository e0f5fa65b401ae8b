"""A data folder, opened."""

import errno
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import TypeVar

from sqlalchemy import Connection

from core.embedded.database import DATABASE_FILE, REVISION, Database
from core.embedded.errors import NoRoom
from core.embedded.index.documents import document_for
from core.embedded.index.files import IndexUpdate, Snapshot
from core.embedded.index.folder import Untrusted
from core.embedded.local_collection import LocalCollection
from core.embedded.locking import WriteLock, holding
from core.embedded.notes import NoteFiles
from core.embedded.opening import format_of, identity_of, index_of
from core.embedded.registry import EmbeddedRegistry
from core.embedded.writer import EmbeddedWriter
from core.errors import StorageError
from core.storage import compression, reads
from core.storage.store import LocalStore
from core.storage.writer import Writer

__all__ = ["DATABASE_FILE", "EmbeddedStore"]

logger = logging.getLogger(__name__)

# After a failure to write the index.
_REST_SECONDS = 5

T = TypeVar("T")


class EmbeddedStore(LocalStore):
    registry: EmbeddedRegistry
    notes: NoteFiles

    def __init__(self, folder: Path, *, is_indexed: bool = True) -> None:
        """Without `is_indexed` the index is left as it is, and there are no collections to search yet."""
        self.folder = folder
        self.place = str(folder)
        self.indexer = document_for
        self.notes = NoteFiles(folder)
        self._database = Database(folder / DATABASE_FILE)
        self.registry = EmbeddedRegistry(folder)
        self._refreshing = threading.Lock()
        self._rests_until = 0.0
        try:
            with self._folder_errors():
                folder.mkdir(parents=True, exist_ok=True)
                self.registry.check_format()
                if format_of(folder, self._database) != REVISION:
                    with self._locked():
                        self._database.migrate()
                self.library_id, self._created = identity_of(self._database)
                compression.look_in(self)
                self._index = index_of(folder, self._database)
                if is_indexed and self._snapshot() is None:
                    with self._locked(_say_waiting) as lock:
                        self._catch_up(lock)
            if is_indexed:
                self.refresh()
        except BaseException:
            self.close()
            raise

    def refresh(self) -> None:
        with self._refreshing, self._folder_errors():
            snapshot = self._snapshot()
            with self._database.connection() as connection:
                last_change, _ = reads.last_commit(connection)
            if snapshot is None or snapshot.change != last_change:
                self._mend_index()
                snapshot = self._snapshot()
            else:
                self._rests_until = 0.0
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

    def reindex(self, on_wait: Callable[[], None], on_items: Callable[[int], None]) -> None:
        with self._folder_errors(), self._locked(on_wait) as lock:
            self._rebuild(lock, on_items)
        self.refresh()

    def tidy(self) -> bool:
        return self._index.read_next()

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

    def _snapshot(self) -> Snapshot | None:
        try:
            return self._index.snapshot()
        except Untrusted:
            return None

    def _mend_index(self) -> None:
        """If that cannot be done, as on a full disk, searches go on with the index that there is."""
        if time.monotonic() < self._rests_until:
            return
        lock = WriteLock(self.folder)
        try:
            with self._folder_errors():
                if lock.try_acquire():
                    self._catch_up(lock)
                else:
                    # A writer is at work, and will bring the index along itself.
                    lock.call_writer()
        except StorageError as error:
            if not self._rests_until:
                logger.error("searches lack the latest changes: %s", error)
            self._rests_until = time.monotonic() + _REST_SECONDS
        finally:
            lock.release()

    def _catch_up(self, lock: WriteLock) -> None:
        with self._writer(lock) as writer:
            writer.catch_up()

    def _rebuild(self, lock: WriteLock, on_items: Callable[[int], None] | None = None) -> None:
        with self._index.rebuilding() as update:
            EmbeddedWriter(self._database, lock, update).catch_up(on_items)

    @contextmanager
    def _writer(self, lock: WriteLock) -> Iterator[EmbeddedWriter]:
        with closing(self._index_update(lock)) as update:
            yield EmbeddedWriter(self._database, lock, update)
            update.finish()

    def _index_update(self, lock: WriteLock) -> IndexUpdate:
        try:
            return self._index.update()
        except Untrusted as fault:
            # A new library has no index either.
            if self._read(reads.last_commit)[0] and not self._rests_until:
                logger.warning("the search index %s; building it anew from the database", fault)
        self._rebuild(lock)
        try:
            return self._index.update()
        except Untrusted as fault:
            raise StorageError(
                f"the search index was built anew and still {fault}; check the disk"
            ) from fault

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
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise NoRoom(f"the data folder cannot be written: {error.strerror}") from error
            raise StorageError(
                f"the data folder {self.folder} cannot be used: {error.strerror or error}"
            ) from error


def _say_waiting() -> None:
    logger.warning("waiting for another process, which is writing or building the search index")
