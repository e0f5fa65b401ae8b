"""From a bucket query to the text of one in CQL. What cannot be said raises `UnsupportedQuery`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from core import query as tree
from core.buckets import Bucket
from core.errors import UnsupportedQuery
from core.listing import SortKey
from core.query import Comparison, Truncation
from core.relations import Relation
from protocols.cql.indexes import index_name
from protocols.cql.syntax import quoted
from protocols.outgoing.points import ALL_RECORDS, FOOTPRINT, LOCAL_NUMBER, SORTED_BY, Ability
from protocols.outgoing.terms import Dialect, Form, Join, Point, Step, Term

# The standard name of each access point that has one.
STANDARD_NAMES = {
    "any": "cql.serverChoice",
    ALL_RECORDS: "cql.allRecords",
    "title": "dc.title",
    "series": "bath.seriesTitle",
    "uniform-title": "bath.uniformTitle",
    "key-title": "bath.keyTitle",
    "author": "dc.creator",
    "personal-name": "bath.personalName",
    "corporate-name": "bath.corporateName",
    "conference-name": "bath.conferenceName",
    "publisher": "dc.publisher",
    "subject": "dc.subject",
    "place": "bath.geographicName",
    "theme": "geo.themeKeyword",
    "abstract": "geo.abstract",
    "note": "bath.notes",
    "purpose": "geo.purpose",
    "identifier": "dc.identifier",
    "isbn": "bath.isbn",
    "issn": "bath.issn",
    "lccn": "bath.lccn",
    "dewey": "bath.deweyClassification",
    "call-number": "bath.lcCallNumber",
    LOCAL_NUMBER: "rec.id",
    "language": "dc.language",
    "scale": "geo.scale",
    "publication-date": "dc.date",
    "time-period": "geo.timePeriod",
    FOOTPRINT: "geo.bounds",
}
_RELATIONS = {
    Comparison.LESS: "<",
    Comparison.AT_MOST: "<=",
    Comparison.EQUAL: "=",
    Comparison.AT_LEAST: ">=",
    Comparison.GREATER: ">",
    Comparison.NOT_EQUAL: "<>",
    Relation.OVERLAPS: "overlaps",
    Relation.WITHIN: "within",
    Relation.CONTAINS: "encloses",
}
_WORD_RELATIONS = {Form.PHRASE: "adj", Form.ALL_WORDS: "all", Form.ANY_WORDS: "any"}


@dataclass(frozen=True)
class CqlWriter:
    # For each access point, the target's name for it.
    indexes: Mapping[str, str] = field(default_factory=STANDARD_NAMES.copy)
    abilities: frozenset[Ability] = frozenset(Ability)
    is_gateway: bool = True
    # Without it, a phrase is written with `=`, which is all that CQL 1.1 has.
    has_adj: bool = True
    collection: str = ""
    assumed: frozenset[str] = frozenset()

    @cached_property
    def dialect(self) -> Dialect:
        by_bucket = _by_bucket if self.is_gateway else None
        return Dialect(
            self.indexes, self.abilities, self.is_gateway, by_bucket, self.collection, self.assumed
        )

    def write(self, query: tree.Query, sort: Sequence[SortKey] = ()) -> str:
        text = self._step(self.dialect.terms(query))
        keys = [self.sort_index(key) + "/sort.descending" * key.descending for key in sort]
        return f"{text} sortBy {' '.join(keys)}" if keys else text

    def sort_index(self, key: SortKey) -> str:
        if not (index := self.indexes.get(SORTED_BY[key.by])):
            raise UnsupportedQuery(f"there is no index to sort by {key.by}", key.by)
        return index

    def _step(self, step: Step) -> str:
        if isinstance(step, Term):
            return self._clause(step)
        operands = (
            f"({self._step(each)})" if isinstance(each, Join) else self._clause(each)
            for each in step.operands
        )
        if not isinstance(near := step.operator, tree.Near):
            return f" {near} ".join(operands)
        if len({each.point for each in step.operands if isinstance(each, Term)}) > 1:
            raise UnsupportedQuery("both sides of prox must search the same index", "prox")
        distance = f"distance{_RELATIONS[near.comparison]}{near.distance}"
        return f" prox/unit=word/{distance}/{'ordered' if near.ordered else 'unordered'} ".join(operands)

    def _clause(self, term: Term) -> str:
        point = term.point
        index = point.name if point.bucket else self.indexes[point.name]
        if point.name == ALL_RECORDS:
            return f"{index} = 1"
        relation = _WORD_RELATIONS.get(term.form) or _RELATIONS[term.relation]
        if relation == "adj" and not self.has_adj:
            relation = "="
        modifiers = "".join(f"/{name}={_string(value)}" for name, value in point.modifiers)
        return f"{index} {relation}{'/nwse' * (term.form is Form.REGION)}{modifiers} {_term(term)}"


def as_cql(query: tree.Query, sort: Sequence[SortKey] = ()) -> str:
    """For this gateway's own SRU server, which reads it back with the same meaning."""
    return CqlWriter().write(query, sort)


def _string(text: str) -> str:
    return text if re.fullmatch(r"[\w:.-]+", text) else quoted(text)


def _term(term: Term) -> str:
    text = quoted(term.text)[1:-1]
    if term.truncation is Truncation.MASKED:
        text = re.sub(r"\\(.)", lambda escape: escape[1] if escape[1] in "*?" else escape[0], text)
    opening = "^" * term.at_start + "*" * (term.truncation in (Truncation.LEFT, Truncation.BOTH))
    closing = "*" * (term.truncation in (Truncation.RIGHT, Truncation.BOTH)) + "^" * term.at_end
    return f'"{opening}{text}{closing}"'


def _by_bucket(wanted: tree.Query) -> list[Point]:
    if not isinstance(wanted, tree.Constraint):
        return [Point("rec.collectionName", bucket=True)]
    match wanted:
        case tree.IdentifierConstraint():
            qualifier = ("namespace", wanted.namespace)
        case tree.HierarchicalConstraint():
            qualifier = ("vocabulary", wanted.vocabulary.name)
        case tree.NumericConstraint():
            qualifier = ("unit", wanted.unit)
        case tree.RelationalConstraint():
            qualifier = ("relation", wanted.relation)
        case _:
            qualifier = ("", "")
    index = STANDARD_NAMES["any"] if wanted.bucket == Bucket.ANY_TEXT else f"adl.{index_name(wanted.bucket)}"
    sources = [("field", each) for each in sorted(wanted.fields)] + [
        ("role", each) for each in sorted(wanted.roles)
    ]
    return [
        Point(index, True, tuple(each for each in (source, qualifier) if each[1]))
        for source in sources or [("", "")]
    ]
