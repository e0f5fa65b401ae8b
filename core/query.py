"""The bucket query tree, into which every protocol translates. `core.matching` says what it means."""

import asyncio
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import ClassVar, NamedTuple

from core import tangles
from core.buckets import BucketType, bucket_name
from core.dates import DateRange
from core.errors import InvalidQuery, LimitExceeded
from core.footprints import Box, Polygon
from core.limits import Limits
from core.relations import Relation
from core.vocabularies import Vocabulary
from core.words import is_unspaced, query_words

# A word with wildcards takes half a megabyte to search for, unless it is only a stem of some length.
_WORDS_IN_A_WILDCARD, _SHORTEST_STEM = 5, 4


@dataclass(frozen=True, kw_only=True)
class BucketValues:
    """The values of one bucket. Given `fields` or `roles`, it drills down to those that have one of them."""

    bucket: str
    fields: frozenset[str] = frozenset()
    roles: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        object.__setattr__(self, "bucket", bucket_name(self.bucket))

    def admits(self, field: str, role: str) -> bool:
        return not (self.fields or self.roles) or field in self.fields or role in self.roles


class _BucketConstraint(BucketValues):
    type: ClassVar[BucketType]


class TextOperator(StrEnum):
    ALL_WORDS = "contains-all-words"
    ANY_WORDS = "contains-any-words"
    PHRASE = "contains-phrase"


class Truncation(StrEnum):
    """In a phrase, truncation opens its two ends. Otherwise it applies to each word."""

    NONE = "none"
    RIGHT = "right"
    LEFT = "left"
    BOTH = "both"
    # `*` in the text stands for any characters within a word, and `?` for one.
    MASKED = "masked"


@dataclass(frozen=True, kw_only=True)
class TextConstraint(_BucketConstraint):
    type = BucketType.TEXTUAL
    text: str
    operator: TextOperator = TextOperator.ALL_WORDS
    truncation: Truncation = Truncation.NONE
    # The first word must begin a value, or the last must end one. A phrase with both is the whole value.
    at_start: bool = False
    at_end: bool = False

    @cached_property
    def runs(self) -> tuple["TokenRun", ...]:
        """The runs of adjacent tokens to look for: one for a phrase, otherwise one for each word."""
        text = self.text
        if text.isascii() and text.isalnum() and self.truncation is Truncation.NONE:
            return (TokenRun((text.lower(),), self.at_start, self.at_end),)
        words = list(query_words(self.text, masked=self.truncation is Truncation.MASKED))
        if words and self.operator is TextOperator.PHRASE:
            words = [tuple(token for word in words for token in word)]
        runs = (
            TokenRun(self._truncated(word), self.at_start and n == 0, self.at_end and n == len(words) - 1)
            for n, word in enumerate(words)
        )
        return tuple(dict.fromkeys(runs))

    def _truncated(self, run: tuple[str, ...]) -> tuple[str, ...]:
        tokens = list(run)
        if self.truncation in (Truncation.RIGHT, Truncation.BOTH) and not is_unspaced(run[-1]):
            tokens[-1] += "*"
        if self.truncation in (Truncation.LEFT, Truncation.BOTH) and not is_unspaced(run[0]):
            tokens[0] = "*" + tokens[0]
        return tuple(tokens)


class TokenRun(NamedTuple):
    """Adjacent tokens within one value. Tokens may hold the wildcards `*` and `?`."""

    tokens: tuple[str, ...]
    at_start: bool = False
    at_end: bool = False


@dataclass(frozen=True, kw_only=True)
class SpatialConstraint(_BucketConstraint):
    type = BucketType.SPATIAL
    region: Box | Polygon
    relation: Relation = Relation.OVERLAPS


@dataclass(frozen=True, kw_only=True)
class TemporalConstraint(_BucketConstraint):
    type = BucketType.TEMPORAL
    range: DateRange
    relation: Relation = Relation.OVERLAPS


@dataclass(frozen=True, kw_only=True)
class HierarchicalConstraint(_BucketConstraint):
    """`is-a`: the term or any narrower one."""

    type = BucketType.HIERARCHICAL
    term: str
    vocabulary: Vocabulary

    @cached_property
    def headings(self) -> frozenset[str]:
        return self.vocabulary.with_narrower(self.term)


@dataclass(frozen=True, kw_only=True)
class IdentifierConstraint(_BucketConstraint):
    """Without a namespace, the identifier is tried in each namespace that an item has."""

    type = BucketType.IDENTIFICATION
    identifier: str
    namespace: str = ""
    truncated: bool = False


class Comparison(StrEnum):
    LESS = "less-than"
    AT_MOST = "less-than-or-equal"
    EQUAL = "equals"
    AT_LEAST = "greater-than-or-equal"
    GREATER = "greater-than"
    NOT_EQUAL = "not-equal"

    def holds(self, left: float, right: float) -> bool:
        return _COMPARISONS[self](left, right)


_COMPARISONS: dict[Comparison, Callable[[float, float], bool]] = {
    Comparison.LESS: operator.lt,
    Comparison.AT_MOST: operator.le,
    Comparison.EQUAL: operator.eq,
    Comparison.AT_LEAST: operator.ge,
    Comparison.GREATER: operator.gt,
    Comparison.NOT_EQUAL: operator.ne,
}


