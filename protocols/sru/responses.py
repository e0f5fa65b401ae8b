"""The three responses, and their XML in each version.

They are built as strings, so that records need not be parsed. Every element has a prefix, so that a record
in no namespace stays in none.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from core.gazetteer import Resolution
from core.listing import TermCount
from crosswalks.xmltools import escape, legal_bytes
from protocols.sru.diagnostics import Diagnostic
from protocols.sru.places import places_used
from protocols.sru.requests import Operation, Request, Version

DIAGNOSTIC_SCHEMA = "info:srw/schema/1/diagnostics-v1.1"

_SRU_1 = "http://www.loc.gov/zing/srw/"
_SRU_2 = "http://docs.oasis-open.org/ns/search-ws/"
_OUR_NAMESPACE = "urn:x-adl-gateway:sru"
_PRECISION = "info:srw/vocabulary/resultCountPrecision/1/"


class Record(NamedTuple):
    schema: str
    # One element.
    xml: str


class FacetList(NamedTuple):
    name: str
    title: str
    terms: Sequence[TermCount]


class Source(NamedTuple):
    collection: str
    total: int


class ScanTerm(NamedTuple):
    counted: TermCount
    # "first", "last" or "only", where that is known.
    where: str = ""


@dataclass
class SearchResponse:
    total: int = 0
    # "exact", "minimum", "maximum" or "estimate".
    precision: str = ""
    start: int = 1
    records: Sequence[Record | Diagnostic] = ()
    next_position: int | None = None
    result_set: int | None = None
    result_set_seconds: int | None = None
    facets: list[FacetList] = field(default_factory=list)
    # The collections that answered, if there were several and one is remote.
    sources: Sequence[Source] = ()
    # What each place name in the query was taken to mean.
    places: Mapping[str, Resolution] = field(default_factory=dict)
    diagnostics: list[Diagnostic] = field(default_factory=list)


@dataclass
class ScanResponse:
    terms: Sequence[ScanTerm] = ()
    diagnostics: list[Diagnostic] = field(default_factory=list)


@dataclass
class ExplainResponse:
    record: Record | Diagnostic
    diagnostics: list[Diagnostic] = field(default_factory=list)


Response = SearchResponse | ScanResponse | ExplainResponse


def refusal(request: Request, diagnostic: Diagnostic) -> Response:
    if request.operation is Operation.SEARCH:
        return SearchResponse(diagnostics=[diagnostic])
    if request.operation is Operation.SCAN:
        return ScanResponse(diagnostics=[diagnostic])
    # The schemas demand a record even here.
    return ExplainResponse(diagnostic, [diagnostic])


def write(request: Request, response: Response) -> bytes:
    """The response's element, without a declaration."""
    writer = _Writer(request)
    if isinstance(response, SearchResponse):
        content = writer.search(response)
    elif isinstance(response, ScanResponse):
        content = writer.scan(response)
    else:
        content = writer.record(response.record) + writer.diagnostics(response.diagnostics)
    if request.version is Version.V2_0:
        namespace = _SRU_2 + ("scan" if isinstance(response, ScanResponse) else "sruResponse")
    else:
        namespace, content = _SRU_1, leaf("zs:version", request.version) + content
    return legal_bytes(node(f"zs:{request.operation}Response", [content], {"xmlns:zs": namespace}))


def stylesheet_instruction(address: str) -> bytes:
    return legal_bytes(f"<?xml-stylesheet{_attributes({'type': 'text/xsl', 'href': address})}?>\n")


def leaf(tag: str, text: object, attributes: Mapping[str, str] | None = None) -> str:
    """An element with text; nothing, if there is no text."""
    return "" if text is None else node(tag, [escape(str(text))], attributes)


def node(tag: str, children: Iterable[str], attributes: Mapping[str, str] | None = None) -> str:
    """An element around others; nothing, if there are none."""
    content = "".join(children)
    return f"<{tag}{_attributes(attributes) if attributes else ''}>{content}</{tag}>" if content else ""


