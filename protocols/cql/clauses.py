"""A search clause with its names looked up, and the relations and modifiers that each kind of index takes."""

from collections.abc import Mapping
from dataclasses import dataclass

from protocols.cql import terms
from protocols.cql.errors import CqlError, Fault
from protocols.cql.indexes import Index, Indexes, base_name
from protocols.cql.syntax import Clause
from protocols.search_terms import Scope
from protocols.term_kinds import WORD_KINDS, Kind

_EQUALITY = ("=", "==", "<>", "any", "all")
_ORDER = ("=", "==", "<>", "<", "<=", ">", ">=")
RELATIONS: dict[Kind, tuple[str, ...]] = {
    Kind.TEXT: (*_EQUALITY, "adj"),
    Kind.NAME: (*_EQUALITY, "adj"),
    Kind.IDENTIFIER: _EQUALITY,
    Kind.LANGUAGE: _EQUALITY,
    Kind.CATEGORY: _EQUALITY,
    Kind.MATERIAL: _EQUALITY,
    Kind.DATE: (*_ORDER, "any", "all", "within", "encloses", "overlaps"),
    Kind.FIRST_DATE: (*_ORDER, "within"),
    Kind.LAST_DATE: (*_ORDER, "within"),
    Kind.REGION: ("=", "overlaps", "within", "encloses", "notWithin"),
    Kind.PLACE: ("=", "overlaps", "within", "encloses", "notWithin"),
    Kind.NUMBER: (*_ORDER, "any", "all", "within"),
    Kind.RELATED_ITEM: _EQUALITY,
    Kind.RECORD: _EQUALITY,
    Kind.COLLECTION: _EQUALITY,
    Kind.EVERYTHING: ("=",),
    Kind.RESULT_SET: ("=", "=="),
}
_KNOWN_RELATIONS = {name.lower(): name for names in RELATIONS.values() for name in names}
_KNOWN_RELATIONS |= {"scr": "=", "exact": "=="}

_DATES = frozenset({Kind.DATE, Kind.FIRST_DATE, Kind.LAST_DATE})
_IN_A_BUCKET = frozenset(Kind) - {Kind.RECORD, Kind.COLLECTION, Kind.EVERYTHING, Kind.RESULT_SET}
# Each modifier with the kinds of index that take it. Many only say what is done anyway.
MODIFIERS: dict[str, frozenset[Kind]] = {
    "relevant": frozenset(Kind),
    "ignoreCase": frozenset(Kind),
    "ignoreAccents": frozenset(Kind),
    "masked": frozenset(Kind),
    "unmasked": frozenset(Kind),
    "string": frozenset(Kind),
    "word": WORD_KINDS,
    "uri": frozenset({Kind.IDENTIFIER}),
    "number": _DATES | {Kind.NUMBER},
    "isoDate": _DATES,
    "date": _DATES,
    "partial": frozenset({Kind.DATE, Kind.REGION, Kind.PLACE}),
    "nwse": frozenset({Kind.REGION}),
    "wsen": frozenset({Kind.REGION}),
    "field": _IN_A_BUCKET,
    "role": _IN_A_BUCKET,
    "namespace": frozenset({Kind.IDENTIFIER}),
    "vocabulary": frozenset({Kind.CATEGORY}),
    "unit": frozenset({Kind.NUMBER}),
    "relation": frozenset({Kind.RELATED_ITEM}),
}
_KNOWN_MODIFIERS = {name.lower(): name for name in MODIFIERS}
_WITH_A_VALUE = frozenset({"field", "role", "namespace", "vocabulary", "unit", "relation"})
_OPPOSITES = (("masked", "unmasked"), ("word", "string"), ("nwse", "wsen"), ("field", "role"))


