"""The ADL bucket report: an item's bucket values, each with its source field."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from msgspec.structs import replace

from core.buckets import CORE_TYPES, BucketType, bucket_name
from core.dates import DateRange, PartialDate
from core.errors import BadValue
from core.footprints import Box, Footprint, Polygon, Polyline, Ring, wrap_longitude
from core.identifiers import Identifier
from core.items import Item
from core.values import DATA_TYPES, Data, Quantity, Relationship, Role, Value
from core.vocabularies import Term, vocabulary_named
from crosswalks.coordinates import coordinate, record_box, west_above_east
from crosswalks.date_text import dates_between
from crosswalks.formats import Format, XmlReader, field_name
from crosswalks.rules import Draft, Rule, Warn
from crosswalks.shapes import decimal
from crosswalks.xml_building import xml_writer
from crosswalks.xml_rules import edges_named
from crosswalks.xmltools import Element, child, child_text, escape, legal_bytes, local_name

_ROLES = frozenset(role for name, role in vars(Role).items() if name.isupper() and isinstance(role, str))
_ROLE_IN_NAME = re.compile(r"\(([a-z-]+)\)$")
_edges = edges_named("west", "south", "east", "north")


def _needed(element: Element, name: str) -> Element:
    found = child(element, name)
    if found is None:
        raise BadValue(f"{local_name(element)} lacks its {name}")
    return found


def _text(element: Element, name: str) -> str:
    if text := child_text(element, name):
        return text
    raise BadValue(f"{local_name(element)} lacks its {name}")


def _vertex(element: Element) -> tuple[float, float]:
    return _degrees(_text(element, "longitude"), "EW"), _degrees(_text(element, "latitude"), "NS")


def _degrees(text: str, hemispheres: str) -> float:
    try:
        return float(text)
    except ValueError:
        return coordinate(text, hemispheres)


def _read_box(element: Element, warn: Warn) -> Box:
    # In ADL, east below west always crosses 180°.
    with west_above_east("crossing"):
        return record_box(*_edges(element), warn)


def _read_footprint(value: Element, warn: Warn) -> Footprint:
    if (point := child(value, "point")) is not None:
        return Box.point(*_vertex(point))
    for name, kind in (("polygon", Polygon), ("polyline", Polyline)):
        if (shape := child(value, name)) is not None:
            bounds = _read_box(_needed(shape, "bounding-box"), warn)
            vertices = [_vertex(each) for each in _needed(shape, "vertices")]
            if bounds.crosses_180:
                vertices = [(round(x + 360, 10) if x < bounds.west else x, y) for x, y in vertices]
            return kind(tuple(vertices))
    return _read_box(_needed(value, "box"), warn)


def _read_dates(value: Element, warn: Warn) -> list[DateRange]:
    if (span := child(value, "range")) is not None:
        return dates_between(child_text(span, "begin"), child_text(span, "end"), warn, exact=True)
    return dates_between(_text(value, "date"), _text(value, "date"), warn, exact=True)


def _read_term(value: Element) -> Term:
    text = _text(value, "term")
    name = value.get("vocabulary") or _needed(value, "term").get("vocabulary", "")
    return vocabulary_named(name).find(text) or Term(text, name)


def _read_quantity(value: Element) -> Quantity:
    try:
        number = float(_text(value, "value"))
    except ValueError:
        raise BadValue("it is not a number") from None
    return Quantity(number, value.get("unit") or _needed(value, "value").get("unit", ""))


def _read_identifier(value: Element) -> Identifier:
    namespace = value.get("namespace") or _needed(value, "mapped-identifier").get("namespace", "")
    return Identifier(_text(value, "mapped-identifier"), namespace)


_READERS: dict[str, Callable[[Element, Warn], list[Any]]] = {
    BucketType.SPATIAL: lambda value, warn: [_read_footprint(value, warn)],
    BucketType.TEMPORAL: _read_dates,
    BucketType.HIERARCHICAL: lambda value, warn: [_read_term(value)],
    BucketType.TEXTUAL: lambda value, warn: [_text(value, "text")],
    BucketType.IDENTIFICATION: lambda value, warn: [_read_identifier(value)],
    BucketType.NUMERIC: lambda value, warn: [_read_quantity(value)],
    BucketType.RELATIONAL: lambda value, warn: [
        Relationship(_text(value, "relation"), _text(value, "target"))
    ],
}


class _Reported:
    """A value's element, which reads as its text in a warning."""

    def __init__(self, element: Element) -> None:
        self.element = element

    def __str__(self) -> str:
        return " ".join(" ".join(map(str, self.element.itertext())).split())


class ReportReader(XmlReader):
    """A report names its own buckets and fields, so it needs no table."""

    root_tags = ("{*}ADL-bucket-report",)

    def describe(self, record: Element, draft: Draft) -> None:
        collection, _, local_id = child_text(record, "identifier").partition(":")
        draft.local_id = local_id or collection
        for bucket in record.iterchildren("{*}bucket"):
            name = bucket_name(bucket.get("name", ""))
            for value in bucket:
                _value_rule(name, value).add(_Reported(value), draft)
        draft.values = [_within(collection, value) for value in draft.values]


