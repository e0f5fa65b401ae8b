"""Changes to the store."""

import threading
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from enum import StrEnum
from typing import Any, Protocol

from sqlalchemy import Connection, bindparam, func, insert, select, update

from core.errors import BadValue, Unavailable
from core.items import check_collection_name
from core.matching import matches
from core.saved_queries import query_from
from core.storage import dictionaries, reads, schema, sets
from core.storage.bulk import insert_rows
from core.storage.fingerprints import Fingerprints
from core.storage.packing import PackedRecord, unpack_item
from core.storage.reads import CollectionRow
from core.storage.schema import collections, commits, items
from core.storage.sightings import Sightings

# The columns after those that say which item a row is.
_STATE_COLUMNS = items.columns.keys()[3:]
_UPDATE_ITEM = update(items).where(items.c.number == bindparam("key"))
_TOMBSTONE = {"deleted": True, "has_footprint": False} | dict.fromkeys(
    ("digest", "source", "description", "rendition")
)


class Effect(StrEnum):
    ADDED = "added"
    CHANGED = "changed"
    UNCHANGED = "unchanged"
    DELETED = "deleted"


def effect_of(record: PackedRecord, stored_digest: bytes | None) -> Effect:
    if stored_digest is None:
        return Effect.ADDED
    return Effect.UNCHANGED if stored_digest == record.digest else Effect.CHANGED


class _Stamps:
    """Numbers the changes of one transaction."""

    def __init__(self, change: int, datestamp: int) -> None:
        self.last_change = change
        self.datestamp = datestamp

    def next(self) -> dict[str, Any]:
        self.last_change += 1
        return {"change": self.last_change, "datestamp": self.datestamp}


class Indexing(Protocol):
    """How a transaction tells the store's search index."""

    def remove(self, numbers: Sequence[int], change: int) -> None: ...

    def add(self, collection_id: int, stored: Sequence[tuple[int, int, PackedRecord]]) -> None:
        """Each record comes after its number and its change."""


class Transaction:
    """Changes to one collection that happen together or not at all, under one datestamp."""

    def __init__(
        self, connection: Connection, index: Indexing, collection: CollectionRow, stamps: _Stamps
    ) -> None:
        self._connection = connection
        self._index = index
        self._stamps = stamps
        self._memberships = sets.Memberships(connection, collection)
        self.collection = collection

    @property
    def sightings(self) -> Sightings:
        return Sightings(self._connection, self.collection.id)

    @property
    def fingerprints(self) -> Fingerprints:
        return Fingerprints(self._connection, self.collection.id)

    def digests(self, local_ids: Iterable[str]) -> dict[str, bytes | None]:
        """Of those that are stored. A tombstone has none."""
        return reads.digests(self._connection, self.collection.id, local_ids)

    def live_ids(self) -> Iterator[list[str]]:
        return reads.live_ids(self._connection, self.collection.id)

    def put(self, records: Sequence[PackedRecord]) -> Counter[Effect]:
        """An unchanged record changes nothing. Of several with one identifier, the last counts."""
        if not records:
            return Counter()
        latest = {record.local_id: record for record in records}
        stored = reads.stored(self._connection, self.collection.id, latest)
        last_number = self._connection.scalar(select(func.max(items.c.number))) or 0
        collection_id, stamps = self.collection.id, self._stamps
        effects, inserts, placed = [], [], []
        updates: list[dict[str, Any]] = []
        for local_id, record in latest.items():
            known = stored.get(local_id)
            effects.append(effect_of(record, known.digest if known else None))
            if known and known.digest == record.digest:
                continue
            stamps.last_change += 1
            state = (
                stamps.last_change,
                stamps.datestamp,
                False,
                record.has_footprint,
                record.origin,
                record.digest,
                record.source,
                record.description,
                record.rendition,
            )
            if known:
                number = known.number
                updates.append(dict(zip(_STATE_COLUMNS, state, strict=True), key=number))
            else:
                number = last_number = last_number + 1
                inserts.append((number, collection_id, local_id, *state))
            placed.append((number, stamps.last_change, record))
        dictionaries.keep(self._connection, collection_id, {record.dictionary for _, _, record in placed})
        insert_rows(self._connection, items, inserts)
        if updates:
            self._connection.execute(_UPDATE_ITEM, updates)
            self._index.remove([row["key"] for row in updates], stamps.last_change)
        self._index.add(collection_id, placed)
        self._memberships.place(placed, updates)
        return Counter(effects)

    def delete(self, local_ids: Iterable[str]) -> list[str]:
        """Leave tombstones. Returns the identifiers of the items that were there."""
        stored = reads.stored(self._connection, self.collection.id, local_ids)
        numbers = {local_id: each.number for local_id, each in stored.items() if each.digest}
        if numbers:
            rows = [self._stamps.next() | _TOMBSTONE | {"key": number} for number in numbers.values()]
            self._connection.execute(_UPDATE_ITEM, rows)
            sets.follow_changes(self._connection, rows)
            self._index.remove(list(numbers.values()), self._stamps.last_change)
        return list(numbers)

    def delete_collection(self) -> int:
        """Its tombstones stay, so that harvesters hear of it. Returns the number of items deleted."""
        deleted = sum(len(self.delete(chunk)) for chunk in self.live_ids())
        self.sightings.clear()
        self.fingerprints.clear()
        dictionaries.clear(self._connection, self.collection.id)
        # The tombstones of a private collection stay private.
        kept = {key: state for key, state in self.collection.state.items() if key == reads.OWNER}
        self._update_collection(deleted=True, state=kept)
        return deleted

    def restamp(self) -> None:
        """Count every item as changed, for harvesters that could not see the collection before."""
        for chunk in self.live_ids():
            stored = reads.stored(self._connection, self.collection.id, chunk)
            rows = [self._stamps.next() | {"key": each.number} for each in stored.values()]
            self._connection.execute(_UPDATE_ITEM, rows)
            sets.follow_changes(self._connection, rows)

    def remember(self, key: str, state: Any) -> None:
        """Keep something that JSON can hold in the collection's `state`."""
        self._update_collection(state={**self.collection.state, key: state})

    def entitle_sets(self, titles: Mapping[str, str]) -> None:
        sets.entitle(self._connection, self.collection, titles)

    def _update_collection(self, **values: Any) -> None:
        self._connection.execute(
            update(collections).where(collections.c.id == self.collection.id).values(values)
        )
        self.collection = self.collection._replace(**values)


