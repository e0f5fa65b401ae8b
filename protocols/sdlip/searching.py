"""From a search request, in any of the three query languages, to a search of the library."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from core import query as tree
from core.access import Caller, Service
from core.buckets import COMMON_TYPES, CORE_TYPES
from core.library import Library
from core.remote.collection import learn_buckets
from core.results import ResultSet
from core.search import Search
from crosswalks.xmltools import Element, child, local_name, serialise
from protocols import cql
from protocols.adl import query as adl_query
from protocols.adl.refining import narrowed_to
from protocols.large_work import off_the_loop
from protocols.sdlip.basicsearch import read_order, read_where
from protocols.sdlip.errors import Code, SdlipError
from protocols.sdlip.names import CQL, D
from protocols.sdlip.requests import SearchRequest

LANGUAGES = (f"{D}basicsearch", "ADL-query", f"{{{CQL}}}cql")


async def search_for(
    library: Library, caller: Caller, request: SearchRequest, earlier: Sequence[ResultSet]
) -> Search:
    """`earlier` are the complete result sets that the request names as subcollections."""
    # Each part of the scope: some collections, and which of their items.
    parts = [await _hits_of(library, caller, results) for results in earlier]
    named = request.subcollections
    names = tuple(dict.fromkeys((*named, *(name for some, _ in parts for name in some))))
    search = await _in_its_language(library, caller, request.query, names)
    if parts and named:
        whole = await library.resolve(caller, named, Service.SEARCH)
        parts.append((tuple(each.name for each in whole), tree.Everything()))
    return replace(
        search,
        query=_both(search.query, _union(parts)) if parts else search.query,
        collections=names or search.collections,
        merge_duplicates=request.merge_duplicates or search.merge_duplicates,
    )


async def _in_its_language(library: Library, caller: Caller, query: Element, names: Sequence[str]) -> Search:
    limits, language = library.limits, local_name(query).lower()
    size = len(serialise(query))
    if language == "basicsearch":
        where = await off_the_loop(size, lambda: read_where(child(query, "where"), limits))
        return Search(where, sort=read_order(child(query, "orderby")))
    if language == "adl-query":
        return await off_the_loop(size, lambda: adl_query.read_search(query, limits))
    if language == "cql":
        collections = await library.resolve(caller, names, Service.SEARCH)
        await learn_buckets(collections)
        buckets = {name: kind for each in collections for name, kind in each.buckets.items()}
        text = "".join(map(str, query.itertext())).strip()
        translate = partial(
            cql.translate,
            text,
            buckets | COMMON_TYPES | CORE_TYPES,
            limits=limits,
            collections=[each.name for each in collections],
            places=await cql.named_places(text, library, caller),
        )
        translation = await off_the_loop(size, translate)
        return Search(translation.query, sort=translation.sort)
    raise SdlipError(
        Code.QUERY_LANGUAGE_UNKNOWN,
        f"the query language is {local_name(query)}; this server reads DAV:basicsearch, ADL-query and cql",
    )


async def _hits_of(
    library: Library, caller: Caller, results: ResultSet
) -> tuple[tuple[str, ...], tree.Query]:
    results.raise_if_all_failed()
    names = tuple(each.collection for each in results.outcomes if not each.error)
    if results.size == results.total:
        return names, results.search.query
    # Only its best hits were kept, and no query but a list of them says which those are.
    items = await library.read(caller, results, 0, results.size, ())
    return names, narrowed_to(items, results.search.query)


def _union(parts: Sequence[tuple[tuple[str, ...], tree.Query]]) -> tree.Query:
    if len({frozenset(names) for names, _ in parts}) == 1:
        return tree.any_of(query for _, query in parts)
    return tree.any_of(_both(tree.InCollections(frozenset(names)), query) for names, query in parts)


def _both(*queries: tree.Query) -> tree.Query:
    return tree.all_of(each for each in queries if each != tree.Everything())
