"""Hits in the order of how well their footprints fit a query's regions, and their words its words."""

from collections.abc import Sequence

import numpy as np
import tantivy

from core import ranking
from core.collection import Hit
from core.embedded.index.clauses import every, numbered, some, unscored
from core.embedded.index.files import Snapshot
from core.embedded.index.places.boxes import Floats, Numbers
from core.embedded.index.places.columns import Selection
from core.embedded.index.spatial import edges_between
from core.footprints import Box
from core.ranking import Ranker

# Up to this many of tantivy's hits are all fetched and scored. Each takes most of a microsecond.
FEW_HITS = 60_000
_FIRST_TRIED = 20_000
# The very best-fitting items are asked for by number, since a few of them may fit far better than the rest.
_LISTED_SHARE = 10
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
        _, numbers, relevance = self._fetched(query, most)
        boxes, tags = selection.places.look_up(numbers)
        rows = np.flatnonzero(selection.among(numbers, boxes, tags))
        scores = self._scores(relevance[rows], boxes.rows(rows).fits(self._regions))
        return len(rows), self._hits(numbers[rows], scores, count)

    def of_many(self, query: tantivy.Query, located: Selection, count: int) -> tuple[int, list[Hit]]:
        """For all hits. The most relevant and the best-fitting are scored until no other can win.

        `located` has at least those hits that have a footprint.
        """
        tried = max(_FIRST_TRIED, 2 * count)
        while True:
            total, numbers, relevance = self._fetched(query, tried)
            scores = self._scored(numbers, relevance)
            if total <= tried:
                return total, self._hits(numbers, scores, count)
            # A hit that has not been seen has at most the relevance `least`, and fits at most as `fits[at]`.
            _, fitting, fits = self._best_fitting(located, tried // 4 + 1)
            fits = np.append(fits, fits[-1:] if len(fits) > tried // 4 else 0)
            least, listed = relevance.min(keepdims=True), min(len(fitting), tried // _LISTED_SHARE)
            unseen = self._scores(least, fits[:1])
            for at, clause in (
                (listed, unscored(numbered(fitting[:listed].tolist()))),
                (-1, self._at_least(fitting)),
            ):
                if np.count_nonzero(scores >= unseen) >= count:
                    break
                more_total, more, relevance = self._fetched(every((query, clause)), tried)
                numbers, first = np.unique(np.concatenate((numbers, more)), return_index=True)
                scores = np.concatenate((scores, self._scored(more, relevance)))[first]
                unseen = self._scores(least, fits[[at]])
                if more_total > tried:
                    unseen = np.maximum(unseen, self._scores(relevance.min(keepdims=True), fits[[listed]]))
            if np.count_nonzero(scores >= unseen) >= count:
                return total, self._hits(numbers, scores, count)
            tried *= 4

    def _at_least(self, numbers: Numbers) -> tantivy.Query:
        """These items, and others like them. tantivy tests edges far sooner than it takes a list."""
        numbers = np.sort(numbers)
        boxes, tags = self._snapshot.places.look_up(numbers)
        is_single = tags % 2 == 0
        clauses = [numbered(numbers[~is_single].tolist())]
        if is_single.any():
            clauses.append(
                edges_between(*((float(each.min()), float(each.max())) for each in boxes.rows(is_single)))
            )
        return unscored(some(clauses))

    def _scored(self, numbers: Numbers, relevance: Floats) -> Floats:
        return self._scores(relevance, self._snapshot.places.look_up(numbers)[0].fits(self._regions))

    def _fetched(self, query: tantivy.Query, most: int) -> tuple[int, Numbers, Floats]:
        """The number of hits, and the most relevant in the order of their numbers."""
        total, relevance, found = self._snapshot.columns(query, max(1, most))
        numbers = np.array(found, np.int64)
        order = np.argsort(numbers)
        return total, numbers[order], np.array(relevance, np.float64)[order]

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