@dataclass(frozen=True, kw_only=True)
class NumericConstraint(_BucketConstraint):
    """With a unit, only values in that unit count. Units are not converted."""

    type = BucketType.NUMERIC
    number: float
    comparison: Comparison = Comparison.EQUAL
    unit: str = ""


@dataclass(frozen=True, kw_only=True)
class RelationalConstraint(_BucketConstraint):
    type = BucketType.RELATIONAL
    relation: str
    target: str


Constraint = (
    TextConstraint
    | SpatialConstraint
    | TemporalConstraint
    | HierarchicalConstraint
    | IdentifierConstraint
    | NumericConstraint
    | RelationalConstraint
)


@dataclass(frozen=True)
class Near:
    """Two words or phrases in one value. Adjacent words are at distance 1."""

    left: TextConstraint
    right: TextConstraint
    distance: int
    comparison: Comparison = Comparison.AT_MOST
    ordered: bool = False


@dataclass(frozen=True)
class And:
    operands: tuple["Query", ...]


@dataclass(frozen=True)
class Or:
    operands: tuple["Query", ...]


@dataclass(frozen=True)
class AndNot:
    wanted: "Query"
    unwanted: "Query"


@dataclass(frozen=True)
class Everything:
    """Every item."""


@dataclass(frozen=True)
class InCollections:
    """Every item of these collections, which lets an earlier search be an operand of a wider one."""

    names: frozenset[str]


@dataclass(frozen=True)
class HasId:
    """The item with this identifier, given whole or as its local part."""

    id: str


Combination = And | Or | AndNot
Query = Constraint | Near | Combination | Everything | InCollections | HasId


def all_of(operands: Iterable[Query]) -> Query:
    """AND, flattened, so that a long chain of binary operators makes a shallow tree."""
    flat = tuple(q for each in operands for q in (each.operands if isinstance(each, And) else (each,)))
    if not flat:
        return Everything()
    return flat[0] if len(flat) == 1 else And(flat)


def any_of(operands: Iterable[Query]) -> Query:
    """OR, flattened. With no operands it matches nothing."""
    flat = tuple(q for each in operands for q in (each.operands if isinstance(each, Or) else (each,)))
    return flat[0] if len(flat) == 1 else Or(flat)


def but_not(wanted: Query, unwanted: Query) -> Query:
    """AND-NOT, flattened."""
    if isinstance(wanted, AndNot):
        return AndNot(wanted.wanted, any_of((wanted.unwanted, unwanted)))
    return AndNot(wanted, unwanted)


def nodes(query: Query) -> Iterator[tuple[Query, int]]:
    """Each node with its depth. There is no recursion, since the depth is not yet known to be safe."""
    pending: list[tuple[Query, int]] = [(query, 1)]
    while pending:
        node, depth = pending.pop()
        yield node, depth
        if isinstance(node, (And, Or)):
            pending.extend((operand, depth + 1) for operand in node.operands)
        elif isinstance(node, AndNot):
            pending += [(node.wanted, depth + 1), (node.unwanted, depth + 1)]
        elif isinstance(node, Near):
            pending += [(node.left, depth + 1), (node.right, depth + 1)]


def constraints(query: Query) -> Iterator[Constraint]:
    if isinstance(query, Constraint):
        return iter((query,))
    return (node for node, _ in nodes(query) if isinstance(node, Constraint))


def _costly_wildcards(run: TokenRun) -> int:
    text = " ".join(run.tokens)
    count = text.count("*") + text.count("?")
    is_stem = count == len(run.tokens) == 1 and text.endswith("*") and len(text) > _SHORTEST_STEM
    return 0 if is_stem else count


async def check_query_aside(query: Query, limits: Limits) -> None:
    """For the event loop: the test of a long polygon can take half a second, so it gets a thread."""
    if any(
        isinstance(each, SpatialConstraint) and isinstance(each.region, Polygon)
        for each in constraints(query)
    ):
        await asyncio.to_thread(check_query, query, limits)
    else:
        check_query(query, limits)


def check_query(query: Query, limits: Limits) -> None:
    """Refuse a query that is too large, or that asks for something which could only look like no hits."""
    leaves = words = wildcards = crossings = 0
    for node, depth in nodes(query):
        limits.check("query_depth", depth, "the query's nesting")
        leaves += not isinstance(node, Combination)
        limits.check("query_constraints", leaves, "the number of constraints")
        if isinstance(node, TextConstraint):
            if not node.runs:
                raise InvalidQuery(f"the search text {node.text!r} has no words in it", node.text)
            words += sum(len(run.tokens) for run in node.runs)
            limits.check("query_words", words, "the number of words")
            wildcards += sum(map(_costly_wildcards, node.runs))
            counted = f"the number of words, with each wildcard counted as {_WORDS_IN_A_WILDCARD},"
            limits.check("query_words", words + _WORDS_IN_A_WILDCARD * wildcards, counted)
        elif isinstance(node, HierarchicalConstraint):
            node.vocabulary.term(node.term)
        elif isinstance(node, SpatialConstraint) and isinstance(node.region, Polygon):
            limits.check("polygon_vertices", tangles.vertex_count(node.region), "the number of vertices")
            if (crossings := crossings + tangles.crossings(node.region)) > tangles.MOST_CROSSINGS:
                raise LimitExceeded(
                    f"the query's polygons cross themselves more than {tangles.MOST_CROSSINGS:,} times",
                    "polygon_vertices",
                )
