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


class NotSru(Exception):
    """What came is not the response that was asked for."""


class Diagnostic(NamedTuple):
    # Zero for one that is not on the standard list.
    number: int
    text: str
    details: str = ""

    def __str__(self) -> str:
        return self.text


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


def _number(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[0-9]{1,18}", text) else None


def read_page(root: Element) -> Page:
    diagnostics, total = diagnostics_in(root), _number(child_text(root, "numberOfRecords"))
    records = root.findall("{*}records/{*}record")
    if total is None and not diagnostics:
        raise NotSru(f"<{local_name(root)}> has no count of records")
    precision = child_text(root, "resultCountPrecision").rpartition("/")[2]
    return Page(
        total,
        [_record(each) for each in records],
        diagnostics,
        precision in ("minimum", "current"),
        _number(child_text(records[0], "recordPosition")) if records else None,
    )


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
