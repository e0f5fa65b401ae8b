"""Reads YAZ's prefix notation into the Type-1 query that a client would send for it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from core import query as tree
from core.errors import InvalidQuery
from core.limits import Limits
from protocols.z3950 import ber, oids
from protocols.z3950.codec import encode_part
from protocols.z3950.diagnostics import Refusal
from protocols.z3950.messages import Attribute, AttributedTerm, ComplexValue, Operand, Operator, Proximity
from protocols.z3950.rpn import Rpn
from protocols.z3950.translation import translate
from protocols.z3950.uses import Uses

_TOKEN = re.compile(r'"((?:[^"\\]++|\\.)*+)"|\{([^{}]*+)\}|(\S+)', re.DOTALL)
_INTEGER = re.compile(r"-?[0-9]{1,18}")
_BOOLEANS = {"@and": Operator(both=b""), "@or": Operator(either=b""), "@not": Operator(but_not=b"")}
_SETS = {
    spelling: oid
    for oid, name in oids.ATTRIBUTE_SETS.items()
    for spelling in (name.lower().replace("-", ""), name.lower().removesuffix("-attset"), ber.dotted(oid))
} | {"gilsattset": oids.GILS}

Tokens = Iterator[re.Match[str]]


@dataclass
class _Branch:
    operator: Operator
    # By type. Those before an operator hold for both its operands.
    attributes: Mapping[int, bytes]
    operands: int = 0


def pqf_query(text: str, uses: Uses, limits: Limits) -> tree.Query:
    """What the Z39.50 port would search for."""

    def no_set(name: bytes) -> tree.Query:
        raise InvalidQuery(f"there is no result set {name.decode()!r} outside a Z39.50 session")

    try:
        return translate(_read(text, limits), uses, bytes.decode, limits, no_set).query
    except Refusal as refusal:
        meaning = refusal.number.name.lower().replace("_", " ")
        message = f"the PQF query gets Bib-1 diagnostic {refusal.number:d} ({meaning}): {refusal.subject}"
        raise InvalidQuery(message, refusal.subject) from refusal


def _read(text: str, limits: Limits) -> Rpn:
    tokens = _TOKEN.finditer(text)
    attribute_set, steps = oids.BIB_1, list[Operand | Operator]()
    branches: list[_Branch] = []
    attributes: Mapping[int, bytes] = {}
    while True:
        limits.check("query_constraints", (len(steps) + len(branches)) // 2, "the number of terms")
        token = _next(tokens)
        word = token[3] or ""
        if word == "@attr":
            attribute = _attribute(tokens)
            attributes = {**attributes, attribute.type: encode_part(attribute)}
        elif word == "@attrset":
            attribute_set = _attribute_set(_text(tokens))
        elif word == "@term":
            _next(tokens)
        elif word in _BOOLEANS or word == "@prox":
            branches.append(_Branch(_BOOLEANS.get(word) or _proximity(tokens), attributes))
        else:
            steps.append(_operand(token, tokens, attributes))
            while branches and branches[-1].operands:
                steps.append(branches.pop().operator)
            if not branches:
                break
            branches[-1].operands, attributes = 1, branches[-1].attributes
    if extra := next(tokens, None):
        raise InvalidQuery(f"the PQF query goes on after its end, at {extra[0]!r}; put a phrase in quotes")
    return Rpn(attribute_set, steps)


def _operand(token: re.Match[str], tokens: Tokens, attributes: Mapping[int, bytes]) -> Operand:
    word = token[3] or ""
    if word == "@set":
        return Operand(set_name=_text(tokens).encode())
    if word.startswith("@"):
        raise InvalidQuery(f"{word} is not an operator of PQF", word)
    if word.startswith(('"', "{")):
        raise InvalidQuery(f"the {word[0]} before {word[1:]!r} is never closed", word)
    return Operand(AttributedTerm(tuple(attributes.values()), octets=_unescaped(token).encode()))


def _attribute(tokens: Tokens) -> Attribute:
    written, oid = _text(tokens), None
    if "=" not in written:
        oid, written = _attribute_set(written), _text(tokens)
    kind, _, value = written.partition("=")
    if not (_INTEGER.fullmatch(kind) and value):
        raise InvalidQuery(f"an attribute of PQF is TYPE=VALUE, such as 1=4, not {written!r}", written)
    if _INTEGER.fullmatch(value):
        return Attribute(int(kind), int(value), set=oid)
    return Attribute(int(kind), complex=ComplexValue((("name", value.encode()),)), set=oid)


def _attribute_set(name: str) -> bytes:
    if (oid := _SETS.get(name.lower().replace("-", ""))) is None:
        raise InvalidQuery(f"the attribute set {name!r} is not Bib-1, GILS or GEO", name)
    return oid


def _proximity(tokens: Tokens) -> Operator:
    exclusion, distance, ordered, relation, kind, unit = (_text(tokens) for _ in range(6))
    if not all(_INTEGER.fullmatch(each) for each in (distance, ordered, relation, unit)):
        raise InvalidQuery("@prox takes EXCLUSION DISTANCE ORDERED RELATION k UNIT, such as 0 3 1 2 k 2")
    which = "known" if kind in ("k", "known", "1") else "private"
    near = Proximity(int(distance), bool(int(ordered)), int(relation), (which, int(unit)), exclusion == "1")
    return Operator(proximity=near)


def _next(tokens: Tokens) -> re.Match[str]:
    if token := next(tokens, None):
        return token
    raise InvalidQuery("the PQF query ends too soon")


def _text(tokens: Tokens) -> str:
    return _unescaped(_next(tokens))


def _unescaped(token: re.Match[str]) -> str:
    return re.sub(r"\\(.)", r"\1", token[token.lastindex or 0])
