"""A search as the operator asks it: a simple query, a place by its name, and perhaps a written query."""

from collections.abc import Iterable
from dataclasses import replace

from core.access import OPERATOR
from core.gazetteer import Resolution, resolve_place
from core.library import Library
from core.query import Everything, Query, all_of
from core.ranking import Ranker
from core.relations import Relation
from core.search import Search


async def narrowed(
    library: Library,
    written: Search,
    simple: Query,
    *,
    place: str | None,
    relation: Relation,
    ranker: Ranker | None,
    merge_duplicates: bool,
) -> tuple[Search, Resolution | None]:
    """All that is given must hold. It also tells which place the name was taken for."""
    found = None if place is None else await resolve_place(library, OPERATOR, place)
    parts = [written.query, simple, *([found.place.constraint(relation)] if found else [])]
    search = replace(
        written,
        query=all_of(each for each in parts if each != Everything()),
        merge_duplicates=merge_duplicates or written.merge_duplicates,
    )
    return replace(search, ranker=ranker, sort=()) if ranker else search, found


def collection_names(given: Iterable[str]) -> tuple[str, ...]:
    """Each may be a list with commas."""
    return tuple(name for each in given for name in each.split(","))
