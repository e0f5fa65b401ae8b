"""What a query means. Every back end must give the hits that `matches` gives."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import TypeVar, assert_never

from core import geometry
from core.buckets import Bucket, searched_buckets
from core.dates import DateRange
from core.footprints import Box, Polygon, Polyline
from core.identifiers import Identifier, identifier_key, identifier_prefixes
from core.items import Item
from core.query import (
    And,
    AndNot,
    Constraint,
    Everything,
    HasId,
    HierarchicalConstraint,
    IdentifierConstraint,
    InCollections,
    Near,
    NumericConstraint,
    Or,
    Query,
    RelationalConstraint,
    SpatialConstraint,
    TemporalConstraint,
    TextConstraint,
    TextOperator,
    TokenRun,
)
from core.values import Quantity, Relationship, Value, extent_of
from core.vocabularies import Term
from core.words import heading, is_mask, tokens

T = TypeVar("T")


def matches(query: Query, item: Item) -> bool:
    match query:
        case And(operands):
            return all(matches(operand, item) for operand in operands)
        case Or(operands):
            return any(matches(operand, item) for operand in operands)
        case AndNot(wanted, unwanted):
            return matches(wanted, item) and not matches(unwanted, item)
        case Everything():
            return True
        case InCollections(names):
            return item.collection in names
        case HasId(identifier):
            return identifier in (item.id, item.local_id)
        case Near():
            return _near(query, item)
        case TextConstraint():
            values = [tokens(text) for text in _data(query, item, str)]
            found = (any(occurs(run, value) for value in values) for run in query.runs)
            return any(found) if query.operator is TextOperator.ANY_WORDS else all(found) and bool(query.runs)
        case SpatialConstraint():
            footprints = [d for d in _data(query, item, object) if isinstance(d, Box | Polygon | Polyline)]
            return geometry.relates(footprints, query.relation, query.region)
        case TemporalConstraint():
            return any(dates.relates(query.relation, query.range) for dates in _data(query, item, DateRange))
        case HierarchicalConstraint():
            return any(
                heading(term.vocabulary) in query.vocabulary.names and heading(term.text) in query.headings
                for term in _data(query, item, Term)
            )
        case IdentifierConstraint():
            return any(_identifies(query, identifier) for identifier in _data(query, item, Identifier))
        case NumericConstraint():
            return any(
                query.unit in ("", quantity.unit) and query.comparison.holds(quantity.number, query.number)
                for quantity in _data(query, item, Quantity)
            )
        case RelationalConstraint():
            return any(
                heading(related.relation) == heading(query.relation)
                and query.target in (related.target, item.collection + related.target)
                for related in _data(query, item, Relationship)
            )
        case _:
            assert_never(query)


def _sees(constraint: Constraint, value: Value) -> bool:
    return (
        value.searchable
        and value.bucket in searched_buckets(constraint.bucket)
        and constraint.admits(value.field, value.role)
    )


def _data(constraint: Constraint, item: Item, kind: type[T]) -> list[T]:
    values = [*item.values, *extent_of(item.values)] if constraint.bucket == Bucket.EXTENT else item.values
    return [v.data for v in values if isinstance(v.data, kind) and _sees(constraint, v)]


def _starts(run: TokenRun, value: list[str]) -> Iterator[int]:
    """Each position in the value at which the run begins."""
    last = len(value) - len(run.tokens)
    for start in range(last + 1):
        if (run.at_start and start > 0) or (run.at_end and start < last):
            continue
        if all(
            token == wanted or (is_mask(wanted) and fnmatchcase(token, wanted))
            for wanted, token in zip(run.tokens, value[start : start + len(run.tokens)], strict=True)
        ):
            yield start


def occurs(run: TokenRun, value: list[str]) -> bool:
    return next(_starts(run, value), None) is not None


def _spans(constraint: TextConstraint, value: list[str]) -> list[tuple[int, int]]:
    """First and last positions of each occurrence; none unless this one value meets the constraint."""
    found = [[(at, at + len(run.tokens) - 1) for at in _starts(run, value)] for run in constraint.runs]
    if constraint.operator is not TextOperator.ANY_WORDS and not all(found):
        return []
    return [span for spans in found for span in spans]


def _near(query: Near, item: Item) -> bool:
    for value in item.values:
        if isinstance(value.data, str) and _sees(query.left, value) and _sees(query.right, value):
            words = tokens(value.data)
            left, right = _spans(query.left, words), _spans(query.right, words)
            if _follows(query, left, right) or (not query.ordered and _follows(query, right, left)):
                return True
    return False


def _follows(query: Near, earlier: list[tuple[int, int]], later: list[tuple[int, int]]) -> bool:
    """If any later span is at a fitting distance, then the nearest, the farthest or the exact one is."""
    starts = sorted(first for first, _ in later)
    for _, last in earlier:
        for place in (
            bisect_right(starts, last),
            bisect_left(starts, last + query.distance),
            len(starts) - 1,
        ):
            distance = starts[place] - last if 0 <= place < len(starts) else 0
            if distance > 0 and query.comparison.holds(distance, query.distance):
                return True
    return False


def _identifies(query: IdentifierConstraint, identifier: Identifier) -> bool:
    namespace = identifier.namespace
    if query.namespace and query.namespace.upper() != namespace.upper():
        return False
    key = identifier_key(identifier.text, namespace)
    if query.truncated:
        return key.startswith(tuple(identifier_prefixes(query.identifier, namespace)))
    return key == identifier_key(query.identifier, namespace)
