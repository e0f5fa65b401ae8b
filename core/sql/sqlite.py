"""SQLite, which runs our own functions and so decides words and identifiers exactly."""

import math
import re
import sqlite3
from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

from sqlalchemy import FromClause, select

from core.dates import PartialDate
from core.errors import BadValue
from core.identifiers import identifier_key
from core.matching import occurs
from core.query import TokenRun
from core.sql.conditions import TRUE, Condition, exactly, sql_and, sql_or
from core.sql.dialect import (
    COMPACT_DATE,
    DATE,
    LAST_SECOND,
    NUMBER,
    Column,
    Dialect,
    integers_among,
    longest_literal,
)
from core.sql.templates import Sql, among, template, untyped
from core.words import heading, tokens

_DAY = 86_400
_DATE, _COMPACT_DATE, _NUMBER = (re.compile(each, re.DOTALL) for each in (DATE, COMPACT_DATE, NUMBER))

# Text goes to our functions as bytes, since Python would refuse a cell that is not valid UTF-8.
_has_run = template(
    "(CAST($1 AS TEXT) LIKE $2 OR length(CAST($1 AS TEXT)) <> length(CAST($1 AS BLOB))) "
    "AND adl_has_words(CAST($1 AS BLOB), $3)"
)
# One word in ASCII text needs no call to Python.
_has_word = template(
    "CASE WHEN length(CAST($1 AS TEXT)) <> length(CAST($1 AS BLOB)) THEN adl_has_words(CAST($1 AS BLOB), $3) "
    "WHEN CAST($1 AS TEXT) LIKE $2 THEN ' ' || lower($1) || ' ' GLOB $4 END"
)
_key = template("adl_key(CAST($1 AS BLOB), $2)")


class Sqlite(Dialect):
    name, least, greatest = "sqlite", "min", "max"

    def number(self, column: Column) -> Sql:
        keeps_text = not column.type or re.search("char|clob|text|blob|any", column.type)
        if not keeps_text:
            return column.sql
        return template(
            "CASE WHEN typeof($1) IN ('integer', 'real') THEN $1 ELSE adl_number(CAST($1 AS BLOB)) END"
        )(column.sql)

    def date(self, column: Column) -> Sql:
        return template("adl_date(CAST($1 AS BLOB))")(column.sql)

    def seconds(self, column: Column) -> Sql:
        if column.is_integer:
            return template(f"CASE WHEN $1 BETWEEN 0 AND {LAST_SECOND} THEN CAST($1 AS INTEGER) ELSE 0 END")(
                column.sql
            )
        return template(
            "CASE WHEN $1 GLOB '[0-9][0-9][0-9][0-9]-*' "
            "THEN max(0, coalesce(CAST(strftime('%s', $1) AS INTEGER), 0)) ELSE 0 END"
        )(column.sql)

    def roughly_between(self, column: Column, since: int | None, until: int | None) -> Sql:
        if not since or since < 0:
            return TRUE
        if column.is_integer:
            return sql_and((column.sql >= since, TRUE if until is None else column.sql <= until))
        # A time zone may put the written day either side of the day in UTC.
        last = TRUE if until is None else column.sql <= untyped(_day_of(until + _DAY) + "~")
        return sql_and((column.sql >= untyped(_day_of(since - _DAY)), last))

    def heading(self, column: Column) -> Sql:
        return template("adl_heading(CAST($1 AS BLOB))")(column.sql)

    def has_heading(self, column: Column, headings: Collection[str]) -> Condition:
        return exactly(among(self.heading(column), sorted(headings)))

    def has_run(self, column: Column, run: TokenRun) -> Condition:
        written = "^" * run.at_start + " ".join(run.tokens) + "$" * run.at_end
        literal = longest_literal(run)
        if literal and written.strip("*") == literal:
            first, last = ("" if end == "*" else "[^a-z0-9]" for end in (written[0], written[-1]))
            return exactly(_has_word(column.sql, f"%{literal}%", written, f"*{first}{literal}{last}*"))
        return exactly(_has_run(column.sql, f"%{literal}%", written))

    def has_key(self, column: Column, namespace: str, keys: Collection[str], truncated: bool) -> Condition:
        key = _key(column.sql, namespace)
        if truncated:
            return exactly(sql_or(template("instr($1, $2) = 1")(key, each) for each in sorted(keys)))
        return exactly(among(key, sorted(keys)))

    def equals(self, column: Column, values: Sequence[Any]) -> Sql:
        return among(column.sql, list(values))

    def spells(self, column: Column, texts: Sequence[str]) -> Sql:
        # Affinity and NOCASE make the first test too wide: `007` is 7 in a column of integers.
        spelled = template("CAST($1 AS TEXT) COLLATE BINARY")(column.sql)
        return among(column.sql, [*texts, *integers_among(texts)]) & among(spelled, list(texts))

    def has_row(self, item_id: Sql, rows: FromClause, row_id: Sql, where: Sql) -> Sql:
        # Read once, whereas EXISTS would be run again for every item.
        return item_id.in_(select(row_id).select_from(rows).where(where).correlate(None))


def add_functions(connection: sqlite3.Connection) -> None:
    """The functions that `Sqlite`'s expressions call. They live in the connection, not in the file."""
    encoding = connection.execute("PRAGMA encoding").fetchone()[0]
    connection.text_factory = lambda data: data.decode(errors="replace")

    def text(cell: bytes) -> str:
        return cell.decode(encoding, "replace")

    def has_words(cell: bytes | None, run: str) -> bool:
        return cell is not None and occurs(_run(run), tokens(text(cell)))

    def key(cell: bytes | None, namespace: str) -> str | None:
        return identifier_key(written, namespace) if cell and (written := text(cell).strip()) else None

    def number(cell: bytes | None) -> float | None:
        return float(text(cell)) if cell and _NUMBER.fullmatch(text(cell)) else None

    cached = lru_cache(maxsize=4_096)
    functions: list[tuple[str, int, Any]] = [
        ("adl_has_words", 2, has_words),
        ("adl_key", 2, key),
        ("adl_number", 1, number),
        ("adl_heading", 1, cached(lambda cell: heading(text(cell)) if cell else None)),
        ("adl_date", 1, cached(lambda cell: _date_code(text(cell)) if cell else None)),
    ]
    try:
        connection.execute("SELECT power(2, 2)")
    except sqlite3.OperationalError:
        functions.append(("power", 2, lambda base, power: None if base is None else math.pow(base, power)))
    for name, arguments, function in functions:
        connection.create_function(name, arguments, function, deterministic=True)


@lru_cache(maxsize=8_192)
def _run(written: str) -> TokenRun:
    return TokenRun(tuple(written.strip("^$").split()), written.startswith("^"), written.endswith("$"))


def _date_code(text: str) -> int | None:
    if not (found := _COMPACT_DATE.fullmatch(text) or _DATE.fullmatch(text)):
        return None
    try:
        date = PartialDate(*(int(part or 0) for part in found.groups()))
    except BadValue:
        return None
    return date.year * 10_000 + date.month * 100 + date.day or None


def _day_of(seconds: int) -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=max(0, min(seconds, LAST_SECOND)))
    return moment.date().isoformat()
