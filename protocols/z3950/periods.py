"""Conditions on time. In each relation the record is the subject."""

from core import query as tree
from core.query import Comparison
from core.relations import Relation
from protocols import search_terms
from protocols.search_terms import Days
from protocols.term_kinds import ONE_DAY
from protocols.z3950.attributes import Condition, Rel, Structure, Trunc, Type
from protocols.z3950.words import COMPARISONS

_RELATIONS: dict[int, Relation] = {
    Rel.OVERLAPS: Relation.OVERLAPS,
    Rel.ENCLOSED: Relation.WITHIN,
    Rel.DURING: Relation.WITHIN,
    Rel.WITHIN: Relation.WITHIN,
    Rel.ENCLOSES: Relation.CONTAINS,
}
# GEO's relations ask that all of a record's date compares so. Bib-1's ask it of some day in it.
_WHOLLY: dict[int, Comparison] = {
    Rel.BEFORE: Comparison.LESS,
    Rel.BEFORE_OR_DURING: Comparison.AT_MOST,
    Rel.DURING_OR_AFTER: Comparison.AT_LEAST,
    Rel.AFTER: Comparison.GREATER,
}


def date_query(condition: Condition) -> tree.Query:
    relation, scope, one_day = condition.relation, condition.use.scope, ONE_DAY.get(condition.use.kind)
    if relation == Rel.ALWAYS_MATCHES:
        return search_terms.any_date(scope)
    condition.require(Type.RELATION, *_RELATIONS, *_WHOLLY, *COMPARISONS)
    condition.require(Type.TRUNCATION, Trunc.RIGHT, Trunc.NONE)
    if condition.structure == Structure.COORDINATES:
        raise condition.unsupported(Type.STRUCTURE)
    if one_day and relation == Rel.ENCLOSES:
        raise condition.unsupported(Type.RELATION)
    period = search_terms.period(condition.term, truncated=condition.truncation == Trunc.RIGHT)
    if relation in _RELATIONS:
        return search_terms.dates_related(scope, _RELATIONS[relation], period, one_day or Days.SOME)
    if relation in _WHOLLY:
        return search_terms.dates_compared(scope, _WHOLLY[relation], period, one_day or Days.ALL_OF_ONE_DATE)
    return search_terms.dates_compared(scope, COMPARISONS[relation], period, one_day or Days.SOME)
