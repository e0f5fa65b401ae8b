"""The statements that read the database."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Integer, Select, bindparam, cast, func, select

from core.access import Owner
from core.collection import About
from core.items import Item
from core.storage.bulk import CHUNK, Lookup, chunks
from core.storage.columns import escaped
from core.storage.packing import unpack_item
from core.storage.schema import collections, commits, items, members, sets
from core.store import ChangeRange, Listed

# Keys of a collection's state.
OWNER, ABOUT = "owner", "about"

_STORED_BY_ID = Lookup(
    select(*items.c["local_id", "number", "digest"]).where(items.c.collection_id == bindparam("collection")),
    items.c.local_id,
)
_SETS_BY_NUMBER = (
    select(members.c.number, sets.c.name)
    .join(sets, sets.c.id == members.c.set_id)
    .where(members.c.number.in_(bindparam("numbers", expanding=True)), members.c.present)
)


class CollectionRow(NamedTuple):
    id: int
    name: str
    deleted: bool
    state: dict[str, Any]

    @property
    def owner(self) -> Owner | None:
        return Owner(*self.state[OWNER]) if OWNER in self.state else None

    @property
    def about(self) -> About:
        return About(**self.state.get(ABOUT, {}))


class CollectionCounts(NamedTuple):
    items: int
    with_footprint: int
    deleted: int
    last_changed: int | None


class Stored(NamedTuple):
    number: int
    # None for a tombstone.
    digest: bytes | None


def all_collections(connection: Connection) -> list[CollectionRow]:
    return [
        CollectionRow(*row) for row in connection.execute(select(collections).order_by(collections.c.name))
    ]


def collection_named(connection: Connection, name: str) -> CollectionRow | None:
    is_named = func.lower(collections.c.name) == escaped(name).lower()
    row = connection.execute(select(collections).where(is_named)).first()
    return CollectionRow(*row) if row else None


def collection_counts(connection: Connection, collection_id: int) -> CollectionCounts:
    rows, located, deleted, change = connection.execute(
        select(
            func.count(),
            func.coalesce(func.sum(cast(items.c.has_footprint, Integer)), 0),
            func.coalesce(func.sum(cast(items.c.deleted, Integer)), 0),
            func.max(items.c.change),
        ).where(items.c.collection_id == collection_id, items.c.change > 0)
    ).one()
    changed = connection.scalar(select(items.c.datestamp).where(items.c.change == change))
    return CollectionCounts(rows - deleted, located, deleted, changed)


def last_change_of(connection: Connection, collection_id: int, through: int) -> int:
    within = (items.c.collection_id == collection_id, items.c.change.between(1, through))
    return connection.scalar(select(func.max(items.c.change)).where(*within)) or 0


def last_commit(connection: Connection) -> tuple[int, int]:
    """The last change's number and datestamp."""
    row = connection.execute(select(commits).order_by(commits.c.last_change.desc()).limit(1)).first()
    return (row.last_change, row.datestamp) if row else (0, 0)


def stored(connection: Connection, collection_id: int, local_ids: Iterable[str]) -> dict[str, Stored]:
    rows = _STORED_BY_ID.rows(connection, local_ids, collection=collection_id)
    return {local_id: Stored(number, digest) for local_id, number, digest in rows}


def digests(connection: Connection, collection_id: int, local_ids: Iterable[str]) -> dict[str, bytes | None]:
    rows = _STORED_BY_ID.rows(connection, local_ids, collection=collection_id)
    return {local_id: digest for local_id, _, digest in rows}


def live_ids(connection: Connection, collection_id: int) -> Iterator[list[str]]:
    """In chunks, each read whole, so that the caller may write between them."""
    after = ""
    statement = select(items.c.local_id).where(items.c.collection_id == collection_id, ~items.c.deleted)
    statement = statement.order_by(items.c.local_id).limit(CHUNK)
    while chunk := list(connection.scalars(statement.where(items.c.local_id > after))):
        yield chunk
        after = chunk[-1]


