"""Boolean combinations of conditions that a database may be able to decide only in part."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Exists, and_, false, not_, or_, true

from core import query as tree
from core.sql.templates import Sql, template

TRUE, FALSE = true(), false()
OPERATORS = {
    tree.Comparison.LESS: "<",
    tree.Comparison.AT_MOST: "<=",
    tree.Comparison.EQUAL: "=",
    tree.Comparison.AT_LEAST: ">=",
    tree.Comparison.GREATER: ">",
    tree.Comparison.NOT_EQUAL: "<>",
}

# SQLite counts a chain of operators as nesting, and allows 1,000 levels.
_LONGEST_CHAIN = 100
_grouped, _not_true = template("$1"), template("($1) IS NOT TRUE")


@dataclass(frozen=True, eq=False)
class Condition:
    """Every match meets `possible`, and whatever meets `certain` is a match. NULL counts as false.

    `core.matching.matches` decides the rows between the two.
    """

    possible: Sql
    certain: Sql

    @property
    def is_exact(self) -> bool:
        return self.possible is self.certain

    def mapped(self, change: Callable[[Sql], Sql]) -> "Condition":
        """With both bounds changed alike. False stays false."""
        possible = FALSE if self.possible is FALSE else change(self.possible)
        if self.is_exact:
            return exactly(possible)
        return Condition(possible, FALSE if self.certain is FALSE else change(self.certain))

    def __and__(self, other: "Condition") -> "Condition":
        return every((self, other))

    def __or__(self, other: "Condition") -> "Condition":
        return some((self, other))

    def __invert__(self) -> "Condition":
        if self.is_exact:
            return exactly(negated(self.possible))
        return Condition(negated(self.certain), negated(self.possible))


def exactly(sql: Sql) -> Condition:
    return Condition(sql, sql)


def at_most(sql: Sql) -> Condition:
    """Candidates, none of which is sure to match."""
    return Condition(sql, FALSE)


def unless(doubt: Sql, sql: Sql) -> Condition:
    """`sql` decides, except in the rows where `doubt` holds."""
    if doubt is FALSE:
        return exactly(sql)
    return Condition(sql_or((sql, doubt)), sql_and((sql, negated(doubt))))


ALWAYS, NEVER = exactly(TRUE), exactly(FALSE)


def negated(sql: Sql) -> Sql:
    """True where `sql` is false or NULL."""
    if sql is TRUE or sql is FALSE:
        return FALSE if sql is TRUE else TRUE
    # PostgreSQL plans NOT EXISTS as an anti-join.
    return not_(sql) if isinstance(sql, Exists) else _not_true(sql)


def sql_and(parts: Iterable[Sql]) -> Sql:
    return _chain(and_, parts, TRUE, FALSE)


def sql_or(parts: Iterable[Sql]) -> Sql:
    return _chain(or_, parts, FALSE, TRUE)


def every(conditions: Iterable[Condition]) -> Condition:
    return _combined(sql_and, list(conditions))


def some(conditions: Iterable[Condition]) -> Condition:
    return _combined(sql_or, list(conditions))


def _chain(join: Callable[..., Sql], parts: Iterable[Sql], neutral: Sql, decisive: Sql) -> Sql:
    kept = [part for part in parts if part is not neutral]
    if any(part is decisive for part in kept):
        return decisive
    while len(kept) > _LONGEST_CHAIN:
        kept = [_grouped(join(*kept[at : at + _LONGEST_CHAIN])) for at in range(0, len(kept), _LONGEST_CHAIN)]
    return join(*kept) if len(kept) > 1 else kept[0] if kept else neutral


def _combined(join: Callable[[Iterable[Sql]], Sql], conditions: list[Condition]) -> Condition:
    possible = join(each.possible for each in conditions)
    if all(each.is_exact for each in conditions):
        return exactly(possible)
    return Condition(possible, join(each.certain for each in conditions))


class Translator(ABC):
    """A query as a condition on a table with one row for each item. A subclass translates the leaves.

    Each leaf is a condition on the item, never on a joined row, so any combination is right at any
    cardinality.
    """

    def translate(self, query: tree.Query) -> Condition:
        match query:
            case tree.And(operands):
                return every(map(self.translate, operands))
            case tree.Or(operands):
                return some(self._alternatives(operands))
            case tree.AndNot(wanted, tree.Or(operands)):
                return every((self.translate(wanted), *(~each for each in self._alternatives(operands))))
            case tree.AndNot(wanted, unwanted):
                return self.translate(wanted) & ~self.translate(unwanted)
            case tree.Everything():
                return ALWAYS
            case tree.InCollections(names):
                return self.in_collections(names)
            case tree.HasId(identifier):
                return self.has_id([identifier])
            case tree.Near():
                return self.near(query)
            case tree.IdentifierConstraint():
                return self.identified([query])
            case _:
                return self.constraint(query)

    @abstractmethod
    def constraint(self, constraint: tree.Constraint) -> Condition: ...

    @abstractmethod
    def in_collections(self, names: frozenset[str]) -> Condition: ...

    @abstractmethod
    def has_id(self, identifiers: Sequence[str]) -> Condition:
        """Any of them."""

    def identified(self, constraints: Sequence[tree.IdentifierConstraint]) -> Condition:
        """Any of them. They differ in their identifiers alone, so a list of ISBNs can be one look-up."""
        return some(map(self.constraint, constraints))

    def near(self, near: tree.Near) -> Condition:
        return at_most((self.constraint(near.left) & self.constraint(near.right)).possible)

    def _alternatives(self, operands: Sequence[tree.Query]) -> list[Condition]:
        alike: dict[tuple[Any, ...], list[tree.IdentifierConstraint]] = {}
        ids, others = [], []
        for each in operands:
            if isinstance(each, tree.IdentifierConstraint):
                kind = (each.bucket, each.fields, each.roles, each.namespace, each.truncated)
                alike.setdefault(kind, []).append(each)
            elif isinstance(each, tree.HasId):
                ids.append(each.id)
            else:
                others.append(self.translate(each))
        return [*others, *map(self.identified, alike.values()), self.has_id(ids) if ids else NEVER]
