"""How often discovery puts the collection with the most hits among its first three."""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from core.buckets import CORE_TYPES, Bucket
from core.collection import About
from core.dates import DateRange, PartialDate
from core.discovery.profiles import Profile, profile_of
from core.discovery.ranking import ranked
from core.discovery.shards import Shard
from core.errors import GatewayError
from core.footprints import Box
from core.items import Item
from core.matching import matches
from core.query import And, HierarchicalConstraint, SpatialConstraint, TemporalConstraint, TextConstraint
from core.statistics import Statistics
from core.statistics.tally import Tally
from core.values import Value
from core.vocabularies import OBJECT_TYPES, Term
from core.words import tokens
from crosswalks.formats import ReadOptions
from crosswalks.mapper import map_entry
from crosswalks.reading import read_paths
from crosswalks.records import MappedRecord
from crosswalks.xmltools import parse_xml, serialise
from protocols.adl.collection_report import collection_report, read_statistics

QUERIES = 200
OURS, LINKED, INDEPENDENT, LARGEST = (
    "Joint estimates (ours)",
    "The paper's method: linked statistics, so the least of the three counts",
    "The paper's statistics, taken as independent",
    "The largest collections, whatever the query",
)
_KEPT = (Bucket.LOCATIONS, Bucket.DATES, Bucket.TYPES, Bucket.FORMATS, Bucket.FEATURE_TYPES)


class Question(NamedTuple):
    place: SpatialConstraint
    time: TemporalConstraint
    kind: HierarchicalConstraint


class Held(NamedTuple):
    """A collection: its items with no text but their titles, and its statistics as a report gives them."""

    items: list[Item]
    statistics: Statistics


def _stop(error: GatewayError) -> None:
    raise SystemExit(str(error))


def split_into_collections(
    paths: Sequence[Path], size: int, most_records: int | None = None
) -> dict[str, Held]:
    """Each file is cut into runs of `size` records, in the order in which its source numbers them."""
    collections = {}
    for number, path in enumerate(paths):
        mapped = map(map_entry, islice(read_paths([path], ReadOptions(), _stop), most_records))
        items = (each.as_item("") for each in mapped if isinstance(each, MappedRecord))
        while run := list(islice(items, size)):
            name = f"source{number}-{len(collections)}"
            (tally := Tally()).add(run)
            report = serialise(collection_report(name, About(), CORE_TYPES, tally.statistics()))
            for item in run:
                item.values[:] = filter(_is_asked_about, item.values)
            statistics = read_statistics(parse_xml(report))
            assert statistics
            collections[name] = Held(
                [Item(name, each.local_id, None, each.description) for each in run], statistics
            )
    return collections


def _is_asked_about(value: Value) -> bool:
    return value.searchable and (value.bucket in _KEPT or value.bucket == Bucket.TITLES)


def _questions(collections: dict[str, Held], chance: random.Random) -> Iterator[Question]:
    """Each lies around one item, so it has hits: 0.1° to 20° across, 1 to 50 years long, and a type of it."""
    usable = [
        item
        for held in collections.values()
        for item in held.items
        if item.footprints and any(each.begin for each in item.dates) and item.data(Bucket.TYPES, Term)
    ]
    while True:
        item = chance.choice(usable)
        box, reach = chance.choice(item.footprints).bounds, 0.05 * 200 ** chance.random()
        x, y = box.west + box.width * chance.random(), chance.uniform(box.south, box.north)
        region = Box.wrapped(x - reach, max(y - reach, -90), x + reach, min(y + reach, 90))
        years = round(50 ** chance.random())
        first = chance.choice([each.begin.year for each in item.dates if each.begin]) - chance.randrange(
            years
        )
        term = chance.choice(OBJECT_TYPES.lineage(chance.choice(item.data(Bucket.TYPES, Term)).text))
        yield Question(
            SpatialConstraint(bucket=Bucket.LOCATIONS, region=region),
            TemporalConstraint(
                bucket=Bucket.DATES, range=DateRange(PartialDate(first), PartialDate(first + years - 1))
            ),
            HierarchicalConstraint(bucket=Bucket.TYPES, term=term, vocabulary=OBJECT_TYPES),
        )


