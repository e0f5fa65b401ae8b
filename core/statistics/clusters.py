"""Joint statistics: a collection as a few groups of items that are alike in place, time and terms.

Separate histograms cannot tell whether the photographs are the items from the 1930s. Within one cluster, place,
time and terms are taken as independent, and each edge of a footprint or date range as evenly spread between
the least and the greatest that the cluster has.
"""

import heapq
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from core.buckets import Bucket
from core.errors import BadValue
from core.footprints import Box, Footprint, envelope
from core.statistics.counts import Clusters

MOST_CLUSTERS = 128
SHARED_TERMS = 16
STEPS_IN_A_DEGREE = 180
WEST, SOUTH, EAST, NORTH, BEGIN, END = range(6)
ROW = np.dtype(
    [
        # An item with several footprints or dates is divided among the clusters that hold them.
        ("items", "<f4"),
        # How many footprints, and how many date ranges, there are for each of those items.
        ("places", "<f2"),
        ("dates", "<f2"),
        # Of each edge. Places are in steps, and dates in the cells of the temporal histogram.
        ("least", "<i2", 6),
        ("greatest", "<i2", 6),
        # The share of the items that have each term, in 255ths and rounded up.
        ("terms", "u1", SHARED_TERMS),
    ]
)

# An item's further footprints or dates are taken together.
_MOST_PIECES = 3
# The differences that count alike in splitting: of each edge, and in having a term.
_EDGE_UNITS = np.array([STEPS_IN_A_DEGREE] * 4 + [8, 8], np.float32)
_TERM_WEIGHT = 4

Edges = tuple[int, int, int, int]
Span = tuple[int, int]
# A bucket and a term in it.
TermKey = tuple[str, str]
Floats = NDArray[np.float32]
Members = NDArray[np.intp]


def in_steps(box: Box) -> Edges:
    """Of a box that does not cross 180°. Rounding never turns the order of two edges round."""
    steps = STEPS_IN_A_DEGREE
    return (
        round(box.west * steps),
        round(box.south * steps),
        round(box.east * steps),
        round(box.north * steps),
    )


class ClusterBuilder:
    def __init__(self) -> None:
        self._items: Counter[tuple[tuple[Edges, ...], tuple[Span, ...], int]] = Counter()
        self._term_sets: dict[frozenset[TermKey], int] = {}
        self._is_whole = True

    def add(
        self, footprints: Sequence[Footprint], spans: Iterable[Span], terms: frozenset[TermKey], weight: int
    ) -> None:
        """An item that stands for `weight` items. Its terms come with their broader ones."""
        boxes = [each.bounds for each in footprints]
        if len(boxes) > 1 and (len(boxes := list(dict.fromkeys(boxes))) > _MOST_PIECES or _any_meet(boxes)):
            boxes = [envelope(boxes)]
        places = tuple([in_steps(part) for box in boxes for part in box.parts()])
        self._items[places, _joined(spans), self._term_sets.setdefault(terms, len(self._term_sets))] += weight
        self._is_whole &= weight == 1

    def packed(self) -> Clusters:
        pieces = [
            (*place, *span, items / (len(places) or 1) / (len(spans) or 1), len(places), len(spans), terms)
            for (places, spans, terms), items in self._items.items()
            for place, span in product(places or [(0, 0, 0, 0)], spans or [(0, 0)])
        ]
        table = np.array(pieces, np.float32).reshape(-1, 10)
        edges, (items, places, dates, sets) = table[:, :6], table[:, 6:].T
        term_sets = sets.astype(np.intp)
        terms, has_term = self._telling_terms(np.bincount(term_sets, items, len(self._term_sets)).tolist())
        shares = has_term[term_sets]
        features = np.hstack([edges / _EDGE_UNITS, shares[:, : len(terms)] * _TERM_WEIGHT])
        kinds = (places > 0) * 2 + (dates > 0)
        groups = _split([np.flatnonzero(kinds == kind) for kind in np.unique(kinds)], features, items)
        rows = np.zeros(len(groups), ROW)
        for number, members in enumerate(groups):
            weights = items[members] / (total := items[members].sum())
            own, had = edges[members], np.ceil(255 * (weights @ shares[members])).clip(max=255)
            rows[number] = (
                total,
                weights @ places[members],
                weights @ dates[members],
                own.min(0),
                own.max(0),
                had,
            )
        return Clusters(rows.tobytes(), tuple(terms), self._is_whole)

    def _telling_terms(self, items_by_set: list[float]) -> tuple[list[TermKey], Floats]:
        """The commonest that some items lack, types first; and which of them each set has."""
        counts: dict[TermKey, float] = {}
        sets: Counter[TermKey] = Counter()
        for terms, items in zip(self._term_sets, items_by_set, strict=True):
            sets.update(terms)
            for term in terms:
                counts[term] = counts.get(term, 0) + items
        telling = (term for term in counts if sets[term] < len(self._term_sets))
        chosen = heapq.nsmallest(SHARED_TERMS, telling, lambda t: (t[0] != Bucket.TYPES, -counts[t], t))
        has_term = np.zeros((len(self._term_sets), SHARED_TERMS), np.float32)
        for column, term in enumerate(chosen):
            has_term[:, column] = [term in terms for terms in self._term_sets]
        return chosen, has_term


