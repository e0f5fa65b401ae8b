"""Which items are in which sets, and which have left them.

A set is one that a collection's source has, named `collection:its:name`, or a saved query.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import msgspec
from sqlalchemy import Connection, bindparam, insert, select, text, update

from core.items import Item, Origin
from core.matching import matches
from core.query import Query
from core.saved_queries import query_from
from core.storage.bulk import chunks
from core.storage.packing import PackedRecord
from core.storage.reads import CollectionRow
from core.storage.schema import members, sets
from core.store import SetEntry

_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9\-_.!~*'():]")
_MOST_LEVELS = 16

_decode_origin = msgspec.msgpack.Decoder(Origin).decode

_WRITE_MEMBERS = text(
    "INSERT INTO members VALUES (:number, :set_id, :change, :present) "
    "ON CONFLICT (number, set_id) DO UPDATE SET change = excluded.change, present = excluded.present"
)
_MOVE_MEMBERS = update(members).where(members.c.number == bindparam("key"))


@lru_cache(maxsize=4_096)
def lineage(collection: str, source_set: str) -> tuple[str, ...]:
    """The names here of a source's set and of those above it, the topmost first."""
    parts = [part for part in _NOT_IN_A_NAME.sub("_", source_set).split(":") if part][:_MOST_LEVELS]
    return tuple(":".join((collection, *parts[:depth])) for depth in range(1, len(parts) + 1))


class Memberships:
    """Keeps the sets in step with one transaction. Every row of an item has the item's latest change."""

    def __init__(self, connection: Connection, collection: CollectionRow) -> None:
        self._connection = connection
        self._collection = collection
        self._ids: dict[str, int] = {}

    def place(self, stored: Sequence[tuple[int, int, PackedRecord]], known: Iterable[dict[str, Any]]) -> None:
        """`stored` has each record after its number and change. `known` are those that were there before."""
        if left := [{"key": row["key"], "change": row["change"], "present": False} for row in known]:
            self._connection.execute(_MOVE_MEMBERS, left)
        rows = [
            {"number": number, "set_id": set_id, "change": change, "present": True}
            for number, change, record in stored
            if record.origin or self._saved
            for set_id in self._sets_of(record)
        ]
        write_members(self._connection, rows)

    def _sets_of(self, record: PackedRecord) -> set[int]:
        given = _decode_origin(record.origin).sets if record.origin else ()
        found = {self._id(name) for each in given for name in lineage(self._collection.name, each)}
        if self._saved:
            item = Item(self._collection.name, record.local_id, None, record.unpacked_description())
            found.update(set_id for set_id, query in self._saved if matches(query, item))
        return found

    @cached_property
    def _saved(self) -> list[tuple[int, Query]]:
        rows = self._connection.execute(select(sets.c.id, sets.c.query).where(sets.c.query.is_not(None)))
        return [(set_id, query_from(query)) for set_id, query in rows]

    def _id(self, name: str) -> int:
        if name not in self._ids:
            self._ids[name] = set_id(self._connection, name, self._collection.id)
        return self._ids[name]


def set_id(connection: Connection, name: str, collection_id: int | None) -> int:
    """Makes the set if need be."""
    found: int | None = connection.scalar(select(sets.c.id).where(sets.c.name == name))
    if found is None:
        # RETURNING would need SQLite 3.35, which RHEL 9 and Debian 11 lack.
        connection.execute(insert(sets).values(name=name, collection_id=collection_id))
    return found or set_id(connection, name, collection_id)


def follow_changes(connection: Connection, rows: Iterable[dict[str, Any]]) -> None:
    """For items that have a new change and stay in their sets, as tombstones do."""
    connection.execute(_MOVE_MEMBERS, [{"key": row["key"], "change": row["change"]} for row in rows])


def present_among(connection: Connection, set_id: int, numbers: Sequence[int]) -> set[int]:
    wanted = select(members.c.number).where(members.c.set_id == set_id, members.c.present)
    return set(connection.scalars(wanted.where(members.c.number.in_(numbers))))


def write_members(connection: Connection, rows: list[dict[str, Any]]) -> None:
    if rows:
        connection.execute(_WRITE_MEMBERS, rows)


def saved_queries(connection: Connection) -> dict[str, str | None]:
    """None for one that is no longer defined."""
    rows = connection.execute(select(sets.c.name, sets.c.query).where(sets.c.collection_id.is_(None)))
    return {name: query for name, query in rows}  # noqa: C416 (dict() would take the result for a mapping)


def source_sets(
    connection: Connection, collection_ids: Iterable[int], after: str, limit: int
) -> list[SetEntry]:
    within = sets.c.collection_id.in_(list(collection_ids))
    wanted = select(sets.c.name, sets.c.title).where(within, sets.c.name > after).order_by(sets.c.name)
    return [SetEntry(name, title or "") for name, title in connection.execute(wanted.limit(limit))]


def has_untitled(connection: Connection, collection_id: int) -> bool:
    untitled = select(sets.c.id).where(sets.c.collection_id == collection_id, sets.c.title.is_(None))
    return connection.scalar(untitled.limit(1)) is not None


def entitle(connection: Connection, collection: CollectionRow, titles: Mapping[str, str]) -> None:
    """`titles` go by the source's names. The sets that it leaves out are marked as having none."""
    rows = (
        {"key": names[-1], "title": title}
        for source_set, title in titles.items()
        if (names := lineage(collection.name, source_set))
    )
    for chunk in chunks(rows):
        connection.execute(update(sets).where(sets.c.name == bindparam("key")), chunk)
    untitled = update(sets).where(sets.c.collection_id == collection.id, sets.c.title.is_(None))
    connection.execute(untitled.values(title=""))
