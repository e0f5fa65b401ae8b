"""`/items/ID`."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from aiohttp import web

from core.access import Service, View
from core.buckets import Bucket
from core.errors import GatewayError
from core.footprints import envelope
from core.items import Item
from core.search import Search
from core.values import Description, Link, LinkKind, Quantity, Relationship, Role, Value
from core.vocabularies import Term
from crosswalks.formats import field_name, formats
from gateway.web import cards, descriptions, exports, wording
from gateway.web.parameters import Parameters
from gateway.web.saved_pages import own_collections
from gateway.web.visits import Visit
from protocols import search_terms as terms

_ACTIONS = {
    LinkKind.DOWNLOAD: "Download",
    LinkKind.PAGE: "View online",
    LinkKind.IMAGE: "Image",
    LinkKind.SERVICE: "Web service",
    LinkKind.THUMBNAIL: "Thumbnail",
}
_IN_SCAN_REPORT = (Bucket.TYPES, Bucket.FORMATS, Bucket.RELATIONS)
_MOST_PARENTS = 5


class Entry(NamedTuple):
    text: str
    address: str = ""
    note: str = ""


async def item(visit: Visit) -> web.Response:
    identifier = visit.request.match_info["id"]
    if name := visit.parameters.get("as"):
        return await exports.item_file(visit, identifier, name)
    collection = identifier.partition(":")[0]
    views = [view for view in View if await visit.may(Service.READ, collection, [view])]
    fullest = next((view for view in (View.FULL, View.BUCKET) if view in views), View.SCAN)
    found = await visit.library.item(visit.caller, identifier, [fullest])
    if fullest is View.SCAN:
        found = _scanned(found)
    source = found.source if fullest is View.FULL else None
    address = visit.base.removesuffix(visit.root) + visit.item_address(found.id)
    known = formats().get(source.format) if source else None
    return await visit.page(
        "item",
        item=found,
        title=cards.title_of(found),
        kind=cards.kind_of(found),
        date=cards.date_of(found),
        abstracts=found.data(Bucket.SUBJECT_TEXT, str, Role.ABSTRACT),
        facts={label: entries for label, entries in await _facts(visit, found) if entries},
        buckets=_by_bucket(found) if fullest is not View.SCAN else {},
        field_name=field_name,
        links=list(_links(found)),
        picture=cards.picture_of(visit, found, LinkKind.IMAGE, LinkKind.THUMBNAIL),
        shapes=cards.shapes_of(found.footprints),
        box=envelope(found.footprints) if found.footprints else None,
        locator=f"{visit.root}/map?{urlencode({'item': found.id, 'width': 640, 'height': 480})}",
        source=await asyncio.to_thread(descriptions.source_text, source) if source else "",
        source_format=known.title if known else "",
        formats=exports.writable() if source else {},
        is_withheld=len(views) < len(View),
        citation=descriptions.citation(found, address),
        schema=descriptions.schema_org(found, address),
        own_collections=await own_collections(visit),
    )


def _scanned(whole: Item) -> Item:
    """With no more values than its scan report has."""
    values = [value for value in whole.values if value.bucket in _IN_SCAN_REPORT]
    values.append(Value(Bucket.TITLES, "", whole.title))
    dates = [value for value in whole.values if value.bucket == Bucket.DATES]
    values += ([value for value in dates if value.role == Role.CONTENT] or dates)[:1]
    if whole.footprints:
        values.append(Value(Bucket.LOCATIONS, "", envelope(whole.footprints)))
    return Item(whole.collection, whole.local_id, whole.source, Description(values, whole.links))


async def _facts(visit: Visit, item: Item) -> list[tuple[str, list[Entry]]]:
    def searches(name: str, texts: list[str]) -> list[Entry]:
        return [Entry(text, f"{visit.root}/{Parameters([(name, text)])}") for text in texts]

    def categories(name: str, bucket: str) -> list[Entry]:
        return searches(name, [each.text for each in item.data(bucket, Term)])

    places = item.data(Bucket.ASSIGNED_TERMS, str, Role.PLACE)
    placed = set(places)
    subjects = [each for each in item.data(Bucket.ASSIGNED_TERMS, str) if each not in placed]
    collection = Entry(visit.library.title(item.collection), f"{visit.root}/collections/{item.collection}")
    return [
        ("By", searches("originator", cards.authors_of(item))),
        ("Publisher", searches("originator", item.data(Bucket.ORIGINATORS, str, Role.PUBLISHER))),
        ("Dates", [Entry(text) for text in dict.fromkeys(map(wording.in_words, item.dates))]),
        ("Scale", [Entry(f"1:{each.number:,.0f}") for each in item.data(Bucket.SCALE, Quantity)]),
        ("Part of", await _parents(visit, item)),
        ("Series", list(_series(visit, item))),
        ("Parts", await _parts(visit, item)),
        ("Places", searches("subject", places)),
        ("Subjects", searches("subject", subjects)),
        ("Type", categories("type", Bucket.TYPES) + categories("feature", Bucket.FEATURE_TYPES)),
        ("Format", categories("format", Bucket.FORMATS)),
        ("Rights", [Entry(text) for text in item.data(Bucket.SUBJECT_TEXT, str, Role.RIGHTS)]),
        ("Collection", [collection]),
    ]


def _series(visit: Visit, item: Item) -> Iterator[Entry]:
    """A link leads to the whole series, so it leaves out this item's number in it."""
    for text in item.data(Bucket.TITLES, str, Role.SERIES):
        yield Entry(text, f"{visit.root}/{Parameters([('series', text.partition(' ; ')[0])])}")