class Writer(ABC):
    """Made by `LocalStore.writer`, which holds the write lock for it."""

    def __init__(self, index: Indexing) -> None:
        self._index = index

    @contextmanager
    def transaction(self, collection: str) -> Iterator[Transaction]:
        """Creates the collection if need be. When the block ends, its changes are on the disk."""
        with self._stamped() as (connection, stamps):
            yield Transaction(connection, self._index, _collection(connection, collection), stamps)

    def save_set(self, name: str, query: str | None, cancelled: threading.Event) -> None:
        """Define a set by the stored form of a query, or with None empty it.

        An item that enters or leaves a set that was there before counts as changed, so that harvesters hear.
        """
        with self._stamped() as (connection, stamps):
            if query and reads.collection_named(connection, name):
                raise BadValue(f"the saved set {name!r} has the name of a collection; give it another", name)
            is_new = name not in sets.saved_queries(connection)
            set_id = sets.set_id(connection, name, None)
            connection.execute(update(schema.sets).where(schema.sets.c.id == set_id).values(query=query))
            names = {row.id: row.name for row in reads.all_collections(connection)}
            for rows in reads.live_rows(connection):
                if cancelled.is_set():
                    raise Unavailable(f"filling the set {name} was cancelled", name)
                before = sets.present_among(connection, set_id, [row.number for row in rows])
                moved = {
                    row.number: row.change
                    for row in rows
                    if (row.number in before)
                    != bool(query and matches(query_from(query), unpack_item(names[row.collection_id], row)))
                }
                if moved and not is_new:
                    changed = [stamps.next() | {"key": number} for number in moved]
                    connection.execute(_UPDATE_ITEM, changed)
                    sets.follow_changes(connection, changed)
                    moved = {row["key"]: row["change"] for row in changed}
                sets.write_members(
                    connection,
                    [
                        {
                            "number": number,
                            "set_id": set_id,
                            "change": change,
                            "present": number not in before,
                        }
                        for number, change in moved.items()
                    ],
                )

    @abstractmethod
    def _begin(self) -> AbstractContextManager[tuple[Connection, int]]:
        """A database transaction, and a time that `Moment.time` stays behind until it has ended."""

    @contextmanager
    def _stamped(self) -> Iterator[tuple[Connection, _Stamps]]:
        with self._begin() as (connection, now):
            change, previous_datestamp = reads.last_commit(connection)
            # Datestamps keep the order of the changes even if the clock is set back.
            stamps = _Stamps(change, max(now, previous_datestamp))
            yield connection, stamps
            if stamps.last_change > change:
                connection.execute(
                    insert(commits), {"last_change": stamps.last_change, "datestamp": stamps.datestamp}
                )


def _collection(connection: Connection, name: str) -> CollectionRow:
    found = reads.collection_named(connection, name)
    if found is None:
        if sets.saved_queries(connection).get(name):
            raise BadValue(f"{name!r} cannot name a collection: it is the name of a saved set", name)
        connection.execute(
            insert(collections).values(name=check_collection_name(name), deleted=False, state={})
        )
    elif found.deleted:
        connection.execute(update(collections).where(collections.c.id == found.id).values(deleted=False))
    else:
        return found
    return _collection(connection, name)