def _attributes(attributes: Mapping[str, str]) -> str:
    quoted = {name: escape(value).replace('"', "&quot;") for name, value in attributes.items() if value}
    return "".join(f' {name}="{value}"' for name, value in quoted.items())


class _Writer:
    def __init__(self, request: Request) -> None:
        self._is_2 = request.version is Version.V2_0
        self._escapes = request.escapes_records

    def search(self, response: SearchResponse) -> str:
        parts = [
            leaf("zs:numberOfRecords", response.total),
            leaf("zs:resultSetId", response.result_set),
            "" if self._is_2 else leaf("zs:resultSetIdleTime", response.result_set_seconds),
            node("zs:records", (self.record(r, n) for n, r in enumerate(response.records, response.start))),
            leaf("zs:nextRecordPosition", response.next_position),
            self.diagnostics(response.diagnostics),
        ]
        facets = [_facet(each) for each in response.facets if each.terms]
        declared = {"xmlns:fr": _SRU_2 + "facetedResults"}
        sources = _sources(response.sources) if response.sources else ""
        sources += places_used(response.places)
        if self._is_2:
            parts += [
                node("zs:extraResponseData", [sources]),
                leaf("zs:resultSetTTL", response.result_set_seconds),
                leaf("zs:resultCountPrecision", response.precision and _PRECISION + response.precision),
                node("zs:facetedResults", facets, declared),
            ]
        else:
            parts.append(node("zs:extraResponseData", [node("fr:facetedResults", facets, declared), sources]))
        return "".join(parts)

    def scan(self, response: ScanResponse) -> str:
        # The line break keeps the root of a scan that found nothing.
        return (
            node("zs:terms", map(_scan_term, response.terms)) + self.diagnostics(response.diagnostics)
        ) or "\n"

    def record(self, record: Record | Diagnostic, position: int | None = None) -> str:
        if isinstance(record, Diagnostic):
            record = Record(DIAGNOSTIC_SCHEMA, self._diagnostic(record))
        packing = "zs:recordXMLEscaping" if self._is_2 else "zs:recordPacking"
        parts = [
            leaf("zs:recordSchema", record.schema),
            leaf(packing, "string" if self._escapes else "xml"),
            node("zs:recordData", [escape(record.xml) if self._escapes else record.xml]),
            leaf("zs:recordPosition", position),
        ]
        return node("zs:record", parts) + "\n"

    def diagnostics(self, diagnostics: Iterable[Diagnostic]) -> str:
        return node("zs:diagnostics", map(self._diagnostic, diagnostics))

    def _diagnostic(self, diagnostic: Diagnostic) -> str:
        parts = [
            leaf("diag:uri", diagnostic.uri),
            leaf("diag:details", diagnostic.details),
            leaf("diag:message", diagnostic.message),
        ]
        namespace = _SRU_2 + "diagnostic" if self._is_2 else _SRU_1 + "diagnostic/"
        return node("diag:diagnostic", parts, {"xmlns:diag": namespace})


def _sources(sources: Iterable[Source]) -> str:
    counts = (leaf("gw:collection", each.total, {"name": each.collection}) for each in sources)
    return node("gw:collections", counts, {"xmlns:gw": _OUR_NAMESPACE})


def _scan_term(term: ScanTerm) -> str:
    parts = [
        leaf("zs:value", term.counted.term),
        leaf("zs:numberOfRecords", term.counted.items),
        leaf("zs:displayTerm", term.counted.display),
        leaf("zs:whereInList", term.where),
    ]
    return node("zs:term", parts)


def _facet(facet: FacetList) -> str:
    terms = (
        node("fr:term", [leaf("fr:actualTerm", t.display), leaf("fr:count", t.items)]) for t in facet.terms
    )
    parts = [
        leaf("fr:facetDisplayLabel", facet.title),
        leaf("fr:index", facet.name),
        leaf("fr:relation", "=="),
        node("fr:terms", terms),
    ]
    return node("fr:facet", parts)
