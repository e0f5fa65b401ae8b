"""What all the hits of a search are like: their facets, and where and when they lie."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import msgspec

from core.buckets import CORE_BUCKETS, Bucket
from core.dates import LAST_YEAR, PartialDate
from core.errors import Unavailable, UnsupportedQuery
from core.listing import Facet, TermCount
from core.results import ResultSet
from core.vocabularies import Vocabulary
from gateway.web import wording
from gateway.web.parameters import Parameters
from gateway.web.timelines import Timeline, timeline
from gateway.web.visits import Visit

_SAMPLE = 1_500
_FACETS = (("type", Bucket.TYPES, 10), ("format", Bucket.FORMATS, 8), ("originator", Bucket.ORIGINATORS, 8))


class Choice(NamedTuple):
    label: str
    items: int
    # The search with it, or without it if it is chosen.
    toggled: Parameters
    is_chosen: bool
    depth: int = 0


@dataclass
class Overview:
    facets: dict[str, list[Choice]]
    # As JSON: west, south, east and north of each of a sample of the hits.
    boxes: str
    timeline: Timeline | None


async def overview_of(visit: Visit, parameters: Parameters, results: ResultSet) -> Overview:
    counting = asyncio.gather(*(_facet(visit, parameters, results, *each) for each in _FACETS))
    sample, facets = await asyncio.gather(_sampled(visit, results), counting)
    chosen = {name.lower(): name for name in parameters.every("collection")}
    collections = [
        Choice(
            visit.library.title(name := each.collection),
            each.total,
            parameters.toggled("collection", chosen.get(name.lower(), name)),
            name.lower() in chosen,
        )
        for each in sorted(results.outcomes, key=lambda each: -each.total)
        if each.total
    ]
    named = zip(("Collection", "Type", "Format", "Originator"), (collections, *facets), strict=True)
    return Overview({name: choices for name, choices in named if choices}, *sample)


async def _sampled(visit: Visit, results: ResultSet) -> tuple[str, Timeline | None]:
    sketches, stands_for = await visit.library.sample(visit.caller, results, _SAMPLE)
    years: dict[int, float] = defaultdict(float)
    for sketch in sketches:
        if sketch.day is not None and abs(sketch.day) < LAST_YEAR:
            years[PartialDate.from_day_number(sketch.day).year] += stands_for
    boxes = [round(edge, 3) for sketch in sketches if sketch.edges for edge in sketch.edges]
    return msgspec.json.encode(boxes).decode(), timeline(years, is_estimate=stands_for > 1)


async def _facet(
    visit: Visit, parameters: Parameters, results: ResultSet, name: str, bucket: str, limit: int
) -> list[Choice]:
    try:
        counts = await visit.library.facets(visit.caller, results, Facet(bucket=bucket, limit=limit))
    except (UnsupportedQuery, Unavailable):
        return []
    vocabulary = CORE_BUCKETS[bucket].vocabulary
    placed = _as_tree(vocabulary, counts) if vocabulary else ((each, 0) for each in counts)
    return [
        Choice(
            wording.capitalised(each.display) if vocabulary else each.display,
            each.items,
            parameters.toggled(name, each.display),
            each.display in parameters.every(name),
            depth,
        )
        for each, depth in placed
    ]


def _as_tree(vocabulary: Vocabulary, counts: Sequence[TermCount]) -> Iterator[tuple[TermCount, int]]:
    """Each term follows its nearest broader one that is listed."""
    listed = {each.term for each in counts}
    beneath: dict[str, list[TermCount]] = defaultdict(list)
    for each in counts:
        if vocabulary.find(each.term):
            broader = (term for term in vocabulary.lineage(each.term)[1:] if term in listed)
            beneath[next(broader, "")].append(each)

    def branch(top: str, depth: int) -> Iterator[tuple[TermCount, int]]:
        for each in beneath[top]:
            yield each, depth
            yield from branch(each.term, depth + 1)

    return branch("", 0)
