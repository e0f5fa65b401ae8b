"""KNF as nested lists. An error names the line and the column."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from core.errors import InvalidQuery
from core.limits import Limits

_TOKEN = re.compile(r'(\s++|;[^\r\n]*+)|([()])|"((?>[^"\\]++|\\.)*+)"|([^\s()"]++)|(")', re.DOTALL)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
# A method, its expression, a bucket, an operator, a region and a vertex nest without being operands.
_OTHER_LEVELS = 6
_LONGEST_QUOTE = 50


@dataclass(slots=True)
class Node:
    source: str = field(repr=False)
    offset: int

    def invalid(self, problem: str, allowed: Iterable[str] = ()) -> InvalidQuery:
        line = self.source.count("\n", 0, self.offset) + 1
        column = self.offset - self.source.rfind("\n", 0, self.offset)
        choices = ", ".join(allowed)
        return InvalidQuery(f"line {line}, column {column}: {problem}{choices and '; allowed: '}{choices}")


@dataclass(slots=True)
class Atom(Node):
    """A word, a number or a quoted string."""

    text: str

    def __str__(self) -> str:
        return repr(self.text[:_LONGEST_QUOTE])


@dataclass(slots=True)
class Form(Node):
    """A list in parentheses."""

    parts: list["Atom | Form"] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The first word, in lower case."""
        return self.parts[0].text.lower() if self.parts and isinstance(self.parts[0], Atom) else ""

    @property
    def arguments(self) -> Sequence["Atom | Form"]:
        return self.parts[1:] if self.name else self.parts

    def forms(self) -> list["Form"]:
        for each in self.arguments:
            if isinstance(each, Atom):
                raise each.invalid(f"{self} takes lists in parentheses, not {each}")
        return [each for each in self.arguments if isinstance(each, Form)]

    def atoms(self) -> list[Atom]:
        for each in self.arguments:
            if isinstance(each, Form):
                raise each.invalid(f"{self} takes words, numbers or strings, not {each}")
        if not self.arguments:
            raise self.invalid(f"{self} is empty")
        return [each for each in self.arguments if isinstance(each, Atom)]

    def text(self) -> str:
        return " ".join(each.text for each in self.atoms())

    def __str__(self) -> str:
        return f"({self.name[:_LONGEST_QUOTE]} ...)"


def _continues_chain(unclosed: list[Form]) -> bool:
    return unclosed[-1].name in ("and", "or") and unclosed[-1].name == unclosed[-2].name


def parse(text: str, limits: Limits) -> Form:
    """One form. There is no recursion, and the depth and the length are limited."""
    limits.check("request_bytes", len(text), "the length of the KNF text")
    text = text.removeprefix("\ufeff")
    whole = Form(text, 0)
    unclosed = [whole]
    # How many of those are `and` or `or` straight inside the same, which makes a query no deeper.
    links = 0
    for token in _TOKEN.finditer(text):
        skipped, bracket, quoted, word, stray_quote = token.groups()
        at = token.start()
        if skipped:
            continue
        if stray_quote:
            raise Node(text, at).invalid("the string that begins here has no closing quote")
        if bracket == ")":
            if len(unclosed) == 1:
                raise Node(text, at).invalid("this ) closes nothing")
            links -= _continues_chain(unclosed)
            unclosed.pop()
        elif len(unclosed) == 1 and (whole.parts or not bracket):
            problem = "the text goes on after its last )" if whole.parts else "KNF begins with ("
            raise Node(text, at).invalid(problem)
        elif bracket:
            unclosed[-1].parts.append(form := Form(text, at))
            unclosed.append(form)
            limits.check("query_depth", len(unclosed) - links - 1 - _OTHER_LEVELS, "the query's nesting")
        else:
            unclosed[-1].parts.append(Atom(text, at, word or _ESCAPE.sub(r"\1", quoted)))
            if len(unclosed[-1].parts) == 1:
                links += _continues_chain(unclosed)
                limits.check("query_constraints", links, "the number of constraints")
    if len(unclosed) > 1:
        raise unclosed[-1].invalid(f"{unclosed[-1]} is never closed")
    if not whole.parts:
        raise InvalidQuery("the KNF text is empty")
    return whole.forms()[0]
