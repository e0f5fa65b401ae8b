"""The document of `/adl/originals`: source records as they were loaded, a page in one request."""

import base64
from collections.abc import Iterable
from contextlib import suppress

from lxml import etree

from core.items import Item
from crosswalks.arrivals import Arrival
from crosswalks.xmltools import Element, add

ROOT = "ADL-originals"


def write_originals(items: Iterable[Item]) -> Element:
    root = etree.Element(ROOT)
    for item in items:
        if source := item.source:
            attributes = {"identifier": item.id, "format": source.format, "encoding": source.encoding}
            add(root, "original", base64.b64encode(source.data).decode(), attributes)
    return root


def read_originals(root: Element) -> dict[str, Arrival]:
    """By item identifier. One that is damaged is left out."""
    found = {}
    for each in root.iterfind("original"):
        with suppress(ValueError):
            data = base64.b64decode(each.text or "")
            found[each.get("identifier", "")] = Arrival(
                data, each.get("format", ""), each.get("encoding", "")
            )
    return found
