"""The grammar of PQF, YAZ's prefix notation. Z39.50 and SRU each give it their own meaning.

A query is read into postfix order without recursion, since a long chain of operators nests.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from core.errors import InvalidQuery
from core.limits import Limits

_TOKEN = re.compile(r'"((?>[^"\\]++|\\.)*+)"|\{([^{}]*+)\}|(\S+)', re.DOTALL)
_INTEGER = re.compile(r"-?[0-9]{1,18}")

_Tokens = Iterator[re.Match[str]]


class PqfError(InvalidQuery):
    """The text is not PQF."""


class UnknownAttributeSet(PqfError):
    """Its subject is the name."""


class AttributeSet(StrEnum):
    BIB_1 = "Bib-1"
    GILS = "GILS"
    GEO = "Geo-attset"


_SPELLINGS = {
    AttributeSet.BIB_1: r"bib-?1|1\.2\.840\.10003\.3\.1",
    AttributeSet.GILS: r"gils(-?attset)?|1\.2\.840\.10003\.3\.5",
    AttributeSet.GEO: r"geo(-?attset)?|1\.2\.840\.10003\.3\.9",
}


class Attribute(NamedTuple):
    value: int | str
    set: AttributeSet | None


class Term(NamedTuple):
    text: str
    # By type.
    attributes: Mapping[int, Attribute]


class SetName(NamedTuple):
    name: str


class Boolean(StrEnum):
    AND = "and"
    OR = "or"
    NOT = "not"


class Proximity(NamedTuple):
    exclusion: bool
    distance: int
    ordered: bool
    relation: int
    # The unit is one of the standard's, not a private one.
    is_known: bool
    unit: int


Step = Term | SetName | Boolean | Proximity


class Pqf(NamedTuple):
    attribute_set: AttributeSet
    postfix: list[Step]


@dataclass
class _Branch:
    operator: Boolean | Proximity
    # Those before an operator hold for both its operands.
    attributes: Mapping[int, Attribute]
    has_operand: bool = False


def parse(text: str, limits: Limits) -> Pqf:
    """Raises `PqfError` or `LimitExceeded`."""
    tokens = _TOKEN.finditer(text)
    attribute_set, steps = AttributeSet.BIB_1, list[Step]()
    branches: list[_Branch] = []
    attributes: Mapping[int, Attribute] = {}
    while True:
        limits.check("query_constraints", (len(steps) + len(branches)) // 2, "the number of terms")
        token = _next(tokens)
        word = token[3] or ""
        if word == "@attr":
            attributes = {**attributes, **_attribute(tokens)}
            limits.check("query_depth", len(attributes), "the number of a term's attributes")
        elif word == "@attrset":
            attribute_set = _attribute_set(_text(tokens))
        elif word == "@term":
            _next(tokens)
        elif word in ("@and", "@or", "@not", "@prox"):
            branches.append(_Branch(_proximity(tokens) if word == "@prox" else Boolean(word[1:]), attributes))
        else:
            steps.append(_operand(token, tokens, attributes))
            while branches and branches[-1].has_operand:
                steps.append(branches.pop().operator)
            if not branches:
                break
            branches[-1].has_operand, attributes = True, branches[-1].attributes
    if extra := next(tokens, None):
        message = f"the PQF query goes on after its end, at {extra[0]!r}; put a phrase in quotes"
        raise PqfError(message, extra[0])
    return Pqf(attribute_set, steps)


def _operand(token: re.Match[str], tokens: _Tokens, attributes: Mapping[int, Attribute]) -> Term | SetName:
    word = token[3] or ""
    if word == "@set":
        return SetName(_text(tokens))
    if word.startswith("@"):
        raise PqfError(f"{word} is not an operator of PQF", word)
    if word.startswith(('"', "{")):
        raise PqfError(f"the {word[0]} before {word[1:]!r} is never closed", word)
    return Term(_unescaped(token), attributes)


def _attribute(tokens: _Tokens) -> dict[int, Attribute]:
    written, own_set = _text(tokens), None
    if "=" not in written:
        own_set, written = _attribute_set(written), _text(tokens)
    kind, _, value = written.partition("=")
    if not (_INTEGER.fullmatch(kind) and value):
        raise PqfError(f"an attribute of PQF is TYPE=VALUE, such as 1=4, not {written!r}", written)
    return {int(kind): Attribute(int(value) if _INTEGER.fullmatch(value) else value, own_set)}


def _attribute_set(name: str) -> AttributeSet:
    for known, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, name, re.IGNORECASE):
            return known
    raise UnknownAttributeSet(f"the attribute set {name!r} is not Bib-1, GILS or GEO", name)


def _proximity(tokens: _Tokens) -> Proximity:
    exclusion, distance, ordered, relation, kind, unit = (_text(tokens) for _ in range(6))
    if not all(_INTEGER.fullmatch(each) for each in (distance, ordered, relation, unit)):
        message = "@prox takes EXCLUSION DISTANCE ORDERED RELATION k UNIT, such as 0 3 1 2 k 2"
        raise PqfError(message, "@prox")
    is_known = kind in ("k", "known", "1")
    return Proximity(exclusion == "1", int(distance), bool(int(ordered)), int(relation), is_known, int(unit))


def _next(tokens: _Tokens) -> re.Match[str]:
    if token := next(tokens, None):
        return token
    raise PqfError("the PQF query ends too soon", "end of query")


def _text(tokens: _Tokens) -> str:
    return _unescaped(_next(tokens))


def _unescaped(token: re.Match[str]) -> str:
    return re.sub(r"\\(.)", r"\1", token[token.lastindex or 0])
