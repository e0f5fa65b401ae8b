"""The one XML parser set-up, and helpers that keep any text legal in XML."""

import re
import threading
from collections.abc import Mapping
from functools import cache
from typing import Any

from lxml import etree

from core.errors import GatewayError
from core.items import Source
from core.limits import Limits
from crosswalks.encodings import decode
from crosswalks.records import BrokenRecord
from crosswalks.rules import Warn
from crosswalks.xml_mending import FORBIDDEN, USUAL_PREFIXES, mended

Element = etree._Element

XSI = USUAL_PREFIXES["xsi"]
DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'

# No network, no DTD, no external entities; libxml2's own limit on entity expansion stays on.
PARSER_OPTIONS: dict[str, Any] = {
    "no_network": True,
    "load_dtd": False,
    "resolve_entities": "internal",
    # For more than 256 levels, and texts of over 10 MB. Before 2.11 it also let entities grow without end.
    "huge_tree": etree.LIBXML_VERSION >= (2, 11),
    "remove_comments": True,
    "remove_pis": True,
}
_CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\r"))
_DECLARED_ENCODING = re.compile(rb"""<\?xml\s[^<>]*?encoding\s*=\s*["']([^"'<>]*)""")
PROLOG = re.compile(rb"(?:\xef\xbb\xbf)?(?>\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*>)*+(?=<\w)", re.DOTALL)
_per_thread = threading.local()
_LEVELS_AT_ONCE = 32


class MalformedXml(GatewayError):
    """A document that is not well-formed."""


class XmlTooDeep(MalformedXml):
    def __init__(self, limit: int | None = None) -> None:
        amount = f" of {limit:,}" if limit else ""
        super().__init__(f"the XML's nesting exceeds the limit{amount} (limits.xml_depth)", "xml_depth")


ENTITY_BOMB = "the XML's entities expand to over a megabyte and five times its size, or without end"


def parse_xml(data: bytes, encoding: str = "") -> Element:
    """Parse strictly, as a request must be. `encoding` overrides the document's own."""
    # Threads that share a parser take turns with it.
    parsers = _per_thread.__dict__
    if encoding not in parsers:
        parsers[encoding] = etree.XMLParser(encoding=encoding or None, **PARSER_OPTIONS)
    try:
        return etree.fromstring(data, parsers[encoding])
    except etree.XMLSyntaxError as error:
        reason = " ".join(str(error.msg).split())
        if reason.startswith("Excessive depth"):
            raise XmlTooDeep from error
        if reason.startswith(("Maximum entity", "Detected an entity reference loop")):
            raise MalformedXml(ENTITY_BOMB) from error
        raise MalformedXml(f"the XML is not well-formed: {reason}") from error


def check_depth(root: Element, limits: Limits) -> Element:
    """For XML on its way in. The parser itself stops only at 2,048 levels."""
    level, left = [root], limits.xml_depth
    while left and level:
        steps = min(left, _LEVELS_AT_ONCE)
        below = _descendants_at(steps)
        level, left = [found for each in level for found in below(each)], left - steps
    if level:
        raise XmlTooDeep(limits.xml_depth)
    return root


@cache
def _descendants_at(depth: int) -> Any:
    return etree.XPath("/".join("*" * depth))


def chained(operator: Element) -> list[Element]:
    """The operands of an `and` or an `or`, with those of the same operator inside it in their place."""
    operands, pending = [], list(operator)[::-1]
    while pending:
        if (each := pending.pop()).tag == operator.tag and len(each) > 1:
            pending += list(each)[::-1]
        else:
            operands.append(each)
    return operands


def glance(head: bytes) -> Element | None:
    """As much of an element as its first bytes give, in UTF-8. Good only for telling what it is."""
    parsers = _per_thread.__dict__
    if "glance" not in parsers:
        parsers["glance"] = etree.XMLParser(recover=True, encoding="utf-8", **PARSER_OPTIONS)
    try:
        return etree.fromstring(head, parsers["glance"])
    except etree.XMLSyntaxError:
        return None


def parse_record(source: Source, warn: Warn) -> Element:
    """Parse generously: a wrong encoding and small faults are mended, with a warning."""
    if (element := _parse_clean(source)) is not None:
        return element
    text = decode(source.data, warn, source.encoding or declared_encoding(source.data))
    try:
        return parse_xml(text.encode(errors="replace"), "utf-8")
    except MalformedXml:
        pass
    try:
        return parse_xml(mended(text, warn).encode(), "utf-8")
    except MalformedXml as error:
        raise BrokenRecord(str(error)) from error