def unpacked_clusters(clusters: Clusters, items: int) -> NDArray[np.void]:
    """The bytes may be another gateway's."""
    count, rest = divmod(len(clusters.rows), ROW.itemsize)
    if rest or count > MOST_CLUSTERS or len(clusters.terms) > SHARED_TERMS:
        raise BadValue(f"the clusters are cut short, or exceed {MOST_CLUSTERS} rows or {SHARED_TERMS} terms")
    rows = np.frombuffer(clusters.rows, ROW)
    bounds = {"items": 2 * items, "places": 2 * _MOST_PIECES + 1, "dates": _MOST_PIECES + 1}
    in_range = all(((rows[name] >= 0) & (rows[name] <= most)).all() for name, most in bounds.items())
    if not in_range or (rows["least"] > rows["greatest"]).any():
        raise BadValue("a cluster has an impossible count or range")
    return rows


def _split(groups: list[Members], features: Floats, items: Floats) -> list[Members]:
    """Halves the group that blurs the most, across the feature in which it varies the most, and so on."""

    def rated(members: Members) -> tuple[float, int, Members, NDArray[np.bool_]]:
        own, weights = features[members], items[members]
        offsets = own - (weights @ own) / (total := weights.sum())
        # Ranges count beside deviations, since one stray item stretches a cluster over all that lies between.
        spreads = np.sqrt((weights @ offsets**2 / total) ** 0.5 * (own.max(0) - own.min(0)))
        widest = int(spreads.argmax())
        above = offsets[:, widest] > 0
        blur = float(np.sqrt(total) * np.log1p(spreads).sum()) if above.any() and not above.all() else 0
        return -blur, int(members[0]), members, above

    heap = [rated(each) for each in groups]
    heapq.heapify(heap)
    while heap and heap[0][0] and len(heap) < MOST_CLUSTERS:
        _, _, members, above = heapq.heappop(heap)
        heapq.heappush(heap, rated(members[above]))
        heapq.heappush(heap, rated(members[~above]))
    return [members for _, _, members, _ in heap]


def _any_meet(boxes: list[Box]) -> bool:
    return any(
        a.west <= b.east and b.west <= a.east and a.south <= b.north and b.south <= a.north
        for position, a in enumerate(boxes)
        for b in boxes[:position]
    )


def _joined(spans: Iterable[Span]) -> tuple[Span, ...]:
    joined: list[Span] = []
    for begin, end in sorted(spans):
        if joined and (begin <= joined[-1][1] + 1 or len(joined) == _MOST_PIECES):
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((begin, end))
    return tuple(joined)
