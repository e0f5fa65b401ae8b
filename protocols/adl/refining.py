"""A search within the hits of an earlier one."""

from collections.abc import Iterable
from dataclasses import replace

from core import query as tree
from core.access import Caller, Service
from core.errors import InvalidQuery, LimitExceeded
from core.items import Item
from core.library import Library
from core.remote.reading import Surrogate
from core.results import ResultSet
from core.search import Search


async def refined(library: Library, caller: Caller, earlier: ResultSet, search: Search) -> Search:
    """The earlier hits are named one by one where they can be. Otherwise the earlier query is asked again."""
    await earlier.wait()
    earlier.raise_if_all_failed()
    answered = [each.collection for each in earlier.outcomes if each.hits]
    names = answered
    if search.collections:
        named = await library.resolve(caller, search.collections, Service.SEARCH)
        names = [each.name for each in named if each.name in answered]
    if not names:
        allowed = ", ".join(answered) or "none"
        raise InvalidQuery(f"the set to refine has none of the query's collections; allowed: {allowed}")
    collections = await library.resolve(caller, names, Service.SEARCH)
    limits = library.limits
    most = min(limits.page_records, limits.query_constraints // 2)
    is_cut = earlier.size < earlier.total or any(each.hits and each.error for each in earlier.outcomes)
    if is_cut and earlier.size > most:
        raise LimitExceeded(
            f"a set that was cut short can be refined only if it holds at most {most:,} "
            "results (limits.page_records, and half of limits.query_constraints)",
            "page_records",
        )
    within = earlier.search.query
    # Naming the hits of a remote source means fetching them all, so that is done only where it must be.
    if is_cut or (earlier.size <= most and all(each.is_local for each in collections)):
        items = await library.read(caller, earlier, 0, earlier.size, views=())
        within = narrowed_to(items, within)
    return replace(search, query=tree.all_of([within, search.query]), collections=tuple(names))


def narrowed_to(items: Iterable[Item], query: tree.Query) -> tree.Query:
    """Finds just these of the query's hits. Its constraints stay, to rank by and for targets to be sent."""
    by_collection: dict[str, list[tree.Query]] = {}
    for item in items:
        if isinstance(item, Surrogate):
            raise item.error
        by_collection.setdefault(item.collection, []).append(tree.HasId(item.id))
    lists = (
        tree.all_of([tree.InCollections(frozenset([name])), tree.any_of(own)])
        for name, own in by_collection.items()
    )
    return tree.all_of([*_unlisted(query), tree.any_of(lists)])


def _unlisted(query: tree.Query) -> list[tree.Query]:
    """Its operands without the list that an earlier refinement added, which the new list replaces."""
    operands = query.operands if isinstance(query, tree.And) else (query,)
    return [each for each in operands if not _is_list(each)]


def _is_list(query: tree.Query) -> bool:
    leaves = [node for node, _ in tree.nodes(query) if not isinstance(node, tree.And | tree.Or)]
    return all(isinstance(each, tree.HasId | tree.InCollections) for each in leaves)
