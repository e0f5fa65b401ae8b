"""A query as it comes in a Search request, and as PQF."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from protocols.z3950 import ber, oids
from protocols.z3950.codec import decode_part
from protocols.z3950.diagnostics import Bib1, Refusal
from protocols.z3950.messages import Attribute, AttributedTerm, ExternalQuery, Operand, Operator

Decode = Callable[[bytes], str]

_RPN_TAGS = (b"\xa1", b"\xbf\x65")
_CCL_TAG, _EXTERNAL_TAG = b"\xa2", b"\xbf\x68"
_OID, _LEAF, _BRANCH = 0x06, 0xA0, 0xA1
_CACHED_BYTES = 64
# The tags of an operand, its term and its attributes, each with a length of one byte.
_USUAL_TERM = re.compile(rb"\xa0[\0-\x7f]\xbf\x66[\0-\x7f]\xbf\x2c[\0-\x7f]")


class Rpn(NamedTuple):
    """A Type-1 query in postfix order, so that no depth needs recursion."""

    attribute_set: bytes
    steps: list[Operand | Operator]


def read_query(encoded: bytes) -> Rpn | bytes:
    """A Type-1 query, or the text of one in CQL."""
    try:
        tag_end, start, _ = ber.header(encoded, 0)
        tag = encoded[:tag_end]
        if tag in _RPN_TAGS:
            return _rpn(encoded, start)
        if tag == _CCL_TAG:
            return ber.contents(encoded[start:])
        if tag != _EXTERNAL_TAG:
            raise Refusal(Bib1.QUERY_TYPE, encoded[tag_end - 1] & (0x7F if tag_end > 1 else 0x1F))
        external = decode_part(ExternalQuery, encoded)
        if external.oid != oids.CQL:
            raise Refusal(Bib1.QUERY_TYPE, ber.dotted(external.oid))
        return ber.contents(external.value) if external.value else external.octets or b""
    except IndexError:
        raise Refusal(Bib1.MALFORMED_QUERY, "the query is cut short") from None
    except ber.ProtocolError as error:
        raise Refusal(Bib1.MALFORMED_QUERY, error) from error


def _rpn(encoded: bytes, at: int) -> Rpn:
    _, start, length = ber.header(encoded, at)
    if encoded[at] != _OID:
        raise ber.ProtocolError("the query names no attribute set")
    rpn = Rpn(encoded[start : start + length], [])
    at = start + length
    # For each open branch: where it ends, and how many operands it has so far. The first is the whole query.
    branches = [[len(encoded), 0]]
    while at < len(encoded):
        _, start, length = ber.header(encoded, at)
        end = start + length
        if encoded[at] == _BRANCH:
            branches.append([end, 0])
            at = start
            continue
        if encoded[at] == _LEAF:
            rpn.steps.append(_operand(encoded[at:end]))
        elif branches.pop() == [end, 2] and branches:
            rpn.steps.append(_operator_of(encoded[at:end]))
        else:
            raise ber.ProtocolError("an operator does not have two operands")
        branches[-1][1] += 1
        at = end
    if branches != [[at, 1]]:
        raise ber.ProtocolError("the query is not one tree")
    return rpn


def _operand(encoded: bytes) -> Operand:
    """A client's terms differ in their text alone, so what comes before it is decoded once."""
    if (usual := _USUAL_TERM.match(encoded)) and len(encoded) == encoded[1] + 2 == encoded[4] + 5:
        text_at = usual.end() + encoded[7] + 3
        if text_at <= len(encoded) and encoded[text_at - 3 : text_at] == b"\x9f\x2d%c" % (
            len(encoded) - text_at
        ):
            return Operand(AttributedTerm(_attributes(encoded[5 : text_at - 3]), encoded[text_at:]))
    return decode_part(Operand, encoded)


@lru_cache(maxsize=1_024)
def _attributes(encoded: bytes) -> tuple[bytes, ...]:
    term = decode_part(Operand, ber.element(b"\xa0", ber.element(b"\xbf\x66", encoded))).term
    return term.attributes if term else ()


def _operator_of(encoded: bytes) -> Operator:
    return _usual_operator(encoded) if len(encoded) <= _CACHED_BYTES else decode_part(Operator, encoded)


@lru_cache(maxsize=64)
def _usual_operator(encoded: bytes) -> Operator:
    return decode_part(Operator, encoded)


def read_attributes(encoded: Iterable[bytes]) -> Iterator[Attribute]:
    try:
        for each in encoded:
            yield _usual_attribute(each) if len(each) <= _CACHED_BYTES else decode_part(Attribute, each)
    except ber.ProtocolError as error:
        raise Refusal(Bib1.MALFORMED_QUERY, error) from error


@lru_cache(maxsize=1_024)
def _usual_attribute(encoded: bytes) -> Attribute:
    return decode_part(Attribute, encoded)


def term_text(term: AttributedTerm, decode: Decode) -> str:
    if term.number is not None:
        return str(term.number)
    if term.time is not None:
        # The day is all that a date search looks at.
        return decode(term.time[:8])
    for data in (term.octets, term.text, term.nothing):
        if data is not None:
            return decode(data)
    raise Refusal(Bib1.TERM_TYPE, "a term must be text, a number or a time")


def as_pqf(rpn: Rpn, decode: Decode) -> str:
    """In YAZ's prefix notation, on one line."""
    written: list[str] = []
    for step in rpn.steps:
        if isinstance(step, Operator):
            right = written.pop()
            written[-1] = f"{_operator(step)} {written[-1]} {right}"
        elif step.term:
            attributes = (_attribute(each, decode) for each in read_attributes(step.term.attributes))
            written.append(" ".join((*attributes, quoted(term_text(step.term, decode)))))
        else:
            written.append(f"@set {quoted(decode(step.set_name or b''))}")
    return f"@attrset {_set_name(rpn.attribute_set)} {written[0]}"


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _set_name(oid: bytes) -> str:
    return oids.ATTRIBUTE_SETS.get(oid) or ber.dotted(oid)


def _attribute(attribute: Attribute, decode: Decode) -> str:
    values = [value for _, value in attribute.complex.choices] if attribute.complex else [attribute.number]
    text = ",".join(quoted(decode(each))[1:-1] if isinstance(each, bytes) else str(each) for each in values)
    return f"@attr {_set_name(attribute.set) + ' ' if attribute.set else ''}{attribute.type}={text}"


def _operator(operator: Operator) -> str:
    if near := operator.proximity:
        kind, unit = near.unit
        return f"@prox {near.exclusion:d} {near.distance} {near.ordered:d} {near.relation} {kind[0]} {unit}"
    return "@and" if operator.both is not None else "@or" if operator.either is not None else "@not"
