"""An item as a list of results shows it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from urllib.parse import urlencode

import msgspec

from core.access import Service, View
from core.buckets import Bucket
from core.dates import DateRange
from core.footprints import Box, Footprint, Polygon, envelope
from core.items import Item
from core.remote.reading import Surrogate
from core.values import LinkKind, Role
from core.vocabularies import Term
from gateway.web import wording
from gateway.web.visits import Visit

# A little larger than on the page. Any more, and the names on it could not be read.
_THUMBNAIL = {"width": 128, "height": 96}
# Past these, a list draws the box around an item's footprints.
_MOST_POINTS = 400


@dataclass
class Card:
    id: str
    title: str
    # Empty for a record that could not be had.
    address: str = ""
    collection: str = ""
    date: str = ""
    kind: str = ""
    originators: str = ""
    abstract: str = ""
    thumbnail: str = ""
    # The map of its footprint, also for when the thumbnail does not load.
    locator: str = ""
    shapes: str = "[]"


async def cards_of(visit: Visit, items: Sequence[Item]) -> list[Card]:
    """The items were read for their scan reports. More is shown only where more is allowed."""
    names = {item.collection for item in items}
    detailed = {name for name in names if await visit.may(Service.READ, name, [View.BUCKET])}
    return [_card(visit, item, item.collection in detailed) for item in items]


def _card(visit: Visit, item: Item, is_detailed: bool) -> Card:
    collection = visit.library.title(item.collection)
    if isinstance(item, Surrogate):
        return Card(item.id, f"This record could not be fetched: {item.error}", collection=collection)
    if item.deleted:
        return Card(item.id, "This item has been withdrawn", collection=collection)
    card = Card(
        item.id, title_of(item), visit.item_address(item.id), collection, date_of(item), kind_of(item)
    )
    if footprints := item.footprints:
        card.locator = f"{visit.root}/map?{urlencode({'item': item.id, **_THUMBNAIL})}"
        is_small = is_detailed and sum(map(_points, footprints)) <= _MOST_POINTS
        card.shapes = shapes_of(footprints if is_small else [envelope(footprints)])
    card.thumbnail = picture_of(visit, item, LinkKind.THUMBNAIL) or card.locator
    if is_detailed:
        card.originators = "; ".join(authors_of(item)[:3])
        card.abstract = next(iter(item.data(Bucket.SUBJECT_TEXT, str, Role.ABSTRACT)), "")[:300]
    return card


def title_of(item: Item) -> str:
    return item.title or f"Untitled ({item.local_id})"


def date_of(item: Item) -> str:
    dates = item.data(Bucket.DATES, DateRange, Role.CONTENT) or item.dates
    return wording.in_words(dates[0]) if dates else ""


def kind_of(item: Item) -> str:
    terms = item.data(Bucket.TYPES, Term) or item.data(Bucket.FEATURE_TYPES, Term)
    return wording.capitalised(terms[-1].text) if terms else ""


def authors_of(item: Item) -> list[str]:
    return item.data(Bucket.ORIGINATORS, str, *Role.AUTHORS, "")


def picture_of(visit: Visit, item: Item, *kinds: LinkKind) -> str:
    """The address of the first of these kinds, if the page may show it."""
    links = (link.url for kind in kinds for link in item.links if link.kind is kind)
    allowed = ("http://", "https://") if visit.settings.remote_images else (f"{visit.base}/",)
    return next((url for url in links if url.lower().startswith(allowed) and wording.is_linkable(url)), "")


def shapes_of(footprints: Iterable[Footprint]) -> str:
    """As JSON for the map. Longitudes run on past 180°, so that no shape is cut in two."""
    return msgspec.json.encode([_shape(each) for each in footprints]).decode()


def _shape(footprint: Footprint) -> dict[str, object]:
    if isinstance(footprint, Box):
        return {"box": [footprint.west, footprint.south, footprint.west + footprint.width, footprint.north]}
    if isinstance(footprint, Polygon):
        return {"rings": [footprint.ring, *footprint.holes]}
    return {"line": footprint.vertices}


def _points(footprint: Footprint) -> int:
    if isinstance(footprint, Polygon):
        return len(footprint.ring) + sum(map(len, footprint.holes))
    return 4 if isinstance(footprint, Box) else len(footprint.vertices)
