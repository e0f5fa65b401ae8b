"""What the writers of XML formats share."""

import re
from collections.abc import Callable
from urllib.parse import quote

from lxml import etree

from core.buckets import Bucket
from core.dates import DateRange
from core.footprints import Box
from core.identifiers import DOI, LOCAL, URI, Identifier
from core.items import Item
from core.values import Role
from crosswalks.coordinates import unambiguous_parts
from crosswalks.formats import Writer
from crosswalks.xmltools import DECLARATION, Element, legal

_STRAY_PERCENT = re.compile("%(?![0-9A-Fa-f]{2})")
_URI_SIGNS = "%/:?@!$&'()*+,;="


def xml_writer(
    record: Callable[[Item], bytes], namespace: str = "", schema: str = "", wrapper: str = "records"
) -> Writer:
    """`wrapper` is the inside of the start tag that holds the records of a file."""
    head = DECLARATION + f"<{wrapper}>\n".encode()
    tail = f"\n</{wrapper.split()[0]}>\n".encode()
    return Writer(record, "application/xml", head, b"\n", tail, namespace, schema)


class Builder:
    """Appends a chain of elements at a time. Names are in the default namespace unless they have a prefix."""

    def __init__(self, default: str = "", **prefixes: str) -> None:
        self._namespaces = {"": default, **prefixes}
        self._tags: dict[str, list[str]] = {}

    def root(self, name: str) -> Element:
        declared = {prefix or None: uri for prefix, uri in self._namespaces.items() if uri}
        return etree.Element(self.tag(name), nsmap=declared)  # type: ignore[arg-type]

    def tag(self, name: str) -> str:
        prefix, _, local = name.rpartition(":")
        return f"{{{self._namespaces[prefix]}}}{local}" if self._namespaces[prefix] else local

    def __call__(self, parent: Element, path: str, text: str = "", /, **attributes: str) -> Element:
        """The text and the attributes that are not empty go on the last element, which is returned."""
        if path not in self._tags:
            self._tags[path] = [self.tag(name) for name in path.split("/")]
        for tag in self._tags[path]:
            parent = etree.SubElement(parent, tag)
        if text:
            parent.text = legal(text)
        for name, value in attributes.items():
            if value:
                parent.set(name, legal(value))
        return parent


def texts(item: Item, bucket: str) -> dict[str, str]:
    """The distinct texts of a bucket, each with its role."""
    found: dict[str, str] = {}
    for value in item.values:
        if value.bucket == bucket and isinstance(value.data, str):
            found.setdefault(value.data, value.role)
    return found


def in_role(found: dict[str, str], *roles: str) -> list[str]:
    return [text for text, role in found.items() if role in roles]


def not_in_role(found: dict[str, str], *roles: str) -> list[str]:
    return [text for text, role in found.items() if role not in roles]


def published_and_content(item: Item) -> tuple[list[DateRange], list[DateRange]]:
    """A date that has no role counts as one of content."""
    published = item.data(Bucket.DATES, DateRange, Role.PUBLISHED)
    content = item.data(Bucket.DATES, DateRange, Role.CONTENT)
    only_published = set(published) - set(content)
    return published, [dates for dates in item.dates if dates not in only_published]


def bounding_boxes(item: Item) -> list[Box]:
    """One for each footprint; two where a reader would take a crossing of 180° for swapped edges."""
    return list(dict.fromkeys(box for each in item.footprints for box in unambiguous_parts(each.bounds)))


def labelled(identifier: Identifier) -> str:
    """An identifier as one text that shows its namespace."""
    text, namespace = identifier.text, identifier.namespace
    if namespace == DOI:
        return text if text.startswith("http") else f"https://doi.org/{text}"
    return text if namespace in ("", LOCAL, URI) else f"{namespace} {text}"


def any_uri(url: str) -> str:
    """The address with those characters escaped that XML Schema's anyURI does not allow."""
    address, mark, fragment = _STRAY_PERCENT.sub("%25", url).partition("#")
    return quote(address, _URI_SIGNS, errors="ignore") + mark + quote(fragment, _URI_SIGNS, errors="ignore")