@dataclass(frozen=True)
class Condition:
    index: Index
    # Spelled as in the tables above.
    relation: str
    modifiers: Mapping[str, str]
    term: str

    @property
    def scope(self) -> Scope:
        if field := self.modifiers.get("field"):
            return Scope(bucket=self.index.bucket, fields=frozenset({field}), roles=frozenset())
        if role := self.modifiers.get("role"):
            return Scope(bucket=self.index.bucket, fields=frozenset(), roles=frozenset({role.lower()}))
        return Scope(bucket=self.index.bucket, fields=self.index.fields, roles=self.index.roles)

    @property
    def plain_term(self) -> str:
        """For indexes whose values are compared whole, so that anchors change nothing."""
        term = terms.Term.read(self.term)
        if term.masks:
            message = f"{self.index.name} cannot be searched with the mask {term.masks[0]}"
            raise CqlError(Fault.MASK, message, self.term)
        return term.literal

    @property
    def stem(self) -> tuple[str, bool]:
        """The term without a final `*`, and whether it had one. No other mask may be in it."""
        term = terms.Term.read(self.term)
        truncated = term.pattern.endswith("*")
        stem = terms.Term(term.escaped[: len(term.escaped) - truncated])
        # Nobody escapes the question mark in an address.
        masks = stem.masks.replace("?", "") if "://" in stem.escaped else stem.masks
        if masks or not stem.escaped:
            message = f"{self.index.name} takes one mask only: a * after the first characters"
            raise CqlError(Fault.MASK if "?" in masks else Fault.MASK_POSITION, message, self.term)
        return stem.literal, truncated

    def bad_term(self, reason: object) -> CqlError:
        return CqlError(Fault.TERM_FORMAT, f"{self.index.name}: {reason}", self.term)


def resolve(clause: Clause, indexes: Indexes) -> Condition:
    index = indexes.find(clause.index, clause.prefixes)
    if index.kind is Kind.EVERYTHING:
        # The standard has it match whatever the relation and the term are.
        return Condition(index, "=", {}, clause.term)
    relation, modifiers = _relation(clause, index), _modifiers(clause, index)
    if "partial" in modifiers:
        if relation not in ("within", "encloses", "overlaps"):
            raise CqlError(Fault.RELATION_MODIFIER, "partial goes only with within and encloses", "partial")
        relation = "overlaps"
    if "string" in modifiers and index.kind in WORD_KINDS and relation != "<>":
        relation = "=="
    term = terms.unmasked(clause.term) if "unmasked" in modifiers else clause.term
    return Condition(index, relation, modifiers, term)


def _relation(clause: Clause, index: Index) -> str:
    relation = _KNOWN_RELATIONS.get(base_name(clause.relation, clause.prefixes))
    taken = RELATIONS[index.kind]
    if relation == "adj" and relation not in taken:
        # Clients that send every term as a phrase mean the value as a whole.
        return "="
    if relation not in taken:
        message = f"{clause.index} does not take the relation {clause.relation!r}, only {' '.join(taken)}"
        if relation is None:
            raise CqlError(Fault.RELATION, message, clause.relation)
        raise CqlError(Fault.RELATION_FOR_INDEX, message, f"{clause.index} {clause.relation}")
    return relation


def _modifiers(clause: Clause, index: Index) -> dict[str, str]:
    modifiers: dict[str, str] = {}
    for written, comparison, value in clause.modifiers:
        name = _KNOWN_MODIFIERS.get(base_name(written, clause.prefixes), "")
        if index.kind not in MODIFIERS.get(name, ()):
            message = f"{clause.index} does not take the relation modifier {written!r}"
            raise CqlError(Fault.RELATION_MODIFIER, message, written)
        if (comparison, bool(value)) != (("=", True) if name in _WITH_A_VALUE else ("", False)):
            form = f"/{name}=VALUE" if name in _WITH_A_VALUE else f"/{name}, with no value"
            raise CqlError(Fault.RELATION_MODIFIER, f"the modifier is written {form}", written)
        if modifiers.setdefault(name, terms.unescaped(value)) != terms.unescaped(value):
            raise CqlError(Fault.MODIFIER_COMBINATION, f"the modifier {name} has two values", written)
    for one, other in _OPPOSITES:
        if one in modifiers and other in modifiers:
            message = f"the modifiers {one} and {other} cannot be combined"
            raise CqlError(Fault.MODIFIER_COMBINATION, message, f"{one}/{other}")
    return modifiers
