"""What `crosswalk --to json` prints: which source field gave which bucket value."""

from collections.abc import Iterable
from typing import Any

import msgspec

from core.dates import DateRange
from core.footprints import Box, Polygon, Polyline
from core.identifiers import Identifier
from core.items import Item
from core.values import Quantity, Relationship, Value
from core.vocabularies import Term
from crosswalks.formats import Format, Writer
from crosswalks.records import Notice


def item_id(item: Item) -> str:
    """An item that is in no collection has only its local id."""
    return item.id if item.collection else item.local_id


def summary(item: Item, notices: Iterable[Notice] = ()) -> dict[str, Any]:
    buckets: dict[str, list[dict[str, Any]]] = {}
    for value in item.values:
        buckets.setdefault(value.bucket, []).append(_entry(value))
    return {
        "id": item_id(item),
        "format": item.source.format if item.source else None,
        "title": item.title,
        "boxes": boxes_of(item),
        "dates": dates_of(item),
        "buckets": buckets,
        "links": [msgspec.structs.asdict(link) for link in item.links],
        "warnings": [str(notice) for notice in notices],
    }


def boxes_of(item: Item) -> list[list[float]]:
    return [_edges(box) for box in dict.fromkeys(footprint.bounds for footprint in item.footprints)]


def dates_of(item: Item) -> list[list[str | None]]:
    return [_ends(dates) for dates in item.dates]


def summary_line(item: Item, notices: Iterable[Notice] = ()) -> bytes:
    return msgspec.json.encode(summary(item, notices)) + b"\n"


def _entry(value: Value) -> dict[str, Any]:
    entry = {"value": value.data, "field": value.field, "role": value.role}
    entry |= _plain(value)
    return entry if value.searchable else entry | {"searchable": False}


def _plain(value: Value) -> dict[str, Any]:
    match value.data:
        case Box() as box:
            return {"value": _edges(box)}
        case Polygon(ring, holes):
            return {"value": {"polygon": [ring, *holes]}}
        case Polyline(vertices):
            return {"value": {"line": vertices}}
        case DateRange() as dates:
            return {"value": _ends(dates)}
        case Term(text, vocabulary):
            return {"value": text, "vocabulary": vocabulary}
        case Identifier(text, namespace):
            return {"value": text, "namespace": namespace}
        case Quantity(number, unit):
            return {"value": number, "unit": unit}
        case Relationship(relation, target):
            return {"value": target, "relation": relation}
    return {}


def _edges(box: Box) -> list[float]:
    return [box.west, box.south, box.east, box.north]


def _ends(dates: DateRange) -> list[str | None]:
    return [str(end) if end else None for end in (dates.begin, dates.end)]


FORMAT = Format("json", "Bucket values as JSON", writer=Writer(summary_line, "application/x-ndjson"))
