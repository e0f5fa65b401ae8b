"""What a vocabulary is made of, and the indented list that writes it down."""

import re
from collections.abc import Iterable, Iterator

from msgspec import Struct

from core.errors import BadValue
from core.words import heading

_EQUALS = re.compile(r"(?<!\\)=")
_BULLET = re.compile(r"[-*•] +")
_ESCAPED = re.compile(r"\\([=#*•-])")
_TO_ESCAPE = re.compile("[=#*•-]")


class Concept(Struct, frozen=True, gc=False):
    """A preferred term. It names others by their preferred terms."""

    label: str
    synonyms: tuple[str, ...] = ()
    broader: tuple[str, ...] = ()
    related: tuple[str, ...] = ()
    note: str = ""
    # They lead to the term as synonyms do, but are not shown: misspellings, codes and URIs.
    hidden: tuple[str, ...] = ()


def read_outline(outline: str) -> list[Concept]:
    """From lines like `term = synonym; synonym`. A term that stands twice has both broader terms."""
    concepts: dict[str, Concept] = {}
    open_terms: list[tuple[int, str]] = []
    for indent, term, synonyms in _lines(outline):
        while open_terms and open_terms[-1][0] >= indent:
            open_terms.pop()
        known = concepts.get(key := heading(term)) or Concept(term)
        broader = (*known.broader, *(label for _, label in open_terms[-1:]))
        concepts[key] = Concept(known.label, _distinct((*known.synonyms, *synonyms)), _distinct(broader))
        open_terms.append((indent, known.label))
    return list(concepts.values())


def flat_outline(concepts: Iterable[Concept]) -> str:
    """Without the hierarchy: enough to find the preferred term for a word."""
    concepts = list(concepts)
    shown = {heading(each) for concept in concepts for each in concept.synonyms}
    lines = []
    for concept in concepts:
        hidden = (key for key in map(heading, concept.hidden) if key not in shown)
        label = _TO_ESCAPE.sub(r"\\\g<0>", concept.label)
        lines.append(f"{label} = {';'.join((*map(heading, concept.synonyms), *hidden))}")
    return "\n".join(lines)


def _lines(outline: str) -> Iterator[tuple[int, str, list[str]]]:
    for number, line in enumerate(outline.expandtabs().splitlines(), 1):
        text = line.lstrip()
        if text.startswith("#") or not heading(text):
            continue
        term, *rest = _EQUALS.split(text[bullet.end() :] if (bullet := _BULLET.match(text)) else text, 1)
        if not heading(term):
            raise BadValue(f"line {number} has no term before its '='", line)
        synonyms = [" ".join(each.split()) for each in "".join(rest).split(";") if heading(each)]
        yield len(line) - len(text), _ESCAPED.sub(r"\1", " ".join(term.split())), synonyms


def _distinct(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(texts))
