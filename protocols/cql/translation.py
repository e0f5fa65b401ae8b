"""From the text of a query to a bucket query and sort keys."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from core import query as tree
from core.buckets import CORE_TYPES, BucketType
from core.errors import BadValue
from core.gazetteer import Resolution
from core.limits import Limits
from core.listing import SortKey
from protocols.cql import coverage, keys, words
from protocols.cql.clauses import Condition, resolve
from protocols.cql.errors import CqlError, Fault
from protocols.cql.indexes import Indexes
from protocols.cql.sorting import sort_keys
from protocols.cql.syntax import Boolean, Clause, parse
from protocols.term_kinds import Kind

_TRANSLATIONS: dict[Kind, keys.Translate] = {
    Kind.TEXT: words.text_query,
    Kind.NAME: words.text_query,
    Kind.IDENTIFIER: keys.by_equality(keys.identifier_query),
    Kind.LANGUAGE: keys.by_equality(keys.language_query),
    Kind.CATEGORY: keys.by_equality(keys.category_query),
    Kind.MATERIAL: keys.by_equality(keys.material_query),
    Kind.DATE: keys.each_word(coverage.date_query),
    Kind.FIRST_DATE: coverage.date_query,
    Kind.LAST_DATE: coverage.date_query,
    Kind.REGION: coverage.region_query,
    Kind.NUMBER: keys.each_word(keys.number_query),
    Kind.RELATED_ITEM: keys.by_equality(keys.related_query),
    Kind.RECORD: keys.by_equality(keys.identifier_query),
    Kind.EVERYTHING: lambda condition: tree.Everything(),
}
_DEFAULT_LIMITS = Limits()


@dataclass(frozen=True)
class Translation:
    query: tree.Query
    sort: tuple[SortKey, ...] = ()
    # The name of an earlier result set, if the query asks for that and nothing else.
    result_set: str = ""


def translate(
    text: str,
    buckets: Mapping[str, BucketType] = CORE_TYPES,
    *,
    limits: Limits = _DEFAULT_LIMITS,
    collections: Sequence[str] = (),
    result_sets: Callable[[str], tree.Query] | None = None,
    places: Mapping[str, Resolution] | None = None,
) -> Translation:
    """Raises `CqlError` or `LimitExceeded`.

    Each of `buckets` is an index besides the standard ones. The names in `collections` may be written in any
    letter case. `result_sets` gives the query for a set's name. `places` is what `named_places` gives.
    """
    parsed, indexes = parse(text, limits), Indexes(buckets)
    translations: dict[Kind, keys.Translate] = _TRANSLATIONS | {
        Kind.COLLECTION: keys.by_equality(partial(keys.collection_query, collections)),
        Kind.PLACE: partial(coverage.place_query, places or {}),
    }
    operands: list[tree.Query] = []
    result_set, listed, borrowed = "", 0, 0
    for step in parsed.postfix:
        if not isinstance(step, Clause):
            right = operands.pop()
            operands.append(_joined(step, operands.pop(), right))
            result_set = ""
            continue
        condition = resolve(step, indexes)
        if condition.relation in ("any", "all"):
            listed += len(condition.term.split())
            limits.check("query_words", listed, "the number of words")
        if condition.index.kind is Kind.RESULT_SET:
            result_set = condition.plain_term
            operands.append(_earlier(condition, result_sets))
            borrowed += sum(1 for _ in tree.constraints(operands[-1]))
            limits.check("query_constraints", borrowed, "the number of constraints in the result sets")
            continue
        try:
            operands.append(translations[condition.index.kind](condition))
        except BadValue as error:
            raise condition.bad_term(error) from error
    [query] = operands
    tree.check_query(query, limits)
    return Translation(query, sort_keys(parsed.sort, indexes), result_set)


def _earlier(condition: Condition, result_sets: Callable[[str], tree.Query] | None) -> tree.Query:
    if result_sets is None:
        raise CqlError(Fault.RESULT_SETS, "result sets cannot be named in CQL here", condition.plain_term)
    return result_sets(condition.plain_term)


def _joined(boolean: Boolean, left: tree.Query, right: tree.Query) -> tree.Query:
    if boolean.name == "prox":
        return words.proximity(boolean, left, right)
    if boolean.modifiers:
        name = boolean.modifiers[0].name
        raise CqlError(Fault.BOOLEAN_MODIFIER, f"{boolean.name} takes no modifier such as {name!r}", name)
    if boolean.name == "not":
        return tree.but_not(left, right)
    return (tree.all_of if boolean.name == "and" else tree.any_of)((left, right))
