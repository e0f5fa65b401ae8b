"""Counts items as they pass, and keeps none of them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from core.buckets import CORE_BUCKETS, Bucket, searched_buckets
from core.dates import DateRange
from core.footprints import Box, Footprint
from core.items import Item
from core.statistics.clusters import ClusterBuilder, TermKey
from core.statistics.counts import BucketCounts, Statistics
from core.statistics.euler import EulerBuilder, Rectangle, Shape
from core.statistics.histograms import SpatialHistogram, TemporalHistogram, cells_of_dates, cells_touched
from core.statistics.word_counts import WORD_BUCKETS, WordTally
from core.values import Value, extent_of
from core.vocabularies import Term, cached_for_vocabularies, vocabulary_named
from core.words import heading

# An open vocabulary may have a term for every item. Those that come after this many are not counted.
MOST_TERMS = 10_000
# Clusters are taken from each of the first so many items, from every second of the next so many, from every
# third after that, and so on. Words, which cost the most, are sampled likewise.
CLUSTER_STEP, WORD_STEP = 10_000, 4_000

_INCLUDED_IN = {part: name for name, definition in CORE_BUCKETS.items() for part in definition.includes}
[_EXTENT] = extent_of([Value(Bucket.LOCATIONS, "", Box.point(0, 0))])

_cells_of_dates = lru_cache(maxsize=4_096)(cells_of_dates)

_Terms = frozenset[tuple[str, Term]]


class _Sources:
    """Counts items by bucket and by source field. Each has a bit, so an item's are one number."""

    def __init__(self) -> None:
        # A bucket as a whole has None for its field.
        self._positions: dict[tuple[str, str | None], int] = {}
        self.bits: dict[str, dict[str, int]] = {}
        self.counts: Counter[tuple[str, str | None]] = Counter()

    def bits_of(self, bucket: str, field: str) -> int:
        buckets = {bucket, _INCLUDED_IN.get(bucket, bucket)}
        keys = [(name, each) for name in buckets for each in (field, None)]
        bits = sum(1 << self._positions.setdefault(key, len(self._positions)) for key in keys)
        return self.bits.setdefault(bucket, {}).setdefault(field, bits)

    def add(self, masks: list[int]) -> None:
        width = len(self._positions) // 8 + 1
        packed = np.frombuffer(b"".join([mask.to_bytes(width, "little") for mask in masks]), np.uint8)
        totals = np.unpackbits(packed.reshape(-1, width), axis=1, bitorder="little").sum(0).tolist()
        self.counts.update(dict(zip(self._positions, totals, strict=False)))


