"""Counts items as they pass, and keeps none of them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from core.buckets import CORE_BUCKETS, Bucket
from core.dates import DateRange
from core.footprints import Box, Footprint
from core.items import Item
from core.statistics.counts import BucketCounts, Statistics
from core.statistics.euler import EulerBuilder, Rectangle
from core.statistics.histograms import SpatialHistogram, TemporalHistogram, cells_of_dates, cells_touched
from core.values import Value, extent_of
from core.vocabularies import Term, vocabulary_named
from core.words import heading

# An open vocabulary may have a term for every item. Those that come after this many are not counted.
MOST_TERMS = 10_000

_INCLUDED_IN = {part: name for name, definition in CORE_BUCKETS.items() for part in definition.includes}
[_EXTENT] = extent_of([Value(Bucket.LOCATIONS, "", Box.point(0, 0))])


class Tally:
    def __init__(self) -> None:
        self._items = 0
        self._buckets: Counter[str] = Counter()
        self._fields: Counter[tuple[str, str]] = Counter()
        # By bucket and vocabulary, then by heading.
        self._terms: dict[tuple[str, str], Counter[str]] = {}
        self._spellings: dict[tuple[str, str], str] = {}
        self._places = EulerBuilder(SpatialHistogram.COLUMNS, SpatialHistogram.ROWS, wraps=True)
        self._dates = EulerBuilder(TemporalHistogram.COLUMNS, TemporalHistogram.ROWS)

    def add(self, items: Iterable[Item]) -> None:
        for item in items:
            self._add([value for value in item.values if value.searchable])

    def statistics(self) -> Statistics:
        buckets = {name: BucketCounts(items, {}, {}) for name, items in self._buckets.items()}
        for (bucket, field), items in sorted(self._fields.items()):
            buckets[bucket].fields[field] = items
        for (bucket, vocabulary), counts in sorted(self._terms.items()):
            spelt = {self._spellings[vocabulary, key]: items for key, items in sorted(counts.items())}
            buckets[bucket].terms[vocabulary] = spelt
        places, dates = SpatialHistogram(*self._places.packed()), TemporalHistogram(*self._dates.packed())
        return Statistics(self._items, buckets, places, dates)

    def _add(self, values: list[Value]) -> None:
        self._items += 1
        fields = {(value.bucket, value.field) for value in values}
        fields.update([(_INCLUDED_IN[bucket], field) for bucket, field in fields if bucket in _INCLUDED_IN])
        places: set[Rectangle] = set()
        dates: set[Rectangle] = set()
        terms: set[tuple[str, Term]] = set()
        for value in values:
            data = value.data
            if isinstance(data, str):
                continue
            if isinstance(data, Term):
                terms.add((value.bucket, data))
            elif value.bucket == Bucket.DATES and isinstance(data, DateRange):
                dates.add(cells_of_dates(data))
            elif value.bucket == Bucket.LOCATIONS and isinstance(data, Footprint):
                places.update(_cells_of(data))
        if places:
            self._places.add(tuple(sorted(places)))
            fields.add((_EXTENT.bucket, _EXTENT.field))
        if dates:
            self._dates.add(tuple(sorted(dates)))
        self._fields.update(fields)
        self._buckets.update({bucket for bucket, _ in fields})
        for bucket, vocabulary, key, spelling in _with_broader(frozenset(terms)):
            counts = self._terms.get((bucket, vocabulary))
            if counts is None:
                counts = self._terms[bucket, vocabulary] = Counter()
            if key in counts:
                counts[key] += 1
            elif len(counts) < MOST_TERMS:
                counts[key] = 1
                self._spellings.setdefault((vocabulary, key), spelling)


@lru_cache(maxsize=4_096)
def _with_broader(terms: frozenset[tuple[str, Term]]) -> list[tuple[str, str, str, str]]:
    """The bucket, vocabulary, heading and spelling of each term that an item counts under."""
    found: dict[tuple[str, str, str], str] = {}
    for bucket, term in terms:
        vocabulary = vocabulary_named(term.vocabulary)
        for text in vocabulary.lineage((vocabulary.find(term.text) or term).text):
            found[bucket, vocabulary.name, heading(text)] = text
    return [(*key, spelling) for key, spelling in found.items()]


def _cells_of(footprint: Footprint) -> Iterator[Rectangle]:
    for part in footprint.bounds.parts():
        left, bottom, right, top = cells = cells_touched(part)
        # A shape in one row or one column cannot miss a cell of the box around it.
        if isinstance(footprint, Box) or ((left == right or bottom == top) and left > 0 and right < 359):
            yield cells
        else:
            yield from _drawn_cells(footprint)
            return


def _drawn_cells(footprint: Footprint) -> Iterator[Rectangle]:
    import shapely

    from core.drawn_shapes import shape

    pieces = shapely.get_parts(shape(footprint))
    for piece in pieces[~shapely.is_empty(pieces)]:
        shapely.prepare(piece)
        left, bottom, right, top = cells_touched(Box(*piece.bounds))
        wests, souths = np.meshgrid(np.arange(left, right + 1) - 180, np.arange(bottom, top + 1) - 90)
        touched = shapely.intersects(piece, shapely.box(wests, souths, wests + 1, souths + 1))
        # In each row, a run of touched cells begins at one change and ends before the next.
        rows, changes = np.nonzero(np.diff(touched, prepend=False, append=False))
        for row, (first, after) in zip(rows[::2].tolist(), changes.reshape(-1, 2).tolist(), strict=True):
            yield left + first, bottom + row, left + after - 1, bottom + row
