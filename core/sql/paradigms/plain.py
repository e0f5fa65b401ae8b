"""Identifiers, numbers and relations, each in one column."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from core.buckets import BucketType
from core.errors import BadValue
from core.identifiers import Identifier, identifier_key, identifier_prefixes
from core.query import IdentifierConstraint, NumericConstraint, RelationalConstraint
from core.sql.conditions import NEVER, OPERATORS, Condition, at_most, exactly
from core.sql.dialect import Column
from core.sql.paradigms import IdentifierParadigm, Paradigm
from core.sql.templates import Sql, is_storable, template, untyped
from core.values import Quantity, Relationship
from core.words import heading


@dataclass(kw_only=True)
class Identifiers(IdentifierParadigm):
    column: Column
    namespace: str = ""

    @property
    def cells(self) -> Sequence[Sql]:
        return [self.dialect.text(self.column)]

    def read(self, *cells: Any) -> list[Identifier]:
        text = (cells[0] or "").strip()
        return [Identifier(text, self.namespace)] if text else []

    def matching_any(self, constraints: Sequence[IdentifierConstraint]) -> Condition:
        first, namespace = constraints[0], self.namespace
        if first.namespace.upper() not in ("", namespace.upper()):
            return NEVER
        if first.truncated:
            keys = {key for each in constraints for key in identifier_prefixes(each.identifier, namespace)}
        else:
            keys = {identifier_key(each.identifier, namespace) for each in constraints}
        if not (keys := set(filter(is_storable, keys))):
            return NEVER
        found = self.dialect.has_key(self.column, namespace, keys, first.truncated)
        # A blank cell has the empty key too, but is no identifier.
        return at_most(found.possible) if "" in keys else found


@dataclass(kw_only=True)
class Numbers(Paradigm):
    type = BucketType.NUMERIC

    column: Column
    unit: str = ""

    @property
    def cells(self) -> Sequence[Sql]:
        return [self.dialect.number(self.column), self.dialect.text(self.column)]

    def read(self, *cells: Any) -> list[Quantity]:
        number, text = cells
        if isinstance(number, int | float):
            return [Quantity(float(number), self.unit)]
        if text and text.strip():
            raise BadValue(f"{text!r} is not a number", text)
        return []

    def matching(self, constraint: NumericConstraint) -> Condition:
        if constraint.unit not in ("", self.unit):
            return NEVER
        largest = sys.float_info.max
        test = template(f"$1 {OPERATORS[constraint.comparison]} $2 AND $1 BETWEEN -{largest} AND {largest}")
        return exactly(test(self.cells[0], untyped(float(constraint.number))))


@dataclass(kw_only=True)
class Relations(Paradigm):
    """The column holds the local id of another item."""

    type = BucketType.RELATIONAL

    column: Column
    relation: str
    # The other item's collection, if it is not this one.
    to: str = ""

    @property
    def cells(self) -> Sequence[Sql]:
        return [self.dialect.text(self.column)]

    def read(self, *cells: Any) -> list[Relationship]:
        return [Relationship(self.relation, f"{self.to}:{cells[0]}")] if cells[0] else []

    def matching(self, constraint: RelationalConstraint) -> Condition:
        collection, _, local_id = constraint.target.partition(":")
        if (
            heading(constraint.relation) != heading(self.relation)
            or collection not in (self.to, self.collection + self.to)
            or not (local_id and is_storable(local_id))
        ):
            return NEVER
        return exactly(self.dialect.spells(self.column, [local_id]))
