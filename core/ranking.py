"""What "best first" means: how well an item's words and footprint suit a query."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from core import query as tree
from core.buckets import Bucket, searched_buckets
from core.errors import InvalidQuery
from core.footprints import Box, envelope
from core.items import Item
from core.listing import SortBy, SortKey, sort_order, sort_values
from core.matching import occurs
from core.plugins import plugins
from core.words import tokens

# In a search of several buckets, a word in the title says more than one in a note.
BOOSTS = {Bucket.TITLES: 3.0, Bucket.ASSIGNED_TERMS: 1.5}
# Each side of a box counts as this much longer, in degrees, so that points and lines have an area.
MARGIN = 0.01
# An item that fills a hundredth of the region scores half. One with half of itself outside does too.
COVERAGE_POWER = 0.15
# The fit of a hit that has no footprint in the region, and the relevance of one that has none of the words.
LEAST_FIT, LEAST_RELEVANCE = 1e-9, 0.01


@dataclass(frozen=True)
class Ranker:
    """An item's score is relevance ** `words` × fit ** `place`. With `sort`, those keys decide instead."""

    name: str
    words: float = 0.0
    place: float = 0.0
    sort: tuple[SortKey, ...] = ()


DEFAULT = Ranker("default", words=0.5, place=1.0)
RELEVANCE = Ranker("relevance", words=1.0)
SPATIAL = Ranker("spatial-similarity", place=1.0)
DATE = Ranker("date", sort=(SortKey(SortBy.DATE, descending=True),))
TITLE = Ranker("title", sort=(SortKey(SortBy.TITLE),))


def rankers() -> dict[str, Ranker]:
    return {each.name: each for each in plugins("rankers", Ranker).values()}


def ranker_named(name: str) -> Ranker:
    found = rankers().get("-".join(name.lower().replace("_", " ").split()))
    if found is None:
        raise InvalidQuery(f"there is no ranker {name!r}; allowed: {', '.join(rankers())}", name)
    return found


def wanted_constraints(query: tree.Query) -> Iterator[tree.Constraint]:
    """Those that speak for an item, which leaves out the right side of an AND-NOT."""
    pending = [query]
    while pending:
        match node := pending.pop():
            case tree.And(operands) | tree.Or(operands):
                pending.extend(operands)
            case tree.AndNot(wanted, _):
                pending.append(wanted)
            case tree.Near(left, right):
                pending += [left, right]
            case _ if isinstance(node, tree.Constraint):
                yield node


def regions_of(query: tree.Query) -> list[Box]:
    """The boxes that footprints are compared with. A polygon counts as the box around it."""
    spatial = (each for each in wanted_constraints(query) if isinstance(each, tree.SpatialConstraint))
    return list(dict.fromkeys(each.region.bounds for each in spatial))


def fit(extent: Box, region: Box) -> float:
    """From 1 for equal boxes down to `LEAST_FIT`: the share of the item that is inside the region, times a
    root of the share of the region that it fills."""
    width = sum(
        max(0.0, min(ours.east, theirs.east) - max(ours.west, theirs.west) + MARGIN)
        for ours in extent.parts()
        for theirs in region.parts()
    )
    width = min(width, extent.width + MARGIN, region.width + MARGIN)
    shared = width * max(0.0, min(extent.north, region.north) - max(extent.south, region.south) + MARGIN)
    return max(LEAST_FIT, shared / area(extent) * math.pow(shared / area(region), COVERAGE_POWER))


def area(box: Box) -> float:
    return (box.width + MARGIN) * (box.north - box.south + MARGIN)


def order_of(item: Item, query: tree.Query, sort: Sequence[SortKey], ranker: Ranker) -> tuple[Any, ...]:
    """An item's place, lowest first, from the item alone. It merges sources whose scores do not compare."""
    if sort:
        values = sort_values(item.values)
        return tuple(part for key in sort for part in sort_order(values.get(key.by), key))
    score = math.pow(max(LEAST_RELEVANCE, _relevance(item, query)), ranker.words)
    if ranker.place and (regions := regions_of(query)):
        extent = envelope(item.footprints) if item.footprints else None
        score *= math.pow(max(fit(extent, each) for each in regions) if extent else LEAST_FIT, ranker.place)
    return (-score,)


def _relevance(item: Item, query: tree.Query) -> float:
    """With no statistics of a collection at hand: a word counts more in a title, and in a short value."""
    total = 0.0
    for constraint in wanted_constraints(query):
        if isinstance(constraint, tree.TextConstraint):
            buckets = searched_buckets(constraint.bucket)
            texts = [
                (BOOSTS.get(value.bucket, 1.0), tokens(value.data))
                for value in item.values
                if value.bucket in buckets and isinstance(value.data, str)
            ]
            for run in constraint.runs:
                found = (boost / (1 + len(words) / 20) for boost, words in texts if occurs(run, words))
                total += max(found, default=0.0)
    return total
