"""Inserts and looks up many rows with little work for each."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import (
    ARRAY,
    Column,
    Connection,
    Dialect,
    Select,
    Table,
    bindparam,
    func,
    insert,
    select,
    true,
)

from core.storage.columns import escaped

T = TypeVar("T")

# Far below SQLite's limit on the parameters of a statement.
CHUNK = 500

_COPIED_AS = {"INTEGER": "int4", "BIGINT": "int8", "BOOLEAN": "bool", "BYTEA": "bytea", "TEXT": "text"}


def chunks(things: Iterable[T], size: int = CHUNK) -> Iterator[list[T]]:
    remaining = iter(things)
    while chunk := list(islice(remaining, size)):
        yield chunk


def insert_rows(connection: Connection, table: Table, rows: Sequence[Sequence[Any]]) -> None:
    """Each row has every column, in the table's order: numbers, text, bytes and truth values."""
    if not rows:
        return
    if connection.dialect.name == "postgresql":
        _copy(connection, table, rows)
    else:
        connection.exec_driver_sql(_insert_text(table, connection.dialect), list(rows))


class Lookup:
    """The row, if any, that a statement has for each of many keys."""

    def __init__(self, statement: Select[Any], key: Column[Any]) -> None:
        self._statement = statement
        self._key = key
        self._among = statement.where(key.in_(bindparam("keys", expanding=True)))

    def rows(self, connection: Connection, keys: Iterable[Any], **parameters: Any) -> list[Any]:
        statement = self._one_by_one if connection.dialect.name == "postgresql" else self._among
        rows: list[Any] = []
        for chunk in chunks(keys):
            rows += connection.execute(statement, {"keys": chunk, **parameters}).all()
        return rows

    @cached_property
    def _one_by_one(self) -> Select[Any]:
        """Given a list, PostgreSQL would read all of a collection that was empty when it last looked."""
        keys = (
            func.unnest(bindparam("keys", type_=ARRAY(self._key.type))).table_valued("key").render_derived()
        )
        found = self._statement.where(self._key == keys.c.key).correlate(keys).limit(1).lateral()
        return select(found).select_from(keys).join(found, true())


@lru_cache(maxsize=16)
def _insert_text(table: Table, dialect: Dialect) -> str:
    return str(insert(table).compile(dialect=dialect))


def _copy(connection: Connection, table: Table, rows: Sequence[Sequence[Any]]) -> None:
    kinds = [_COPIED_AS[column.type.compile(connection.dialect)] for column in table.columns]
    columns: list[Iterable[Any]] = list(zip(*rows, strict=True))
    for at, kind in enumerate(kinds):
        if kind == "text":
            columns[at] = [text and escaped(text) for text in columns[at]]
    driver: Any = connection.connection.driver_connection
    with driver.cursor().copy(f"COPY {table.name} FROM STDIN (FORMAT binary)") as copy:
        copy.set_types(kinds)
        for row in zip(*columns, strict=True):
            copy.write_row(row)
