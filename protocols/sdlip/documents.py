"""The properties of a hit: Dublin Core, and whole records and reports for clients that name them."""

import base64
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

from lxml import etree

from core.access import View
from core.errors import GatewayError
from core.items import Item
from core.values import LinkKind
from crosswalks.formats import Writer, formats
from crosswalks.xmltools import Element, add, parse_xml
from protocols.sdlip.names import DUBLIN_CORE, S
from protocols.sdlip.properties import PROPERTIES
from protocols.sdlip.requests import Wanted

DUBLIN_CORE_TAGS = {
    f"{{{DUBLIN_CORE}}}{name.title()}": each for name, each in PROPERTIES.items() if each.listed
}
_IN_A_SCAN = ("title", "date", "type", "format")
_PICTURES = (LinkKind.THUMBNAIL, LinkKind.IMAGE)


class Retrievable(NamedTuple):
    view: View
    # Adds an element with this tag to the parent for each value that the item has.
    write: Callable[[Element, str, Item], None]


@cache
def whole_records() -> dict[str, Retrievable]:
    """The properties beyond Dublin Core, which only come when they are named."""
    written = {
        name: Retrievable(View.BUCKET if name == "adl_buckets" else View.FULL, partial(_record, each.writer))
        for name, each in formats().items()
        if each.writer and "xml" in each.writer.media_type
    }
    return written | {
        "original": Retrievable(View.FULL, _original),
        "browse": Retrievable(View.BROWSE, partial(_links, True)),
        "access": Retrievable(View.ACCESS, partial(_links, False)),
    }


def views_of(wanted: Wanted) -> set[View]:
    """What a caller must be allowed to see of an item to be given these properties."""
    return {each.view for _, each in _retrievables(wanted) if each} or {View.SCAN}


def properties_of(item: Item, wanted: Wanted, tag: str) -> tuple[Element, list[str]]:
    """An element of that tag with the item's properties in it, and the tags of those that it lacks."""
    holder, missing = etree.Element(tag), []
    for property_tag, retrievable in _retrievables(wanted):
        before = len(holder)
        if retrievable and not item.deleted:
            retrievable.write(holder, property_tag, item)
        if wanted and len(holder) == before:
            missing.append(property_tag)
    return holder, missing


def _retrievables(wanted: Wanted) -> Iterator[tuple[str, Retrievable | None]]:
    for tag in wanted or DUBLIN_CORE_TAGS:
        name = tag.rpartition("}")[2].lower()
        if name in PROPERTIES:
            yield tag, Retrievable(View.SCAN if name in _IN_A_SCAN else View.BUCKET, partial(_texts, name))
        else:
            yield tag, whole_records().get(name)


def _texts(name: str, parent: Element, tag: str, item: Item) -> None:
    texts = PROPERTIES[name].texts(item)
    # A client that reads only the first of a property's values gets the one that matters.
    first = item.id if name == "identifier" else item.title if name == "title" else ""
    for text in dict.fromkeys([first, *texts] if first else texts):
        add(parent, tag, text)


def _record(writer: Writer, parent: Element, tag: str, item: Item) -> None:
    try:
        record = parse_xml(writer.record(item))
    except GatewayError:
        # A record that cannot be written costs that property alone.
        return
    add(parent, tag).append(record)


def _original(parent: Element, tag: str, item: Item) -> None:
    if source := item.source:
        element = add(parent, tag, attributes={"format": source.format, "encoding": source.encoding})
        add(element, f"{S}base64", base64.b64encode(source.data).decode())


def _links(pictures: bool, parent: Element, tag: str, item: Item) -> None:
    for link in item.links:
        if (link.kind in _PICTURES) == pictures:
            add(parent, tag, link.url, {"kind": link.kind, "title": link.title, "format": link.format})
