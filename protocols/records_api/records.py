"""An item as a record in GeoJSON."""

import re
import time
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from typing import Any

from core.buckets import Bucket
from core.dates import DateRange, PartialDate
from core.footprints import Box, envelope
from core.items import Item
from core.values import Link, LinkKind, Role, Value
from crosswalks.converts import PART_OF
from crosswalks.flat import iso_text
from crosswalks.shapes import geojson_geometry
from protocols.records_api.links import CATALOG, GEOJSON, HTML, Addresses, Json, escaped, link

_RELATIONS = {
    LinkKind.THUMBNAIL: "preview",
    LinkKind.IMAGE: "preview",
    LinkKind.DOWNLOAD: "enclosure",
    LinkKind.SERVICE: "service",
    LinkKind.PAGE: "describes",
}
_FETCHABLE = re.compile(r"(?:https?|ftp)://", re.IGNORECASE)
_MEDIA_TYPE = re.compile(r"(?:application|audio|image|text|video)/[\w.+-]+")
_LAST_DAY = PartialDate(9999).last_day
_BUCKET = attrgetter("bucket")
# Few dates make up most of a library.
_date_text = lru_cache(maxsize=4_096)(iso_text)


class _Values:
    """Grouped once, since a page of long records would be read through a dozen times."""

    def __init__(self, item: Item) -> None:
        self._buckets: dict[str, list[Value]] = {}
        for bucket, run in groupby(item.values, _BUCKET):
            self._buckets.setdefault(bucket, []).extend(run)

    def of(self, bucket: str, *roles: str) -> list[Any]:
        if not (values := self._buckets.get(bucket)):
            return []
        if len(values) == 1:
            return [values[0].data] if not roles or values[0].role in roles else []
        return list({each.data: None for each in values if not roles or each.role in roles})


def record(item: Item, addresses: Addresses, *, as_box: bool = False) -> Json:
    values = _Values(item)
    footprints = values.of(Bucket.LOCATIONS)
    feature: Json = {"type": "Feature", "id": item.id, "geometry": None}
    if footprints:
        box = envelope(footprints) if len(footprints) > 1 else footprints[0].bounds
        feature["bbox"] = (box.west, box.south, box.east, box.north)
        feature["geometry"] = _rectangle(box) if as_box else geojson_geometry(footprints)
    feature["time"] = _time(*values.of(Bucket.DATES, Role.CONTENT) or values.of(Bucket.DATES))
    feature["properties"] = {name: value for name, value in _properties(item, values).items() if value}
    feature["links"] = _links(item, values, addresses, has_map=bool(footprints))
    return feature


def _properties(item: Item, values: _Values) -> Json:
    titles = values.of(Bucket.TITLES, Role.TITLE) or values.of(Bucket.TITLES)
    types = [term.text for term in values.of(Bucket.TYPES) or values.of(Bucket.FEATURE_TYPES)]
    creators = values.of(Bucket.ORIGINATORS, *Role.AUTHORS, "")
    dates, scales = values.of(Bucket.DATES), values.of(Bucket.SCALE)
    dated = values.of(Bucket.DATES, Role.PUBLISHED) or dates
    return {
        "title": titles[0] if titles else item.local_id,
        "type": types[0] if types else "",
        "description": " ".join(values.of(Bucket.SUBJECT_TEXT, Role.ABSTRACT)),
        "creator": creators[0] if creators else "",
        "date": _date_text(dated[0]) if dated else "",
        "collection": item.collection,
        "updated": item.datestamp and time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(item.datestamp)),
        "keywords": values.of(Bucket.ASSIGNED_TERMS),
        "types": types,
        "dates": [_date_text(each) for each in dates],
        "series": values.of(Bucket.TITLES, Role.SERIES),
        "scale": round(scales[0].number) if scales else 0,
        "formats": [{"name": term.text} for term in values.of(Bucket.FORMATS)],
        "resourceLanguages": [{"code": each.text} for each in values.of(Bucket.LANGUAGES)],
        "externalIds": [
            {"scheme": each.namespace, "value": each.text} if each.namespace else {"value": each.text}
            for each in values.of(Bucket.IDENTIFIERS)
        ],
        "contacts": _contacts(values, creators),
        "rights": " ".join(values.of(Bucket.SUBJECT_TEXT, Role.RIGHTS)),
    }


def _contacts(values: _Values, creators: list[str]) -> list[Json]:
    bodies = set(values.of(Bucket.ORIGINATORS, Role.ORGANIZATION))
    return [
        *({"organization" if each in bodies else "name": each, "roles": ["creator"]} for each in creators),
        *(
            {"organization": each, "roles": ["publisher"]}
            for each in values.of(Bucket.ORIGINATORS, Role.PUBLISHER)
        ),
    ]


@lru_cache(maxsize=4_096)
def _time(*dates: DateRange) -> Json | None:
    """RFC 3339 has only the years 1 to 9999, so an end outside them is left open."""
    if not dates:
        return None
    first, last = min(each.first_day for each in dates), max(each.last_day for each in dates)
    ends = [str(PartialDate.from_day_number(day)) if 1 <= day <= _LAST_DAY else ".." for day in (first, last)]
    if ends == ["..", ".."]:
        return None
    return {"date": ends[0]} if first == last else {"interval": ends}


def _rectangle(box: Box) -> Json:
    """Always one ring of five positions, which runs on past 180° if it must."""
    west, south, north = box.west, box.south, box.north
    east = box.east + 360 if box.crosses_180 else box.east
    ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return {"type": "Polygon", "coordinates": [ring]}


def _links(item: Item, values: _Values, addresses: Addresses, *, has_map: bool) -> list[Json]:
    collection, identifier = addresses.collection(item.collection), escaped(item.id)
    own = [each for each in item.links if _FETCHABLE.match(each.url)]
    links = [
        link("self", GEOJSON, f"{collection}/items/{identifier}", "This record"),
        link("alternate", HTML, f"{addresses.site}/items/{identifier}", "This record as a page"),
        link("collection", CATALOG, collection, "Its collection"),
        *map(_own_link, own),
    ]
    if has_map and not any(_RELATIONS[each.kind] == "preview" for each in own):
        links.append(link("preview", "image/png", f"{addresses.site}/map?item={identifier}", "Where it is"))
    for related in values.of(Bucket.RELATIONS):
        if related.relation == PART_OF and related.target.startswith(":"):
            parent = escaped(item.collection + related.target)
            links.append(link("up", GEOJSON, f"{collection}/items/{parent}", "What it is part of"))
    return links


def _own_link(given: Link) -> Json:
    written: Json = {"rel": _RELATIONS[given.kind], "href": given.url}
    if given.title:
        written["title"] = given.title
    if _MEDIA_TYPE.fullmatch(given.format):
        written["type"] = given.format
    elif given.kind is LinkKind.SERVICE and given.format:
        # QGIS offers to add a layer when the type names its protocol so.
        is_ogc = given.format.upper() in ("WMS", "WFS", "WCS", "WMTS")
        written["type"] = f"OGC:{given.format.upper()}" if is_ogc else given.format
    return written
