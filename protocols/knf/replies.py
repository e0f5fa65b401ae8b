"""What the KNF interfaces answer with: lines of names and values, and metadata in XML."""

import re
from collections.abc import Iterable, Iterator, Mapping

from lxml import etree

from core.buckets import Bucket
from core.errors import GatewayError
from core.footprints import Box, Polygon, Polyline, envelope
from core.identifiers import Identifier
from core.items import Item
from core.remote.reading import Surrogate
from core.values import Data, Quantity, Relationship, Value
from core.vocabularies import Term
from crosswalks.formats import field_name
from crosswalks.xmltools import Element, add

Pair = tuple[str, object]

# All that `str.splitlines` or a terminal would act on.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]+")
_SECTIONS = {
    "identification": (Bucket.TITLES, Bucket.ORIGINATORS, Bucket.IDENTIFIERS),
    "coverage": (Bucket.LOCATIONS, Bucket.DATES),
    "subject": (Bucket.ASSIGNED_TERMS, Bucket.SUBJECT_TEXT),
    "form": (Bucket.TYPES, Bucket.FORMATS, Bucket.FEATURE_TYPES),
    "other": (),
}
_SECTION_OF = {bucket: section for section, buckets in _SECTIONS.items() for bucket in buckets}


def lines(pairs: Iterable[Pair]) -> bytes:
    return "".join(f"{name}: {_CONTROLS.sub(' ', str(value))}\r\n" for name, value in pairs).encode()


def failures(errors: Mapping[str, GatewayError]) -> bytes:
    return lines(("error", f"{collection}: {error}") for collection, error in errors.items())


def minimal_metadata(item: Item) -> Iterator[Pair]:
    yield "object-id", item.id
    if item.deleted:
        yield ("error", item.error) if isinstance(item, Surrogate) else ("deleted", "true")
        return
    yield "title", item.title
    yield from (("type", each.text) for each in item.data(Bucket.TYPES, Term))
    yield from (("format", each.text) for each in item.data(Bucket.FORMATS, Term))
    yield from (("date", each) for each in item.dates)
    if item.footprints:
        yield "geographic-location", _written(envelope(item.footprints))


def metadata(objects: Iterable[tuple[str, Item | GatewayError]]) -> Element:
    root = etree.Element("KNF-results")
    for identifier, found in objects:
        holder = add(root, "object", attributes={"id": identifier})
        if isinstance(found, GatewayError):
            add(holder, "error", found)
        else:
            _add_sections(holder, found)
    return root


def _add_sections(holder: Element, item: Item) -> None:
    by_bucket: dict[str, list[Value]] = {}
    for value in item.values:
        by_bucket.setdefault(value.bucket, []).append(value)
    sections = {name: add(holder, "section", attributes={"name": name}) for name in (*_SECTIONS, "access")}
    for bucket, values in by_bucket.items():
        group = add(sections[_SECTION_OF.get(bucket, "other")], "group", attributes={"name": bucket})
        for value in values:
            names = {"name": field_name(value.field) or bucket, "field": value.field}
            add(add(group, "pair", attributes=names), "value", _written(value.data))
    for link in item.links:
        add(add(sections["access"], "pair", attributes={"name": link.kind}), "value", link.url)


def _written(data: Data) -> str:
    match data:
        case Box(west, south, east, north):
            return _shape("rectangle", [(west, south), (east, north)])
        case Polygon(ring):
            return _shape("polygon", [*ring, ring[0]])
        case Polyline(vertices):
            return _shape("polyline", vertices)
        case Term(text) | Identifier(text):
            return text
        case Quantity(number, unit):
            return f"{number:.15g} {unit}".strip()
        case Relationship(relation, target):
            return f"{relation} {target}"
    return str(data)


def _shape(name: str, vertices: Iterable[tuple[float, float]]) -> str:
    return f"({name} {' '.join(f'(coord {x:.12g} {y:.12g})' for x, y in vertices)})"
