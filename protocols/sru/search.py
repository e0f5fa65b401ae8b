"""The operation searchRetrieve."""

import asyncio
import json
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from core import query as tree
from core.errors import AccessDenied, GatewayError, UnknownResultSet
from core.gazetteer import Resolution
from core.items import DEFAULT_DATABASE, Item
from core.listing import SortKey
from core.query_text import describe
from core.remote.collection import learn_buckets
from core.remote.reading import Surrogate
from core.results import ResultSet
from core.search import Search
from protocols.cql import CqlError, Translation, named_places, translate
from protocols.cql.errors import Fault
from protocols.cql.indexes import Indexes
from protocols.search_terms import earlier_hits
from protocols.sru import facets
from protocols.sru.diagnostics import Diagnostic, Problem, SruError
from protocols.sru.query_types import cql_text
from protocols.sru.record_schemas import DEFAULT_SCHEMA, RecordSchema, record_schema
from protocols.sru.requests import Request
from protocols.sru.responses import Record, SearchResponse, Source
from protocols.sru.sort_keys import read_sort_keys
from protocols.sru.target import Target

query_log = logging.getLogger("protocols.queries")

DEFAULT_RECORDS = 10


class _Question(NamedTuple):
    search: Search
    # The name of an earlier result set, if that is all that is asked for.
    result_set: str
    facets: list[facets.WantedFacet]


class _NamesResultSet(Exception):
    """Finding the set may take a while, so the query has to be read in a thread."""


async def search_retrieve(target: Target, request: Request) -> SearchResponse:
    library, limits = target.library, target.library.limits
    start = request.number("startRecord", 1, least=1)
    count = min(request.number("maximumRecords", DEFAULT_RECORDS), limits.page_records)
    keep = request.number("resultSetTTL", 0) > 0
    schema = record_schema(request.text("recordSchema", DEFAULT_SCHEMA))
    is_cql = request.text("queryType", "cql").lower() == "cql"
    places = await named_places(request.text("query"), library, target.caller) if is_cql else {}
    try:
        search, earlier, wanted_facets = await _question(target, request, places)
    except CqlError as error:
        if error.number not in (Fault.INDEX, Fault.CONTEXT_SET) or not await learn_buckets(
            target.collections
        ):
            raise
        search, earlier, wanted_facets = await _question(target, request, places)

    key = None
    if not earlier:
        results = await library.search(target.caller, search)
    elif search.sort:
        results = await library.sorted(target.caller, await _kept(target, earlier), search.sort)
    else:
        results, key = await _kept(target, earlier), int(earlier)

    response = SearchResponse(start=start, places=places)
    try:
        if keep or key:
            response.result_set = key or await library.kept.keep(results)
            response.result_set_seconds = math.ceil(limits.result_set_seconds)
        if count:
            await _add_records(response, target, results, count, schema)
        for wanted in wanted_facets:
            try:
                response.facets.append(await facets.count(target, results, wanted))
            except GatewayError as error:
                response.diagnostics.append(Diagnostic.of(error))
    finally:
        if not response.result_set:
            results.cancel()
    # Last, because reading the records may show that a target has failed or miscounted.
    response.total, response.precision = results.total, _precision(results)
    response.diagnostics[:0] = _shortcomings(results)
    if len(results.outcomes) > 1 and not all(each.is_local for each in target.collections):
        response.sources = [Source(each.collection, each.total) for each in results.outcomes if each.hits]
    return response


def _precision(results: ResultSet) -> str:
    if results.failures or results.is_lower_bound:
        return "estimate" if results.may_have_duplicates else "minimum"
    return "maximum" if results.may_have_duplicates else "exact"


def _shortcomings(results: ResultSet) -> Iterator[Diagnostic]:
    for each in results.outcomes:
        name = each.collection
        if each.error:
            what = "did not give all its records" if each.hits else "did not answer"
            yield Diagnostic(Problem.PARTIAL_RESULTS, f"{name} {what}: {each.error}", name)
        elif each.note:
            yield Diagnostic(Problem.PARTIAL_RESULTS, f"{name} may have more hits: {each.note}", name)