def live_rows(connection: Connection) -> Iterator[Sequence[Any]]:
    """Of every collection, in chunks between which the caller may write."""
    after = 0
    statement = select(items).where(~items.c.deleted).order_by(items.c.number).limit(CHUNK)
    while rows := connection.execute(statement.where(items.c.number > after)).all():
        yield rows
        after = rows[-1].number


def item(connection: Connection, collection: CollectionRow, local_id: str) -> Item | None:
    wanted = select(items).where(items.c.collection_id == collection.id, items.c.local_id == local_id)
    row = connection.execute(wanted).first()
    return unpack_item(collection.name, row) if row else None


def changes(connection: Connection, wanted: ChangeRange, limit: int) -> list[Item]:
    return list(_changes(connection, wanted, limit).values())


def listed(connection: Connection, wanted: ChangeRange, limit: int) -> list[Listed]:
    found = _changes(connection, wanted, limit)
    names = sets_by_number(connection, found)
    return [Listed(item, names.get(number, ())) for number, item in found.items()]


def sets_by_number(connection: Connection, numbers: Iterable[int]) -> dict[int, list[str]]:
    names: dict[int, list[str]] = {}
    if connection.scalar(select(sets.c.id).limit(1)):
        for chunk in chunks(numbers):
            for number, name in connection.execute(_SETS_BY_NUMBER, {"numbers": chunk}).all():
                names.setdefault(number, []).append(name)
    return names


def count_changes(connection: Connection, wanted: ChangeRange) -> int:
    statement = _within(connection, wanted, names_by_id(connection, wanted.collections))
    return connection.scalar(statement.with_only_columns(func.count()).order_by(None)) or 0


def changed_descriptions(connection: Connection, after: int) -> Sequence[Sequence[Any]]:
    """The next rows that the index lacks."""
    columns = select(items.c.change, items.c.number, items.c.collection_id, items.c.description)
    return connection.execute(
        columns.where(items.c.change > after).order_by(items.c.change).limit(CHUNK)
    ).all()


def names_by_id(connection: Connection, wanted: Sequence[str]) -> dict[int, str]:
    rows = connection.execute(select(collections.c.id, collections.c.name))
    return {key: name for key, name in rows if name in wanted}


def _changes(connection: Connection, wanted: ChangeRange, limit: int) -> dict[int, Item]:
    names = names_by_id(connection, wanted.collections)
    rows: Sequence[Any] = connection.execute(_within(connection, wanted, names).limit(limit)).all()
    if not wanted.set_name:
        return {row[0]: unpack_item(names[row[1]], row) for row in rows}
    return {
        row[0]: unpack_item(names[row[1]], row[:-1])
        if row.present
        else Item(names[row[1]], row.local_id, None, datestamp=row.datestamp, change=row.change)
        for row in rows
    }


def _within(connection: Connection, wanted: ChangeRange, ids: Iterable[int]) -> Select[Any]:
    after, through = wanted.after, wanted.through
    if wanted.since is not None:
        after = max(after, _last_change_by(connection, wanted.since - 1))
    if wanted.until is not None:
        through = min(through, _last_change_by(connection, wanted.until))
    change = items.c.change
    if wanted.set_name:
        change = members.c.change
        statement = select(items, members.c.present).join(members, members.c.number == items.c.number)
        set_id = select(sets.c.id).where(sets.c.name == wanted.set_name).scalar_subquery()
        # The sum keeps SQLite from starting with the collections, and so from sorting them for each page.
        statement = statement.where(members.c.set_id == set_id, (items.c.collection_id + 0).in_(list(ids)))
    else:
        statement = select(items).where(items.c.collection_id.in_(list(ids)))
    return statement.where(change > after, change <= through).order_by(change)


def _last_change_by(connection: Connection, datestamp: int) -> int:
    statement = select(commits.c.last_change).where(commits.c.datestamp <= datestamp)
    return (
        connection.scalar(
            statement.order_by(commits.c.datestamp.desc(), commits.c.last_change.desc()).limit(1)
        )
        or 0
    )
