"""The Bucket99 model of a schema, and the translation of queries against it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

from sqlalchemy import FromClause, func, select, union_all

from core import query as tree
from core.buckets import Bucket, searched_buckets
from core.relations import Relation
from core.sql.conditions import (
    ALWAYS,
    FALSE,
    NEVER,
    TRUE,
    Condition,
    Translator,
    at_most,
    every,
    exactly,
    some,
    sql_and,
    sql_or,
)
from core.sql.dialect import Column, Dialect
from core.sql.paradigms import IdentifierParadigm, Paradigm, SpatialParadigm, TextParadigm
from core.sql.templates import Sql, is_storable


@dataclass(frozen=True, eq=False)
class Rows:
    """A table with its auxiliary joins, and which of its rows count."""

    tables: FromClause
    # The column that holds the item's identifier.
    id: Column
    where: Sql = TRUE
    # At most one row for each item.
    is_single: bool = False
    # The order of an item's rows.
    order: tuple[Sql, ...] = ()


class Lane(NamedTuple):
    """The rows that came from one source field."""

    field: str
    role: str
    selected: Sql = TRUE


@dataclass(frozen=True, eq=False)
class Binding:
    """One place where a bucket has values. A bucket may have several."""

    rows: Rows
    paradigm: Paradigm
    lanes: tuple[Lane, ...]
    searchable: bool = True

    def only(self, wanted: Callable[[Lane], bool]) -> "Binding | None":
        lanes = tuple(filter(wanted, self.lanes))
        return self if len(lanes) == len(self.lanes) else replace(self, lanes=lanes) if lanes else None

    @property
    def where(self) -> Sql:
        return sql_and((self.rows.where, sql_or(lane.selected for lane in self.lanes)))


class Model(Translator):
    def __init__(self, collection: str, dialect: Dialect, items: Rows, bindings: Sequence[Binding]) -> None:
        self.collection = collection
        self.dialect = dialect
        self.items = items
        self.bindings = bindings

    def seen_by(self, values: tree.BucketValues) -> Iterator[Binding]:
        """The bindings that a constraint looks at, narrowed to the fields that it drills down to."""
        buckets = searched_buckets(values.bucket)
        for each in self.bindings:
            if each.searchable and each.paradigm.bucket in buckets:
                narrowed = each.only(lambda lane: values.admits(lane.field, lane.role))
                yield from [narrowed] if narrowed else []

    def is_own(self, rows: Rows) -> bool:
        """Whether they are the rows of the items themselves, which need no subquery."""
        return rows.tables is self.items.tables

    def has_row(self, binding: Binding, condition: Condition) -> Condition:
        rows, wanted = binding.rows, exactly(binding.where) & condition
        if self.is_own(rows):
            return wanted
        return wanted.mapped(
            lambda sql: self.dialect.has_row(self.items.id.sql, rows.tables, rows.id.sql, sql)
        )

    def has_run(self, bindings: Sequence[Binding], run: tree.TokenRun, typed: str) -> Condition:
        return some(
            self.has_row(each, cast(TextParadigm, each.paradigm).has_run(run, typed)) for each in bindings
        )

    def constraint(self, constraint: tree.Constraint) -> Condition:
        bindings = list(self.seen_by(constraint))
        if isinstance(constraint, tree.TextConstraint) and not _is_one_row(bindings):
            combine = some if constraint.operator is tree.TextOperator.ANY_WORDS else every
            return combine(self.has_run(bindings, run, constraint.text) for run in constraint.runs)
        if isinstance(constraint, tree.SpatialConstraint) and not _is_one_row(bindings):
            return self._together(bindings, constraint)
        found = some(self.has_row(each, each.paradigm.matching(constraint)) for each in bindings)
        if constraint.bucket == Bucket.EXTENT:
            located = self.seen_by(tree.BucketValues(bucket=Bucket.LOCATIONS))
            found |= at_most(
                some(
                    self.has_row(each, cast(SpatialParadigm, each.paradigm).present) for each in located
                ).possible
            )
        return found

    def identified(self, constraints: Sequence[tree.IdentifierConstraint]) -> Condition:
        return some(
            self.has_row(each, cast(IdentifierParadigm, each.paradigm).matching_any(constraints))
            for each in self.seen_by(constraints[0])
        )

    def in_collections(self, names: frozenset[str]) -> Condition:
        return ALWAYS if self.collection in names else NEVER

    def has_id(self, identifiers: Sequence[str]) -> Condition:
        local = {*identifiers, *(each.removeprefix(f"{self.collection}:") for each in identifiers)}
        return exactly(self.with_ids(sorted(local)))

    def with_ids(self, local_ids: Sequence[str]) -> Sql:
        storable = list(filter(is_storable, local_ids))
        return self.dialect.spells(self.items.id, storable) if storable else FALSE

    def _together(self, bindings: list[Binding], constraint: tree.SpatialConstraint) -> Condition:
        """Several footprints count as their union."""
        tests = [(each, each.paradigm.matching(constraint)) for each in bindings]
        one_does = some(self.has_row(each, test) for each, test in tests)
        if constraint.relation is Relation.OVERLAPS or not bindings:
            return one_does
        if constraint.relation is Relation.WITHIN:
            outside = (
                self.has_row(each, cast(SpatialParadigm, each.paradigm).present & ~test)
                for each, test in tests
            )
            return every((one_does, *(~each for each in outside)))
        # Two or more that overlap the region may cover it between them.
        overlap = replace(constraint, relation=Relation.OVERLAPS)
        overlapping = union_all(
            *(
                select(each.rows.id.sql.label("id"))
                .select_from(each.rows.tables)
                .where(each.where, each.paradigm.matching(overlap).possible)
                .correlate(None)
                for each in bindings
            )
        ).subquery()
        several = select(overlapping.c.id).group_by(overlapping.c.id).having(func.count() > 1)
        return one_does | at_most(self.items.id.sql.in_(several))


def _is_one_row(bindings: Sequence[Binding]) -> bool:
    return len(bindings) == 1 and bindings[0].rows.is_single
