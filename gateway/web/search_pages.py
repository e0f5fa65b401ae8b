"""The search screen, the advanced form, and what their scripts ask for."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from aiohttp import web

from core.access import Service, View
from core.buckets import CORE_BUCKETS, Bucket, searched_buckets
from core.collection import Collection
from core.errors import GatewayError, Unavailable
from core.gazetteer import suggest_places
from core.results import ResultSet
from crosswalks.formats import field_name
from gateway.web import clauses
from gateway.web.asking import SORTS, Asked, Limit, asked_in, searchable_buckets
from gateway.web.cards import Card, cards_of, shapes_of
from gateway.web.overview import overview_of
from gateway.web.visits import Visit

PAGE_SIZE = 10
_PREVIEWED, _MOST_LOOSENED, _SUGGESTED, _FEWEST_LINES = 3, 6, 8, 3


@dataclass
class Listing:
    """One page of a result set."""

    results: ResultSet
    page: int
    cards: list[Card] = field(default_factory=list)

    @property
    def pages(self) -> int:
        return max(1, -(-self.results.size // PAGE_SIZE))

    @property
    def start(self) -> int:
        return (self.page - 1) * PAGE_SIZE


class Loosening(NamedTuple):
    limit: Limit
    # What the search finds without it, if that is known.
    hits: int | None


async def listing_of(visit: Visit, results: ResultSet, page: int, count: int = PAGE_SIZE) -> Listing:
    """A page past the end is the last one."""
    listing = Listing(results, page)
    listing.page = min(page, listing.pages)
    items = await visit.library.read(visit.caller, results, listing.start, count, [View.SCAN])
    listing.cards = await cards_of(visit, items)
    return listing


async def search(visit: Visit) -> web.Response:
    asked = await asked_in(visit)
    if any(clauses.PARAMETER.fullmatch(name) for name in asked.faults):
        return await _advanced_form(visit, asked)
    listing = overview = failure = None
    status, loosenings = 400 if asked.faults else 200, []
    if asked.collections and not asked.faults:
        try:
            results = await visit.library.search(visit.caller, asked.search)
            listing = await listing_of(visit, results, asked.page)
        except GatewayError as error:
            status, failure = 503 if isinstance(error, Unavailable) else 400, str(error)
        else:
            if results.total:
                overview = await overview_of(visit, asked.parameters, results)
            else:
                loosenings = await _loosenings(visit, asked)
    return await visit.page(
        "search",
        status,
        asked=asked,
        listing=listing,
        overview=overview,
        failure=failure,
        loosenings=loosenings,
        regions=shapes_of(asked.regions),
        sorts={key: label for key, (label, _) in SORTS.items()},
    )


async def _loosenings(visit: Visit, asked: Asked) -> list[Loosening]:
    async def tried(limit: Limit) -> Loosening:
        looser = await asked_in(visit, limit.lifted)
        # A remote catalogue is not made to search for a hint.
        if not all(each.is_local for each in looser.collections):
            return Loosening(limit, None)
        try:
            return Loosening(limit, (await visit.library.search(visit.caller, looser.search)).total)
        except GatewayError:
            return Loosening(limit, None)

    limits = asked.limits[:_MOST_LOOSENED]
    if asked.parameters.get("relation"):
        limits.append(Limit("", "", asked.parameters.without("relation")))
    return [each for each in await asyncio.gather(*map(tried, limits)) if each.hits != 0]


async def preview(visit: Visit) -> web.Response:
    """One remote collection's status and first hits. A target that fails is an answer like any other."""
    asked = await asked_in(visit)
    wanted = asked.sound_search()
    listing = failure = None
    try:
        listing = await listing_of(visit, await visit.library.search(visit.caller, wanted), 1, _PREVIEWED)
    except GatewayError as error:
        failure = str(error)
    return await visit.page("preview", asked=asked, listing=listing, failure=failure)


async def places(visit: Visit) -> web.Response:
    found = await suggest_places(visit.library, visit.caller, visit.parameters.get("q"), _SUGGESTED)
    return web.json_response([{"name": each.display_name, "kind": each.feature_type} for each in found])


async def advanced(visit: Visit) -> web.Response:
    return await _advanced_form(visit, await asked_in(visit))


async def _advanced_form(visit: Visit, asked: Asked) -> web.Response:
    lines = list(asked.clauses)
    usual = (Bucket.TITLES, Bucket.ORIGINATORS, Bucket.TYPES)
    for bucket in usual[len(lines) : _FEWEST_LINES] or [Bucket.ANY_TEXT]:
        lines.append(clauses.Clause(lines[-1].number + 1 if lines else 1, bucket=bucket))
    collections = await visit.library.collections(visit.caller, Service.SEARCH)
    buckets = await searchable_buckets(visit)
    return await visit.page(
        "advanced",
        400 if asked.faults else 200,
        asked=asked,
        lines=lines,
        buckets=buckets,
        joins=clauses.JOINS,
        operators=_operators(),
        fields=_source_fields(collections, list(buckets)),
        collections=collections,
        vocabularies={name: each.vocabulary for name, each in CORE_BUCKETS.items() if each.vocabulary},
    )


def _operators() -> dict[str, tuple[str, list[str]]]:
    """Each with its label, and the types of bucket that have it."""
    operators: dict[str, tuple[str, list[str]]] = {}
    for kind, own in clauses.OPERATORS.items():
        for key, label in own.items():
            operators.setdefault(key, (label, []))[1].append(kind)
    return operators


def _source_fields(collections: Sequence[Collection], buckets: list[str]) -> dict[str, tuple[str, list[str]]]:
    """Those that have values in the library's own index, each with its label and the buckets that see it."""
    fields: dict[str, tuple[str, list[str]]] = {}
    for name, filled in sorted({pair for each in collections for pair in each.source_fields()}):
        local = name.partition(":")[2]
        label = name if field_name(name) == local else f"{field_name(name)} ({name})"
        seen_by = [each for each in buckets if filled in searched_buckets(each)]
        fields.setdefault(name, (label, []))[1].extend(seen_by)
    return fields
