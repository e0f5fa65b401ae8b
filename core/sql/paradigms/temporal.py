"""Dates and years, alone or as a range in two columns.

In SQL a date is the number YYYYMMDD. A missing month or day is 00 where it begins and 99 where it ends.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from core.buckets import BucketType
from core.dates import LAST_YEAR, DateRange, PartialDate
from core.errors import BadValue
from core.query import TemporalConstraint
from core.relations import Relation
from core.sql.conditions import TRUE, Condition, exactly, sql_and
from core.sql.dialect import Column, Dialect
from core.sql.paradigms import Paradigm
from core.sql.templates import Sql, template, untyped

_OPEN = 10**15
# Many tables write an unknown date as 0 or 0000-00-00.
_NOTHING = "0-:/. "

_last = template("$1 + CASE WHEN $1 % 100 <> 0 THEN 0 WHEN $1 % 10000 <> 0 THEN 99 ELSE 9999 END")
_year = template(
    f"CASE WHEN $1 BETWEEN -{LAST_YEAR} AND {LAST_YEAR} THEN "
    "CASE WHEN $1 <> 0 AND $1 = round($1) THEN CAST($1 AS BIGINT) * 10000 END END"
)
_readable = template(f"$1 IS NOT NULL OR coalesce(ltrim($2, '{_NOTHING}'), '') = ''")


@dataclass(kw_only=True)
class Date(Paradigm):
    type = BucketType.TEMPORAL

    column: Column

    @cached_property
    def _code(self) -> Sql:
        return self.dialect.date(self.column)

    @property
    def cells(self) -> Sequence[Sql]:
        return [self._code, self.dialect.text(self.column)]

    def read(self, *cells: Any) -> list[DateRange]:
        date = _date(*cells)
        return [DateRange.of(date)] if date else []

    def matching(self, constraint: TemporalConstraint) -> Condition:
        return exactly(_relates(self._code, _last(self._code), constraint))

    @property
    def sort_key(self) -> Sql:
        return _first_day(self._code)


class Year(Date):
    @cached_property
    def _code(self) -> Sql:
        return _year_code(self.dialect, self.column)


@dataclass(kw_only=True)
class DatesBetween(Paradigm):
    type = BucketType.TEMPORAL

    begin: Column
    end: Column
    # What an empty end means: an open range, or the same as the other end.
    empty: Literal["open", "same"] = "open"

    def _code(self, column: Column) -> Sql:
        return self.dialect.date(column)

    @cached_property
    def cells(self) -> Sequence[Sql]:
        ends = (self.begin, self.end)
        return [each for end in ends for each in (self._code(end), self.dialect.text(end))]

    def read(self, *cells: Any) -> list[DateRange]:
        begin, end = _date(*cells[:2]), _date(*cells[2:])
        if self.empty == "same":
            begin, end = begin or end, end or begin
        return [DateRange(begin, end)] if begin or end else []

    @cached_property
    def _span(self) -> tuple[Sql, Sql, Sql]:
        """Its first and last, and whether it is a range at all."""
        begin, begin_text, end, end_text = self.cells
        either = template("coalesce($1, $2)")
        if self.empty == "same":
            first, last = either(begin, end), _last(either(end, begin))
        else:
            first, last = either(begin, untyped(-_OPEN)), either(_last(end), untyped(_OPEN))
        has_an_end = either(begin, end).is_not(None)
        sound = sql_and((has_an_end, _readable(begin, begin_text), _readable(end, end_text), first <= last))
        return first, last, sound

    def matching(self, constraint: TemporalConstraint) -> Condition:
        first, last, sound = self._span
        return exactly(sql_and((_relates(first, last, constraint), sound)))

    @property
    def sort_key(self) -> Sql:
        begin, _, end, _ = self.cells
        key = template("CASE WHEN $1 THEN coalesce($2, $3) END")
        return key(self._span[2], _first_day(begin), _first_day(end) if self.empty == "same" else _last(end))


class YearsBetween(DatesBetween):
    def _code(self, column: Column) -> Sql:
        return _year_code(self.dialect, column)


def _year_code(dialect: Dialect, column: Column) -> Sql:
    return _year(dialect.number(column))


def _first_day(code: Sql) -> Sql:
    return template("$1 + CASE WHEN $1 % 100 <> 0 THEN 0 WHEN $1 % 10000 <> 0 THEN 1 ELSE 101 END")(code)


def _date(code: int | None, text: str | None) -> PartialDate | None:
    if code is None:
        if text and text.lstrip(_NOTHING):
            raise BadValue(f"{text!r} is not a date that can be read", text)
        return None
    year, rest = divmod(code, 10_000)
    return PartialDate(year, *divmod(rest, 100))


def _day(number: int) -> Sql:
    day = PartialDate.from_day_number(number)
    return untyped(day.year * 10_000 + day.month * 100 + day.day)


def _relates(first: Sql, last: Sql, constraint: TemporalConstraint) -> Sql:
    wanted = constraint.range
    begin, end = wanted.first_day, wanted.last_day
    if constraint.relation is Relation.CONTAINS:
        starts = first <= (_day(begin) if wanted.begin else untyped(-_OPEN))
        return sql_and((starts, last >= (_day(end) if wanted.end else untyped(_OPEN))))
    if constraint.relation is Relation.OVERLAPS:
        return sql_and(
            (first <= _day(end) if wanted.end else TRUE, last >= _day(begin) if wanted.begin else TRUE)
        )
    # Compared with the days just outside, since 00 and 99 lie between real days.
    has_before = wanted.begin and begin > PartialDate(-LAST_YEAR).first_day
    has_after = wanted.end and end < PartialDate(LAST_YEAR).last_day
    starts = first > (_day(begin - 1) if has_before else untyped(-_OPEN - (not wanted.begin)))
    return sql_and((starts, last < (_day(end + 1) if has_after else untyped(_OPEN + (not wanted.end)))))
