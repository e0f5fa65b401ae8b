"""Dates as terms: a first day followed by a last.

Single years, months and days have lanes of their own. They do not overlap one another, so those in any
relation to a query are one stretch of terms. A day has its year as a second term, since each term of a
stretch is opened in each segment. For other ranges a regular expression tests both ends at once.
"""

from collections.abc import Sequence
from functools import lru_cache

from tantivy import Query

from core.dates import LAST_YEAR, DateRange, PartialDate
from core.embedded.index.clauses import hex_at_least, hex_at_most, in_lanes, keys_between, some
from core.embedded.index.layout import DAY_DIGITS, LANE_KEYS, day_key, lane_code
from core.relations import Relation
from core.storage.lanes import Lane

_PRECISIONS = ("year", "month", "day")
# Sorts after the hexadecimal digits, so that no stretch of days takes in a year.
_YEAR_MARK = "y"
_ALL_DAYS = DateRange(PartialDate(-LAST_YEAR), PartialDate(LAST_YEAR))


@lru_cache(maxsize=4_096)
def period_key(dates: DateRange) -> tuple[str, str]:
    """The qualifier of its lane, and its key."""
    single = dates.begin if dates.begin == dates.end else None
    precision = _PRECISIONS[bool(single.month) + bool(single.day)] if single else ""
    return precision, day_key(dates.first_day) + day_key(dates.last_day)


def year_of_day_key(day: PartialDate) -> str:
    return _YEAR_MARK + day_key(PartialDate(day.year).first_day)


def dated(lanes: Sequence[Lane], relation: Relation, wanted: DateRange) -> Query:
    clauses = []
    for lane in (lane for lane in lanes if lane.qualifier):
        low, high = _first_days(lane.qualifier, relation, wanted)
        stretches = _by_whole_years(low, high) if lane.qualifier == "day" else [("", low, high)]
        for mark, first, last in stretches:
            if first <= last:
                code = lane_code(lane) + mark
                clauses.append(keys_between(code + day_key(first), code + day_key(last) + "f" * DAY_DIGITS))
    if ranges := [lane for lane in lanes if not lane.qualifier]:
        clauses.append(in_lanes(LANE_KEYS, ranges, _pattern(relation, wanted)))
    return some(clauses)


def _first_days(precision: str, relation: Relation, wanted: DateRange) -> tuple[int, int]:
    """The earliest and the latest day on which such a period may begin."""
    first, last = wanted.first_day, wanted.last_day
    opening = _period_around(first, precision).first_day if wanted.begin else first
    closing = _period_around(last, precision) if wanted.end else None
    if relation is Relation.OVERLAPS:
        return opening, last
    if relation is Relation.WITHIN:
        return first, closing.first_day - 1 if closing and closing.last_day > last else last
    return closing.first_day if closing else last, opening


def _by_whole_years(low: int, high: int) -> list[tuple[str, int, int]]:
    """The days before the first whole year, the whole years, and the days after the last."""
    low, high = max(low, _ALL_DAYS.first_day), min(high, _ALL_DAYS.last_day)
    if low > high:
        return []
    opening, closing = _period_around(low, "year"), _period_around(high, "year")
    first = low if low == opening.first_day else opening.last_day + 1
    last = high if high == closing.last_day else closing.first_day - 1
    if first > last:
        return [("", low, high)]
    return [("", low, first - 1), (_YEAR_MARK, first, last), ("", last + 1, high)]


def _period_around(day: int, precision: str) -> PartialDate:
    date = PartialDate.from_day_number(day)
    return PartialDate(*(date.year, date.month, date.day)[: _PRECISIONS.index(precision) + 1])


def _pattern(relation: Relation, wanted: DateRange) -> str:
    first, last = day_key(wanted.first_day), day_key(wanted.last_day)
    if relation is Relation.OVERLAPS:
        return hex_at_most(last) + hex_at_least(first)
    if relation is Relation.WITHIN:
        return hex_at_least(first) + hex_at_most(last)
    return hex_at_most(first) + hex_at_least(last)
