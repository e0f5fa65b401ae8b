"""Named places in a query. They are looked up first, since translation waits for nothing."""

import asyncio

from core.access import Caller
from core.errors import InvalidQuery
from core.gazetteer import Resolution, resolve_place
from core.library import Library
from protocols.cql.clauses import resolve
from protocols.cql.errors import CqlError
from protocols.cql.indexes import NAMED_PLACE, Indexes
from protocols.cql.syntax import Clause, parse
from protocols.term_kinds import Kind

_SIGN = NAMED_PLACE.partition(".")[2].lower()


async def named_places(text: str, library: Library, caller: Caller) -> dict[str, Resolution]:
    """By the names as the query has them, for `translate`. Raises `CqlError` for an unknown one."""
    if _SIGN not in text.lower():
        return {}
    parsed, indexes = await asyncio.to_thread(parse, text, library.limits), Indexes({})
    clauses = (each for each in parsed.postfix if isinstance(each, Clause) and _SIGN in each.index.lower())
    conditions = {}
    for clause in clauses:
        try:
            condition = resolve(clause, indexes)
        except CqlError:
            # Translation reports it, unless it is the index of a collection's own bucket.
            continue
        if condition.index.kind is Kind.PLACE:
            conditions[condition.plain_term] = condition
    library.limits.check("query_places", len(conditions), "the number of named places")
    places = {}
    for name, condition in conditions.items():
        try:
            places[name] = await resolve_place(library, caller, name)
        except InvalidQuery as error:
            raise condition.bad_term(error) from error
    return places