class Tally:
    def __init__(self) -> None:
        self._items = 0
        self._sources = _Sources()
        self._extent = self._sources.bits_of(_EXTENT.bucket, _EXTENT.field)
        # By bucket and vocabulary, then by heading.
        self._terms: dict[tuple[str, str], Counter[str]] = {}
        self._spellings: dict[tuple[str, str], str] = {}
        self._places = EulerBuilder(SpatialHistogram.COLUMNS, SpatialHistogram.ROWS, wraps=True)
        self._dates = EulerBuilder(TemporalHistogram.COLUMNS, TemporalHistogram.ROWS)
        self._clusters = ClusterBuilder()
        self._words = WordTally()

    def add(self, items: Sequence[Item]) -> None:
        masks: list[int] = []
        term_sets: Counter[_Terms] = Counter()
        sampled: dict[int, list[Item]] = {}
        for item in items:
            mask, terms = self._add(item.values, self._weight(CLUSTER_STEP))
            masks.append(mask)
            term_sets[terms] += 1
            if weight := self._weight(WORD_STEP):
                sampled.setdefault(weight, []).append(item)
            self._items += 1
        self._sources.add(masks)
        for terms, count in term_sets.items():
            self._add_terms(terms, count)
        for weight, sample in sampled.items():
            self._add_words(sample, weight)

    def statistics(self) -> Statistics:
        counts = +self._sources.counts
        buckets = {
            name: BucketCounts(items, {}, {}) for (name, field), items in counts.items() if field is None
        }
        for bucket, field in sorted((bucket, field) for bucket, field in counts if field is not None):
            buckets[bucket].fields[field] = counts[bucket, field]
        for (bucket, vocabulary), terms in sorted(self._terms.items()):
            spelt = {self._spellings[vocabulary, key]: items for key, items in sorted(terms.items())}
            buckets[bucket].terms[vocabulary] = spelt
        places, dates = SpatialHistogram(*self._places.packed()), TemporalHistogram(*self._dates.packed())
        return Statistics(self._items, buckets, places, dates, self._clusters.packed(), self._words.packed())

    def _weight(self, step: int) -> int:
        """How many items the next one stands for in a sample."""
        stride = 1 + self._items // step
        return 0 if self._items % stride else stride

    def _add(self, values: list[Value], weight: int) -> tuple[int, _Terms]:
        mask, bits = 0, self._sources.bits
        footprints: list[Footprint] = []
        dates: set[Rectangle] = set()
        found: list[tuple[str, Term]] = []
        for value in values:
            if not value.searchable:
                continue
            try:
                mask |= bits[value.bucket][value.field]
            except KeyError:
                mask |= self._sources.bits_of(value.bucket, value.field)
            data = value.data
            if type(data) is str:
                continue
            if type(data) is Term:
                found.append((value.bucket, data))
            elif type(data) is DateRange and value.bucket == Bucket.DATES:
                dates.add(_cells_of_dates(data))
            elif value.bucket == Bucket.LOCATIONS and isinstance(data, Footprint):
                footprints.append(data)
        if footprints and (places := _shape_of(footprints)):
            self._places.add(places)
            mask |= self._extent
        if dates:
            self._dates.add(tuple(sorted(dates)))
        terms = frozenset(found)
        if weight:
            self._clusters.add(footprints, [cells[::2] for cells in dates], _with_broader(terms).keys, weight)
        return mask, terms

    def _add_terms(self, terms: _Terms, items: int) -> None:
        for (bucket, vocabulary, key), spelling in _with_broader(terms).spellings.items():
            counts = self._terms.get((bucket, vocabulary))
            if counts is None:
                counts = self._terms[bucket, vocabulary] = Counter()
            if key in counts:
                counts[key] += items
            elif len(counts) < MOST_TERMS:
                counts[key] = items
                self._spellings.setdefault((vocabulary, key), spelling)

    def _add_words(self, items: list[Item], weight: int) -> None:
        texts = [
            [(v.bucket, v.data) for v in each.values if type(v.data) is str and v.searchable]
            for each in items
        ]
        for bucket in WORD_BUCKETS:
            seen = searched_buckets(bucket)
            joined = [" ".join([text for name, text in own if name in seen]) for own in texts]
            self._words.add(bucket, joined, weight)


class _Counted(NamedTuple):
    """The terms that an item counts under."""

    # By bucket, vocabulary and heading.
    spellings: dict[tuple[str, str, str], str]
    keys: frozenset[TermKey]


@cached_for_vocabularies
def _with_broader(terms: _Terms) -> _Counted:
    found = {key: spelling for term in terms for key, spelling in _lineage(term)}
    return _Counted(found, frozenset((bucket, key) for bucket, _, key in found))


@cached_for_vocabularies
def _lineage(held: tuple[str, Term]) -> list[tuple[tuple[str, str, str], str]]:
    bucket, term = held
    vocabulary = vocabulary_named(term.vocabulary)
    lineage = vocabulary.lineage((vocabulary.find(term.text) or term).text)
    return [((bucket, vocabulary.name, heading(text)), text) for text in lineage]


def _shape_of(footprints: list[Footprint]) -> Shape:
    if len(footprints) == 1 and type(box := footprints[0]) is Box and box.west <= box.east:
        return (cells_touched(box),)
    return tuple(sorted({cells for footprint in footprints for cells in _cells_of(footprint)}))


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
