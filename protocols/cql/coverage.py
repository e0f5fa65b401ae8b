"""Conditions on place and time. In each relation the record is the subject."""

from collections.abc import Mapping

from core import query as tree
from core.dates import DateRange
from core.errors import BadValue
from core.gazetteer import Resolution
from core.relations import Relation
from protocols import search_terms
from protocols.cql.clauses import Condition
from protocols.cql.errors import CqlError, Fault
from protocols.cql.terms import Term
from protocols.cql.words import COMPARISONS
from protocols.search_terms import Days
from protocols.term_kinds import ONE_DAY

_RELATIONS = {
    "=": Relation.OVERLAPS,
    "overlaps": Relation.OVERLAPS,
    "==": Relation.WITHIN,
    "within": Relation.WITHIN,
    "encloses": Relation.CONTAINS,
}


def region_query(condition: Condition) -> tree.Query:
    region = search_terms.region(condition.plain_term, longitude_first="wsen" in condition.modifiers)
    if condition.relation == "notWithin":
        return search_terms.outside(condition.scope, region)
    return search_terms.located(condition.scope, region, _RELATIONS[condition.relation])


def place_query(places: Mapping[str, Resolution], condition: Condition) -> tree.Query:
    if not (found := places.get(condition.plain_term)):
        raise CqlError(Fault.INDEX, f"{condition.index.name} cannot be used here", condition.index.name)
    relation = _RELATIONS.get(condition.relation, Relation.OVERLAPS)
    regions = found.place.regions_for(relation)
    inside = tree.any_of(search_terms.located(condition.scope, each, relation) for each in regions)
    if condition.relation == "notWithin":
        return tree.but_not(search_terms.located(condition.scope), inside)
    return inside


def date_query(condition: Condition) -> tree.Query:
    period, days = _period(condition), ONE_DAY.get(condition.index.kind, Days.SOME)
    if condition.relation in _RELATIONS:
        return search_terms.dates_related(condition.scope, _RELATIONS[condition.relation], period, days)
    return search_terms.dates_compared(condition.scope, COMPARISONS[condition.relation], period, days)


def _period(condition: Condition) -> DateRange:
    try:
        # Masks belong to some dates, such as `197*` and `[197-?]`.
        return search_terms.period(Term.read(condition.term).literal)
    except BadValue:
        # In any other, a mask is the fault to report.
        return search_terms.period(condition.plain_term)
