"""Ways to list what a collection holds besides by relevance: sorted, as a scan of its terms, as facets."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from core.buckets import Bucket
from core.dates import DateRange
from core.query import BucketValues
from core.values import Role, Value
from core.words import heading

_LONGEST_SORT_TEXT = 100


class SortBy(StrEnum):
    TITLE = "title"
    AUTHOR = "author"
    DATE = "date"


@dataclass(frozen=True)
class SortKey:
    """Case and accents do not count. Items that lack the value come last, in either direction."""

    by: SortBy
    descending: bool = False


@dataclass(frozen=True, slots=True)
class _Descending:
    value: Any

    def __lt__(self, other: "_Descending") -> bool:
        return bool(other.value < self.value)


def sort_order(value: str | int | None, key: SortKey) -> tuple[Any, ...]:
    """What compares as the key says."""
    if value is None:
        return (True, 0)
    return (False, _Descending(value) if key.descending else value)


def sort_values(values: Iterable[Value]) -> dict[SortBy, str | int]:
    """An item sorts by its main title, its first author, and its date of publication or else of content."""
    titles: list[Value] = []
    authors: list[Value] = []
    dates: list[Value] = []
    for value in values:
        if value.bucket == Bucket.TITLES:
            titles.append(value)
        elif value.bucket == Bucket.ORIGINATORS and value.role != Role.PUBLISHER:
            authors.append(value)
        elif value.bucket == Bucket.DATES:
            dates.append(value)
    found: dict[SortBy, str | int] = {}
    for by, candidates, role in (
        (SortBy.TITLE, titles, Role.TITLE),
        (SortBy.AUTHOR, authors[:1], ""),
        (SortBy.DATE, dates, Role.PUBLISHED),
    ):
        if not candidates:
            continue
        best = next((each for each in candidates if each.role == role), candidates[0])
        if isinstance(best.data, DateRange):
            found[by] = best.data.first_day if best.data.begin else best.data.last_day
        elif isinstance(best.data, str) and (key := heading(best.data[best.nonfiling :])):
            found[by] = key[:_LONGEST_SORT_TEXT]
    return found


@dataclass(frozen=True, kw_only=True)
class Scan(BucketValues):
    """A stretch of the sorted terms of a textual or an identification bucket."""

    # Empty for every local collection that the caller may search.
    collections: tuple[str, ...] = ()
    # Whole values rather than words. Abstracts and notes are not headings.
    headings: bool = False
    # For identifiers.
    namespace: str = ""
    start: str = ""
    # How many terms below `start`, and how many from it on.
    before: int = 0
    after: int = 20


@dataclass(frozen=True, kw_only=True)
class Facet(BucketValues):
    """The commonest headings, identifiers or hierarchical terms among the hits of a search."""

    limit: int = 10
    # Count just these terms, however rare.
    only: frozenset[str] | None = None


class TermCount(NamedTuple):
    # Folded, as it sorts. A search for it, as a word or a whole value, finds `items` items.
    term: str
    # As a record has it, where that is known.
    display: str
    items: int


class ScanResult(NamedTuple):
    """Both in ascending order. `after` begins with the start term if that is there."""

    before: list[TermCount]
    after: list[TermCount]


def summed(lists: Iterable[Iterable[TermCount]]) -> list[TermCount]:
    """The terms of several collections as one sorted list."""
    totals: dict[str, TermCount] = {}
    for each in (each for terms in lists for each in terms):
        known = totals.get(each.term)
        totals[each.term] = known._replace(items=known.items + each.items) if known else each
    return sorted(totals.values())
