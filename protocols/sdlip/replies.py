"""Writes the replies to SDLIP's operations, without I/O."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from lxml import etree

from core.buckets import BucketType
from core.collection import About
from core.errors import GatewayError
from core.items import Item
from core.outcomes import Outcome
from core.remote.reading import Surrogate
from core.results import ResultSet
from crosswalks.xmltools import DECLARATION, Element, add, serialise
from protocols.sdlip.documents import DUBLIN_CORE_TAGS, properties_of, whole_records
from protocols.sdlip.errors import code_for
from protocols.sdlip.names import HIT_ADDRESS, NOT_YET_KNOWN, PREFIXES, SDLIP, UNKNOWABLE, D, G, S
from protocols.sdlip.requests import Wanted
from protocols.sdlip.searching import LANGUAGES

_INTERFACES = ("SearchInterface", "ResultAccessInterface", "MetadataInterface")


class Subcollection(NamedTuple):
    name: str
    is_default: bool
    about: About
    # None where they cannot be counted, or the caller may not know.
    items: int | None


def search_summary(results: ResultSet, sid: int, seconds: int) -> Element:
    """A search's reply without its hits."""
    root = _root(f"{D}multistatus")
    summary = _response(root, f"{SDLIP}SearchResult")
    add(summary, f"{S}expectedTotal", _expected_total(results))
    add(summary, f"{S}stateTimeout", seconds)
    add(summary, f"{S}serverSID", sid)
    _add_statuses(summary, results.outcomes)
    return root


def search_reply(
    summary: Element, items: Sequence[Item], wanted: Wanted, notes: Sequence[str], cut_short_at: str
) -> bytes:
    """`cut_short_at` is the request's address, for a client that is to be told so in RFC 5323's way."""
    for number, item in enumerate(items, 1):
        hit = _response(summary, f"{HIT_ADDRESS}{number}")
        found, lacking = properties_of(item, wanted, f"{D}prop")
        missing = etree.Element(f"{D}prop")
        missing.extend(etree.Element(tag) for tag in lacking)
        for prop, status in ((found, "200 OK"), (missing, "404 Not Found")):
            if len(prop):
                propstat = add(hit, f"{D}propstat")
                propstat.append(prop)
                add(propstat, f"{D}status", f"HTTP/1.1 {status}")
        add(hit, f"{S}DID", number)
        _explain_absence(hit, item)
    if cut_short_at:
        add(_response(summary, cut_short_at), f"{D}status", "HTTP/1.1 507 Insufficient Storage")
    if notes:
        add(summary, f"{D}responsedescription", "\n".join(notes))
    return _document(summary)


def session_info(seconds: int, results: ResultSet | None = None) -> bytes:
    root = _root(f"{S}sessionInfo")
    if results:
        add(root, f"{S}expectedTotal", _expected_total(results))
    add(root, f"{S}stateTimeout", seconds)
    _add_statuses(root, results.outcomes if results else ())
    return _document(root)


def search_result(items: Mapping[int, Item], wanted: Wanted) -> bytes:
    """The keys are positions, counted from 0."""
    root = _root(f"{S}SearchResult")
    for position, item in items.items():
        doc = add(root, f"{S}doc")
        add(doc, f"{S}DID", position + 1)
        doc.append(properties_of(item, wanted, f"{S}propList")[0])
        _explain_absence(doc, item)
    return _document(root)


def interfaces(root_name: str) -> bytes:
    root = _root(S + root_name)
    for name in _INTERFACES:
        add(add(root, S + name), f"{S}version", "1.0")
    return _document(root)


def subcollection_info(subcollections: Iterable[Subcollection]) -> bytes:
    root = _root(f"{S}subcolInfo")
    for each in subcollections:
        element, about = add(root, f"{S}subcol"), each.about
        add(element, f"{S}subcolName", each.name)
        words = (part.rstrip(". ") for part in (about.title or each.name, about.description, about.scope))
        count = "" if each.items is None else f" ({each.items:,} item{'s' * (each.items != 1)})"
        add(element, f"{S}subcolDesc", ". ".join(filter(None, words)) + count)
        if each.is_default:
            add(element, f"{S}defaultSubcol")
        add(element, f"{S}queryLangs").extend(etree.Element(tag) for tag in LANGUAGES)
    return _document(root)


def property_info(buckets: Mapping[str, BucketType]) -> bytes:
    root = _root(f"{S}propList")
    for tag, each in DUBLIN_CORE_TAGS.items():
        element = add(root, tag)
        if each.bucket in buckets:
            add(element, f"{S}searchable")
        add(element, f"{S}retrievable")
    for name in whole_records():
        add(add(root, G + name), f"{S}retrievable")
    add(add(root, f"{G}item"), f"{S}searchable")
    for name, kind in buckets.items():
        add(add(root, f"{G}bucket", attributes={"name": name, "type": kind}), f"{S}searchable")
    return _document(root)


def error_reply(error: GatewayError) -> bytes:
    root = _root(f"{D}multistatus")
    _add_failure(_response(root, f"{SDLIP}exception"), error)
    return _document(root)


def _expected_total(results: ResultSet) -> int:
    if results.completed is None:
        return NOT_YET_KNOWN
    return UNKNOWABLE if results.is_lower_bound else results.size


def _add_statuses(parent: Element, outcomes: Iterable[Outcome]) -> None:
    for outcome in outcomes:
        status = add(parent, f"{G}subcolStatus")
        add(status, f"{S}subcolName", outcome.collection)
        add(status, f"{G}state", "failed" if outcome.error else "done" if outcome.hits else "running")
        if hits := outcome.hits:
            add(status, f"{G}atLeast" if hits.is_lower_bound else f"{G}hits", outcome.total)
        if outcome.error:
            _add_failure(status, outcome.error)


def _explain_absence(hit: Element, item: Item) -> None:
    if item.deleted:
        reason = item.error if isinstance(item, Surrogate) else "it has been deleted since the search"
        add(hit, f"{D}responsedescription", f"This record cannot be had: {reason}")


def _add_failure(parent: Element, error: GatewayError) -> None:
    add(parent, f"{S}exceptionCode", int(code_for(error)))
    add(parent, f"{D}responsedescription", error)


def _root(tag: str) -> Element:
    return etree.Element(tag, nsmap=PREFIXES)


def _response(root: Element, address: str) -> Element:
    response = add(root, f"{D}response")
    add(response, f"{D}href", address)
    return response


def _document(root: Element) -> bytes:
    return DECLARATION + serialise(root)
