"""An SRU target as a source of records."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from core.errors import GatewayError, Unavailable, UnsupportedQuery
from core.items import Item
from core.listing import Scan, ScanResult, SortKey, TermCount
from core.query import HasId, Query
from core.remote.target import Cursor, Target, can_express
from core.search import Search
from crosswalks.arrivals import Arrival, Arrivals
from crosswalks.records import BrokenRecord
from crosswalks.xmltools import Element
from protocols.cql.syntax import quoted
from protocols.cql.writing import CqlWriter
from protocols.http_client import HttpClient
from protocols.outgoing.points import ASSUMED, SORTED_BY, Ability, overridden
from protocols.outgoing.scans import around_start, scanned_point
from protocols.sru.client_channel import Channel, Method, NoResponse, base_url
from protocols.sru.client_explain import VERSIONS, Explained, read_explain
from protocols.sru.client_replies import (
    Diagnostic,
    NotSru,
    Page,
    diagnostics_in,
    read_page,
    read_terms,
)
from protocols.sru.diagnostics import Problem

FIRST_RECORDS = 10
USUAL_PAGE_RECORDS = 50
# A target that gives no count is read so far, to count its hits.
_UNCOUNTED_RECORDS = 100

# Those about the query. Any other is the target's own trouble, or ours with its door.
_REFUSALS = range(10, 51)
_OF_SORTING = range(80, 97)
_OF_SCANNING = {Problem.OPERATION, Problem.SCAN_POSITION, Problem.TOO_MANY_TERMS}
# Beside a count, these leave the hits good, though not all of them may be there.
_PARTIAL = {59, 60}
_OF_A_SCHEMA = {Problem.SCHEMA, Problem.NOT_IN_SCHEMA}
_OF_A_RECORD = {63, 64, 65, 67, 68, 69, 70}
# A smaller page may do.
_OF_A_PAGE = {Problem.PARAMETER_VALUE, Problem.START_OUT_OF_RANGE, *_OF_A_RECORD}


@dataclass(frozen=True)
class Overrides:
    """What the configuration says, which outranks explain."""

    version: str = ""
    schema: str = ""
    indexes: Mapping[str, str] = field(default_factory=dict)
    abilities: frozenset[Ability] | None = None
    page_records: int | None = None
    method: Method = "auto"
    record_encoding: str = ""


class SruTarget(Target):
    def __init__(
        self,
        name: str,
        url: str,
        http: HttpClient,
        overrides: Overrides,
        arrivals: Arrivals,
        secrets: Sequence[str] = (),
    ) -> None:
        self.name, self.url = name, base_url(url)
        self.buckets = arrivals.buckets
        self.channel = Channel(name, self.url, http, overrides.method, overrides.record_encoding, secrets)
        self._arrivals = arrivals
        self._preparing = asyncio.Lock()
        self._is_prepared = False
        self.adopt(Explained(), overrides)

    def adopt(self, explained: Explained, own: Overrides) -> None:
        self.explained, self.overrides = explained, own
        self._knows_schema = False
        self.version = own.version or explained.version
        self.schemas = [own.schema] if own.schema else list(dict.fromkeys(explained.schemas))
        self.page_records = own.page_records or explained.page_records or USUAL_PAGE_RECORDS
        self.writer = CqlWriter(
            overridden(explained.indexes, own.indexes),
            explained.abilities if own.abilities is None else own.abilities,
            explained.is_gateway,
            explained.has_adj or explained.is_gateway,
            self.name,
            frozenset() if explained.is_informative else ASSUMED.difference(own.indexes),
        )

    async def prepare(self) -> None:
        async with self._preparing:
            if self._is_prepared:
                return
            try:
                self.adopt(await self.explain(), self.overrides)
            except NoResponse as error:
                # A server that is down or shut to us may explain itself later.
                if error.status in (401, 403, 429, 502, 503, 504):
                    raise
            self._is_prepared = True

    async def speaks_sru(self) -> bool:
        """Whether explain, or else a search, gets a response in SRU, if only a diagnostic."""
        with suppress(Unavailable):
            await self.prepare()
            if not self.channel.has_spoken:
                await self.page({"query": "map"}, 0, 0)
        return self.channel.has_spoken

    async def explain(self) -> Explained:
        def read(root: Element) -> tuple[Explained, list[Diagnostic]]:
            return read_explain(root), diagnostics_in(root)

        versions = [self.overrides.version] if self.overrides.version else VERSIONS
        for version in versions:
            explained, diagnostics = await self.channel.ask(
                {"operation": "explain", "version": version}, read
            )
            if all(each.number != Problem.VERSION for each in diagnostics):
                return explained
        return replace(explained, version=VERSIONS[0])

    def can_answer(self, query: Query) -> bool:
        return can_express(self.writer.write, query)

    def translation(self, search: Search) -> str:
        return self.parameters(search.query, self._sortable(search.sort))["query"]

    def _sortable(self, keys: Sequence[SortKey]) -> Sequence[SortKey]:
        """A target that cannot sort may pass over the keys in silence, so only explain is believed."""
        names = (self.writer.indexes.get(SORTED_BY[key.by], "").lower() for key in keys)
        return keys if all(name in self.explained.sortable for name in names) else ()

    def parameters(self, query: Query, sort: Sequence[SortKey]) -> dict[str, str]:
        if sort and self.version == "1.1":
            keys = (f"{self.writer.sort_index(key)},,{int(not key.descending)}" for key in sort)
            return {"query": self.writer.write(query), "sortKeys": " ".join(keys)}
        return {"query": self.writer.write(query, sort)}

    async def search(self, search: Search) -> "SruCursor":
        sort = self._sortable(search.sort)
        parameters = self.parameters(search.query, sort)
        page = await self.page(parameters, 0, FIRST_RECORDS)
        if sort and any(each.number in _OF_SORTING for each in page.diagnostics):
            sort, parameters = (), self.parameters(search.query, ())
            page = await self.page(parameters, 0, FIRST_RECORDS)
        # Some find position 1 out of range when there are no hits.
        faults = [each for each in page.diagnostics if each.number != Problem.START_OUT_OF_RANGE]
        fatal = [each for each in faults if each.number not in _PARTIAL | _OF_A_RECORD or not page.total]
        if fatal and not any(isinstance(each, Arrival) for each in page.records):
            raise self.refusal("search", fatal[0])
        if page.total is None:
            page = await self._counted(parameters, page)
        is_partial = any(each.number in _PARTIAL for each in faults)
        return SruCursor(
            self, parameters, page._replace(is_lower_bound=page.is_lower_bound or is_partial), bool(sort)
        )

    async def _counted(self, parameters: Mapping[str, str], page: Page) -> Page:
        """The first records of a search that gave no count, and whether there may be more."""
        records, asked = list(page.records), min(FIRST_RECORDS, self.page_records)
        # The next position is optional too, so a full page need not be the last.
        while (more := page.has_more or len(page.records) >= asked) and len(records) < _UNCOUNTED_RECORDS:
            asked = min(_UNCOUNTED_RECORDS - len(records), self.page_records)
            page = await self.page(parameters, len(records), asked)
            if not page.records or page.records[0] == records[0]:
                more = not any(each.number == Problem.START_OUT_OF_RANGE for each in page.diagnostics)
                break
            records += page.records
        return Page(len(records), records, [], is_lower_bound=more)

    async def page(self, parameters: Mapping[str, str], start: int, count: int) -> Page:
        """Until one has worked, a version or a schema that the target refuses gives way to the next."""
        versions = [] if self.overrides.version else [each for each in VERSIONS if each != self.version]
        schemas = self.schemas[:1] if self._knows_schema else list(self.schemas)
        version, refused = self.version, None
        count = min(count, self.page_records)
        read = partial(read_page, asked=range(start + 1, start + 1 + count))
        while True:
            asked = {"operation": "searchRetrieve", "version": version, **parameters}
            asked |= {"startRecord": str(start + 1), "maximumRecords": str(count)}
            page = await self.channel.ask(asked | ({"recordSchema": schemas[0]} if schemas[0] else {}), read)
            if versions and any(each.number == Problem.VERSION for each in page.diagnostics):
                version = versions.pop(0)
                continue
            self.version = version
            if len(self.schemas) == 1 or self._knows_schema or not self._is_in_wrong_schema(page):
                if page.records and not self._knows_schema:
                    self.schemas, self._knows_schema = schemas[:1], True
                return page
            refused = refused or page
            if not (schemas := schemas[1:]):
                return refused

    def _is_in_wrong_schema(self, page: Page) -> bool:
        if not page.records:
            return any(
                each.number in _OF_A_SCHEMA or each.details == "recordSchema" for each in page.diagnostics
            )
        return not any(
            isinstance(each, Arrival) and isinstance(self._arrivals.item(each), Item) for each in page.records
        )

    def refusal(self, what: str, diagnostic: Diagnostic) -> GatewayError:
        number = diagnostic.number
        is_of_query = number in _REFUSALS or (what == "scan" and number in _OF_SCANNING)
        kind = UnsupportedQuery if is_of_query else Unavailable
        return kind(f"{self.name} refused the {what}: {self.channel.message(diagnostic)}", self.name)

    async def items(self, records: Sequence[Arrival | Diagnostic]) -> list[Item | GatewayError]:
        return await self._arrivals.page(
            [
                each if isinstance(each, Arrival) else BrokenRecord(self.channel.message(each), self.name)
                for each in records
            ]
        )

    async def item(self, local_id: str) -> Item | None:
        try:
            cursor = await self.search(Search(HasId(local_id)))
        except UnsupportedQuery:
            return None
        found = await cursor.records(0, FIRST_RECORDS)
        return next((each for each in found if isinstance(each, Item) and each.local_id == local_id), None)

    async def scan(self, wanted: Scan) -> ScanResult:
        def read(root: Element) -> tuple[list[TermCount], list[Diagnostic]]:
            if not str(root.tag).endswith("scanResponse") and not diagnostics_in(root):
                raise NotSru("it is not a scan response")
            return list(read_terms(root)), diagnostics_in(root)

        index = self.writer.indexes[scanned_point(wanted, self.writer.indexes, self.name)]
        relation = "=" if not wanted.headings else "exact" if self.version == "1.1" else "=="
        parameters = {
            "operation": "scan",
            "version": self.version,
            "scanClause": f"{index} {relation} {quoted(wanted.start)}",
            "responsePosition": str(wanted.before + 1),
            "maximumTerms": str(wanted.before + wanted.after),
        }
        terms, diagnostics = await self.channel.ask(parameters, read)
        if diagnostics and not terms:
            raise self.refusal("scan", diagnostics[0])
        return around_start(wanted, terms)

    async def close(self) -> None:
        await self.channel.close()


class SruCursor(Cursor):
    """Each page repeats the query, so nothing depends on the target's keeping a result set."""

    def __init__(
        self, target: SruTarget, parameters: Mapping[str, str], first: Page, is_sorted: bool
    ) -> None:
        self._target, self._parameters = target, parameters
        self._first = first.records
        self._opening = next((each for each in first.records[:1] if isinstance(each, Arrival)), None)
        self.total = max(first.total or 0, len(first.records))
        self.is_lower_bound, self.is_sorted = first.is_lower_bound, is_sorted

    async def records(self, start: int, count: int) -> list[Item | GatewayError]:
        count = min(count, self.total - start)
        if count <= 0:
            return []
        found = self._first[start : start + count]
        if start + count >= len(self._first) > start:
            self._first = []
        return await self._target.items(found or await self._fetch(start, count))

    async def _fetch(self, start: int, count: int) -> list[Arrival | Diagnostic]:
        target = self._target
        while True:
            page = await target.page(self._parameters, start, count)
            if page.records:
                if start and page.records[0] == self._opening and page.position in (None, 1):
                    raise Unavailable(target.channel.message("it ignores startRecord"), target.name)
                return page.records[:count]
            fault = next((each for each in page.diagnostics if each.number not in _PARTIAL), None)
            if count > 1 and fault and fault.number in _OF_A_PAGE:
                count //= 2
            elif fault is None or fault.number == Problem.START_OUT_OF_RANGE:
                return []
            elif fault.number in _OF_A_RECORD:
                return [fault]
            else:
                raise Unavailable(str(target.refusal("records", fault)), target.name)