def generated_queries(collections: dict[str, Held], count: int) -> list[And]:
    return [And(tuple(each)) for each in islice(_questions(collections, random.Random(2)), count)]


def _hit_counter(collections: dict[str, Held]) -> Callable[[Question], Counter[str]]:
    """`matches` decides. Arrays only spare it the items whose dates or latitudes are plainly elsewhere."""
    items = [item for held in collections.values() for item in held.items if item.footprints and item.dates]
    firsts = np.array([min(each.first_day for each in item.dates) for item in items])
    lasts = np.array([max(each.last_day for each in item.dates) for item in items])
    souths = np.array([min(each.bounds.south for each in item.footprints) for item in items])
    norths = np.array([max(each.bounds.north for each in item.footprints) for item in items])

    def count(question: Question) -> Counter[str]:
        dates, box, query = question.time.range, question.place.region.bounds, And(tuple(question))
        near = (
            (firsts <= dates.last_day)
            & (lasts >= dates.first_day)
            & (souths <= box.north)
            & (norths >= box.south)
        )
        return Counter(items[at].collection for at in np.flatnonzero(near) if matches(query, items[at]))

    return count


def _separate_counts(statistics: Statistics, question: Question) -> list[int]:
    types = (
        statistics.buckets[Bucket.TYPES].terms[OBJECT_TYPES.name]
        if Bucket.TYPES in statistics.buckets
        else {}
    )
    return [
        statistics.places.count(question.place.region.bounds),
        statistics.dates.count(question.time.range),
        types.get(question.kind.term, 0),
    ]


def profiles_of(collections: dict[str, Held]) -> list[Profile]:
    return [profile_of(name, name, held.statistics) for name, held in collections.items()]


def _has_best(first_three: Sequence[str], hits: Counter[str]) -> bool:
    """Where several collections tie for the most hits, any of them will do."""
    return any(hits[name] == max(hits.values()) for name in first_three)


def joint_successes(collections: dict[str, Held], shard: Shard) -> Counter[str]:
    """Of `QUERIES`, for each method."""
    count, successes, asked = _hit_counter(collections), Counter[str](), 0
    sizes = {name: held.statistics.items for name, held in collections.items()}
    for question in _questions(collections, random.Random(1)):
        if not (hits := count(question)):
            continue
        counts = {name: _separate_counts(held.statistics, question) for name, held in collections.items()}
        scores: dict[str, dict[str, float]] = {
            OURS: {each.name: each.hits for each in ranked([shard], And(tuple(question)), 3)},
            LINKED: {name: min(three) for name, three in counts.items()},
            INDEPENDENT: {name: math.prod(three) / sizes[name] ** 2 for name, three in counts.items()},
            LARGEST: dict(sizes),
        }
        for method, score in scores.items():
            successes[method] += _has_best(sorted(score, key=score.__getitem__, reverse=True)[:3], hits)
        if (asked := asked + 1) == QUERIES:
            break
    return successes


def word_successes(collections: dict[str, Held], shard: Shard) -> int:
    """Of `QUERIES` searches of titles for one or two words of some item's title."""
    chance = random.Random(1)
    titles = [
        (name, words)
        for name, held in collections.items()
        for item in held.items
        if (words := {word for text in item.data(Bucket.TITLES, str) for word in tokens(text)})
    ]
    successes = 0
    for _, words in chance.choices(titles, k=QUERIES):
        wanted = set(chance.sample(sorted(words), min(len(words), chance.randint(1, 2))))
        hits = Counter(name for name, own in titles if wanted <= own)
        query = TextConstraint(bucket=Bucket.TITLES, text=" ".join(wanted))
        successes += _has_best([each.name for each in ranked([shard], query, 3)], hits)
    return successes
