"""Text in a column, read row by row or found through the database's own full-text index."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import column, select, table

from core.query import TokenRun
from core.sql.conditions import ALWAYS, Condition, every, exactly
from core.sql.dialect import Column
from core.sql.paradigms import TextParadigm
from core.sql.templates import Sql, template, untyped
from core.words import heading, is_mask, is_unspaced


@dataclass(kw_only=True)
class Like(TextParadigm):
    column: Column

    @property
    def cells(self) -> Sequence[Sql]:
        return [self.dialect.text(self.column)]

    def read(self, *cells: Any) -> list[str]:
        text = " ".join((cells[0] or "").split())
        return [text] if text else []

    def has_run(self, run: TokenRun, typed: str) -> Condition:
        return self.dialect.has_run(self.column, run)

    @property
    def sort_key(self) -> Sql:
        return template("CASE WHEN trim($1) <> '' THEN substr($2, 1, 100) END")(
            self.dialect.text(self.column), self.dialect.heading(self.column)
        )


@dataclass(kw_only=True)
class PostgresqlText(Like):
    """The index names the rows, and the test of `Like` confirms each."""

    dialects = ("postgresql",)

    configuration: str = "simple"
    # Without it, the index is on to_tsvector(configuration, column).
    vector: Column | None = None

    def has_run(self, run: TokenRun, typed: str) -> Condition:
        configuration = template("CAST($1 AS REGCONFIG)")(untyped(self.configuration))
        vector = (
            self.vector.sql
            if self.vector
            else template("to_tsvector($1, $2)")(configuration, self.column.sql)
        )
        # A stop word leaves an empty query. The beginning of a word need not be the beginning of its stem.
        indexed = template("numnode(to_tsquery($1, $3)) = 0 OR $2 @@ to_tsquery($1, $3)")
        words = (
            " | ".join(f"'{each}'{':*' * is_prefix}" for each in spellings)
            for spellings, is_prefix in _index_words(run, typed)
            if self.configuration == "simple" or not is_prefix
        )
        found = every(exactly(indexed(configuration, vector, word)) for word in words)
        return found & super().has_run(run, typed)


@dataclass(kw_only=True)
class Fts5(Like):
    """The index names the rows, and the test of `Like` confirms each."""

    dialects = ("sqlite",)

    # The virtual table, and the column that holds its rowid.
    index: str
    rowid: Column

    @property
    def other_tables(self) -> Sequence[str]:
        return [self.index]

    def has_run(self, run: TokenRun, typed: str) -> Condition:
        words = " AND ".join(
            "(" + " OR ".join(f'"{each}"{"*" * is_prefix}' for each in spellings) + ")"
            for spellings, is_prefix in _index_words(run, typed)
        )
        index = table(self.index, column("rowid"), column(self.index))
        rows = select(index.c.rowid).where(index.c[self.index].op("MATCH")(words))
        return (exactly(self.rowid.sql.in_(rows)) if words else ALWAYS) & super().has_run(run, typed)


def _index_words(run: TokenRun, typed: str) -> Iterator[tuple[list[str], bool]]:
    """The words that an index can look up, folded and as typed, and whether each is only a beginning."""
    for token in run.tokens:
        stem = token.removesuffix("*")
        if stem and not is_mask(stem) and not is_unspaced(stem):
            as_typed = {word.lower() for word in re.findall(r"[^\W_]+", typed) if heading(word) == stem}
            yield sorted(as_typed | {stem}), stem != token
