"""SDLIP's search request and its replies, without I/O."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import unquote

from lxml import etree

from core.errors import GatewayError
from core.items import Item
from core.limits import Limits
from core.results import ResultSet
from core.search import Search
from crosswalks.xmltools import DECLARATION, Element, add, local_name, serialise, text_of
from protocols.sdlip.basicsearch import read_order, read_where
from protocols.sdlip.errors import Code, SdlipError, code_for
from protocols.sdlip.properties import DUBLIN_CORE, PROPERTIES

SDLIP = "http://interlib.org/SDLIP/1.0#"
_HIT_ADDRESS, _RESULT_SET_ADDRESS = "http://interlib.org/SDLIP/DID/", "http://interlib.org/SDLIP/SID/"
_D, _S = "{DAV:}", f"{{{SDLIP}}}"
_OTHER_OPERATIONS = (
    "getSessionInfo",
    "getDocs",
    "extendStateTimeout",
    "cancelRequest",
    "getInterface",
    "getVersion",
    "getSubcollectionInfo",
    "getPropertyInfo",
)


@dataclass(frozen=True)
class SearchRequest:
    search: Search
    # None for all.
    count: int | None
    # Qualified names as the client spells them. None for all that an item has.
    properties: tuple[str, ...] | None
    # It came from an SDLIP toolkit rather than from a plain WebDAV client.
    from_toolkit: bool


def read_request(root: Element, limits: Limits) -> SearchRequest:
    name = local_name(root)
    if name in _OTHER_OPERATIONS:
        raise SdlipError(Code.NOT_IMPLEMENTED, f"{name} is not implemented; search is")
    if name != "searchrequest" or not len(root):
        raise SdlipError(
            Code.INVALID_REQUEST, f"the request is <{name}>, not a <searchrequest> with a query in it"
        )
    query = root.find("{*}basicsearch")
    if query is None:
        query = root.find("{*}SearchRequest/{*}query/*")
        language = local_name(root[0] if query is None else query)
        if query is None or language != "basicsearch":
            raise SdlipError(
                Code.QUERY_LANGUAGE_UNKNOWN, f"the query language is {language}, not DAV:basicsearch"
            )
    scopes = [*query.iterfind("{*}from/{*}scope/{*}href"), *root.iterfind("{*}SearchRequest/{*}subcols/*")]
    search = Search(
        read_where(query.find("{*}where"), limits),
        tuple(dict.fromkeys(map(_subcollection, scopes))),
        read_order(query.find("{*}orderby")),
    )
    return SearchRequest(
        search,
        _count(
            text_of(query.find("{*}limit/{*}nresults")) or text_of(root.find("{*}SearchRequest/{*}numDocs"))
        ),
        _properties(
            [*query.iterfind("{*}select/{*}prop/*"), *root.iterfind("{*}SearchRequest/{*}propList/*")]
        ),
        next(root.iter(f"{_S}*"), None) is not None,
    )


def _subcollection(scope: Element) -> str:
    """A scope is a bare name, or an address that ends in one. The server's own address stands for all."""
    text = text_of(scope)
    if local_name(scope) == "resSet" or text.startswith(_RESULT_SET_ADDRESS):
        raise SdlipError(Code.INVALID_SESSION_ID, f"there is no result set {text}: this server keeps none")
    path = re.sub(r"^[\w:]+://[^/]*", "", text).rstrip("/")
    return "Default" if path in ("", ".") or path.endswith("/sdlip") else unquote(path.rpartition("/")[2])


def _count(text: str) -> int | None:
    if text in ("", "-1"):
        return None
    if not (text.isdecimal() and len(text) < 20):
        raise SdlipError(
            Code.INVALID_REQUEST, f"the number of results must be 0 or more, or -1, not {text!r}"
        )
    return int(text)


def _properties(wanted: list[Element]) -> tuple[str, ...] | None:
    if not wanted or any(local_name(each) == "allprop" for each in wanted):
        return None
    if len(wanted) > 4 * len(PROPERTIES):
        raise SdlipError(
            Code.INVALID_REQUEST, f"{len(wanted)} properties are asked for; there are only {len(PROPERTIES)}"
        )
    return tuple(dict.fromkeys(each.tag for each in wanted))


def search_reply(
    request: SearchRequest, results: ResultSet, items: Sequence[Item], cut_short_at: str = ""
) -> bytes:
    """`cut_short_at` is the request's address, if the server's own limit has cut the list."""
    root = _multistatus()
    summary = _response(root, f"{SDLIP}SearchResult")
    add(summary, f"{_S}expectedTotal", results.total)
    add(summary, f"{_S}stateTimeout", 0)
    add(summary, f"{_S}serverSID", 0)
    for number, item in enumerate(items, 1):
        hit = _response(root, f"{_HIT_ADDRESS}{number}")
        _add_properties(hit, item, request.properties)
        add(hit, f"{_S}DID", number)
    if cut_short_at and not request.from_toolkit:
        add(_response(root, cut_short_at), f"{_D}status", "HTTP/1.1 507 Insufficient Storage")
    notes = [f"{name} was not searched: {error}" for name, error in results.failures.items()]
    if cut_short_at:
        notes.append(f"Only the first {len(items)} hits are listed (limits.page_records).")
    if notes:
        add(root, f"{_D}responsedescription", "\n".join(notes))
    return DECLARATION + serialise(root)


def error_reply(error: GatewayError) -> bytes:
    root = _multistatus()
    response = _response(root, f"{SDLIP}exception")
    add(response, f"{_S}exceptionCode", int(code_for(error)))
    add(response, f"{_D}responsedescription", error)
    return DECLARATION + serialise(root)


def _add_properties(hit: Element, item: Item, wanted: tuple[str, ...] | None) -> None:
    everything = [f"{{{DUBLIN_CORE}}}{name.title()}" for name, each in PROPERTIES.items() if each.listed]
    found: list[tuple[str, str | None]] = []
    missing: list[tuple[str, str | None]] = []
    for tag in wanted or everything:
        name = tag.rpartition("}")[2].lower()
        texts = PROPERTIES[name].texts(item) if name in PROPERTIES else []
        # A client that reads only the first of a property's values gets the one that matters.
        first = {"identifier": item.id, "title": item.title}.get(name)
        found += [(tag, text) for text in dict.fromkeys([first, *texts] if first else texts)]
        if wanted and not (texts or first):
            missing.append((tag, None))
    for properties, status in ((found, "200 OK"), (missing, "404 Not Found")):
        if properties:
            propstat = add(hit, f"{_D}propstat")
            prop = add(propstat, f"{_D}prop")
            for tag, text in properties:
                add(prop, tag, text)
            add(propstat, f"{_D}status", f"HTTP/1.1 {status}")


def _multistatus() -> Element:
    return etree.Element(f"{_D}multistatus", nsmap={"d": "DAV:", "s": SDLIP, "dc": DUBLIN_CORE})


def _response(root: Element, address: str) -> Element:
    response = add(root, f"{_D}response")
    add(response, f"{_D}href", address)
    return response
