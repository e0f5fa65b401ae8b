"""A target's responses, in any version of SRU. Elements are known by their local names."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from core.items import Source
from core.listing import TermCount
from crosswalks.arrivals import Arrival
from crosswalks.records import BrokenRecord
from crosswalks.xmltools import Element, child_text, local_name, parse_record, serialise, text_of
from protocols.outgoing.wrappers import as_catalogued

_LONGEST_TEXT = 300
_STANDARD = re.compile(r"info:srw/diagnostic/1/([0-9]{1,4})")
_MARCXML = "{http://www.loc.gov/MARC21/slim}record"
_INEXACT = ("minimum", "current", "estimate", "unknown")


class NotSru(Exception):
    """What came is not the response that was asked for."""


class Diagnostic(NamedTuple):
    # Zero for one that is not on the standard list.
    number: int
    text: str
    details: str = ""

    def __str__(self) -> str:
        return self.text


_LEFT_OUT = Diagnostic(0, "the record was left out")


def response_in(body: bytes, encoding: str = "") -> Element:
    """Small faults are mended, since one record's stray byte would otherwise cost a whole page."""
    try:
        root = parse_record(Source("", body, encoding), lambda kind: None)
    except BrokenRecord as error:
        raise NotSru(str(error)) from None
    if local_name(root) == "Envelope" and (inner := root.find("{*}Body/{*}*")) is not None:
        root = inner
    name = local_name(root)
    if name not in (
        "searchRetrieveResponse",
        "explainResponse",
        "scanResponse",
        "explain",
        "diagnostics",
        "diagnostic",
    ):
        raise NotSru(f"it is a document of <{name[:40]}>")
    return root


def is_version_2(root: Element) -> bool:
    return "/search-ws/" in str(root.tag)


def _diagnostic(element: Element) -> Diagnostic:
    uri, message, details = (
        child_text(element, name)[:_LONGEST_TEXT] for name in ("uri", "message", "details")
    )
    found = _STANDARD.fullmatch(uri)
    text = f"SRU diagnostic {found[1] if found else uri}" + f" ({message})" * bool(message)
    return Diagnostic(int(found[1]) if found else 0, f"{text}: {details}" if details else text, details)


def diagnostics_in(root: Element) -> list[Diagnostic]:
    """Those of the whole response. Some servers leave out the inner element, or the outer one."""
    holders = [root] if local_name(root).startswith("diagnostic") else root.findall("{*}diagnostics")
    found = [each for holder in holders for each in holder.iter("{*}diagnostic")]
    found += [holder for holder in holders if not found and holder.find("{*}uri") is not None]
    return [_diagnostic(each) for each in found or root.findall("{*}diagnostic")]


class Page(NamedTuple):
    # None if it gives no count.
    total: int | None
    records: list[Arrival | Diagnostic]
    diagnostics: list[Diagnostic]
    is_lower_bound: bool = False
    # Of the first record, counted from 1, if it says.
    position: int | None = None
    # It names a next position.
    has_more: bool = False


def _number(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[0-9]{1,18}", text) else None


def read_page(root: Element, asked: range = range(0)) -> Page:
    """`asked` has the positions that were asked for, counted from 1. Only SRU 1 demands a count."""
    diagnostics, total = diagnostics_in(root), _number(child_text(root, "numberOfRecords"))
    records = root.findall("{*}records/{*}record")
    is_past_the_end = asked.start > 1 and local_name(root) == "searchRetrieveResponse"
    if total is None and not (diagnostics or records or is_past_the_end):
        raise NotSru(f"<{local_name(root)}> has no count of records")
    precision = child_text(root, "resultCountPrecision").rpartition("/")[2]
    positions = [_number(child_text(each, "recordPosition")) for each in records]
    return Page(
        total,
        _in_their_places([_record(each) for each in records], positions, asked),
        diagnostics,
        precision in _INEXACT,
        positions[0] if positions else None,
        bool(_number(child_text(root, "nextRecordPosition"))),
    )


def _in_their_places(
    records: list[Arrival | Diagnostic], positions: list[int | None], asked: range
) -> list[Arrival | Diagnostic]:
    """A record that is left out in silence would shift the rest. Positions that make no sense are ignored."""
    placed = {at: each for at, each in zip(positions, records, strict=True) if at and at in asked}
    if len(placed) < len(records) or not placed:
        return records
    return [placed.get(at, _LEFT_OUT) for at in range(asked.start, max(placed) + 1)]


def payload(record: Element) -> Element | None:
    """The packing is seen, not believed: servers name one and send the other."""
    data = record.find("{*}recordData")
    if data is None:
        return None
    elements = data.findall("{*}*")
    if len(elements) == 1:
        return elements[0]
    if elements:
        # Dublin Core with no element around it.
        return data
    text = re.sub(r"^<\?xml[^>]*\?>", "", (data.text or "").strip())
    return parse_record(Source("", text.encode()), lambda kind: None) if text else None


def _record(record: Element) -> Arrival | Diagnostic:
    try:
        element = payload(record)
    except BrokenRecord as error:
        return Diagnostic(0, f"the record cannot be read: {error}")
    if element is None:
        return Diagnostic(0, "the record is empty")
    if local_name(element) in ("diagnostic", "diagnostics"):
        return next(iter(diagnostics_in(element)), Diagnostic(0, "no diagnostic was given"))
    known = {_MARCXML: "marcxml"}.get(str(element.tag), "oai_dc" * (local_name(element) == "recordData"))
    return Arrival(as_catalogued(serialise(element)), known)


def read_terms(root: Element) -> Iterator[TermCount]:
    for term in root.iterfind("{*}terms/{*}term"):
        value = text_of(term.find("{*}value"))
        count = _number(child_text(term, "numberOfRecords")) or 0
        yield TermCount(value, child_text(term, "displayTerm") or value, count)
