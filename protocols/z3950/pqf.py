"""From PQF to the Type-1 query that a client would send for it."""

from core import query as tree
from core.errors import InvalidQuery
from core.limits import Limits
from protocols import pqf
from protocols.z3950 import oids
from protocols.z3950.codec import encode_part
from protocols.z3950.diagnostics import Refusal
from protocols.z3950.messages import (
    OPERATORS,
    Attribute,
    AttributedTerm,
    ComplexValue,
    Operand,
    Operator,
    Proximity,
)
from protocols.z3950.rpn import Rpn
from protocols.z3950.translation import translate
from protocols.z3950.uses import Uses

_SETS = {name: oid for oid, name in oids.ATTRIBUTE_SETS.items()}


def pqf_query(text: str, uses: Uses, limits: Limits) -> tree.Query:
    """What the Z39.50 port would search for."""

    def no_set(name: bytes) -> tree.Query:
        raise InvalidQuery(f"there is no result set {name.decode()!r} outside a Z39.50 session")

    parsed = pqf.parse(text, limits)
    rpn = Rpn(_SETS[parsed.attribute_set], [_step(each) for each in parsed.postfix])
    try:
        return translate(rpn, uses, bytes.decode, limits, no_set).query
    except Refusal as refusal:
        meaning = refusal.number.name.lower().replace("_", " ")
        message = f"the PQF query gets Bib-1 diagnostic {refusal.number:d} ({meaning}): {refusal.subject}"
        raise InvalidQuery(message, refusal.subject) from refusal


def _step(step: pqf.Step) -> Operand | Operator:
    match step:
        case pqf.Term(text, attributes):
            encoded = tuple(encode_part(_attribute(*each)) for each in attributes.items())
            return Operand(AttributedTerm(encoded, octets=text.encode()))
        case pqf.SetName(name):
            return Operand(set_name=name.encode())
        case pqf.Proximity(exclusion, distance, ordered, relation, is_known, unit):
            kind = "known" if is_known else "private"
            return Operator(proximity=Proximity(distance, ordered, relation, (kind, unit), exclusion))
    return OPERATORS[step]


def _attribute(kind: int, given: pqf.Attribute) -> Attribute:
    oid = _SETS[given.set] if given.set else None
    if isinstance(given.value, int):
        return Attribute(kind, given.value, set=oid)
    return Attribute(kind, complex=ComplexValue((("name", given.value.encode()),)), set=oid)
