"""The lines of the advanced form. Line N is `joinN`, `bucketN`, `opN`, `valueN` and `fieldN`."""

import re
from collections.abc import Awaitable, Callable, Mapping
from typing import NamedTuple

from core import query as tree
from core.buckets import Bucket, BucketType, bucket_name
from core.errors import BadValue, suggestion
from core.footprints import Box
from core.relations import Relation
from crosswalks.formats import field_name
from gateway.web import wording
from gateway.web.parameters import Parameters
from protocols import search_terms as terms

JOINS = {"and": "AND", "or": "OR", "not": "AND NOT"}
RELATIONS = {"overlaps": Relation.OVERLAPS, "within": Relation.WITHIN, "covers": Relation.CONTAINS}
_TEXT = {"all": "has all the words", "any": "has any of the words", "phrase": "has the phrase"}
_NUMERIC = {"equals": "equals", "less-than": "is less than", "greater-than": "is greater than"}
_RELATED = {"overlaps": "overlaps", "within": "lies within", "covers": "covers"}
# The first of each is what a line without an operator means.
OPERATORS = {
    BucketType.TEXTUAL: _TEXT | {"exact": "is exactly"},
    BucketType.SPATIAL: _RELATED,
    BucketType.TEMPORAL: _RELATED,
    BucketType.HIERARCHICAL: {"is-a": "is a kind of"},
    BucketType.IDENTIFICATION: {"is": "is", "starts": "starts with"},
    BucketType.NUMERIC: _NUMERIC,
    BucketType.RELATIONAL: {"is": "is"},
}
_TEXT_OPERATORS = {"all": tree.TextOperator.ALL_WORDS, "any": tree.TextOperator.ANY_WORDS}
_PARTS = ("join", "bucket", "op", "value", "field")
PARAMETER = re.compile(rf"({'|'.join(_PARTS)})([0-9]{{1,2}})")
COORDINATES = re.compile(r"[-−+\d.,\s]+")

# Gives the region that a place's name stands for.
Locate = Callable[[str], Awaitable[Box]]


class Clause(NamedTuple):
    number: int
    join: str = "and"
    bucket: str = Bucket.ANY_TEXT
    op: str = ""
    value: str = ""
    field: str = ""

    @property
    def names(self) -> list[str]:
        return [f"{part}{self.number}" for part in _PARTS]

    def label(self, is_first: bool) -> str:
        verb = next((each[self.op] for each in OPERATORS.values() if self.op in each), "matches")
        join = "" if is_first and self.join != "not" else JOINS.get(self.join, "")
        field = f" ({field_name(self.field)})" if self.field else ""
        return f"{join} {wording.bucket_label(self.bucket)}{field} {verb}".strip()

    def joined(self, before: tree.Query | None, own: tree.Query) -> tree.Query:
        """Lines apply from the top down."""
        if self.join not in JOINS:
            raise BadValue(f"{self.join!r} cannot join two lines: use {', '.join(JOINS)}")
        if self.join == "not":
            return tree.but_not(before or tree.Everything(), own)
        return own if before is None else (tree.all_of if self.join == "and" else tree.any_of)((before, own))

    async def query(self, buckets: Mapping[str, BucketType], locate: Locate) -> tree.Query:
        if (kind := buckets.get(self.bucket)) is None:
            raise BadValue(f"there is no bucket {self.bucket!r}{suggestion(self.bucket, buckets)}")
        op = self.op or next(iter(OPERATORS[kind]))
        if op not in OPERATORS[kind]:
            choices = "”, “".join(OPERATORS[kind].values())
            raise BadValue(f"for {wording.bucket_label(self.bucket).lower()}, choose among “{choices}”")
        scope = terms.Scope(
            bucket=self.bucket, fields=frozenset(filter(None, [self.field])), roles=frozenset()
        )
        match kind:
            case BucketType.TEXTUAL:
                return self._words(scope, op)
            case BucketType.SPATIAL:
                is_drawn = COORDINATES.fullmatch(self.value)
                region = terms.region(self.value, longitude_first=True) if is_drawn else None
                return terms.located(scope, region or await locate(self.value), RELATIONS[op])
            case BucketType.TEMPORAL:
                return terms.dates_related(scope, RELATIONS[op], terms.period(self.value))
            case BucketType.HIERARCHICAL:
                return terms.in_category(scope, self.value)
            case BucketType.IDENTIFICATION if self.bucket == Bucket.LANGUAGES:
                return terms.in_language(scope, self.value, truncated=op == "starts")
            case BucketType.IDENTIFICATION:
                return terms.identified(scope, self.value, truncated=op == "starts")
            case BucketType.NUMERIC:
                number = terms.number(self.value, self.bucket)
                return tree.NumericConstraint(**scope, number=number, comparison=tree.Comparison(op))
        return terms.related_to(scope, self.value)

    def _words(self, scope: terms.Scope, op: str) -> tree.Query:
        is_exact = op == "exact"
        return tree.TextConstraint(
            **scope,
            text=self.value.replace("?", " "),
            operator=_TEXT_OPERATORS.get(op, tree.TextOperator.PHRASE),
            truncation=tree.Truncation.MASKED if "*" in self.value else tree.Truncation.NONE,
            at_start=is_exact,
            at_end=is_exact,
        )


def clauses_in(parameters: Parameters) -> list[Clause]:
    """Those that have a value, in order."""
    lines: dict[int, dict[str, str]] = {}
    for name, value in parameters.pairs:
        if found := PARAMETER.fullmatch(name):
            text = bucket_name(value) if found[1] == "bucket" else value
            lines.setdefault(int(found[2]), {})[found[1]] = text
    return [Clause(number, **parts) for number, parts in sorted(lines.items()) if "value" in parts]
