"""From a bucket query to a Type-1 query. What cannot be said raises `UnsupportedQuery`."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from core import query as tree
from core.errors import BadValue, UnsupportedQuery
from core.query import Comparison, Truncation
from core.relations import Relation
from protocols.outgoing.points import ALL_RECORDS, FOOTPRINT, ITEM, LOCAL_NUMBER, Ability
from protocols.outgoing.terms import Dialect, Form, Step, Term
from protocols.z3950 import ber, oids
from protocols.z3950.attributes import Rel, Structure, Trunc, Type
from protocols.z3950.codec import encode_part
from protocols.z3950.messages import (
    OPERATORS,
    Attribute,
    AttributedTerm,
    ComplexValue,
    Operand,
    Operator,
    Proximity,
)
from protocols.z3950.rpn import Rpn, as_pqf
from protocols.z3950.words import COMPARISONS

Encode = Callable[[str], bytes]
Attributes = dict[int, int | str]

# Only a use attribute, as Koha sends: each further attribute is one that an old catalogue may refuse.
USUAL_ATTRIBUTES = {
    "any": "1=1016",
    "title": "1=4",
    "author": "1=1003",
    "subject": "1=21",
    "isbn": "1=7",
    "issn": "1=8",
    "lccn": "1=9",
    LOCAL_NUMBER: "1=12",
    "identifier": "1=1007",
    "publication-date": "1=31",
    "publisher": "1=1018",
    "abstract": "1=62",
    "note": "1=63",
    "oclc": "1=1211",
    "dewey": "1=13",
    "call-number": "1=16",
}
STANDARD_ATTRIBUTES = USUAL_ATTRIBUTES | {
    "series": "1=5",
    "uniform-title": "1=6",
    "key-title": "1=33",
    "personal-name": "1=1004",
    "corporate-name": "1=2",
    "conference-name": "1=3",
    "place": "1=58",
    "language": "1=54",
    ALL_RECORDS: "1=1016 2=103",
}
GEO_ATTRIBUTES = {FOOTPRINT: "1=2060"}
GATEWAY_ATTRIBUTES = {
    **STANDARD_ATTRIBUTES,
    **GEO_ATTRIBUTES,
    "originator": "1=originators",
    "text": "1=subject-related-text",
    "feature-type": "1=feature-types",
    "theme": "1=2002",
    "purpose": "1=2003",
    "progress": "1=3108",
    "type": "1=1031",
    "format": "1=1034",
    "scale": "1=1024",
    "extent": "1=3148",
    "date": "1=30",
    "time-period": "1=2062",
    ITEM: "1=1032",
}

_RELATIONS: dict[Comparison | Relation, int] = {
    **{comparison: number for number, comparison in COMPARISONS.items()},
    Relation.OVERLAPS: Rel.OVERLAPS,
    Relation.WITHIN: Rel.ENCLOSED,
    Relation.CONTAINS: Rel.ENCLOSES,
}
_STRUCTURES = {
    Form.PHRASE: Structure.PHRASE,
    Form.ALL_WORDS: Structure.WORD_LIST,
    Form.ANY_WORDS: Structure.FREE_TEXT,
    Form.PERIOD: Structure.DATE_STRING,
    Form.REGION: Structure.COORDINATES,
}
_TRUNCATIONS = {
    Truncation.RIGHT: Trunc.RIGHT,
    Truncation.LEFT: Trunc.LEFT,
    Truncation.BOTH: Trunc.BOTH,
    Truncation.MASKED: Trunc.STAR_MASKS,
}
_FIRST_IN_FIELD, _COMPLETE_FIELD, _WORDS = 1, 3, 2
# Use attributes from here on belong to GILS and GEO.
_GEO_USES = range(2000, 4000)
_ATTRIBUTE = re.compile(r"(\d{1,3})=([^\s=]+)", re.ASCII)


@lru_cache(maxsize=1_024)
def read_attributes(written: str) -> Attributes:
    """`1=4 4=6`, or as in PQF. A bare number is a use attribute. Do not change the result."""
    attributes: Attributes = {}
    for part in re.sub(r"\s*=\s*", "=", written).replace("@attr", " ").replace(",", " ").split():
        if not (found := _ATTRIBUTE.fullmatch(f"1={part}" if part.isdecimal() else part)):
            raise BadValue(f'{written!r} is not a list of attributes, such as "1=4 4=6"', written)
        attributes[int(found[1])] = int(found[2]) if re.fullmatch(r"[0-9]{1,9}", found[2]) else found[2]
    return attributes


@lru_cache(maxsize=1_024)
def _encoded(kind: int, value: int | str) -> bytes:
    if isinstance(value, str):
        return encode_part(Attribute(int(kind), complex=ComplexValue((("name", value.encode()),))))
    return encode_part(Attribute(int(kind), int(value)))


@dataclass(frozen=True)
class RpnWriter:
    # For each access point, its attributes as the configuration writes them.
    attributes: Mapping[str, str]
    abilities: frozenset[Ability]
    is_gateway: bool = False
    collection: str = ""
    assumed: frozenset[str] = frozenset()

    @cached_property
    def dialect(self) -> Dialect:
        return Dialect(self.attributes, self.abilities, self.is_gateway, None, self.collection, self.assumed)

    def write(self, query: tree.Query, encode: Encode = str.encode) -> Rpn:
        """Version 2 has one attribute set for a whole query, and GEO's takes in Bib-1's."""
        steps = list(self._postfix(self.dialect.terms(query)))
        is_geo = any(isinstance(each, Term) and self._is_geo(each) for each in steps)
        return Rpn(
            oids.GEO if is_geo else oids.BIB_1,
            [Operand(self.term(each, encode)) if isinstance(each, Term) else each for each in steps],
        )

    def pqf(self, query: tree.Query) -> str:
        return as_pqf(self.write(query), bytes.decode)

    def term(self, term: Term, encode: Encode) -> AttributedTerm:
        attributes = dict(read_attributes(self.attributes[term.point.name]))
        if term.relation is not Comparison.EQUAL:
            attributes[Type.RELATION] = _RELATIONS[term.relation]
        if term.form in _STRUCTURES:
            attributes[Type.STRUCTURE] = _STRUCTURES[term.form]
        if term.truncation in _TRUNCATIONS:
            attributes[Type.TRUNCATION] = _TRUNCATIONS[term.truncation]
        elif "*" in term.text:
            attributes[Type.TRUNCATION] = Trunc.NONE
        if term.at_end and not term.at_start:
            raise UnsupportedQuery("Bib-1 cannot ask for the last words of a field")
        if term.at_start:
            attributes[Type.POSITION] = _FIRST_IN_FIELD
        if term.at_end:
            attributes[Type.COMPLETENESS] = _COMPLETE_FIELD
        text = term.text.replace("?", "!") if term.truncation is Truncation.MASKED else term.text
        return AttributedTerm(tuple(_encoded(*each) for each in sorted(attributes.items())), encode(text))

    def _is_geo(self, term: Term) -> bool:
        use = read_attributes(self.attributes[term.point.name]).get(Type.USE)
        return term.form in (Form.REGION, Form.PERIOD) or (isinstance(use, int) and use in _GEO_USES)

    def _postfix(self, step: Step) -> Iterator[Term | Operator]:
        """A long chain becomes a balanced tree, since targets decode a query by recursion."""
        if isinstance(step, Term):
            yield step
            return
        half = (len(step.operands) + 1) // 2
        for side in (step.operands[:half], step.operands[half:]):
            yield from self._postfix(side[0] if len(side) == 1 else step._replace(operands=side))
        if isinstance(near := step.operator, tree.Near):
            relation = int(_RELATIONS[near.comparison])
            yield Operator(proximity=Proximity(near.distance, near.ordered, relation, ("known", _WORDS)))
        else:
            yield OPERATORS[near]


def gateway_pqf(query: tree.Query) -> str:
    """For this gateway's own Z39.50 server, which reads it back with the same meaning."""
    return RpnWriter(GATEWAY_ATTRIBUTES, frozenset(Ability), is_gateway=True).pqf(query)


def encode_query(rpn: Rpn) -> bytes:
    written: list[bytes] = []
    for step in rpn.steps:
        if isinstance(step, Operator):
            right = written.pop()
            written[-1] = ber.element(b"\xa1", written[-1] + right + encode_part(step))
        else:
            written.append(encode_part(step))
    return ber.element(b"\xa1", ber.element(b"\x06", rpn.attribute_set) + written[0])
