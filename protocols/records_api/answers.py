"""What each resource answers."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from core.access import Caller, Service, View
from core.errors import UnknownItem
from core.gazetteer import resolve_place, suggest_places
from core.items import DEFAULT_DATABASE, Item
from core.library import Library
from core.outcomes import Outcome
from core.remote.reading import Surrogate
from core.search import Search
from protocols.json_http import Arguments
from protocols.records_api import catalogs, openapi, queries
from protocols.records_api.links import GEOJSON, HTML, JSON, Addresses, Json, link, with_query
from protocols.records_api.records import record

_PROFILE = {"rel": "profile", "href": "http://www.opengis.net/def/profile/OGC/0/ogc-record"}
# More are written in a thread.
_MOST_ON_THE_LOOP = 25
# A large collection is described without its extent until it has been counted.
_EXTENT_SECONDS = 2


@dataclass(frozen=True)
class Call:
    library: Library
    caller: Caller
    arguments: Arguments
    addresses: Addresses
    # From the path.
    collection: str
    record_id: str
    as_boxes: bool

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.strip() for each in self.collection.split(","))

    async def known_names(self) -> list[str]:
        """As the library spells them."""
        names = []
        for name in self.names:
            found = await self.library.resolve(self.caller, [name], Service.LIST)
            names.append(DEFAULT_DATABASE if name.lower() == DEFAULT_DATABASE.lower() else found[0].name)
        return names

    async def describable(self) -> set[str]:
        return {each.name for each in await self.library.collections(self.caller, Service.DESCRIBE)}


async def _landing_page(call: Call) -> Json:
    return catalogs.landing_page(call.library, call.addresses)


async def _conformance(call: Call) -> Json:
    return {"conformsTo": catalogs.CONFORMANCE}


async def _definition(call: Call) -> Json:
    return openapi.definition(call.library, call.addresses)


async def _collections(call: Call) -> Json:
    names = [DEFAULT_DATABASE, *(each.name for each in await call.library.collections(call.caller))]
    describable = await call.describable()
    return {
        "collections": [
            catalogs.catalog(call.library, call.addresses, [name], describable) for name in names
        ],
        "links": [
            link("self", JSON, f"{call.addresses.api}/collections", "This document"),
            link("alternate", HTML, f"{call.addresses.site}/collections", "This document as a page"),
        ],
    }


async def _collection(call: Call) -> Json:
    names, describable = await call.known_names(), await call.describable()
    described = catalogs.catalog(call.library, call.addresses, names, describable)
    if len(names) == 1 and names[0] in describable:
        with suppress(TimeoutError):
            async with asyncio.timeout(_EXTENT_SECONDS):
                statistics = await call.library.statistics(call.caller, names[0])
            if statistics and (extent := await asyncio.to_thread(catalogs.extent, statistics)):
                described["extent"] = extent
    return described


async def _queryables(call: Call) -> Json:
    return catalogs.queryables(call.addresses.collection(",".join(await call.known_names())) + "/queryables")


async def _sortables(call: Call) -> Json:
    return catalogs.sortables(call.addresses.collection(",".join(await call.known_names())) + "/sortables")


async def _records(call: Call) -> Json:
    library, caller, arguments = call.library, call.caller, call.arguments
    # The standard has a limit above the greatest read as the greatest.
    limit = min(arguments.number("limit", openapi.DEFAULT_LIMIT, 1), library.limits.page_records)
    offset = arguments.number("offset", 0, 0)
    place = await resolve_place(library, caller, arguments.text("place")) if "place" in arguments else None
    query = queries.query_of(arguments, place.place if place else None)
    results = await library.search(caller, Search(query, call.names, queries.sort_keys(arguments)))
    try:
        items = await library.read(caller, results, offset, limit, [View.BUCKET])
    finally:
        results.cancel()
    if (unread := [item for item in items if isinstance(item, Surrogate)]) and len(unread) == len(items):
        raise unread[0].error
    is_short = len(items) <= _MOST_ON_THE_LOOP
    features = _features(call, items) if is_short else await asyncio.to_thread(_features, call, items)
    statuses = [_status(outcome, unread) for outcome in results.outcomes]
    return {
        "type": "FeatureCollection",
        "numberMatched": results.total,
        "numberReturned": len(features),
        "isComplete": all(each["status"] == "complete" for each in statuses),
        "collections": statuses,
        **({"place": place.summary()} if place else {}),
        "links": [*_page_links(call, offset, limit, results.size), _PROFILE],
        "features": features,
    }


def _features(call: Call, items: list[Item]) -> list[Json]:
    return [record(item, call.addresses, as_box=call.as_boxes) for item in items if not item.deleted]


def _status(outcome: Outcome, unread: list[Surrogate]) -> Json:
    error = outcome.error or next(
        (each.error for each in unread if each.collection == outcome.collection), None
    )
    if error and not outcome.total:
        return {"id": outcome.collection, "status": "failed", "description": str(error)}
    status: Json = {"id": outcome.collection, "status": "complete", "numberMatched": outcome.total}
    note = str(error or outcome.note)
    return status | {"status": "partial", "description": note} if note else status


def _page_links(call: Call, offset: int, limit: int, size: int) -> list[Json]:
    address = call.addresses.collection(call.collection) + "/items"
    kept = [pair for pair in call.arguments.pairs if pair[0] not in ("offset", "limit")]
    starts = {"self": offset}
    if offset + limit < size:
        starts["next"] = offset + limit
    if offset and size:
        starts["prev"] = max(0, min(offset, size) - limit)
    titles = {"self": "This page", "next": "The next page", "prev": "The page before"}
    searched = with_query(address, [*kept, ("limit", limit)])
    return [link(name, GEOJSON, f"{searched}&offset={start}", titles[name]) for name, start in starts.items()]


async def _record(call: Call) -> Json:
    found = record(await item_named(call), call.addresses, as_box=call.as_boxes)
    assert isinstance(found["links"], list)
    found["links"].append(_PROFILE)
    return found


async def item_named(call: Call) -> Item:
    """By its identifier or, where the path names one collection, by its local id."""
    names = [each.name for each in await call.library.resolve(call.caller, call.names, Service.LIST)]
    written = call.record_id
    tried = [written]
    if [name.lower() for name in names] == [call.collection.lower()]:
        is_own = written.lower().startswith(f"{names[0].lower()}:")
        tried = [*(tried if is_own else ()), f"{names[0]}:{written}"]
    for identifier in tried:
        with suppress(UnknownItem):
            item = await call.library.item(call.caller, identifier, [View.BUCKET])
            if item.collection in names:
                return item
    raise UnknownItem(f"there is no record {written[:200]!r} in {call.collection[:200]}", written)


async def _places(call: Call) -> Json:
    limit = min(call.arguments.number("limit", openapi.DEFAULT_LIMIT, 1), openapi.MOST_PLACES)
    places = await suggest_places(call.library, call.caller, call.arguments.text("q"), limit)
    return {"places": [each.summary() for each in places]}


ANSWERS: dict[str, Callable[[Call], Awaitable[Json]]] = {
    "getLandingPage": _landing_page,
    "getConformance": _conformance,
    "getDefinition": _definition,
    "getCollections": _collections,
    "getCollection": _collection,
    "getQueryables": _queryables,
    "getSortables": _sortables,
    "getRecords": _records,
    "getRecord": _record,
    "getPlaces": _places,
}
