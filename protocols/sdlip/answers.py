"""Reads what SDLIP servers and plain WebDAV servers answer, without I/O."""

import base64
import binascii
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from lxml import etree

from core.buckets import BucketType
from core.errors import GatewayError, Unavailable, UnsupportedQuery
from core.items import Source
from core.values import Link, LinkKind
from crosswalks.access_points import link
from crosswalks.arrivals import Arrival
from crosswalks.dublin_core.reader import DC, OAI_DC_NAMESPACE
from crosswalks.xmltools import (
    Element,
    add,
    child,
    child_text,
    glance,
    local_name,
    parse_record,
    serialise,
    text_of,
)
from protocols.sdlip.errors import Code
from protocols.sdlip.names import HIT_ADDRESS, SDLIP, UNKNOWABLE, G, S
from protocols.sdlip.properties import PROPERTIES

_LONGEST_MESSAGE = 300
_ABOUT_THE_QUERY = (Code.QUERY_LANGUAGE_UNKNOWN, Code.BAD_QUERY, Code.INVALID_PROPERTY, Code.NOT_IMPLEMENTED)
_ELEMENTS = {name: name for name in (*PROPERTIES, "source", "relation", "rights")} | {"author": "creator"}


class Refusal(GatewayError):
    """An answer that is an exception, or an HTTP error. The code is 0 for the latter."""

    def __init__(self, message: str, code: int, status: int) -> None:
        super().__init__(message)
        self.code = code
        self.status = status

    def typed(self) -> GatewayError:
        is_about_query = self.code in _ABOUT_THE_QUERY or self.status == 422
        return (UnsupportedQuery if is_about_query else Unavailable)(str(self))


class Offered(NamedTuple):
    """A subcollection."""

    name: str
    description: str
    is_default: bool
    # Their elements' local names, in lower case.
    languages: frozenset[str]


class Doc(NamedTuple):
    address: str
    properties: list[Element]


@dataclass(frozen=True)
class Standing:
    """How a search stands. `total` may be one of the special values."""

    total: int
    # What a gateway has counted where its total cannot be known.
    at_least: int | None = None
    # Some of a gateway's subcollections could not be searched.
    is_partial: bool = False


def read_answer(status: int, body: bytes, charset: str) -> Element:
    """The root of a successful answer. Raises `Refusal`, or `Unavailable` for what is not SDLIP at all."""
    cause = ""
    try:
        root = parse_record(Source("xml", body.strip(), charset), lambda kind: None)
    except GatewayError as error:
        root, cause = None, f": {str(error)[:_LONGEST_MESSAGE]}"
    code = "" if root is None else text_of(root.find("{*}response/{*}exceptionCode"))
    if root is not None and code:
        number = integer(code, "exceptionCode")
        said = text_of(root.find(".//{*}responsedescription"))[:_LONGEST_MESSAGE]
        raise Refusal(f"it answers with SDLIP exception {number}: {said}".rstrip(": "), number, status)
    if status not in (200, 207, 507):
        raise Refusal(f"it answers HTTP {status}", 0, status)
    # Mending would make a reply that was cut off pass for a shorter one.
    if root is None or not re.search(rb"(/>|%b\s*>)\s*$" % re.escape(local_name(root).encode()), body[-500:]):
        raise Unavailable(f"its answer is not a whole XML document{cause}")
    return root


def arbiter(body: bytes) -> str:
    """The address that a failed request is sent on to, if any."""
    root = glance(body) if b"redirectarbiter" in body else None
    found = None if root is None else next(root.iter("{*}redirectarbiter"), None)
    return text_of(found)


def expect(root: Element, *names: str) -> Element:
    if local_name(root) not in names:
        raise Unavailable(f"it answers with <{local_name(root)[:50]}>, not <{names[0]}>")
    return root


def integer(text: str, name: str) -> int:
    if not re.fullmatch(r"[+-]?\d{1,12}", text, re.ASCII):
        raise Unavailable(f"its {name} is {text[:50]!r}, which is not a count")
    return int(text)


def has_result_access(interfaces: Element) -> bool:
    version = text_of(interfaces.find("{*}ResultAccessInterface/{*}version"))
    return version.upper() not in ("", "NONE")