async def _parents(visit: Visit, item: Item) -> list[Entry]:
    targets = [
        each.target for each in item.data(Bucket.RELATIONS, Relationship) if each.relation == terms.PART_OF
    ]
    entries = []
    for target in targets[:_MOST_PARENTS]:
        identifier = item.collection + target if target.startswith(":") else target
        try:
            parent = await visit.library.item(visit.caller, identifier, [View.SCAN])
            entries.append(Entry(cards.title_of(parent), visit.item_address(parent.id)))
        except GatewayError:
            # The series has no record here, but its other parts may.
            entries.append(Entry(target.removeprefix(":"), _parts_address(visit, item, target)))
    return entries


async def _parts(visit: Visit, item: Item) -> list[Entry]:
    scope = terms.Scope(bucket=Bucket.RELATIONS, fields=frozenset(), roles=frozenset())
    search = Search(terms.related_to(scope, item.local_id), (item.collection,))
    with suppress(GatewayError):
        [collection] = await visit.library.resolve(visit.caller, search.collections, Service.SEARCH)
        if collection.is_local and (total := (await visit.library.search(visit.caller, search)).total):
            return [Entry(wording.counted(total, "item"), _parts_address(visit, item, item.local_id))]
    return []


def _parts_address(visit: Visit, item: Item, parent: str) -> str:
    return (
        f"{visit.root}/{Parameters([('parent', parent.removeprefix(':')), ('collection', item.collection)])}"
    )


def _by_bucket(item: Item) -> dict[str, list[Value]]:
    buckets: dict[str, list[Value]] = {}
    for value in sorted(item.values, key=lambda each: wording.bucket_order(each.bucket)):
        buckets.setdefault(value.bucket, []).append(value)
    return buckets


def _links(item: Item) -> Iterator[Entry]:
    distinct: dict[str, Link] = {}
    for link in sorted(item.links, key=lambda each: list(_ACTIONS).index(each.kind)):
        distinct.setdefault(link.url, link)
    for link in distinct.values():
        if wording.is_linkable(link.url):
            note = " · ".join(filter(None, (link.format, _host(link))))
            yield Entry(link.title or _ACTIONS[link.kind], link.url, note)
        else:
            yield Entry(link.title or _ACTIONS[link.kind], note=link.url)


def _host(link: Link) -> str:
    try:
        return urlsplit(link.url).hostname or ""
    except ValueError:
        return ""
