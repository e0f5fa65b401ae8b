"""A collection's statistics, cut down to the few kilobytes that are kept of it for ranking."""

import heapq
from zlib import crc32

import numpy as np
from msgspec import Struct

from core.buckets import Bucket
from core.errors import BadValue
from core.statistics import Statistics
from core.statistics.clusters import unpacked_clusters
from core.statistics.euler import Integers
from core.statistics.word_counts import unpacked_words
from core.words import heading

# The Euler histograms keep so many cells along each axis, placed where the collection's items are.
PLACE_CELLS, DATE_CELLS = 10, 32
_MOST_ITEMS = 2**31 - 1
_MOST_COUNTS = 2_000
_LONGEST_TITLE = 200


class Profile(Struct, frozen=True, gc=False):
    """The arrays are little-endian, with 32 bits a number."""

    # The name by which this library searches it.
    name: str
    title: str
    items: int
    # Where each cell but the first begins: columns, then rows, then dates.
    cuts: bytes
    # As `EulerTable.coarser` gives them.
    place_sums: bytes
    date_sums: bytes
    items_with_holes: int
    # The items in buckets, source fields and terms, by `count_key`.
    count_keys: bytes
    counts: bytes
    clusters: bytes
    cluster_terms: list[int]
    clusters_are_whole: bool
    words: bytes
    # None if the report told nothing of words.
    unlisted_words: int | None


def count_key(bucket: str, *, field: str = "", term: str = "") -> int:
    return crc32(f"{bucket}\n{field}\n{term}".encode(errors="replace"))


def profile_of(name: str, title: str, statistics: Statistics) -> Profile:
    """The statistics may be another gateway's. Raises `BadValue` if they are damaged."""
    items, clusters, words = statistics.items, statistics.clusters, statistics.words
    counts = _counts(statistics)
    numbers = [items, *counts.values(), words.unlisted if words else 0]
    if not 0 <= min(numbers) <= max(numbers) <= _MOST_ITEMS or max(counts.values(), default=0) > items:
        raise BadValue("a count is negative, or greater than the collection")
    places, dates = statistics.places.unpacked(), statistics.dates.unpacked()
    if any(table.cells.min() < 0 or table.cells.max() > items for table in (places, dates)):
        raise BadValue("a histogram's count is negative, or greater than the collection")
    height, width = places.cells.shape
    whole_width, whole_height, one_row = np.array([0, width]), np.array([0, height]), np.array([0, 1])
    columns = _cuts(places.coarser(np.arange(width + 1), whole_height)[1], PLACE_CELLS)
    rows = _cuts(places.coarser(whole_width, np.arange(height + 1))[:, 1], PLACE_CELLS)
    periods = _cuts(dates.coarser(np.arange(dates.cells.size + 1), one_row)[1], DATE_CELLS)
    return Profile(
        name,
        title[:_LONGEST_TITLE],
        items,
        np.concatenate([each[1:-1] for each in (columns, rows, periods)]).astype("<i4").tobytes(),
        places.coarser(columns, rows).astype("<i4").tobytes(),
        dates.coarser(periods, one_row)[1].astype("<i4").tobytes(),
        min(max(places.items_with_holes(), 0), items),
        np.array(list(counts), "<u4").tobytes(),
        np.array(list(counts.values()), "<f4").tobytes(),
        unpacked_clusters(clusters, items).tobytes() if clusters else b"",
        [count_key(bucket, term=term) for bucket, term in clusters.terms] if clusters else [],
        bool(clusters and clusters.is_whole),
        unpacked_words(words).tobytes() if words else b"",
        words.unlisted if words else None,
    )


def _counts(statistics: Statistics) -> dict[int, int]:
    # A bucket's own count outranks those within it, and types outrank the rest.
    ranked: list[tuple[int, int, int]] = []
    for bucket, counts in statistics.buckets.items():
        ranked.append((2, counts.items, count_key(bucket)))
        ranked += [(0, items, count_key(bucket, field=field)) for field, items in counts.fields.items()]
        for terms in counts.terms.values():
            rank = int(bucket == Bucket.TYPES)
            ranked += [(rank, items, count_key(bucket, term=heading(term))) for term, items in terms.items()]
    return {key: items for _, items, key in reversed(heapq.nlargest(_MOST_COUNTS, ranked))}


def _cuts(sums: Integers, cells: int) -> Integers:
    """From 0 to the end of an axis. They enclose the items, and are closest where most begin or end."""
    begun, ended = sums[1::2].astype(np.int64), sums[::2].astype(np.int64)
    passed = np.sqrt(np.abs(np.diff(begun)) + np.abs(np.diff(ended))).cumsum()
    inner = np.searchsorted(passed, np.linspace(1e-6, 1 - 1e-6, cells - 1) * passed[-1]) + 1
    return np.concatenate([[0], inner, [len(begun)]])