def subcollections(info: Element) -> list[Offered]:
    return [
        Offered(
            child_text(each, "subcolName"),
            child_text(each, "subcolDesc"),
            child(each, "defaultSubcol") is not None,
            frozenset(local_name(language).lower() for language in each.iterfind("{*}queryLangs/*")),
        )
        for each in expect(info, "subcolInfo").iterfind("{*}subcol")
    ]


def searchable_tags(properties: Element) -> dict[str, str]:
    """The Dublin Core among them, by name in lower case."""
    searchable = (each for each in expect(properties, "propList") if child(each, "searchable") is not None)
    return {name: each.tag for each in searchable if (name := local_name(each).lower()) in PROPERTIES}


def buckets(properties: Element) -> dict[str, BucketType]:
    """Only a gateway lists any."""
    listed = {each.get("name", ""): each.get("type", "") for each in properties.iterfind(f"{G}bucket")}
    return {name: BucketType(kind) for name, kind in listed.items() if name and kind in list(BucketType)}


def search_summary(multistatus: Element) -> Element | None:
    """A plain WebDAV server sends none."""
    first = child(expect(multistatus, "multistatus"), "response")
    return first if first is not None and child(first, "expectedTotal") is not None else None


def standing(summary: Element | None) -> Standing:
    if summary is None:
        return Standing(UNKNOWABLE)
    statuses = summary.findall(f"{G}subcolStatus")
    counts = [text_of(each) for status in statuses for each in status.iterchildren(f"{G}hits", f"{G}atLeast")]
    return Standing(
        integer(child_text(summary, "expectedTotal"), "expectedTotal"),
        sum(integer(each, "count of hits") for each in counts) if counts else None,
        any(status.find(f"{S}exceptionCode") is not None for status in statuses),
    )


def search_hits(multistatus: Element) -> tuple[list[Doc], bool]:
    """The hits, and whether a response says that the server has cut their list short."""
    summary, docs, is_cut = search_summary(multistatus), [], False
    for response in multistatus.iterfind("{*}response"):
        if " 507" in child_text(response, "status"):
            is_cut = True
        elif response is not summary:
            found = (each for each in response.iterfind("{*}propstat") if _is_found(each))
            properties = [each for propstat in found for each in propstat.iterfind("{*}prop/*")]
            docs.append(Doc(child_text(response, "href"), properties))
    return docs, is_cut


def numbered_docs(result: Element) -> dict[int, Doc]:
    return {
        integer(child_text(each, "DID"), "DID"): Doc("", each.findall("{*}propList/*"))
        for each in expect(result, "SearchResult").iterfind("{*}doc")
    }


def _is_found(propstat: Element) -> bool:
    return " 200" in (child_text(propstat, "status") or " 200")


def dublin_core(doc: Doc) -> Arrival:
    """As an oai_dc record, whatever the namespace and letter case of its properties."""
    record = etree.Element(f"{{{OAI_DC_NAMESPACE}}}dc", nsmap={"oai_dc": OAI_DC_NAMESPACE, "dc": DC})
    for each in doc.properties:
        if name := _ELEMENTS.get(local_name(each).lower()):
            # Several values may come as a list inside one property.
            leaves = (leaf for leaf in each.iter() if not len(leaf))
            for text in filter(None, [text_of(each)] if (each.text or "").strip() else map(text_of, leaves)):
                add(record, f"{{{DC}}}{name}", text)
    if doc.address and not doc.address.startswith((HIT_ADDRESS, SDLIP)):
        add(record, f"{{{DC}}}identifier", doc.address)
    return Arrival(serialise(record), "oai_dc")


def as_sent(doc: Doc) -> Arrival:
    """All the properties in a `propList`, for a mapping file to read."""
    record = etree.Element(f"{S}propList")
    record.extend(doc.properties)
    return Arrival(serialise(record))


def gateway_property(doc: Doc, name: str) -> list[Element]:
    return [each for each in doc.properties if each.tag == G + name]


def original(doc: Doc) -> Arrival | None:
    for each in gateway_property(doc, "original"):
        with suppress(binascii.Error, ValueError):
            data = base64.b64decode(child_text(each, "base64"))
            return Arrival(data, each.get("format", ""), each.get("encoding", ""))
    return None


def links(doc: Doc) -> list[Link]:
    found = (
        link(text_of(each), each.get("title", ""), each.get("format", ""), LinkKind(kind))
        for each in (*gateway_property(doc, "browse"), *gateway_property(doc, "access"))
        if (kind := each.get("kind", "")) in list(LinkKind)
    )
    return list(filter(None, found))