def _parse_clean(source: Source) -> Element | None:
    """The record, if it is well-formed UTF-8 and does not claim to be anything else."""
    claimed = (source.encoding or declared_encoding(source.data)).lower()
    if claimed in ("", "utf-8") or (claimed.startswith(("iso-8859", "windows")) and source.data.isascii()):
        try:
            return parse_xml(source.data, "utf-8")
        except MalformedXml:
            pass
    return None


def declared_encoding(data: bytes) -> str:
    found = _DECLARED_ENCODING.search(data, 0, 2_048)
    return found[1].decode("ascii", "replace") if found else ""


def source_element(source: Source, namespace: str | None = None) -> bytes:
    """A source record as one element in UTF-8, ready to embed; if need be, moved into `namespace`.

    Bytes that begin with their element and have no encoding set are taken as well-formed: the splitter
    sets an encoding on all such that it has not parsed.
    """
    data = source.data
    if source.encoding or data[:1] != b"<" or not data[1:2].isalpha():
        data = _element_bytes(source)
    if namespace is None:
        return data
    start_tag = data[: data.find(b">")]
    if namespace.encode() in start_tag if namespace else b"xmlns" not in start_tag:
        return data
    return serialise(_moved(parse_xml(data), namespace))


def _element_bytes(source: Source) -> bytes:
    element = _parse_clean(source)
    if element is None:
        return serialise(parse_record(source, lambda kind: None))
    prolog, data = PROLOG.match(source.data), source.data.rstrip()
    if prolog and data.endswith(local_name(element).encode() + b">"):
        return data[prolog.end() :]
    return serialise(element)


def _moved(element: Element, namespace: str) -> Element:
    old, new = namespace_of(element), f"{{{namespace}}}" if namespace else ""
    prefixes: dict[Any, str] = {p: uri for p, uri in element.nsmap.items() if p and uri != old}
    if namespace:
        prefixes[None] = namespace
    root = etree.Element(new + local_name(element), nsmap=prefixes)
    root.attrib.update(dict(element.attrib))
    root.text = element.text
    root.extend(element)
    for each in root.iterdescendants(f"{{{old}}}*"):
        each.tag = new + local_name(each)
    etree.cleanup_namespaces(root)
    return root


def namespace_of(element: Element) -> str:
    return element.tag.rpartition("}")[0][1:]


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def text_of(element: Element | None) -> str:
    """All the text inside an element, with its white space evened out."""
    if element is None:
        return ""
    text = "".join(map(str, element.itertext())) if len(element) else element.text or ""
    if text.isascii() and not ("\n" in text or "\t" in text or "\r" in text or "  " in text):
        return text.strip()
    return " ".join(text.split())


def child(element: Element, name: str) -> Element | None:
    """The first child of that name, in any namespace."""
    return next(element.iterchildren("{*}" + name), None)


def child_text(element: Element, name: str) -> str:
    return text_of(child(element, name))


def legal(text: str) -> str:
    """The text without the characters that XML 1.0 forbids."""
    return text if text.isprintable() else FORBIDDEN.sub("", text)


def escape(text: str) -> str:
    """Text for between tags, in a document that `legal_bytes` will finish."""
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def legal_bytes(document: str) -> bytes:
    """A document built as a string, in UTF-8 and without the characters that XML 1.0 forbids."""
    if not document.isascii():
        document = document.replace("\ufffe", "").replace("\uffff", "")
    return document.encode(errors="ignore").translate(None, _CONTROL_BYTES)


def add(
    parent: Element, tag: str, text: object = None, attributes: Mapping[str, str] | None = None
) -> Element:
    """Append a child element. Attributes with an empty value are left out."""
    child = etree.SubElement(parent, tag)
    if text is not None:
        child.text = legal(str(text))
    if attributes:
        for name, value in attributes.items():
            if value:
                child.set(name, legal(value))
    return child


def serialise(element: Element) -> bytes:
    """The element alone, in UTF-8."""
    return etree.tostring(element, encoding="UTF-8", xml_declaration=False, with_tail=False)
