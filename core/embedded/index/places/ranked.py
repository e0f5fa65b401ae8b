"""Hits in the order of how well their footprints fit a query's regions, and their words its words."""

from collections.abc import Sequence

import numpy as np
import tantivy

from core import ranking
from core.collection import Hit
from core.embedded.index import layout
from core.embedded.index.clauses import every, numbered, unscored
from core.embedded.index.files import Snapshot
from core.embedded.index.places.boxes import Floats, Numbers
from core.embedded.index.places.columns import Selection
from core.footprints import Box
from core.ranking import Ranker

# Up to this many of tantivy's hits are all fetched and scored. Each takes most of a microsecond.
FEW_HITS = 100_000
_FIRST_TRIED = 2_000
# Areas are kept with single precision.
_SLACK = 1.001


class PlaceRanking:
    """Each method gives the number of hits, and at least `count` of the best."""

    def __init__(self, snapshot: Snapshot, regions: Sequence[Box], ranker: Ranker) -> None:
        self._snapshot = snapshot
        self._regions = regions
        self._ranker = ranker

    def of_places(self, selection: Selection, count: int) -> tuple[int, list[Hit]]:
        """For a query that is about places alone."""
        total, numbers, fits = self._best_fitting(selection, count)
        return total, self._hits(numbers, self._scores(np.zeros(len(fits)), fits), count)

    def of_few(
        self, query: tantivy.Query, most: int, selection: Selection, count: int
    ) -> tuple[int, list[Hit]]:
        """For those of a query's hits, at `most` so many, that are in the selection."""
        numbers, relevance = self._fetched(query, most)
        boxes, tags = selection.places.look_up(numbers)
        rows = np.flatnonzero(selection.among(numbers, boxes, tags))
        scores = self._scores(relevance[rows], boxes.rows(rows).fits(self._regions))
        return len(rows), self._hits(numbers[rows], scores, count)

    def of_many(self, query: tantivy.Query, located: Selection, count: int) -> tuple[int, list[Hit]]:
        """For all of a query's hits. Those that fit best are tried until no other could beat them.

        `located` has at least those hits that have a footprint.
        """
        total, top = self._snapshot.search(query, 1)
        tried = max(_FIRST_TRIED, 2 * count)
        while total > FEW_HITS and tried < total // 2:
            _, candidates, fits = self._best_fitting(located, tried)
            numbers, scores = self._scored(every((query, unscored(numbered(candidates.tolist())))), tried)
            unbeaten = self._scores(np.array([top[0][0]]), fits[-1:] if len(fits) == tried else np.zeros(1))
            if np.count_nonzero(scores >= unbeaten[0]) >= count:
                return total, self._hits(numbers, scores, count)
            tried *= 4
        return total, self._hits(*self._scored(query, total), count)

    def _scored(self, query: tantivy.Query, most: int) -> tuple[Numbers, Floats]:
        numbers, relevance = self._fetched(query, most)
        boxes, _ = self._snapshot.places.look_up(numbers)
        return numbers, self._scores(relevance, boxes.fits(self._regions))

    def _fetched(self, query: tantivy.Query, most: int) -> tuple[Numbers, Floats]:
        """In the order of their numbers."""
        hits = self._snapshot.searcher.search(query, max(1, most), count=False).hits
        relevance, addresses = zip(*hits, strict=True) if hits else ((), ())
        numbers = np.array(self._snapshot.column(layout.NUMBER, list(addresses)), np.int64)
        order = np.argsort(numbers)
        return numbers[order], np.array(relevance, np.float64)[order]

    def _scores(self, relevance: Floats, fits: Floats) -> Floats:
        words = np.maximum(relevance, ranking.LEAST_RELEVANCE) ** self._ranker.words
        scores: Floats = words * np.maximum(fits, ranking.LEAST_FIT) ** self._ranker.place
        return scores

    def _best_fitting(self, selection: Selection, count: int) -> tuple[int, Numbers, Floats]:
        numbers = selection.with_parts()
        total = len(numbers)
        numbers, fits = _best(numbers, selection.places.look_up(numbers)[0].fits(self._regions), count)
        areas = [ranking.area(region) for region in self._regions]
        kept_numbers, kept_fits, held = [numbers], [fits], len(fits)
        to_beat = float(fits[-1]) if held == count else 0.0
        for first, block, found in selection.in_blocks():
            total += int(np.count_nonzero(found))
            if to_beat > ranking.LEAST_FIT:
                # A box that is much larger or smaller than the region cannot fit it well, wherever it lies.
                found &= block.areas <= max(areas) / to_beat * _SLACK
                found &= block.areas >= min(areas) * to_beat ** (1 / ranking.COVERAGE_POWER) / _SLACK
            if len(rows := np.flatnonzero(found)):
                fits = block.boxes.rows(rows).fits(self._regions)
                kept_numbers.append(rows[fits >= to_beat] + first)
                kept_fits.append(fits[fits >= to_beat])
                held += len(kept_fits[-1])
            if held >= 2 * count:
                numbers, fits = _best(np.concatenate(kept_numbers), np.concatenate(kept_fits), count)
                kept_numbers, kept_fits, held, to_beat = [numbers], [fits], count, float(fits[-1])
        return total, *_best(np.concatenate(kept_numbers), np.concatenate(kept_fits), count)

    @staticmethod
    def _hits(numbers: Numbers, scores: Floats, count: int) -> list[Hit]:
        numbers, scores = _best(numbers, scores, count)
        return [Hit((-score,), key) for score, key in zip(scores.tolist(), numbers.tolist(), strict=True)]


def _best(numbers: Numbers, scores: Floats, count: int) -> tuple[Numbers, Floats]:
    """The highest scores first, and of equal ones the lowest number."""
    if len(scores) > count:
        kept = scores >= np.partition(scores, -count)[-count]
        numbers, scores = numbers[kept], scores[kept]
    order = np.lexsort((numbers, -scores))[:count]
    return numbers[order], scores[order]
