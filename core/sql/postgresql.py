"""PostgreSQL 13 or later, with nothing installed in it."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import FromClause, exists, literal_column

from core.errors import BadValue
from core.identifiers import DOI, ISBN, ISSN, LCCN, OCLC
from core.query import TokenRun
from core.sql.conditions import FALSE, TRUE, Condition, sql_and, sql_or, unless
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
from core.sql.folding import ASCII_ONLY, IS_ASCII, unicode_folding
from core.sql.templates import Sql, among, template, untyped
from core.words import is_mask

OLDEST_SERVER = 13

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_TIME_TYPE = re.compile(r"date$|timestamp[^\[]*$")
_TEXT_TYPE = re.compile(r"text$|character varying[^\[]*$")

_native_date = template(
    "CASE WHEN isfinite($1) THEN CAST((date_part('year', $1) + CAST($1 < DATE '0001-01-01' AS INTEGER)) "
    "* 10000 + date_part('month', $1) * 100 + date_part('day', $1) AS BIGINT) END"
)
_written_date = template(
    "SELECT nullif(y * 10000 + m * 100 + d, 0) FROM (SELECT CAST(p[1] AS BIGINT) AS y, "
    "coalesce(CAST(p[2] AS INTEGER), 0) AS m, coalesce(CAST(p[3] AS INTEGER), 0) AS d "
    f"FROM coalesce(regexp_match($1, '{COMPACT_DATE}'), regexp_match($1, '{DATE}')) AS p) AS parts "
    "WHERE m <= 12 AND d <= CASE WHEN m = 0 THEN 0 WHEN m IN (4, 6, 9, 11) THEN 30 WHEN m <> 2 THEN 31 "
    "WHEN mod(y, 4) = 0 AND (mod(y, 100) <> 0 OR mod(y, 400) = 0) THEN 29 ELSE 28 END"
)
_plain_key = template(r"""left(regexp_replace(lower($1 COLLATE "C"), '[\x01-\x20-]+', '', 'g'), 1000)""")
_is_not_ascii = template(f"NOT {IS_ASCII}")


class Postgresql(Dialect):
    name, least, greatest = "postgresql", "least", "greatest"

    def __init__(self, encoding: str = "UTF8") -> None:
        self._is_unicode = encoding == "UTF8"
        self._folding = unicode_folding() if self._is_unicode else ASCII_ONLY

    def text(self, column: Column) -> Sql:
        return column.sql if column.type == "text" else super().text(column)

    def number(self, column: Column) -> Sql:
        if column.type == "double precision":
            return column.sql
        if column.is_integer or re.fullmatch(r"numeric\(\d\d?,\d+\)", column.type):
            return template("CAST($1 AS FLOAT8)")(column.sql)
        # A `real` goes through text too, so that 34.4 stays 34.4.
        return template(f"CASE WHEN $1 ~ '{NUMBER}' THEN CAST($1 AS FLOAT8) END")(self.text(column))

    def date(self, column: Column) -> Sql:
        return _native_date(column.sql) if _TIME_TYPE.match(column.type) else _written_date(self.text(column))

    def seconds(self, column: Column) -> Sql:
        if not (column.is_integer or _TIME_TYPE.match(column.type)):
            raise BadValue(f"its type is {column.type}, not a timestamp, a date or an integer")
        count = "$1" if column.is_integer else "floor(extract(epoch FROM $1))"
        return template(
            f"CASE WHEN {count} BETWEEN 0 AND {LAST_SECOND} THEN CAST({count} AS BIGINT) ELSE 0 END"
        )(column.sql)

    def roughly_between(self, column: Column, since: int | None, until: int | None) -> Sql:
        if not since or since < 0:
            return TRUE
        time = template("CAST($1 AS BIGINT)" if column.is_integer else "to_timestamp($1)")
        last = TRUE if until is None else column.sql <= time(untyped(until + 1))
        return sql_and((column.sql >= time(untyped(since)), last))

    def heading(self, column: Column) -> Sql:
        return template(f'({self._folding.heading}) COLLATE "C"')(self.text(column))

    def has_heading(self, column: Column, headings: Collection[str]) -> Condition:
        sendable = sorted(filter(self._can_send, headings))
        return unless(self._doubt(column), among(self.heading(column), sendable) if sendable else FALSE)

    def has_run(self, column: Column, run: TokenRun) -> Condition:
        words = " ".join(run.tokens)
        if not self._can_send(words):
            return unless(self._doubt(column), FALSE)
        # Tokens hold only letters, digits and wildcards, so nothing in them needs escaping.
        if is_mask(words):
            masks = (
                "[^ ]+" if token == "*" else token.replace("?", "[^ ]").replace("*", "[^ ]*")
                for token in run.tokens
            )
            operator, pattern = "~", f"{'^' * run.at_start} {' '.join(masks)} {'$' * run.at_end}"
        else:
            operator, pattern = "LIKE", f"{'%' * (not run.at_start)} {words} {'%' * (not run.at_end)}"
        # The first test is far cheaper than folding, and turns most rows away.
        test = template(
            """CASE WHEN lower($1 COLLATE "C") LIKE $2 OR octet_length($1) <> length($1) """
            f"THEN ' ' || $3 || ' ' {operator} $4 END"
        )
        found = test(self.text(column), f"%{longest_literal(run)}%", self.heading(column), pattern)
        return unless(self._doubt(column), found)

    def has_key(self, column: Column, namespace: str, keys: Collection[str], truncated: bool) -> Condition:
        text, namespace = self.text(column), namespace.upper()
        plain, doubt = _plain_key(text), _is_not_ascii(text)
        wanted = sorted(key for key in keys if key.isascii())
        if not wanted:
            return unless(doubt, FALSE)
        if namespace in (ISBN, ISSN, OCLC, DOI, LCCN):
            # Their keys are made by rules that SQL does not have, but each keeps a part of the plain key.
            searched = template("replace($1, '0', '')")(plain) if namespace == LCCN else plain
            parts = "|".join(re.escape(_kept_part(key, namespace)) for key in wanted)
            return Condition(sql_or((template("$1 ~ $2")(searched, parts), doubt)), FALSE)
        if truncated:
            return unless(doubt, template("$1 ~ $2")(plain, f"^(?:{'|'.join(map(re.escape, wanted))})"))
        return unless(doubt, among(plain, wanted))

    def equals(self, column: Column, values: Sequence[Any]) -> Sql:
        return among(column.sql, [str(int(each) if isinstance(each, bool) else each) for each in values])

    def spells(self, column: Column, texts: Sequence[str]) -> Sql:
        wanted: list[Any] = list(texts)
        if column.is_integer:
            wanted = integers_among(texts)
        elif column.type == "uuid":
            wanted = [text for text in texts if _UUID.fullmatch(text)]
        is_direct = column.is_integer or column.type == "uuid" or _TEXT_TYPE.match(column.type)
        return among(column.sql if is_direct else self.text(column), wanted) if wanted else FALSE

    def has_row(self, item_id: Sql, rows: FromClause, row_id: Sql, where: Sql) -> Sql:
        found = exists(literal_column("1")).select_from(rows).where(row_id == item_id, where)
        return found.correlate_except(rows)

    def _doubt(self, column: Column) -> Sql:
        return template(self._folding.doubt)(self.text(column))

    def _can_send(self, text: str) -> bool:
        return self._is_unicode or text.isascii()


def _kept_part(key: str, namespace: str) -> str:
    if namespace == ISBN and "978".startswith(key[:3]):
        return key[3:12]
    return key.replace("0", "") if namespace == LCCN else key
