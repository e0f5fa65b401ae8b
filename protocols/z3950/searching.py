"""The Search service."""

import logging
from dataclasses import replace
from functools import partial

from core import query as tree
from core.access import Service
from core.buckets import CORE_TYPES
from core.errors import GatewayError
from core.query_text import describe
from core.remote.collection import learn_buckets
from core.search import Search
from protocols import cql
from protocols.cql.errors import Fault
from protocols.large_work import QUICK_BYTES, off_the_loop
from protocols.search_terms import earlier_hits
from protocols.z3950.context import Context
from protocols.z3950.diagnostics import Refusal, refusal_for
from protocols.z3950.messages import (
    Operand,
    PresentStatus,
    Range,
    SearchRequest,
    SearchResponse,
    SetStatus,
)
from protocols.z3950.presenting import Page, read_page
from protocols.z3950.records import Wish
from protocols.z3950.result_sets import NamedSet
from protocols.z3950.rpn import Rpn, as_pqf, quoted, read_query
from protocols.z3950.statuses import chosen, statuses
from protocols.z3950.translation import translate

query_log = logging.getLogger("protocols.queries")


async def search(context: Context, request: SearchRequest) -> SearchResponse:
    context.sets.check_name(request.set_name, replace=request.replace)
    try:
        named = await _found(context, request)
    except GatewayError:
        # Otherwise a client that overlooks the failure would show the hits of its last search.
        context.sets.delete(request.set_name)
        raise
    context.sets.put(request.set_name, named)
    page = await _piggyback(context, request, named)
    results = named.results
    notes = statuses(results, context.agreement.encode)
    return SearchResponse(
        hits=named.results.size,
        returned=len(page.records) if page else 0,
        next_position=page.next_position if page else min(1, named.results.size),
        succeeded=True,
        # With a diagnostic in place of records, clients would throw away what the other databases found.
        set_status=SetStatus.SUBSET if notes and (results.failures or results.is_lower_bound) else None,
        present_status=page.status if page else PresentStatus.SUCCESS,
        records=page.records or None if page else None,
        diagnostic=context.agreement.diagnostic(page.refusal) if page and page.refusal else None,
        notes=notes if notes and context.agreement.version > 2 else None,
    )


def failed(context: Context, refusal: Refusal) -> SearchResponse:
    diagnostic = context.agreement.diagnostic(refusal)
    return SearchResponse(0, 1, 0, succeeded=False, set_status=SetStatus.NONE, diagnostic=diagnostic)


async def _found(context: Context, request: SearchRequest) -> NamedSet:
    size = len(request.query)
    query = await off_the_loop(size, partial(read_query, request.query))
    collections, merges = chosen(context.collections(request.databases))
    try:
        if isinstance(query, Rpn):
            wanted, geo = await _from_rpn(context, query, collections, size)
        else:
            wanted, geo = await _from_cql(context, query, collections), False
        if merges:
            wanted = replace(wanted, merge_duplicates=True)
        results = await context.library.search(context.caller, wanted)
    except GatewayError as error:
        _log(context, query, collections, error)
        raise
    _log(context, query, collections, wanted)
    return NamedSet(results, geo)


async def _from_rpn(
    context: Context, rpn: Rpn, collections: tuple[str, ...], size: int
) -> tuple[Search, bool]:
    library, within = context.library, None
    names = {step.set_name for step in rpn.steps if isinstance(step, Operand) and step.set_name is not None}
    sets = {name: context.sets.get(name) for name in names}
    if sets:
        # A result set brings its own records, even from databases that this search does not name.
        named = [each.name for each in await library.resolve(context.caller, collections, Service.SEARCH)]
        if others := sorted({name for each in sets.values() for name in each.collections}.difference(named)):
            collections, within = (*named, *others), tree.InCollections(frozenset(named))

    def checked() -> tuple[Search, bool]:
        decode, limits = context.agreement.decode, library.limits
        query, geo = translate(
            rpn, context.uses, decode, limits, lambda name: earlier_hits(sets[name].results), within
        )
        if size > QUICK_BYTES:
            # The library checks too, but in the loop. This leaves it the words already folded.
            tree.check_query(query, limits)
        return Search(query, collections), geo

    return await off_the_loop(size, checked)


async def _from_cql(context: Context, text: bytes, collections: tuple[str, ...]) -> Search:
    buckets = dict(CORE_TYPES)
    searched = await context.library.resolve(context.caller, collections, Service.SEARCH)
    for collection in searched:
        buckets.update(collection.buckets)
    work = partial(
        cql.translate,
        context.agreement.decode(text),
        buckets,
        limits=context.library.limits,
        places=await cql.named_places(context.agreement.decode(text), context.library, context.caller),
        result_sets=lambda name: earlier_hits(context.sets.get(context.agreement.encode(name)).results),
    )
    try:
        translation = await off_the_loop(len(text), work)
    except cql.CqlError as error:
        if error.number in (Fault.INDEX, Fault.CONTEXT_SET) and await learn_buckets(searched):
            return await _from_cql(context, text, collections)
        raise
    return Search(translation.query, collections, translation.sort)


def _log(
    context: Context, query: Rpn | bytes, collections: tuple[str, ...], outcome: Search | GatewayError
) -> None:
    if not query_log.isEnabledFor(logging.INFO):
        return
    decode = context.agreement.decode
    written = as_pqf(query, decode) if isinstance(query, Rpn) else f"CQL {quoted(decode(query))}"
    meaning = describe(outcome.query) if isinstance(outcome, Search) else f"refused: {quoted(str(outcome))}"
    databases = quoted("+".join(collections) or "Default")
    query_log.info("Z39.50 %s %s %s -> %s", context.caller.address, databases, written, meaning)


async def _piggyback(context: Context, request: SearchRequest, named: NamedSet) -> Page | None:
    hits = named.results.size
    if hits <= request.small_set_most:
        count, elements = hits, request.small_set_elements
    elif hits < request.large_set_least:
        count, elements = min(hits, request.medium_set_count), request.medium_set_elements
    else:
        return None
    if count <= 0:
        return None
    try:
        wish = Wish.of(request.syntax, elements, None, context.agreement, geo=named.geo)
        return await read_page(context, named, [Range(1, count)], wish, piggybacked=True)
    except GatewayError as error:
        return Page([], 1, PresentStatus.FAILURE, refusal_for(error))
