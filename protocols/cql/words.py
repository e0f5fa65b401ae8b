"""Conditions on text, and proximity between two of them."""

from dataclasses import replace

from core import query as tree
from core.buckets import Bucket
from core.query import Comparison, TextConstraint, TextOperator, Truncation
from protocols import search_terms
from protocols.cql.clauses import Condition
from protocols.cql.errors import CqlError, Fault
from protocols.cql.indexes import base_name
from protocols.cql.syntax import Boolean, Modifier
from protocols.cql.terms import Term
from protocols.term_kinds import Kind

COMPARISONS = {
    "<": Comparison.LESS,
    "<=": Comparison.AT_MOST,
    "=": Comparison.EQUAL,
    "==": Comparison.EQUAL,
    ">=": Comparison.AT_LEAST,
    ">": Comparison.GREATER,
    "<>": Comparison.NOT_EQUAL,
}


def text_query(condition: Condition) -> tree.Query:
    query = _words_query(condition)
    one_word = len(condition.term.split()) == 1
    if condition.index.bucket != Bucket.ANY_TEXT or not (one_word and isinstance(query, TextConstraint)):
        return query
    term = Term.read(condition.term)
    truncated = term.masks == "*" and term.pattern.endswith("*")
    if term.masks and not truncated:
        return query
    return search_terms.or_identifier(query, term.literal.rstrip("*"), truncated=truncated)


def _words_query(condition: Condition) -> tree.Query:
    if condition.relation in ("any", "all"):
        return _word_list(condition)
    term = Term.read(condition.term)
    if condition.relation in ("==", "<>"):
        # A `*` at either end of a whole value stands for any number of words.
        whole = replace(term, at_start=term.pattern[0] != "*", at_end=term.pattern[-1] != "*")
        exact = _constraint(condition, whole, TextOperator.PHRASE)
        return exact if condition.relation == "==" else tree.but_not(tree.Everything(), exact)
    # People type a name in either order, and catalogues invert it.
    any_order = condition.index.kind is Kind.NAME and condition.relation == "="
    if any_order and not (term.at_start or term.at_end):
        return _constraint(condition, term, TextOperator.ALL_WORDS)
    return _constraint(condition, term, TextOperator.PHRASE)


def _word_list(condition: Condition) -> tree.Query:
    """In a list, each word may have anchors of its own."""
    words = [Term.read(word) for word in condition.term.split() or [""]]
    anchored = [word for word in words if word.at_start or word.at_end]
    free = Term(" ".join(word.escaped for word in words if not (word.at_start or word.at_end)))
    wants_any = condition.relation == "any"
    parts = [_constraint(condition, word, TextOperator.PHRASE) for word in anchored]
    if free.escaped:
        parts.append(
            _constraint(condition, free, TextOperator.ANY_WORDS if wants_any else TextOperator.ALL_WORDS)
        )
    return tree.any_of(parts) if wants_any else tree.all_of(parts)


def _constraint(condition: Condition, term: Term, operator: TextOperator) -> TextConstraint:
    constraint = TextConstraint(
        **condition.scope,
        text=term.pattern if term.masks else term.literal,
        operator=operator,
        truncation=Truncation.MASKED if term.masks else Truncation.NONE,
        at_start=term.at_start,
        at_end=term.at_end,
    )
    if not constraint.runs:
        raise condition.bad_term(f"{term.literal!r} has no words in it")
    return constraint


def proximity(boolean: Boolean, left: tree.Query, right: tree.Query) -> tree.Near:
    if not (isinstance(left, TextConstraint) and isinstance(right, TextConstraint)):
        raise CqlError(Fault.PROXIMITY, "prox joins only two plain searches of text", "prox")
    if (left.bucket, left.roles, left.fields) != (right.bucket, right.roles, right.fields):
        raise CqlError(Fault.INDEX_COMBINATION, "both sides of prox must search the same index", "prox")
    near = tree.Near(left, right, distance=1)
    given = set()
    for modifier in boolean.modifiers:
        name = base_name(modifier.name, boolean.prefixes)
        if name.removeprefix("un") in given:
            raise CqlError(Fault.PROXIMITY_COMBINATION, f"{name} repeats or contradicts a modifier", name)
        given.add(name.removeprefix("un"))
        near = _modified(near, name, modifier)
    return near


def _modified(near: tree.Near, name: str, modifier: Modifier) -> tree.Near:
    _, comparison, value = modifier
    if name in ("ordered", "unordered") and not comparison:
        return replace(near, ordered=name == "ordered")
    if name == "unit":
        if comparison != "=" or value.lower() != "word":
            raise CqlError(Fault.PROXIMITY_UNIT, f"the only unit of proximity is word, not {value!r}", value)
        return near
    if name != "distance":
        raise CqlError(Fault.BOOLEAN_MODIFIER, f"prox has no modifier {modifier.name!r}", modifier.name)
    if not comparison:
        raise CqlError(Fault.PROXIMITY_RELATION, "a distance needs a comparison, as in distance<=3", name)
    distance = int(value) if value.isascii() and value.isdigit() and len(value) < 10 else -1
    if not search_terms.is_possible_distance(COMPARISONS[comparison], distance):
        message = f"no two words are at distance {comparison} {value}; adjacent ones are at 1"
        raise CqlError(Fault.PROXIMITY_DISTANCE, message, value)
    return replace(near, distance=distance, comparison=COMPARISONS[comparison])
