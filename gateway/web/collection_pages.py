"""`/collections` and `/collections/NAME`."""

from datetime import UTC, datetime
from typing import NamedTuple

from aiohttp import web

from core.access import Service
from core.buckets import CORE_BUCKETS, Bucket
from core.collection import About, Collection
from core.query import Everything
from core.search import Search
from core.statistics import Statistics
from core.statistics.histograms import FIRST_YEAR
from gateway.web import wording
from gateway.web.timelines import Timeline, timeline
from gateway.web.visits import Visit

_MOST_TERMS = 8


class Shelf(NamedTuple):
    collection: Collection
    # Empty for a caller who may not have its description.
    about: About
    items: int | None
    has_map: bool


async def collections(visit: Visit) -> web.Response:
    library, caller = visit.library, visit.caller
    counted = tuple(each.name for each in await library.collections(caller, Service.SEARCH) if each.is_local)
    outcomes = (await library.search(caller, Search(Everything(), counted))).outcomes if counted else []
    totals = {each.collection: each.total for each in outcomes if each.hits}
    described = await library.collections(caller, Service.DESCRIBE)
    shelves = [
        Shelf(
            each,
            library.about(each.name) if each in described else About(),
            totals.get(each.name),
            each in described and each.is_local,
        )
        for each in await library.collections(caller)
    ]
    shelves.sort(key=lambda each: (not each.collection.is_local, library.title(each.collection.name).lower()))
    return await visit.page("collections", shelves=shelves)


async def collection(visit: Visit) -> web.Response:
    library, caller = visit.library, visit.caller
    statistics = await library.statistics(caller, name := visit.request.match_info["name"])
    [found] = await library.resolve(caller, [name], Service.DESCRIBE)
    buckets = statistics.buckets if statistics else {}
    return await visit.page(
        "collection",
        collection=found,
        about=library.about(found.name),
        statistics=statistics,
        filled={key: buckets[key].items for key in sorted(buckets, key=wording.bucket_order)},
        timeline=_timeline(statistics) if statistics else None,
        terms={
            parameter: _commonest(statistics, bucket) if statistics else []
            for parameter, bucket in (
                ("type", Bucket.TYPES),
                ("format", Bucket.FORMATS),
                ("feature", Bucket.FEATURE_TYPES),
            )
        },
    )


def _timeline(statistics: Statistics) -> Timeline | None:
    """An open-ended date counts in every year to the end of the table, which must not set the axis."""
    years, this_year = statistics.dates.years(), datetime.now(UTC).year
    always = years.get(FIRST_YEAR, 0)
    past = {year: items - always for year, items in years.items() if year <= this_year and items > always}
    return timeline(past, count=statistics.dates.count)


def _commonest(statistics: Statistics, bucket: str) -> list[tuple[str, int]]:
    vocabulary, counts = CORE_BUCKETS[bucket].vocabulary, statistics.buckets.get(bucket)
    terms = counts.terms.get(vocabulary.name, {}) if counts and vocabulary else {}
    return sorted(terms.items(), key=lambda pair: -pair[1])[:_MOST_TERMS]
