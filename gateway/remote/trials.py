"""Trial searches, by which `probe` learns what a catalogue can do."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from core import query as tree
from core.buckets import Bucket
from core.dates import DateRange, PartialDate
from core.errors import GatewayError
from core.footprints import Box, Polygon
from core.items import Item
from core.matching import matches
from core.query import TextOperator, Truncation
from core.remote.target import Target
from core.search import Search
from protocols.outgoing.points import ALL_RECORDS, FOOTPRINT, MEANINGS, Ability

WORDS = ("map", "history", "water", "report", "river", "de", "der", "a")
SAMPLE_RECORDS = 10

_WORLD = Box(-180, -90, 180, 90)
_TERMS = {"isbn": "9780306406157", "issn": "0378-5955", "language": "eng"}


async def tried(target: Target, query: tree.Query, count: int = 0) -> tuple[int, list[Item | GatewayError]]:
    """The number of hits, and the first few."""
    cursor = await target.search(Search(query))
    try:
        return cursor.total, await cursor.records(0, count) if count else []
    finally:
        await cursor.close()


async def hits(target: Target, query: tree.Query) -> int | None:
    """None if it is refused. Some targets hang up in place of a refusal."""
    try:
        return (await tried(target, query))[0]
    except GatewayError:
        return None


async def sample(target: Target, query: tree.Query) -> list[Item]:
    try:
        _, records = await tried(target, query, SAMPLE_RECORDS)
    except GatewayError:
        return []
    return [each for each in records if isinstance(each, Item)]


async def fruitful(target: Target) -> tree.Query | None:
    """A search that finds something."""
    for query in (
        *(search_of(point, word) for word in WORDS for point in ("title", "any")),
        tree.Everything(),
    ):
        if await hits(target, query):
            return query
    return None


def search_of(point: str, word: str = WORDS[0]) -> tree.Query:
    if point == ALL_RECORDS:
        return tree.Everything()
    bucket, roles, fields, namespace = MEANINGS[point]
    if point == FOOTPRINT:
        return tree.SpatialConstraint(bucket=bucket, region=_WORLD)
    if bucket == Bucket.DATES:
        return tree.TemporalConstraint(bucket=bucket, roles=roles, range=DateRange.of(PartialDate(1990)))
    if bucket in (Bucket.IDENTIFIERS, Bucket.LANGUAGES):
        return tree.IdentifierConstraint(
            bucket=bucket, identifier=_TERMS.get(point, "1"), namespace=namespace
        )
    return tree.TextConstraint(bucket=bucket, roles=roles, fields=fields, text=word)


async def abilities(target: Target, items: Iterable[Item]) -> set[Ability]:
    """Those with which it finds a record that does match. The target must be set to try them all."""
    found: set[Ability] = set()
    for item in [each for each in items if _title_words(each)][:3]:
        for ability, query in _searches_for(item):
            if ability not in found and any(matches(query, each) for each in await sample(target, query)):
                found.add(ability)
    return found


def _title_words(item: Item) -> list[str]:
    """The first few, if they are plain enough for any target."""
    found = re.match(r"([A-Za-z]{4,}) ([A-Za-z]{2,})\b", item.title)
    return list(found.groups()) if found else []


def _searches_for(item: Item) -> Iterator[tuple[Ability, tree.Query]]:
    first, second = _title_words(item)
    word = tree.TextConstraint(bucket=Bucket.TITLES, text=first)
    phrase = replace(word, text=f"{first} {second}", operator=TextOperator.PHRASE)
    yield Ability.PHRASE, phrase
    yield Ability.TRUNCATION, replace(word, text=first[:-1], truncation=Truncation.RIGHT)
    yield Ability.LEFT_TRUNCATION, replace(word, text=first[1:], truncation=Truncation.LEFT)
    yield Ability.MASKS, replace(word, text=f"{first[:2]}?{first[3:]}", truncation=Truncation.MASKED)
    # A target that passes over the anchor finds nothing here.
    second_first = replace(word, text=second, at_start=True)
    yield Ability.FIRST_IN_FIELD, tree.AndNot(replace(phrase, at_start=True), second_first)
    whole = replace(phrase, text=item.title, at_start=True, at_end=True)
    yield Ability.WHOLE_FIELD, tree.AndNot(whole, replace(whole, text=first))
    yield Ability.PROXIMITY, tree.Near(word, replace(word, text=second), 2, ordered=True)
    _, roles, _, _ = MEANINGS["publication-date"]
    centuries = tree.TemporalConstraint(
        bucket=Bucket.DATES, roles=roles, range=DateRange.from_iso("1001/2999")
    )
    yield Ability.RANGES, tree.And((word, centuries))
    ring = Polygon(((-179, -89), (0, -89), (179, -89), (179, 89), (0, 89), (-179, 89)))
    yield Ability.POLYGONS, tree.SpatialConstraint(bucket=Bucket.LOCATIONS, region=ring)


def listed(names: Iterable[str]) -> str:
    return ", ".join(names) or "none"


def described(items: list[Item]) -> str:
    if not items:
        return "no record was found that could be read"
    located = sum(bool(each.footprints) for each in items)
    return f"{len(items)} records read, {located} with a footprint; the first is {items[0].title[:60]!r}"
