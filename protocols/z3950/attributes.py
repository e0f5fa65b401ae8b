"""A term with its attributes, checked as far as they can be without knowing what is searched."""

from collections.abc import Container, Iterable
from enum import IntEnum
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from protocols.z3950 import ber, oids
from protocols.z3950.diagnostics import Bib1, Refusal
from protocols.z3950.messages import Attribute
from protocols.z3950.rpn import Decode, read_attributes
from protocols.z3950.uses import ANY, BOUNDS, LOCAL_NUMBER, Use, Uses


class Type(IntEnum):
    USE = 1
    RELATION = 2
    POSITION = 3
    STRUCTURE = 4
    TRUNCATION = 5
    COMPLETENESS = 6


class Rel(IntEnum):
    LESS = 1
    AT_MOST = 2
    EQUAL = 3
    AT_LEAST = 4
    GREATER = 5
    NOT_EQUAL = 6
    OVERLAPS = 7
    ENCLOSED = 8
    ENCLOSES = 9
    OUTSIDE = 10
    NEAR = 11
    BEFORE = 14
    BEFORE_OR_DURING = 15
    DURING = 16
    DURING_OR_AFTER = 17
    AFTER = 18
    RELEVANCE = 102
    ALWAYS_MATCHES = 103
    WITHIN = 104


class Structure(IntEnum):
    PHRASE = 1
    WORD = 2
    KEY = 3
    YEAR = 4
    DATE = 5
    WORD_LIST = 6
    FREE_DATE = 100
    NAME = 101
    FREE_NAME = 102
    ALWAYS_MATCHES = 103
    URX = 104
    FREE_TEXT = 105
    DOCUMENT_TEXT = 106
    LOCAL_NUMBER = 107
    STRING = 108
    NUMERIC_STRING = 109
    COORDINATES = 201
    DATE_STRING = 210


class Trunc(IntEnum):
    RIGHT = 1
    LEFT = 2
    BOTH = 3
    NONE = 100
    HASH_MASK = 101
    Z39_58_MASKS = 104
    STAR_MASKS = 105


_ANYWHERE, _INCOMPLETE = 3, 1
_CACHED_BYTES, _BY_NAME = 200, b"\xbf\x81\x60"
# The values that are known, and the diagnostic for any other.
_VALUES: dict[int, tuple[Container[int], Bib1]] = {
    Type.RELATION: (frozenset(Rel), Bib1.RELATION),
    Type.POSITION: ((1, 2, 3), Bib1.POSITION),
    Type.STRUCTURE: (frozenset(Structure), Bib1.STRUCTURE),
    Type.TRUNCATION: (frozenset(Trunc), Bib1.TRUNCATION),
    Type.COMPLETENESS: ((1, 2, 3), Bib1.COMPLETENESS),
}
_USES_IMPLIED: dict[int, str] = {Structure.COORDINATES: BOUNDS, Structure.LOCAL_NUMBER: LOCAL_NUMBER}


class Condition(Struct, frozen=True):
    """An attribute that was not given is 0, except for the relation, which is then EQUAL."""

    term: str
    use: Use
    relation: int
    structure: int
    truncation: int
    first_in_field: bool
    whole_field: bool
    # Whether any of it is under the GEO attribute set.
    geo: bool

    def unsupported(self, attribute: Type) -> Refusal:
        """For a value that is known, but makes no sense with this use attribute."""
        return Refusal(_VALUES[attribute][1], int(getattr(self, attribute.name.lower())))

    def require(self, attribute: Type, *allowed: int) -> None:
        if getattr(self, attribute.name.lower()) not in (0, *allowed):
            raise self.unsupported(attribute)


def read_condition(
    term: str, attributes: tuple[bytes, ...], default_set: bytes, uses: Uses, decode: Decode
) -> Condition:
    joined = b"".join(attributes)
    # Only an attribute that is given by name has text, which each client may encode in its own way.
    if len(joined) <= _CACHED_BYTES and _BY_NAME not in joined:
        return replace(_usual_condition(attributes, default_set, uses), term=term)
    return _condition(term, attributes, default_set, uses, decode)


@lru_cache(maxsize=1_024)
def _usual_condition(attributes: tuple[bytes, ...], default_set: bytes, uses: Uses) -> Condition:
    return _condition("", attributes, default_set, uses, lambda text: text.decode("latin-1"))


def _condition(
    term: str, attributes: Iterable[bytes], default_set: bytes, uses: Uses, decode: Decode
) -> Condition:
    given: dict[int, str] = {}
    sets: dict[int, bytes] = {}
    for attribute in read_attributes(attributes):
        sets[attribute.type] = check_attribute_set(attribute.set or default_set)
        if attribute.type != Type.USE and attribute.type not in _VALUES:
            raise Refusal(Bib1.ATTRIBUTE_TYPE, attribute.type)
        value = _value(attribute, decode)
        if (earlier := given.setdefault(attribute.type, value)) != value:
            raise Refusal(Bib1.ATTRIBUTE_COMBINATION, f"{attribute.type}={earlier} {attribute.type}={value}")
    key = given.pop(Type.USE, None)
    values = {kind: _number(kind, value) for kind, value in given.items()}
    relation, structure = values.get(Type.RELATION) or Rel.EQUAL, values.get(Type.STRUCTURE, 0)
    if structure == Structure.ALWAYS_MATCHES:
        relation, structure = Rel.ALWAYS_MATCHES, 0
    return Condition(
        term,
        uses.find(
            _USES_IMPLIED.get(structure, ANY) if key is None else key,
            geo=sets.get(Type.USE, default_set) != oids.BIB_1,
        ),
        # Hits are always in order of relevance.
        Rel.EQUAL if relation == Rel.RELEVANCE else relation,
        structure,
        values.get(Type.TRUNCATION, 0),
        first_in_field=values.get(Type.POSITION, 0) not in (0, _ANYWHERE),
        whole_field=values.get(Type.COMPLETENESS, 0) not in (0, _INCOMPLETE),
        geo=oids.GEO in (default_set, *sets.values()),
    )


def check_attribute_set(oid: bytes) -> bytes:
    if oid not in oids.ATTRIBUTE_SETS:
        raise Refusal(Bib1.ATTRIBUTE_SET, ber.dotted(oid))
    return oid


def _value(attribute: Attribute, decode: Decode) -> str:
    if attribute.number is not None:
        return str(attribute.number)
    if not attribute.complex or len(attribute.complex.choices) != 1:
        raise Refusal(Bib1.COMPLEX_ATTRIBUTE, attribute.type)
    [(_, value)] = attribute.complex.choices
    return decode(value) if isinstance(value, bytes) else str(value)


def _number(kind: int, value: str) -> int:
    """Evergreen sends 0 for an attribute that it has no value for."""
    known, diagnostic = _VALUES[kind]
    number = int(value) if value.isdecimal() and len(value) < 10 else -1
    if number and number not in known:
        raise Refusal(diagnostic, value)
    return number
