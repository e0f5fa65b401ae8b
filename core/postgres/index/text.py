"""Words and keys: the GIN index names the candidates, and the columns of text decide what it cannot."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import literal_column

from core.buckets import BucketType
from core.postgres.index.entries import LENGTH_BASE, LONGEST_KEY
from core.postgres.index.lanes import LETTERS, OVERFLOW, code_of, column_of
from core.query import TokenRun
from core.sql.conditions import FALSE, TRUE, sql_and, sql_or
from core.sql.templates import Sql, template, untyped
from core.storage.bulk import chunks
from core.storage.lanes import Lane
from core.words import is_mask

_LONGEST_CHAIN = 200
# A tsquery may have 32,767 nodes, and operands of a megabyte together. A character may take four bytes.
_MOST_OPERANDS, _MOST_CHARACTERS = 10_000, 200_000
# The longest words of a phrase leave few enough candidates.
_MOST_STEMS = 16
_STEM = re.compile(r"[^*?]*")
_indexed = template("e.words @@ CAST($1 AS tsquery)")
_has_text, _has_pattern = template("strpos($1, $2) > 0"), template("$1 ~ $2")
_length_by_text = template(
    f"ascii(split_part(substr($1, nullif(strpos($1, $2), 0)), '<', 2)) - {LENGTH_BASE}"
)
_length_by_pattern = template(f"ascii(right(substring($1, $2), 1)) - {LENGTH_BASE}")


def key(text: str, *, is_prefix: bool = False) -> str:
    """An operand of a tsquery. One that is too long to be indexed whole finds more than it should."""
    quoted = text[:LONGEST_KEY].replace("\\", "\\\\").replace("'", "''")
    return f"'{quoted}'{':*' * (is_prefix or len(text) >= LONGEST_KEY)}"


OVERFLOWED = key(code_of(OVERFLOW))


def has_any(operands: Iterable[str]) -> Sql:
    distinct = list(dict.fromkeys(operands))
    if len(distinct) > _MOST_OPERANDS or sum(map(len, distinct)) > _MOST_CHARACTERS:
        return sql_or((has_any(distinct[::2]), has_any(distinct[1::2])))
    # PostgreSQL takes a chain of operators for nesting.
    joined = " | ".join(f"({' | '.join(chunk)})" for chunk in chunks(distinct, _LONGEST_CHAIN))
    return _indexed(untyped(joined)) if joined else FALSE


class _Column(NamedTuple):
    name: str
    # Of the lanes that count; none if all do.
    codes: list[str]

    @property
    def sql(self) -> Sql:
        return literal_column(f"e.{self.name}")


class Words:
    """The text of some of a collection's lanes."""

    def __init__(self, seen: Sequence[Lane], every: Sequence[Lane]) -> None:
        self._overflows = OVERFLOW in every
        unseen = {column_of(lane) for lane in every if lane.type is BucketType.TEXTUAL and lane not in seen}
        self._columns = [
            _Column(name, codes if name in unseen else [])
            for name in LETTERS
            if (codes := [code_of(lane) for lane in seen if column_of(lane) == name])
        ]

    def has_any(self, runs: Sequence[TokenRun]) -> Sql:
        """The plain words are one look-up."""
        decided = {run: self._index_decides(run) for run in runs}
        plain = has_any(each for run in runs if decided[run] for each in self._operands(run))
        return sql_or([plain, *(self.has(run) for run in runs if not decided[run])])

    def has(self, run: TokenRun) -> Sql:
        if not self._columns:
            return FALSE
        operands = self._operands(run)
        if self._index_decides(run):
            return has_any(operands)
        candidates = has_any([*operands, *[OVERFLOWED] * self._overflows]) if all(operands) else TRUE
        return sql_and((candidates, sql_or(_in_column(run, each) for each in self._columns)))

    def shortest_with(self, run: TokenRun) -> dict[str, Sql]:
        """For each column: the number of words in the shortest value that has the run, or NULL."""
        return {
            each.name: _length_by_text(each.sql, needle)
            if (needle := _needle(run, each))
            else _length_by_pattern(each.sql, _pattern(run, each) + ("." if run.at_end else "[^<]*<."))
            for each in self._columns
        }

    def _index_decides(self, run: TokenRun) -> bool:
        word = run.tokens[0].removesuffix("*")
        is_one_word = len(run.tokens) == 1 and not (run.at_start or run.at_end or is_mask(word))
        is_whole = not (self._overflows or any(each.codes for each in self._columns))
        return is_one_word and is_whole and 0 < len(word) < LONGEST_KEY - 1

    def _operands(self, run: TokenRun) -> list[str]:
        """For each column. They are empty if every word begins with a wildcard."""
        stems = {
            (found[0], found[0] != each) for each in run.tokens if (found := _STEM.match(each)) and found[0]
        }
        longest = sorted(stems, key=lambda each: (-len(each[0]), each))[:_MOST_STEMS]
        return [
            " & ".join(key(LETTERS[each.name] + stem, is_prefix=is_cut) for stem, is_cut in longest)
            for each in self._columns
        ]


def _in_column(run: TokenRun, column: _Column) -> Sql:
    if needle := _needle(run, column):
        return _has_text(column.sql, needle)
    return _has_pattern(column.sql, _pattern(run, column))


def _needle(run: TokenRun, column: _Column) -> str:
    """What a column that has the run contains; empty if that takes a regular expression."""
    if column.codes or "*" in run.tokens:
        return ""
    needle = f"{'>' * run.at_start} {' '.join(run.tokens)} {'<' * run.at_end}"
    needle = needle.removeprefix(" *").removesuffix("* ")
    return "" if is_mask(needle) else needle


def _pattern(run: TokenRun, column: _Column) -> str:
    """Tokens hold only letters, digits and wildcards, so nothing in them needs escaping."""
    words = (
        "[^ <>]+" if each == "*" else each.replace("*", "[^ <>]*").replace("?", "[^ <>]")
        for each in run.tokens
    )
    start = ">" * run.at_start
    if column.codes:
        start = f"(?:{'|'.join(column.codes)})>{'' if run.at_start else '[^<]*'}"
    return f"{start} {' '.join(words)} {'<' * run.at_end}"
