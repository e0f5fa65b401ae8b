"""The store as the gateway sees it, whether it is a data folder or a PostgreSQL database."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar

from sqlalchemy import Connection

from core.collection import Collection
from core.errors import StorageError, Unavailable
from core.items import Item
from core.registry import Registry
from core.storage import dictionaries, fingerprints, reads, sets
from core.storage.packing import Indexer
from core.storage.reads import CollectionCounts, CollectionRow
from core.storage.writer import Writer
from core.store import ChangeRange, Listed, Moment, SetEntry

T = TypeVar("T")

_POLL_SECONDS, _PATIENCE_SECONDS = 0.02, 2


class NoLibrary(StorageError):
    """Nothing has been stored in that place."""


class Notes(Protocol):
    """Small documents, named like `harvests/maps.json`, that can be written while a load has the lock."""

    def read(self, name: str) -> bytes | None: ...

    def write(self, name: str, note: bytes, *, is_secret: bool = False) -> None: ...

    def delete(self, name: str) -> None: ...


class LocalStore(ABC):
    """Safe to use from several threads, and beside other processes that have the same library open."""

    library_id: str
    # The folder, or the URL without its password.
    place: str
    registry: Registry
    notes: Notes
    indexer: Indexer
    # Whether other machines may serve the same library.
    has_other_nodes = False
    _created: int
    _collections: Sequence[Collection] = ()

    @abstractmethod
    def refresh(self) -> None: ...

    @abstractmethod
    def writer(
        self, on_wait: Callable[[], None] | None = None, cancelled: threading.Event | None = None
    ) -> AbstractContextManager[Writer]:
        """Waits for any other writer. When the block ends, what it wrote can be searched."""

    @abstractmethod
    def exclusive(self, name: str) -> AbstractContextManager[bool]:
        """For one run of work that only one process of the library may do at a time.

        It gives False at once if another has the name. A process that dies lets go of it.
        """

    @abstractmethod
    def reindex(self, on_wait: Callable[[], None], on_items: Callable[[int], None]) -> None:
        """Make the search index anew from the items. Writers wait; searches stay complete throughout."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _read(self, work: Callable[[Connection], T], through: int | None = None) -> T:
        """In one transaction. With `through`, any copy of the database that has that change will do."""

    @abstractmethod
    def _settled_time(self) -> int:
        """Now, or earlier if a transaction has its datestamp and cannot be seen yet."""

    def check(self) -> None:  # noqa: B027 (a folder does not go away)
        """Raises if the store cannot be reached."""

    def tidy(self) -> bool:
        """A step of the upkeep that a server does in the background. Returns whether more is waiting."""
        return False

    def clock_offset(self) -> float:
        """How many seconds the library's clock is ahead of this machine's."""
        return 0.0

    def collections(self) -> Sequence[Collection]:
        return self._collections

    def collection_rows(self) -> list[CollectionRow]:
        return [row for row in self._read(reads.all_collections) if not row.deleted]

    def collection_row(self, name: str) -> CollectionRow | None:
        row = self._read(lambda connection: reads.collection_named(connection, name))
        return row if row and not row.deleted else None

    def counts(self, collection: CollectionRow) -> CollectionCounts:
        return self._read(lambda connection: reads.collection_counts(connection, collection.id))

    def last_change_of(self, collection: str) -> int:
        """0 if there is no such collection."""
        if (row := self.collection_row(collection)) is None:
            return 0
        return self._read(lambda each: reads.last_change_of(each, row.id, reads.last_commit(each)[0]))

    def moment(self) -> Moment:
        # The time comes first: whatever commits after it is read has a datestamp no earlier.
        settled = self._settled_time()

        def read(connection: Connection) -> Moment:
            last_change, _ = reads.last_commit(connection)
            rows = reads.all_collections(connection)
            present = {row.name: not row.deleted for row in rows}
            owners = {row.name: row.owner for row in rows if row.owner}
            return Moment(
                settled, last_change, self._created, present, sets.saved_queries(connection), owners
            )

        return self._read(read)

    def changes(self, wanted: ChangeRange, limit: int) -> list[Item]:
        return self._read(lambda connection: reads.changes(connection, wanted, limit), _needed(wanted))

    def listed(self, wanted: ChangeRange, limit: int) -> list[Listed]:
        return self._read(lambda connection: reads.listed(connection, wanted, limit), _needed(wanted))

    def count_changes(self, wanted: ChangeRange) -> int:
        return self._read(lambda connection: reads.count_changes(connection, wanted))

    def item(self, collection: str, local_id: str) -> Item | None:
        def read(connection: Connection) -> Item | None:
            row = reads.collection_named(connection, collection)
            return reads.item(connection, row, local_id) if row else None

        return self._read(read)

    def sets_of(self, item: Item) -> list[str]:
        def read(connection: Connection) -> list[str]:
            row = reads.collection_named(connection, item.collection)
            stored = reads.stored(connection, row.id, [item.local_id]) if row else {}
            numbers = [each.number for each in stored.values()]
            return [name for names in reads.sets_by_number(connection, numbers).values() for name in names]

        return self._read(read)

    def source_sets(self, collections: Sequence[str], after: str, limit: int) -> list[SetEntry]:
        def read(connection: Connection) -> list[SetEntry]:
            return sets.source_sets(connection, reads.names_by_id(connection, collections), after, limit)

        return self._read(read)

    def has_untitled_sets(self, collection: CollectionRow) -> bool:
        return self._read(lambda connection: sets.has_untitled(connection, collection.id))

    def recall(self, collection: CollectionRow, wanted: Iterable[bytes]) -> list[Sequence[Any]]:
        """See `fingerprints.recall`."""
        return self._read(lambda connection: fingerprints.recall(connection, collection.id, wanted))

    def dictionary_of(self, collection: str) -> bytes:
        def read(connection: Connection) -> bytes:
            row = reads.collection_named(connection, collection)
            return dictionaries.of_collection(connection, row.id) if row else b""

        return self._read(read)

    def dictionary_by_id(self, dictionary_id: int) -> bytes | None:
        return self._read(lambda connection: dictionaries.by_id(connection, dictionary_id))


def wait_for_turn(
    try_acquire: Callable[[], bool], on_wait: Callable[[], None] | None, cancelled: threading.Event | None
) -> None:
    """`on_wait` is called once if it takes long enough for a person to wonder."""
    started = time.monotonic()
    while not try_acquire():
        if cancelled and cancelled.is_set():
            raise Unavailable("the wait for another writer was cancelled")
        if on_wait and time.monotonic() - started > _PATIENCE_SECONDS:
            on_wait()
            on_wait = None
        time.sleep(_POLL_SECONDS)


def _needed(wanted: ChangeRange) -> int | None:
    """A new saved set gets its members without a change, so no copy can tell that it has them."""
    return None if wanted.set_name else wanted.through
