"""A library in PostgreSQL, opened by one of its nodes."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from sqlalchemy import Connection, select, text

from core.errors import StorageError, Unavailable
from core.limits import Limits
from core.postgres import locks, registry
from core.postgres.collection import PostgresCollection
from core.postgres.database import Database
from core.postgres.index import rebuilding, scans, writing
from core.postgres.index.entries import entry_for
from core.postgres.installing import install
from core.postgres.server import Down
from core.postgres.writer import PostgresWriter
from core.storage import compression, reads, schema
from core.storage.lanes import Lane
from core.storage.store import LocalStore, NoLibrary, wait_for_turn

T = TypeVar("T")

_WRITE_LOCK = "write"
_SWEEP_SECONDS = 60


class PostgresStore(LocalStore):
    has_other_nodes = True

    def __init__(
        self, url: str, replicas: Sequence[str] = (), limits: Limits | None = None, *, create: bool = True
    ) -> None:
        self.database = Database(url, replicas, (limits or Limits()).search_seconds)
        self._primary = self.database.primary
        self.place = self._primary.place
        self.indexer = entry_for
        self.registry = documents = registry.PostgresRegistry(self._primary)
        self.notes = registry.RegistryNotes(documents)
        self._refreshing = threading.Lock()
        self._change = -1
        self._lanes: dict[int, list[Lane]] = {}
        self._held: dict[Connection, threading.Lock] = {}
        self._upkeep = writing.Upkeep()
        self._next_sweep = 0.0
        try:
            install(self._primary, create=create)
            self.library_id, self._created = self._read(
                lambda connection: connection.execute(select(schema.library)).one()
            )
            self.database.library_id = self.library_id
            compression.look_in(self)
            self.refresh()
        except StorageError as error:
            self.close()
            cause = error.cause if isinstance(error, Down) else error
            kind = NoLibrary if isinstance(error, NoLibrary) else StorageError
            raise kind(f"the database {self.place} cannot be used: {cause}") from None

    def refresh(self) -> None:
        with self._refreshing, self._primary.connection(snapshot=True) as connection:
            if connection.scalar(select(schema.library.c.id)) != self.library_id:
                raise StorageError("the database has another library now; start this node again")
            change, _ = reads.last_commit(connection)
            if change != self._change:
                self._change, self._lanes = change, writing.stored_lanes(connection)
            self._collections = [
                PostgresCollection(row, change, self._lanes.get(row.id, []), self.database)
                for row in reads.all_collections(connection)
                if not row.deleted
            ]

    @contextmanager
    def writer(
        self, on_wait: Callable[[], None] | None = None, cancelled: threading.Event | None = None
    ) -> Iterator[PostgresWriter]:
        with self._primary.connection() as connection:
            try:
                wait_for_turn(lambda: locks.try_acquire(connection, _WRITE_LOCK), on_wait, cancelled)
            except KeyboardInterrupt:
                connection.invalidate()
                raise
            try:
                self._check_held()
                yield (writer := PostgresWriter(self._primary, connection))
            finally:
                locks.release(connection, _WRITE_LOCK)
            self._upkeep.after_writing(connection, writer.index.written)
        self.refresh()

    @contextmanager
    def exclusive(self, name: str) -> Iterator[bool]:
        with self._primary.connection() as connection:
            if not locks.try_acquire(connection, f"exclusive {name}"):
                yield False
                return
            in_use = self._held[connection] = threading.Lock()
            try:
                yield True
            finally:
                with in_use:
                    del self._held[connection]
                    locks.release(connection, f"exclusive {name}")

    def reindex(self, on_wait: Callable[[], None], on_items: Callable[[int], None]) -> None:
        with self.writer(on_wait) as writer:
            rebuilding.rebuild(writer.index, writer.unstamped, on_items)

    def check(self) -> None:
        self._read(reads.last_commit)

    def tidy(self) -> bool:
        with self._primary.connection() as connection:
            has_more = scans.list_terms(connection, wait=False)
            if time.monotonic() > self._next_sweep:
                registry.remove_expired(connection)
                connection.commit()
                scans.forget_deleted_collections(connection)
                if writing.remove_retired(connection):
                    return True
                self._next_sweep = time.monotonic() + _SWEEP_SECONDS
            return has_more

    def clock_offset(self) -> float:
        with self._primary.connection() as connection:
            theirs = connection.execute(text("SELECT date_part('epoch', clock_timestamp())")).scalar_one()
            # In whole seconds, so that clocks which agree give the same times whenever they are asked.
            return float(round(theirs - time.time()))

    def close(self) -> None:
        compression.stop_looking_in(self)
        self.database.close()

    def _read(self, work: Callable[[Connection], T], through: int | None = None) -> T:
        return self.database.read(work, through)

    def _settled_time(self) -> int:
        with self._primary.connection() as connection:
            return locks.settled_time(connection)

    def _check_held(self) -> None:
        """A run whose lock went with its connection must not write: another node may have taken over."""
        for connection, in_use in list(self._held.items()):
            with in_use:
                if connection in self._held and not locks.is_alive(connection):
                    raise Unavailable("a running harvest has lost its lock in the database; try again later")
