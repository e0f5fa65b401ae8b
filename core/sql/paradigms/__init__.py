"""Paradigms: the ways in which one row of a table can hold a bucket's value.

A paradigm is a dataclass, registered in the entry point group `adl_gateway.paradigms`. Its fields are its
keys in a mapping; one of type `Column` is given there as a column's name. It speaks of single rows only.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from core.buckets import BucketType
from core.errors import UnsupportedQuery
from core.query import IdentifierConstraint, TextConstraint, TextOperator, TokenRun
from core.sql.conditions import Condition, every, some
from core.sql.dialect import Dialect
from core.sql.templates import Sql
from core.values import Data


@dataclass(kw_only=True)
class Paradigm(ABC):
    type: ClassVar[BucketType]
    # The dialects that it works with, if not all.
    dialects: ClassVar[tuple[str, ...]] = ()
    # A PostgreSQL extension that it needs.
    extension: ClassVar[str] = ""

    dialect: Dialect
    collection: str
    bucket: str

    @property
    @abstractmethod
    def cells(self) -> Sequence[Sql]:
        """What `read` is given."""

    @abstractmethod
    def read(self, *cells: Any) -> Sequence[Data]:
        """The row's values. Raises `BadValue`, which costs them alone."""

    @abstractmethod
    def matching(self, constraint: Any) -> Condition:
        """Whether the values that `read` gives for the row meet a constraint of this paradigm's type."""

    @property
    def sort_key(self) -> Sql:
        """NULL for a row with no value."""
        raise UnsupportedQuery(f"the collection {self.collection} cannot sort by {self.bucket}", self.bucket)

    @property
    def other_tables(self) -> Sequence[str]:
        """Those that it reads besides the row's own, which must exist."""
        return ()


class TextParadigm(Paradigm):
    """The words of one constraint may lie in different rows, so they are asked for one by one."""

    type = BucketType.TEXTUAL

    @abstractmethod
    def has_run(self, run: TokenRun, typed: str) -> Condition:
        """`typed` is the constraint's text before folding."""

    def matching(self, constraint: TextConstraint) -> Condition:
        combine = some if constraint.operator is TextOperator.ANY_WORDS else every
        return combine(self.has_run(run, constraint.text) for run in constraint.runs)


class SpatialParadigm(Paradigm):
    type = BucketType.SPATIAL

    @property
    @abstractmethod
    def present(self) -> Condition:
        """Whether the row has a footprint."""

    @property
    @abstractmethod
    def edges(self) -> tuple[Sql, Sql, Sql, Sql]:
        """West, south, east and north, for ranking. East runs on past 180."""


class IdentifierParadigm(Paradigm):
    type = BucketType.IDENTIFICATION

    @abstractmethod
    def matching_any(self, constraints: Sequence[IdentifierConstraint]) -> Condition:
        """They differ in their identifiers alone."""

    def matching(self, constraint: IdentifierConstraint) -> Condition:
        return self.matching_any([constraint])
