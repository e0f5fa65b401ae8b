"""Whether the tables that both stores share are whole, and agree with one another."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, exists, func, inspect, select

from core.findings import Finding, Severity
from core.storage import reads
from core.storage.bulk import CHUNK
from core.storage.compression import Codec, dictionary_id_of, id_of
from core.storage.packing import UNDECODABLE, decode_whole
from core.storage.schema import collections, commits, dictionaries, items, members, sets

RESTORE = "restore the library from a backup"
REINDEX = "run `adl-gateway reindex`"
_NAMED = 20


class Holdings(NamedTuple):
    collections: int
    items: int
    tombstones: int
    last_change: int

    def __str__(self) -> str:
        counts = {"item": self.items, "tombstone": self.tombstones, "collection": self.collections}
        return "{} and {} in {}".format(*(counted(count, noun) for noun, count in counts.items()))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def holdings(connection: Connection) -> Holdings:
    return Holdings(
        count_of(connection, select(collections.c.id).where(~collections.c.deleted)),
        count_of(connection, select(items.c.number).where(~items.c.deleted)),
        count_of(connection, select(items.c.number).where(items.c.deleted)),
        reads.last_commit(connection)[0],
    )


def count_of(connection: Connection, rows: Select[Any]) -> int:
    return connection.scalar(select(func.count()).select_from(rows.subquery())) or 0


def table_faults(connection: Connection, on_items: Callable[[int], None]) -> Iterator[Finding]:
    """The connection has to see one moment throughout."""
    for disagreement in _disagreements(connection):
        yield Finding("library", Severity.FAULT, f"{disagreement}; {RESTORE}")
    names = {row.id: row.name for row in reads.all_collections(connection)}
    for collection_id, (count, local_ids) in _undecodable(connection, on_items).items():
        name = names.get(collection_id, "library")
        listed = ", ".join(local_ids) + (" and more" if count > len(local_ids) else "")
        yield Finding(
            name,
            Severity.FAULT,
            f"{counted(count, 'item')} cannot be read ({listed}); {RESTORE}, or remove each with "
            f"`adl-gateway delete {name} ID` and then load it again or harvest with --full",
        )


def _disagreements(connection: Connection) -> Iterator[str]:
    rows, highest, latest = connection.execute(
        select(func.count(), func.max(items.c.number), func.max(items.c.change)).select_from(items)
    ).one()
    # An item's row stays for good, and so does its number.
    if rows != (highest or 0):
        yield f"it has given out {highest:,} item numbers, but has {rows:,} items and tombstones"
    if (latest or 0) != (committed := reads.last_commit(connection)[0]):
        yield f"its latest item has change {latest or 0}, but its last commit ends at change {committed}"
    for noun, fault, wrong in _rules():
        if count := count_of(connection, wrong):
            yield f"it has {counted(count, noun)} {fault}"


def _rules() -> Iterator[tuple[str, str, Select[Any]]]:
    """Each with the rows that break it."""

    def items_where(*conditions: ColumnElement[bool]) -> Select[Any]:
        return select(items.c.number).where(*conditions)

    own = collections.c.id == items.c.collection_id
    yield "item", "of no collection", items_where(~exists().where(own))
    yield (
        "item",
        "in a deleted collection",
        items_where(~items.c.deleted, exists().where(own, collections.c.deleted)),
    )
    content = [column.is_not(None) for column in items.c["digest", "source", "description"]]
    yield (
        "tombstone",
        "with content",
        items_where(items.c.deleted, content[0] | content[1] | content[2] | items.c.has_footprint),
    )
    yield "item", "without a digest", items_where(~items.c.deleted, ~content[0])
    stamp = select(commits.c.datestamp).where(commits.c.last_change >= items.c.change)
    stamp = stamp.order_by(commits.c.last_change).limit(1)
    yield (
        "item",
        "whose datestamp is not that of its change",
        items_where(items.c.datestamp.is_distinct_from(stamp.scalar_subquery())),
    )
    before = func.lag(commits.c.datestamp).over(order_by=commits.c.last_change)
    steps = select((commits.c.datestamp - before).label("step")).subquery()
    yield "commit", "dated before an earlier one", select(steps).where(steps.c.step < 0)
    of_item = exists().where(items.c.number == members.c.number, items.c.change == members.c.change)
    of_set = exists().where(sets.c.id == members.c.set_id)
    yield "set member", "out of step with its item", select(members.c.number).where(~of_item | ~of_set)


def _undecodable(connection: Connection, on_items: Callable[[int], None]) -> dict[int, tuple[int, list[str]]]:
    """By collection: how many, and the first of them."""
    decompress = stored_decompressor(connection)
    found: dict[int, tuple[int, list[str]]] = {}
    for rows in _every_row(connection):
        for row in rows:
            try:
                decode_whole(row, decompress)
            except (*UNDECODABLE, KeyError):
                count, named = found.get(row.collection_id, (0, []))
                found[row.collection_id] = (count + 1, [*named, str(row.local_id)][:_NAMED])
        on_items(len(rows))
    return found


def _every_row(connection: Connection) -> Iterator[Sequence[Any]]:
    after = 0
    statement = select(items).order_by(items.c.number).limit(CHUNK)
    while rows := connection.execute(statement.where(items.c.number > after)).all():
        yield rows
        after = rows[-1].number


def stored_decompressor(connection: Connection) -> Callable[[bytes], bytes]:
    """With this database's own dictionaries: the process may remember one that the database has lost."""
    codecs = {0: Codec(b"")}
    # The first format had none.
    if inspect(connection).has_table(dictionaries.name):
        for key, data in connection.execute(select(dictionaries.c.id, dictionaries.c.data)):
            try:
                if id_of(data) == key:
                    codecs[key] = Codec(data)
            except UNDECODABLE:
                # The items that need it are reported.
                continue
    return lambda frame: codecs[dictionary_id_of(frame)].decompress(frame)
