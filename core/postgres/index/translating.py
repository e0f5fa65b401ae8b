"""A bucket query as a condition on an entry, which the SQL calls `e`."""

from collections.abc import Sequence
from typing import assert_never

from core import query as tree
from core.identifiers import identifier_key, identifier_prefixes
from core.postgres.index import places
from core.postgres.index.entries import LONGEST_KEY, target_key
from core.postgres.index.lanes import OVERFLOW, code_of
from core.postgres.index.text import OVERFLOWED, Words, has_any, key
from core.relations import Relation
from core.sql.conditions import ALWAYS, NEVER, OPERATORS, Condition, Translator, at_most, exactly, sql_and
from core.sql.templates import Sql, is_storable, template, untyped
from core.storage.columns import escaped
from core.storage.lanes import Lane, seen_by, term_key
from core.words import heading

_measured = template(
    "EXISTS (SELECT FROM measures m WHERE m.born = e.born AND m.lane = ANY(CAST($1 AS text[])) AND $2)"
)
_DAYS = {
    Relation.OVERLAPS: template("m.high >= $1 AND m.low <= $2"),
    Relation.WITHIN: template("m.low BETWEEN $1 AND $2 AND m.high <= $2"),
    Relation.CONTAINS: template("m.low <= $1 AND m.high >= $2"),
}
_with_ids = template(
    "e.number = ANY(ARRAY(SELECT number FROM items "
    "WHERE collection_id = $1 AND local_id = ANY(CAST($2 AS text[]))))"
)


class EntryTranslator(Translator):
    def __init__(self, name: str, collection_id: int, lanes: Sequence[Lane]) -> None:
        self._name = name
        self._id = collection_id
        self._lanes = lanes

    def constraint(self, constraint: tree.Constraint) -> Condition:
        if not (lanes := seen_by(constraint, constraint.type, self._lanes)):
            return NEVER
        match constraint:
            case tree.TextConstraint():
                words = Words(lanes, self._lanes)
                if constraint.operator is tree.TextOperator.ANY_WORDS or not constraint.runs:
                    return exactly(words.has_any(constraint.runs))
                return exactly(sql_and(map(words.has, constraint.runs)))
            case tree.SpatialConstraint():
                if len(lanes) == sum(lane.type is constraint.type for lane in self._lanes):
                    return places.relating(constraint.relation, constraint.region, None)
                codes = [code_of(lane) for lane in lanes]
                return self._unless_overflowing(
                    places.relating(constraint.relation, constraint.region, codes)
                )
            case tree.TemporalConstraint():
                days = float(constraint.range.first_day), float(constraint.range.last_day)
                return _has_measure(lanes, _DAYS[constraint.relation](*days))
            case tree.NumericConstraint():
                test = template(f"m.low {OPERATORS[constraint.comparison]} $1")(float(constraint.number))
                return _has_measure([lane for lane in lanes if constraint.unit in ("", lane.qualifier)], test)
            case tree.HierarchicalConstraint():
                lanes = [lane for lane in lanes if heading(lane.qualifier) in constraint.vocabulary.names]
                return self._keyed(
                    [code_of(lane) + term_key(term) for lane in lanes for term in constraint.headings]
                )
            case tree.RelationalConstraint():
                lanes = [lane for lane in lanes if heading(lane.qualifier) == heading(constraint.relation)]
                targets = {constraint.target, constraint.target.removeprefix(self._name)}
                return self._keyed([code_of(lane) + target_key(each) for lane in lanes for each in targets])
            case tree.IdentifierConstraint():
                return self.identified([constraint])
            case _:
                assert_never(constraint)

    def identified(self, constraints: Sequence[tree.IdentifierConstraint]) -> Condition:
        first = constraints[0]
        lanes = [
            lane
            for lane in seen_by(first, first.type, self._lanes)
            if first.namespace.upper() in ("", lane.qualifier)
        ]
        keys = [
            code_of(lane) + spelling
            for lane in lanes
            for each in constraints
            for spelling in (
                identifier_prefixes(each.identifier, lane.qualifier)
                if first.truncated
                else [identifier_key(each.identifier, lane.qualifier)]
            )
        ]
        return self._keyed(list(filter(is_storable, keys)), are_prefixes=first.truncated)

    def in_collections(self, names: frozenset[str]) -> Condition:
        return ALWAYS if self._name in names else NEVER

    def has_id(self, identifiers: Sequence[str]) -> Condition:
        local = {*identifiers, *(each.removeprefix(f"{self._name}:") for each in identifiers)}
        return exactly(_with_ids(self._id, untyped(sorted(map(escaped, local)))))

    def _keyed(self, keys: list[str], *, are_prefixes: bool = False) -> Condition:
        found = has_any(key(each, is_prefix=are_prefixes) for each in keys)
        is_cut = any(len(each) >= LONGEST_KEY for each in keys)
        return self._unless_overflowing(at_most(found) if is_cut else exactly(found))

    def _unless_overflowing(self, condition: Condition) -> Condition:
        """An entry that overflowed may lack its keys."""
        return condition | at_most(has_any([OVERFLOWED])) if OVERFLOW in self._lanes else condition


def _has_measure(lanes: Sequence[Lane], test: Sql) -> Condition:
    return exactly(_measured(untyped([code_of(lane) for lane in lanes]), test)) if lanes else NEVER