def _within(collection: str, value: Value) -> Value:
    """A relation inside the report's collection stays inside whichever one the item is loaded into."""
    related = value.data
    if isinstance(related, Relationship) and related.target.startswith(f"{collection}:"):
        return replace(value, data=replace(related, target=related.target.removeprefix(collection)))
    return value


def _value_rule(bucket: str, value: Element) -> Rule[Element]:
    kind, field = local_name(value).removesuffix("-value"), child(value, "field")
    uri, name = ("", "") if field is None else (field.get("uri", ""), field.get("name", ""))
    role = found[1] if (found := _ROLE_IN_NAME.search(name)) else name.lower()

    def convert(found: _Reported, warn: Warn) -> list[Data]:
        if not bucket:
            raise BadValue("its bucket has no name")
        if kind not in _READERS or CORE_TYPES.get(bucket, kind) != kind:
            raise BadValue(f"{local_name(value)} is not a kind of value that {bucket} holds")
        return _READERS[kind](found.element, warn)

    return Rule(bucket, uri or "adl:bucket-report", name, iter, convert, role if role in _ROLES else "")


def report(item: Item) -> bytes:
    """Always made from the values, so that the report names the item as this gateway knows it."""
    buckets: dict[str, list[Value]] = {}
    for value in item.values:
        if value.searchable:
            buckets.setdefault(value.bucket, []).append(value)
    parts = [f"<ADL-bucket-report><identifier>{escape(item.id)}</identifier>"]
    for name, values in buckets.items():
        parts.append(f"<bucket{_attribute('name', name)}>")
        for value in values:
            kind = DATA_TYPES[type(value.data)].value
            attribute, content = _content(value.data, item.collection)
            parts.append(
                f"<{kind}-value{attribute}>{_field(value.field, value.role)}{content}</{kind}-value>"
            )
        parts.append("</bucket>")
    parts.append("</ADL-bucket-report>")
    return legal_bytes("".join(parts))


@lru_cache(maxsize=1_024)
def _attribute(name: str, text: str) -> str:
    quoted = escape(text).replace('"', "&quot;")
    return f' {name}="{quoted}"'


@lru_cache(maxsize=4_096)
def _field(uri: str, role: str) -> str:
    """The grammar has no place for a role, so it goes at the end of the field's name."""
    name = field_name(uri)
    if role and name.lower() != role:
        name += f" ({role})"
    return f"<field{_attribute('uri', uri)}{_attribute('name', name)}/>"


def _content(data: Data, collection: str) -> tuple[str, str]:
    """The attribute of the value's element, and what follows its field."""
    match data:
        case str():
            return "", f"<text>{escape(data)}</text>"
        case Term():
            return _attribute("vocabulary", data.vocabulary), f"<term>{escape(data.text)}</term>"
        case Identifier():
            namespace = data.namespace and _attribute("namespace", data.namespace)
            return namespace, f"<mapped-identifier>{escape(data.text)}</mapped-identifier>"
        case DateRange():
            return "", dates_xml(data)
        case Quantity():
            return data.unit and _attribute("unit", data.unit), f"<value>{decimal(data.number)}</value>"
        case Relationship():
            target = collection + data.target if data.target.startswith(":") else data.target
            return "", f"<relation>{escape(data.relation)}</relation><target>{escape(target)}</target>"
    return "", footprint_xml(data)


def dates_xml(dates: DateRange) -> str:
    begin, end = dates.begin, dates.end
    if begin == end:
        return f"<date>{begin}</date>"
    if begin and end:
        # Both ends must be written to the same precision.
        if begin.day or end.day:
            begin, end = map(PartialDate.from_day_number, (dates.first_day, dates.last_day))
        elif begin.month or end.month:
            begin, end = PartialDate(begin.year, begin.month or 1), PartialDate(end.year, end.month or 12)
    return f"<range><begin>{begin or ''}</begin><end>{end or ''}</end></range>"


def footprint_xml(footprint: Footprint) -> str:
    box = footprint.bounds
    edges = "".join(
        f"<{name}>{decimal(getattr(box, name))}</{name}>" for name in ("north", "south", "east", "west")
    )
    if isinstance(footprint, Box):
        return _position("point", box.west, box.south) if box.is_point else f"<box>{edges}</box>"
    if isinstance(footprint, Polygon):
        name, ring = "polygon", _counter_clockwise(footprint.ring)
    else:
        name, ring = "polyline", footprint.vertices
    vertices = "".join(_position("vertex", wrap_longitude(x), y) for x, y in ring)
    return f"<{name}><bounding-box>{edges}</bounding-box><vertices>{vertices}</vertices></{name}>"


def _position(name: str, longitude: float, latitude: float) -> str:
    x, y = decimal(longitude), decimal(latitude)
    return f"<{name}><latitude>{y}</latitude><longitude>{x}</longitude></{name}>"


def _counter_clockwise(ring: Ring) -> Ring:
    edges = zip(ring, (*ring[1:], ring[0]), strict=True)
    return ring if sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in edges) >= 0 else ring[::-1]


FORMAT = Format("adl_buckets", "ADL bucket report", ReportReader(), xml_writer(report))
