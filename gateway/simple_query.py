"""The query that a person gives in a few options or keys: words, a box or a place, dates, a type."""

import re

from msgspec import Struct

from core import query as tree
from core.buckets import Bucket
from core.dates import DateRange
from core.errors import BadValue
from core.footprints import Box
from core.gazetteer import Place
from core.gazetteer.resolving import resolve_built_in
from core.relations import Relation
from core.values import Role
from core.vocabularies import OBJECT_TYPES


class SimpleQuery(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """All that is given must hold. In text, "quotes" make a phrase and `*` stands for any letters."""

    words: str = ""
    title: str = ""
    author: str = ""
    subject: str = ""
    type: str = ""
    box: str = ""
    place: str = ""
    relation: Relation = Relation.OVERLAPS
    dates: str = ""

    def tree(self, place: Place | None = None) -> tree.Query:
        """`place` is what its place name means. By default, the one built-in place of that name."""
        parts: list[tree.Query] = [
            *_text(Bucket.ANY_TEXT, self.words),
            *_text(Bucket.TITLES, self.title),
            *_text(Bucket.ORIGINATORS, self.author, Role.AUTHORS),
            *_text(Bucket.ASSIGNED_TERMS, self.subject),
        ]
        if self.type:
            term = OBJECT_TYPES.term(self.type).text
            parts.append(tree.HierarchicalConstraint(bucket=Bucket.TYPES, term=term, vocabulary=OBJECT_TYPES))
        if self.box:
            region = _box(self.box)
            parts.append(
                tree.SpatialConstraint(bucket=Bucket.LOCATIONS, region=region, relation=self.relation)
            )
        if self.place:
            parts.append((place or _built_in_place(self.place)).constraint(self.relation))
        if self.dates:
            parts.append(tree.TemporalConstraint(bucket=Bucket.DATES, range=DateRange.from_iso(self.dates)))
        return tree.all_of(parts)


def _built_in_place(name: str) -> Place:
    found = resolve_built_in(name)
    if found.is_ambiguous:
        raise BadValue(
            f"{name!r} is ambiguous: add its state or country, or give an identifier. It may be {found}", name
        )
    return found.place


def _text(bucket: str, text: str, roles: frozenset[str] = frozenset()) -> list[tree.Query]:
    pieces = re.split(r'["“”]', text)
    # Even pieces lie outside the quotes.
    wanted = [(" ".join(pieces[::2]), tree.TextOperator.ALL_WORDS)]
    wanted += [(phrase, tree.TextOperator.PHRASE) for phrase in pieces[1::2]]
    constraints = [
        tree.TextConstraint(
            bucket=bucket,
            text=words.replace("?", " "),
            operator=operator,
            truncation=tree.Truncation.MASKED,
            roles=roles,
        )
        for words, operator in wanted
    ]
    with_words: list[tree.Query] = [each for each in constraints if each.runs]
    if text.strip() and not with_words:
        raise BadValue(f"{text!r} has no words to search for", text)
    return with_words


def _box(text: str) -> Box:
    try:
        west, south, east, north = map(float, re.split(r"[,\s]+", text.replace("−", "-").strip()))
    except ValueError:
        raise BadValue(
            f"{text!r} is not a box: give WEST,SOUTH,EAST,NORTH in decimal degrees", text
        ) from None
    try:
        return Box.wrapped(west, south, east, north)
    except BadValue as error:
        raise BadValue(f"{error}; the order is WEST,SOUTH,EAST,NORTH", text) from None
