"""Joint statistics: a collection as a few groups of items that are alike in place, time and terms.

Separate histograms cannot tell whether the photographs are the items from the 1930s. Within one cluster,
place, time and terms are taken as independent, and each edge of a footprint or date range as evenly spread
between the least and the greatest that the cluster has.
"""

import heapq
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from core.buckets import Bucket
from core.errors import BadValue
from core.footprints import Box, Footprint, envelope
from core.statistics.counts import Clusters

MOST_CLUSTERS = 192
SHARED_TERMS = 10
STEPS_IN_A_DEGREE = 180
# Many items have two dates far apart, such as those of their content and of their publication.
WEST, SOUTH, EAST, NORTH, BEGIN, END, LATER_BEGIN, LATER_END = range(8)
ROW = np.dtype(
    [
        # An item with several footprints is divided among the clusters that hold them.
        ("items", "<f4"),
        # How many footprints each of those items has, and whether 0, 1 or 2 date ranges.
        ("places", "u1"),
        ("dates", "u1"),
        # Of each edge. Places are in steps, and dates in the cells of the temporal histogram.
        ("least", "<i2", 8),
        ("greatest", "<i2", 8),
        # The share of the items that have each term, in 255ths and rounded up.
        ("terms", "u1", SHARED_TERMS),
    ]
)

# An item with more footprints counts by the box around them.
_MOST_PIECES = 2
# In splitting, a distance of one unit counts as much as going from an edge's least value to its greatest.
_EDGE_UNITS = np.array([200 * STEPS_IN_A_DEGREE] * 4 + [200] * 4, np.float32)
_EDGE_WEIGHTS = np.array([10] * 4 + [20] * 4, np.float32)
_TERM_WEIGHT = 5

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
        self._items: Counter[tuple[tuple[Edges, ...], tuple[int, ...], int]] = Counter()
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
            (*place, *(*ends, 0, 0, 0, 0)[:4], items / (len(places) or 1), len(places), len(ends) // 2, terms)
            for (places, ends, terms), items in self._items.items()
            for place in places or [(0, 0, 0, 0)]
        ]
        table = np.array(pieces, np.float32).reshape(-1, 12)
        edges, (items, places, dates, sets) = table[:, :8], table[:, 8:].T
        term_sets = sets.astype(np.intp)
        terms, has_term = self._telling_terms(np.bincount(term_sets, items, len(self._term_sets)).tolist())
        shares = has_term[term_sets]
        features = np.hstack(
            [
                (_ranks(edges, items) + edges / _EDGE_UNITS) * _EDGE_WEIGHTS,
                shares[:, : len(terms)] * _TERM_WEIGHT,
            ]
        )
        kinds = places * 3 + dates
        groups = _split([np.flatnonzero(kinds == kind) for kind in np.unique(kinds)], features, items)
        rows = np.zeros(len(groups), ROW)
        for number, members in enumerate(groups):
            weights = items[members] / (total := items[members].sum())
            own, had = edges[members], np.ceil(255 * (weights @ shares[members])).clip(max=255)
            rows[number] = (
                total,
                places[members[0]],
                dates[members[0]],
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
    bounds = {"items": 2 * items, "places": 2 * _MOST_PIECES, "dates": 2}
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
        spreads = np.sqrt(np.sqrt(weights @ offsets**2 / total) * (own.max(0) - own.min(0)))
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


def _ranks(edges: Floats, items: Floats) -> Floats:
    """Where each value stands among those of its edge, from 0 to 1. Queries go where the items are."""
    ranks = np.zeros_like(edges)
    for edge, values in enumerate(edges.T):
        distinct = np.unique(values, return_inverse=True)[1]
        shares = np.bincount(distinct, items) / items.sum()
        ranks[:, edge] = (shares.cumsum() - shares / 2)[distinct]
    return ranks


def _any_meet(boxes: list[Box]) -> bool:
    return any(
        a.west <= b.east and b.west <= a.east and a.south <= b.north and b.south <= a.north
        for position, a in enumerate(boxes)
        for b in boxes[:position]
    )


def _joined(spans: Iterable[Span]) -> tuple[int, ...]:
    """The ends of at most two ranges that cover them all, with the widest gap left between."""
    if not (ordered := sorted(spans)):
        return ()
    (first, reach), gap = ordered[0], (0, 1)
    for begin, end in ordered[1:]:
        if begin - reach > gap[1] - gap[0]:
            gap = (reach, begin)
        reach = max(reach, end)
    return (first, reach) if gap == (0, 1) else (first, *gap, reach)
