"""Divides a query into what a target is asked and what its records are then tested for."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from core.query import (
    And,
    AndNot,
    Everything,
    HasId,
    InCollections,
    Or,
    Query,
    all_of,
    any_of,
)
from core.remote.weakening import substitutes

EVERYTHING = Everything()
NOTHING = Or(())
# Each try translates all that was accepted before, and a target that refuses a longer query has its reason.
_MOST_TRIES = 50


class Plan(NamedTuple):
    """The query's hits are those of `sent` that match `test`."""

    sent: Query
    test: Query = EVERYTHING


def resolved(query: Query, collection: str) -> Query:
    """Without the parts whose answer is the same for every item of the collection."""
    match query:
        case InCollections(names):
            return EVERYTHING if collection in names else NOTHING
        case And(operands):
            parts = [resolved(each, collection) for each in operands]
            return NOTHING if NOTHING in parts else _both(parts)
        case Or(operands):
            parts = [resolved(each, collection) for each in operands]
            return EVERYTHING if EVERYTHING in parts else any_of(parts)
        case AndNot(wanted, unwanted):
            wanted, unwanted = resolved(wanted, collection), resolved(unwanted, collection)
            if wanted == NOTHING or unwanted == EVERYTHING:
                return NOTHING
            return wanted if unwanted == NOTHING else AndNot(wanted, unwanted)
        case HasId(identifier):
            return HasId(identifier.removeprefix(f"{collection}:"))
    return query


def named_items(query: Query) -> list[str] | None:
    """Identifiers among which all the hits are, if the query names such."""
    match query:
        case HasId(identifier):
            return [identifier]
        case And(operands):
            return next((found for each in operands if (found := named_items(each)) is not None), None)
        case Or(operands):
            lists = [named_items(each) for each in operands]
            return None if None in lists else list(dict.fromkeys(n for each in lists for n in each or ()))
        case AndNot(wanted, _):
            return named_items(wanted)
    return None


def plan(query: Query, can_answer: Callable[[Query], bool]) -> Plan:
    """For a resolved query. `sent` is `EVERYTHING` if no part of it narrows the search."""
    if query == EVERYTHING or can_answer(query):
        return Plan(query)
    if isinstance(query, And | AndNot):
        return _conjunction(query, can_answer)
    if isinstance(query, Or):
        return _disjunction(query, can_answer)
    for substitute, is_exact in substitutes(query):
        if isinstance(substitute, And | Or):
            found = plan(substitute, can_answer)
        else:
            found = Plan(substitute if substitute != query and can_answer(substitute) else EVERYTHING)
        if found.sent != EVERYTHING:
            return found if is_exact else Plan(found.sent, query)
    return Plan(EVERYTHING, query)


def _conjunction(query: And | AndNot, can_answer: Callable[[Query], bool]) -> Plan:
    wanted, unwanted = _sides(query)
    plans = {each: plan(each, can_answer) for each in wanted}
    useful = [each for each in plans if plans[each].sent != EVERYTHING]
    asked = _accepted(useful, lambda some: can_answer(_both(plans[each].sent for each in some)))
    sent = _both(plans[each].sent for each in plans if each in asked)
    tests = [plans[each].test if each in asked else each for each in plans]
    # What is excluded cannot be weakened: that would exclude more.
    excluded = _accepted(unwanted, lambda some: can_answer(AndNot(sent, any_of(some))))
    if excluded:
        sent = AndNot(sent, any_of(each for each in unwanted if each in excluded))
    if rest := [each for each in unwanted if each not in excluded]:
        return Plan(sent, AndNot(_both(tests), any_of(rest)))
    return Plan(sent, _both(tests))


def _disjunction(query: Or, can_answer: Callable[[Query], bool]) -> Plan:
    plans = [plan(each, can_answer) for each in query.operands]
    sent = any_of(dict.fromkeys(each.sent for each in plans))
    if any(each.sent == EVERYTHING for each in plans) or not can_answer(sent):
        return Plan(EVERYTHING, query)
    # A record does not tell which operand found it, so unless all need the same test it gets the whole one.
    tests = {each.test for each in plans}
    return Plan(sent, tests.pop() if len(tests) == 1 else query)


def _sides(query: Query) -> tuple[list[Query], list[Query]]:
    """All that must hold, and all that must not."""
    if isinstance(query, And):
        sides = [_sides(each) for each in query.operands]
        return [q for wanted, _ in sides for q in wanted], [q for _, unwanted in sides for q in unwanted]
    if isinstance(query, AndNot):
        wanted, unwanted = _sides(query.wanted)
        more = query.unwanted.operands if isinstance(query.unwanted, Or) else (query.unwanted,)
        return wanted, [*unwanted, *more]
    return [query], []


def _accepted(parts: list[Query], can_send: Callable[[list[Query]], bool]) -> set[Query]:
    if not parts or can_send(parts):
        return set(parts)
    accepted: list[Query] = []
    for part in parts[:_MOST_TRIES]:
        if can_send([*accepted, part]):
            accepted.append(part)
    return set(accepted)


def _both(parts: Iterable[Query]) -> Query:
    return all_of(each for each in parts if each != EVERYTHING)