async def _question(target: Target, request: Request, places: Mapping[str, Resolution]) -> _Question:
    loop = asyncio.get_running_loop()

    def from_thread(name: str) -> tree.Query:
        """Only the event loop may touch the kept result sets."""
        return earlier_hits(asyncio.run_coroutine_threadsafe(_kept(target, name), loop).result())

    try:
        question = None
        if not request.is_large:
            with suppress(_NamesResultSet):
                question = _read(target, request, _without_waiting, places)
        question = question or await asyncio.to_thread(_read, target, request, from_thread, places)
    except GatewayError as error:
        _log(target, request, error)
        raise
    _log(target, request, question.search)
    return question


def _read(
    target: Target,
    request: Request,
    result_sets: Callable[[str], tree.Query],
    places: Mapping[str, Resolution],
) -> _Question:
    limits, indexes = target.library.limits, target.indexes
    text = cql_text(request, "query", indexes, limits)
    names = [each.name for each in target.collections]
    translation = translate(
        text, target.buckets, limits=limits, collections=names, result_sets=result_sets, places=places
    )
    merges = request.choice("x-merge-duplicates", "false", "0", "true", "1") in ("true", "1")
    sort = _sort(request, translation, indexes)
    search = Search(translation.query, target.names, sort, as_written=text, merge_duplicates=merges)
    return _Question(
        search, translation.result_set, facets.wanted_facets(request, indexes, limits.page_records)
    )


def _log(target: Target, request: Request, outcome: Search | GatewayError) -> None:
    if query_log.isEnabledFor(logging.INFO):
        line = partial(json.dumps, ensure_ascii=False)
        written = line(request.text("query") or request.text("x-pquery"))
        meaning = describe(outcome.query) if isinstance(outcome, Search) else f"refused: {line(str(outcome))}"
        databases = line("+".join(target.names) or DEFAULT_DATABASE)
        query_log.info("SRU %s %s %s -> %s", target.caller.address, databases, written, meaning)


def _sort(request: Request, translation: Translation, indexes: Indexes) -> tuple[SortKey, ...]:
    keys = read_sort_keys(request.text("sortKeys"), indexes)
    if keys and translation.sort and keys != translation.sort:
        raise SruError(Problem.SORTED_TWICE, "sortBy and sortKeys ask for different orders", "sortKeys")
    return keys or translation.sort


async def _kept(target: Target, name: str) -> ResultSet:
    if not (name.isascii() and name.isdigit() and len(name) < 20):
        raise UnknownResultSet(f"there is no result set {name!r}", name)
    return await target.library.kept.get(target.caller, int(name))


def _without_waiting(name: str) -> tree.Query:
    raise _NamesResultSet


async def _add_records(
    response: SearchResponse, target: Target, results: ResultSet, count: int, schema: RecordSchema
) -> None:
    """Whatever goes wrong here, the client still gets the number of hits."""
    start = response.start
    if start > max(results.size, 1):
        message = f"startRecord is {start}, but there are {results.size} records"
        response.diagnostics.append(Diagnostic(Problem.START_OUT_OF_RANGE, message, str(start)))
        return
    try:
        items = await target.library.read(target.caller, results, start - 1, count, in_part=True)
    except GatewayError as error:
        if error in results.failures.values():
            return
        response.diagnostics.append(_unread(error, error.subject))
        return
    if items:
        response.records = await asyncio.to_thread(_page, items, schema, target.library.limits.record_bytes)
    if start + len(response.records) <= results.size:
        response.next_position = start + len(response.records)


def _unread(error: GatewayError, subject: str) -> Diagnostic:
    number = Problem.RECORD_FORBIDDEN if isinstance(error, AccessDenied) else Problem.RETRIEVAL
    return Diagnostic(number, str(error), subject)


def _page(items: Iterable[Item], schema: RecordSchema, room: int) -> list[Record | Diagnostic]:
    """A page of very large records ends early, and the client asks for the rest."""
    records: list[Record | Diagnostic] = []
    for item in items:
        if isinstance(item, Surrogate):
            records.append(_unread(item.error, item.collection))
            continue
        records.append(record := schema.record(item))
        room -= len(record.xml) if isinstance(record, Record) else 0
        if room <= 0:
            break
    return records
