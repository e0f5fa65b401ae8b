"""From a Type-1 query to a bucket query."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from core import query as tree
from core.limits import Limits
from protocols.term_kinds import Kind
from protocols.z3950 import keys, oids, periods, places, words
from protocols.z3950.attributes import Condition, Rel, check_attribute_set, read_condition
from protocols.z3950.diagnostics import Bib1, Refusal
from protocols.z3950.messages import Operand, Operator
from protocols.z3950.rpn import Decode, Rpn, term_text
from protocols.z3950.uses import Uses

_TRANSLATIONS: dict[Kind, Callable[[Condition], tree.Query]] = {
    Kind.TEXT: words.text_query,
    Kind.KEYWORD: words.keyword_query,
    Kind.IDENTIFIER: keys.identifier_query,
    Kind.LANGUAGE: keys.language_query,
    Kind.ITEM: keys.record_query,
    Kind.RELATED_ITEM: keys.related_query,
    Kind.CATEGORY: keys.category_query,
    Kind.NUMBER: keys.number_query,
    Kind.DATE: periods.date_query,
    Kind.FIRST_DATE: periods.date_query,
    Kind.LAST_DATE: periods.date_query,
    Kind.REGION: places.region_query,
    Kind.WEST: places.edge_query,
    Kind.EAST: places.edge_query,
    Kind.NORTH: places.edge_query,
    Kind.SOUTH: places.edge_query,
}


class Translation(NamedTuple):
    query: tree.Query
    # Whether it uses the GEO attribute set, whose profile has defaults of its own for records.
    geo: bool


@dataclass
class _Chain:
    """Operands of one operator, gathered before they are joined so that a long chain takes linear time."""

    operands: list[tree.Query]
    join: Callable[[list[tree.Query]], tree.Query] = tree.all_of
    # Where the chain is one term or one result set.
    source: Condition | bytes | None = None

    @property
    def query(self) -> tree.Query:
        return self.operands[0] if len(self.operands) == 1 else self.join(self.operands)


def translate(
    rpn: Rpn,
    uses: Uses,
    decode: Decode,
    limits: Limits,
    earlier: Callable[[bytes], tree.Query],
    within: tree.Query | None = None,
) -> Translation:
    """`earlier` gives the query for a result set's name. Terms, but not sets, find only what is `within`."""
    limits.check("query_constraints", (len(rpn.steps) + 1) // 2, "the number of terms")
    geo = check_attribute_set(rpn.attribute_set) == oids.GEO
    stack: list[_Chain] = []
    for step in rpn.steps:
        if isinstance(step, Operator):
            right = stack.pop()
            if step.proximity:
                near = words.proximity_query(step.proximity, _words(stack.pop()), _words(right))
                stack.append(_Chain([tree.all_of((within, near)) if within else near]))
            else:
                stack.append(_joined(step, stack.pop(), right))
        elif step.term:
            term = term_text(step.term, decode)
            condition = read_condition(term, step.term.attributes, rpn.attribute_set, uses, decode)
            geo |= condition.geo
            query = _TRANSLATIONS[condition.use.kind](condition)
            stack.append(_Chain([tree.all_of((within, query)) if within else query], source=condition))
        else:
            name = _set_name(step)
            stack.append(_Chain([earlier(name)], source=name))
    return Translation(stack[0].query, geo)


def _set_name(operand: Operand) -> bytes:
    if operand.restricted_set is not None:
        raise Refusal(Bib1.RESTRICTED_SET)
    if operand.set_name is None:
        raise Refusal(Bib1.MALFORMED_QUERY, "an operand is neither a term nor a result set")
    return operand.set_name


def _first_but_not_the_rest(operands: list[tree.Query]) -> tree.Query:
    return tree.but_not(operands[0], tree.any_of(operands[1:]))


def _joined(operator: Operator, left: _Chain, right: _Chain) -> _Chain:
    join: Callable[[list[tree.Query]], tree.Query]
    if operator.but_not is not None:
        join = _first_but_not_the_rest
    elif operator.both is not None:
        join = tree.all_of
    elif operator.either is not None:
        join = tree.any_of
    else:
        raise Refusal(Bib1.OPERATOR, "an unknown operator")
    operands = left.operands if left.join is join else [left.query]
    operands += right.operands if right.join is join and operator.but_not is None else [right.query]
    return _Chain(operands, join)


def _words(operand: _Chain) -> tree.TextConstraint:
    source = operand.source
    if isinstance(source, bytes):
        raise Refusal(Bib1.PROXIMITY_OF_SETS)
    if not source or source.use.kind not in (Kind.TEXT, Kind.KEYWORD) or source.relation != Rel.EQUAL:
        raise Refusal(Bib1.PROXIMITY_OPERANDS, "proximity joins two terms, each of words or a phrase")
    return words.text_constraint(source)
