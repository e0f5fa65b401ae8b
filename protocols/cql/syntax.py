"""The grammar of CQL 1.1, 1.2 and 2.0.

A query is read into postfix order without recursion: clients wrap each link of a long chain in parentheses.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from core.limits import Limits
from protocols.cql.errors import CqlError, Fault

SERVER_CHOICE = "cql.serverChoice"

_BOOLEANS = frozenset({"and", "or", "not", "prox"})
_COMPARISONS = frozenset({"=", "==", "<", ">", "<=", ">=", "<>"})
_TOKEN = re.compile(
    r'"(?P<quoted>(?>[^"\\]++|\\.)*+)"|(?P<symbol><=|>=|<>|==|[()/<>=])|(?P<word>[^\s()/<>="]+)|(?P<stray>")',
    re.DOTALL,
)

# Prefix, in lower case, to the identifier of a context set. The empty prefix is the default set.
Prefixes = Mapping[str, str]


class Modifier(NamedTuple):
    name: str
    comparison: str = ""
    value: str = ""


@dataclass(frozen=True)
class Clause:
    index: str
    relation: str
    # With its backslashes, which tell a literal `*` from a mask.
    term: str
    modifiers: tuple[Modifier, ...] = ()
    prefixes: Prefixes = field(default_factory=dict)


@dataclass(frozen=True)
class Boolean:
    """Joins the two operands before it."""

    name: str
    modifiers: tuple[Modifier, ...] = ()
    prefixes: Prefixes = field(default_factory=dict)


@dataclass(frozen=True)
class SortSpec:
    index: str
    modifiers: tuple[Modifier, ...] = ()
    prefixes: Prefixes = field(default_factory=dict)


@dataclass(frozen=True)
class Parsed:
    postfix: tuple[Clause | Boolean, ...]
    sort: tuple[SortSpec, ...] = ()


def parse(text: str, limits: Limits) -> Parsed:
    return _Parser(text, limits).query()


def quoted(text: str) -> str:
    """A term that means just this text."""
    return '"' + re.sub(r'[\\"*?^]', r"\\\g<0>", text) + '"'


class _Token(NamedTuple):
    kind: str
    text: str
    position: int

    @property
    def symbol(self) -> str:
        return self.text if self.kind == "symbol" else ""

    @property
    def keyword(self) -> str:
        return self.text.lower() if self.kind == "word" else ""

    @property
    def is_string(self) -> bool:
        return self.kind in ("word", "quoted")


def _tokens(text: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(text):
        kind, position = str(found.lastgroup), found.start() + 1
        if kind == "stray":
            raise CqlError(Fault.QUOTES, f"the quote at character {position} is not closed", str(position))
        yield _Token(kind, found[kind], position)
    yield _Token("end", "", len(text) + 1)


@dataclass
class _Group:
    """The whole query, or a part in parentheses."""

    prefixes: Prefixes
    opened_at: int = 0
    awaiting_operand: Boolean | None = None


class _Parser:
    def __init__(self, text: str, limits: Limits) -> None:
        self._limits = limits
        self._tokens = _tokens(text)
        self._next = next(self._tokens)

    def query(self) -> Parsed:
        postfix: list[Clause | Boolean] = []
        groups = [_Group(self._assignments({}))]
        while True:
            while self._next.symbol == "(":
                self._limits.check("query_constraints", len(groups), "the number of open parentheses")
                opened_at = self._take().position
                groups.append(_Group(self._assignments(groups[-1].prefixes), opened_at))
            postfix.append(self._clause(groups[-1].prefixes))
            self._limits.check("query_constraints", len(postfix) // 2 + 1, "the number of search clauses")
            while True:
                if boolean := groups[-1].awaiting_operand:
                    postfix.append(boolean)
                if self._next.symbol != ")" or len(groups) == 1:
                    break
                self._take()
                groups.pop()
            if self._next.keyword not in _BOOLEANS:
                return Parsed(tuple(postfix), self._ending(groups))
            groups[-1].awaiting_operand = Boolean(
                self._take().keyword, self._modifiers(), groups[-1].prefixes
            )

    def _ending(self, groups: list[_Group]) -> tuple[SortSpec, ...]:
        sort: list[SortSpec] = []
        if len(groups) == 1 and self._next.keyword == "sortby":
            self._take()
            while not sort or self._next.is_string:
                sort.append(
                    SortSpec(self._string("an index to sort by"), self._modifiers(), groups[0].prefixes)
                )
                self._limits.check("query_depth", len(sort), "the number of sort keys")
        if self._next.symbol == ")":
            at = self._next.position
            raise CqlError(Fault.PARENTHESES, f"the parenthesis at character {at} closes nothing", str(at))
        if self._next.kind != "end":
            raise self._unexpected(
                "and, or, not or prox", "; a term with spaces or any of ()=<>/ needs quotes"
            )
        if at := groups[-1].opened_at:
            raise CqlError(Fault.PARENTHESES, f"the parenthesis at character {at} is not closed", str(at))
        return tuple(sort)

    def _assignments(self, inherited: Prefixes) -> Prefixes:
        prefixes = inherited
        while self._next.symbol == ">":
            self._take()
            name, identifier = "", self._string("a prefix or the identifier of a context set")
            if self._next.symbol == "=":
                self._take()
                name, identifier = identifier, self._string("the identifier of a context set")
            prefixes = {**prefixes, name.lower(): identifier}
            self._limits.check("query_depth", len(prefixes), "the number of prefixes")
        return prefixes

    def _clause(self, prefixes: Prefixes) -> Clause:
        first = self._string("a search term")
        named = self._next.is_string and self._next.keyword not in (*_BOOLEANS, "sortby")
        if not named and self._next.symbol not in _COMPARISONS:
            return Clause(SERVER_CHOICE, "=", first)
        relation, modifiers = self._take().text, self._modifiers()
        term = self._string(f"a term after {relation!r}", "; a term of several words needs quotes" * named)
        return Clause(first, relation, term, modifiers, prefixes)

    def _modifiers(self) -> tuple[Modifier, ...]:
        modifiers = []
        while self._next.symbol == "/":
            self._take()
            name = self._string("the name of a modifier")
            if self._next.symbol in _COMPARISONS:
                modifiers.append(Modifier(name, self._take().text, self._string(f"a value for {name!r}")))
            else:
                modifiers.append(Modifier(name))
            self._limits.check("query_depth", len(modifiers), "the number of modifiers")
        return tuple(modifiers)

    def _string(self, wanted: str, advice: str = "") -> str:
        if not self._next.is_string:
            raise self._unexpected(wanted, advice)
        return self._take().text

    def _take(self) -> _Token:
        taken, self._next = self._next, next(self._tokens)
        return taken

    def _unexpected(self, wanted: str, advice: str) -> CqlError:
        token = self._next
        found = "the query ends" if token.kind == "end" else f"found {token.text!r}"
        message = f"expected {wanted} at character {token.position}, but {found}{advice}"
        return CqlError(Fault.SYNTAX, message, token.text or "end of query")
