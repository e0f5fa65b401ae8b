"""What paradigms need of a database, which SQLite and PostgreSQL each spell in their own way."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any, ClassVar, NamedTuple

from sqlalchemy import FromClause

from core.query import TokenRun
from core.sql.conditions import Condition
from core.sql.templates import Sql, template

# A year, perhaps with a month, a day and a time. Python and PostgreSQL read these expressions alike.
DATE = r"^ *([+-][0-9]{1,9}|[0-9]{4})(?:[-/.]([0-9]{1,2})(?:[-/.]([0-9]{1,2})(?:[T ].*)?)?)? *$"
COMPACT_DATE = r"^ *([0-9]{4})([0-9]{2})([0-9]{2}) *$"
NUMBER = r"^ *[+-]?(?:[0-9]{1,40}(?:[.][0-9]{0,40})?|[.][0-9]{1,40})(?:[eE][+-]?[0-9]{1,2})? *$"
LAST_SECOND = 253_402_300_799

_INTEGER_TYPE = re.compile(r"(?:unsigned )?(?:tiny|small|medium|big ?)?int(?:eger|\d)?\b(?!\[)")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


class Column(NamedTuple):
    sql: Sql
    # As the database declares it, in lower case.
    type: str

    @property
    def is_integer(self) -> bool:
        return _INTEGER_TYPE.match(self.type) is not None


class Dialect(ABC):
    """Expressions give NULL for a cell that makes no sense, and never raise."""

    name: ClassVar[str]
    # The names of the functions.
    least: ClassVar[str]
    greatest: ClassVar[str]

    def text(self, column: Column) -> Sql:
        return template("CAST($1 AS TEXT)")(column.sql)

    @abstractmethod
    def number(self, column: Column) -> Sql:
        """It may still be text or NaN, so test it with BETWEEN."""

    @abstractmethod
    def date(self, column: Column) -> Sql:
        """Year × 10,000 + month × 100 + day, with 0 for a part that is not given."""

    @abstractmethod
    def seconds(self, column: Column) -> Sql:
        """A time as whole seconds since 1970; 0 if it is none."""

    @abstractmethod
    def roughly_between(self, column: Column, since: int | None, until: int | None) -> Sql:
        """Holds at least where `seconds` is in that range, and can use an index."""

    @abstractmethod
    def heading(self, column: Column) -> Sql:
        """`core.words.heading`, ordered by code point."""

    @abstractmethod
    def has_heading(self, column: Column, headings: Collection[str]) -> Condition: ...

    @abstractmethod
    def has_run(self, column: Column, run: TokenRun) -> Condition: ...

    @abstractmethod
    def has_key(self, column: Column, namespace: str, keys: Collection[str], truncated: bool) -> Condition:
        """Whether `core.identifiers.identifier_key` is one of these, or begins with one."""

    @abstractmethod
    def equals(self, column: Column, values: Sequence[Any]) -> Sql:
        """Whether it is one of these values, which were written without knowing its type."""

    @abstractmethod
    def spells(self, column: Column, texts: Sequence[str]) -> Sql:
        """Whether `text` is one of these, in a way that can use an index."""

    @abstractmethod
    def has_row(self, item_id: Sql, rows: FromClause, row_id: Sql, where: Sql) -> Sql:
        """Whether the item has such a row."""


def integers_among(texts: Sequence[str]) -> list[int]:
    return [int(text) for text in texts if _INTEGER.fullmatch(text) and abs(int(text)) < 2**63]


def longest_literal(run: TokenRun) -> str:
    """What an ASCII value must contain, in some letter case, if it has the run."""
    return max(re.split(r"[ *?]", " ".join(run.tokens)), key=len)
