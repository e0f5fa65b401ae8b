"""One collection's entries as they were after one change."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import Connection, Select, literal_column, select, text

from core.items import Item
from core.postgres.database import Database, Job
from core.sql.templates import Sql, template, untyped
from core.storage.lanes import Lane
from core.storage.packing import unpack_item
from core.storage.reads import CollectionRow
from core.storage.schema import items

T = TypeVar("T")

NUMBER: Sql = literal_column("e.number")

_COLUMNS = (
    "born, number, collection_id, is_box, west, south, east, north, bounds, sort_date, titles, terms, "
    "originators, notes, others, concepts, sort_title, sort_author, words"
)
_PRESENT = text("entries AS e")
_WITH_RETIRED = text(
    f"(SELECT {_COLUMNS} FROM entries UNION ALL SELECT {_COLUMNS} FROM retired WHERE died > :change) AS e"
)
_BEGIN = text(
    "SELECT (SELECT max(died) FROM retired WHERE collection_id = :collection) > :change, "
    "set_config('statement_timeout', :milliseconds, true)"
)
_visible = template("e.collection_id = $1 AND e.born <= $2")
among = template("$1 = ANY(CAST($2 AS bigint[]))")


@dataclass(frozen=True)
class View:
    row: CollectionRow
    change: int
    lanes: Sequence[Lane]
    database: Database

    async def read(self, work: Callable[["Reading"], T]) -> T:
        return await self.database.run(lambda job: self.read_in(job, work, self.change))

    def read_in(self, job: Job, work: Callable[["Reading"], T], through: int | None) -> T:
        def read(connection: Connection) -> T:
            with job.using(connection):
                return work(Reading(self, connection, job))

        return self.database.read(read, through)


class Reading:
    """A transaction, with the time limit of a search."""

    def __init__(self, view: View, connection: Connection, job: Job) -> None:
        self.view = view
        self.connection = connection
        self._job = job
        limit = str(min(math.ceil(view.database.seconds * 1000), 2**31 - 1))
        given = {"collection": view.row.id, "change": view.change, "milliseconds": limit}
        has_changed = connection.scalar(_BEGIN, given)
        self._entries = _WITH_RETIRED.bindparams(change=view.change) if has_changed else _PRESENT

    def select(self, where: Sql, *columns: Sql) -> Select[Any]:
        visible = _visible(self.view.row.id, untyped(self.view.change))
        return select(*columns).select_from(self._entries).where(visible, where)

    def rows(self, statement: Any) -> Sequence[Any]:
        self._job.check()
        return self.connection.execute(statement).all()

    def items(self, numbers: Sequence[int]) -> list[Item]:
        """As they are now, in the order given."""
        rows = {row[0]: row for row in self.rows(select(items).where(is_item_among(numbers)))}
        return [unpack_item(self.view.row.name, rows[number]) for number in numbers]


def is_item_among(numbers: Sequence[int]) -> Sql:
    return among(items.c.number, untyped(list(numbers)))
