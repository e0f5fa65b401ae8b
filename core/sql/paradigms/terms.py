"""Terms of a hierarchy: written out, as codes, or the same for every row."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from core.buckets import CORE_BUCKETS, BucketType
from core.errors import BadValue
from core.query import HierarchicalConstraint
from core.sql.conditions import ALWAYS, NEVER, Condition, exactly
from core.sql.dialect import Column
from core.sql.paradigms import Paradigm
from core.sql.templates import Sql, among, template
from core.vocabularies import Term, Vocabulary, vocabulary_named
from core.words import heading


@dataclass(kw_only=True)
class _Hierarchy(Paradigm):
    type = BucketType.HIERARCHICAL

    # Without it, the bucket's own.
    vocabulary: str = ""

    @cached_property
    def _terms(self) -> Vocabulary:
        core = CORE_BUCKETS.get(self.bucket)
        if core and core.vocabulary and not self.vocabulary:
            return core.vocabulary
        return vocabulary_named(self.vocabulary or self.bucket)

    def _wanted(self, constraint: HierarchicalConstraint) -> frozenset[str]:
        return (
            constraint.headings if heading(self._terms.name) in constraint.vocabulary.names else frozenset()
        )


@dataclass(kw_only=True)
class Terms(_Hierarchy):
    column: Column

    @property
    def cells(self) -> Sequence[Sql]:
        return [self.dialect.text(self.column)]

    def read(self, *cells: Any) -> list[Term]:
        if not heading(cells[0] or ""):
            return []
        return [self._terms.find(cells[0]) or Term(cells[0].strip(), self._terms.name)]

    def matching(self, constraint: HierarchicalConstraint) -> Condition:
        wanted, preferred = self._wanted(constraint), self._terms.spellings
        spellings = {each for each in (*wanted, *preferred) if preferred.get(each, each) in wanted}
        return self.dialect.has_heading(self.column, spellings) if spellings - {""} else NEVER


@dataclass(kw_only=True)
class Codes(_Hierarchy):
    column: Column
    codes: dict[str, str]

    def __post_init__(self) -> None:
        self._by_code = {code: self._terms.term(term) for code, term in self.codes.items()}

    @property
    def cells(self) -> Sequence[Sql]:
        exact = " COLLATE BINARY" * (self.dialect.name == "sqlite")
        return [template(f"trim($1){exact}")(self.dialect.text(self.column))]

    def read(self, *cells: Any) -> list[Term]:
        if cells[0] and cells[0] not in self._by_code:
            raise BadValue(f"the code {cells[0]!r} is not among the mapping's codes", cells[0])
        return [self._by_code[cells[0]]] if cells[0] in self._by_code else []

    def matching(self, constraint: HierarchicalConstraint) -> Condition:
        wanted = self._wanted(constraint)
        codes = [code for code, term in self._by_code.items() if heading(term.text) in wanted]
        return exactly(among(self.cells[0], codes)) if codes else NEVER


@dataclass(kw_only=True)
class Constant(_Hierarchy):
    term: str

    def __post_init__(self) -> None:
        self._term = self._terms.term(self.term)

    @property
    def cells(self) -> Sequence[Sql]:
        return []

    def read(self, *cells: Any) -> list[Term]:
        return [self._term]

    def matching(self, constraint: HierarchicalConstraint) -> Condition:
        return ALWAYS if heading(self._term.text) in self._wanted(constraint) else NEVER
