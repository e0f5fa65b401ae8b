"""Many profiles side by side in arrays, so that one operation asks them all."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from core.discovery.profiles import DATE_CELLS, PLACE_CELLS, Profile
from core.statistics.clusters import MOST_CLUSTERS, ROW, SHARED_TERMS, Floats
from core.statistics.euler import Rectangle
from core.statistics.word_counts import COUNTS

# For all its collections together. Each keeps an equal share of its commonest words.
MOST_WORDS = 1_500_000


class _Postings(NamedTuple):
    """Sorted keys, and the collection that has each."""

    keys: NDArray[np.uint32]
    owners: NDArray[Any]

    def between(self, least: int, greatest: int) -> slice:
        # Bounds of another type would make numpy convert all the keys.
        first = self.keys.searchsorted(np.uint32(least))
        return slice(first, self.keys.searchsorted(np.uint32(greatest), "right"))


def _postings(keys: Sequence[bytes]) -> tuple[_Postings, NDArray[np.intp]]:
    """With the order into which the keys were put."""
    joined = np.frombuffer(b"".join(keys), "<u4")
    numbers = np.arange(len(keys), dtype=np.min_scalar_type(len(keys)))
    owners, order = numbers.repeat([len(each) // 4 for each in keys]), joined.argsort()
    return _Postings(joined[order], owners[order]), order


class Shard:
    """It never changes. Every array has one entry for each collection, in the order of `names`."""

    def __init__(self, profiles: Iterable[Profile], expected: int) -> None:
        """`expected` is about how many there are, so that no more words are held than can be kept."""
        room = MOST_WORDS // max(expected, 1)
        kept = [_with_fewer_words(each, room) for each in profiles]
        size = len(kept)
        self.names = [each.name for each in kept]
        self.titles = [each.title for each in kept]
        self.sizes = [each.items for each in kept]
        self.items = np.array(self.sizes, np.float32)

        def stacked(parts: Iterable[bytes], *shape: int) -> NDArray[np.int32]:
            return np.frombuffer(b"".join(parts), "<i4").reshape(size, *shape)

        cuts = stacked((each.cuts for each in kept), 2 * PLACE_CELLS + DATE_CELLS - 3).T
        cuts = np.ascontiguousarray(cuts, np.int16)
        self._columns, self._rows, self._periods = np.split(cuts, [PLACE_CELLS - 1, 2 * PLACE_CELLS - 2])
        self._place_sums = stacked((each.place_sums for each in kept), (2 * PLACE_CELLS) ** 2).ravel()
        self._date_sums = stacked((each.date_sums for each in kept), 2 * DATE_CELLS).ravel()
        self._positions = np.arange(size)
        self._with_holes = np.array([each.items_with_holes for each in kept], np.float32)

        self._counted, order = _postings([each.count_keys for each in kept])
        self._counts = np.frombuffer(b"".join(each.counts for each in kept), "<f4")[order]
        self._words, _ = _postings([each.words for each in kept])
        self.tells_words = np.array([each.unlisted_words is not None for each in kept], np.bool_)
        self.unlisted_words = np.array([each.unlisted_words or 0 for each in kept], np.float32)

        padded = b"".join(each.clusters.ljust(MOST_CLUSTERS * ROW.itemsize, b"\0") for each in kept)
        rows = np.frombuffer(padded, ROW).reshape(size, MOST_CLUSTERS)
        # By collection, then by edge or term where there are several, and then by cluster.
        self.clusters = {name: np.moveaxis(rows[name], 1, -1).copy() for name in ROW.names or ()}
        self.has_clusters = np.array([bool(each.clusters) for each in kept], np.bool_)
        self.clusters_are_whole = np.array([each.clusters_are_whole for each in kept], np.bool_)
        self.cluster_terms = np.full((size, SHARED_TERMS), -1, np.int64)
        for terms, profile in zip(self.cluster_terms, kept, strict=True):
            terms[: len(profile.cluster_terms)] = profile.cluster_terms

    def counted(self, key: int) -> Floats:
        found = self._counted.between(key, key)
        return self._spread(self._counted.owners[found], self._counts[found])

    def with_word(self, key: int) -> Floats:
        found = self._words.between(key, key | 0xFF)
        return self._spread(self._words.owners[found], COUNTS[self._words.keys[found] & 0xFF])

    def in_place(self, cells: Rectangle) -> Floats:
        """The items that touch the rectangle, once it is widened to each collection's own cells."""
        left, bottom, right, top = cells
        first, last = _span(self._columns, left, right)
        origins, sums = self._positions * (2 * PLACE_CELLS) ** 2, self._place_sums
        below, above = (origins + row * 2 * PLACE_CELLS for row in _span(self._rows, bottom, top))
        counted = sums[above + last] - sums[above + first] - sums[below + last] + sums[below + first]
        touching: Floats = counted.astype(np.float32).clip(min=0) + self._with_holes
        return touching

    def in_period(self, cells: Rectangle) -> Floats:
        first, last = (self._positions * 2 * DATE_CELLS + at for at in _span(self._periods, *cells[::2]))
        touching: Floats = (self._date_sums[last] - self._date_sums[first]).astype(np.float32)
        return touching.clip(min=0)

    def _spread(self, owners: NDArray[Any], counts: Floats) -> Floats:
        spread = np.zeros(len(self.names), np.float32)
        spread[owners] = counts
        return spread


def _span(cuts: NDArray[Any], first: int, last: int) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
    """The places of the sums before the cell that holds `first`, and up to the one that holds `last`."""
    return 2 * (cuts <= first).sum(0, np.int16), 2 * (cuts <= last).sum(0, np.int16) + 1


def _with_fewer_words(profile: Profile, room: int) -> Profile:
    if len(profile.words) <= 4 * room:
        return profile
    unlisted = max(profile.unlisted_words or 0, int(COUNTS[profile.words[4 * room]]))
    return replace(profile, words=profile.words[: 4 * room], unlisted_words=unlisted)
