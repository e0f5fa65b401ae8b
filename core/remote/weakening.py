"""Other ways to ask for a constraint that a target cannot answer. None of them loses a hit."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeVar

from core.buckets import TEXT_BUCKETS, Bucket
from core.dates import DateRange, PartialDate
from core.query import (
    And,
    Constraint,
    IdentifierConstraint,
    Near,
    NumericConstraint,
    Or,
    Query,
    SpatialConstraint,
    TemporalConstraint,
    TextConstraint,
    TextOperator,
    Truncation,
)
from core.relations import Relation
from core.words import is_mask, is_unspaced, query_words

C = TypeVar("C", bound=Constraint)

_WIDER_BUCKETS = {
    Bucket.TITLES: (Bucket.SUBJECT_TEXT, Bucket.ANY_TEXT),
    Bucket.ASSIGNED_TERMS: (Bucket.SUBJECT_TEXT, Bucket.ANY_TEXT),
    Bucket.SUBJECT_TEXT: (Bucket.ANY_TEXT,),
    Bucket.ORIGINATORS: (Bucket.ANY_TEXT,),
}


class Substitute(NamedTuple):
    query: Query
    # It finds the same items, so they need no test afterwards.
    is_exact: bool = False


def substitutes(leaf: Query) -> Iterator[Substitute]:
    """The closest first. One that is a combination is made of simpler constraints, to be planned in turn."""
    match leaf:
        case TextConstraint():
            yield from _for_text(leaf)
        case Near(left, right):
            yield Substitute(And((left, right)))
        case SpatialConstraint():
            yield from map(Substitute, _for_place(leaf))
        case TemporalConstraint():
            yield from map(Substitute, _for_dates(leaf))
        case IdentifierConstraint():
            yield from map(Substitute, (_undrilled(leaf), replace(_undrilled(leaf), namespace="")))
        case NumericConstraint():
            yield from map(Substitute, (_undrilled(leaf), replace(_undrilled(leaf), unit="")))
        case _ if isinstance(leaf, Constraint):
            yield Substitute(_undrilled(leaf))


def _undrilled(constraint: C) -> C:
    return replace(constraint, fields=frozenset(), roles=frozenset())


def _for_text(text: TextConstraint) -> Iterator[Substitute]:
    loose = replace(text, at_start=False, at_end=False)
    is_phrase = text.operator is TextOperator.PHRASE
    forms = [text, loose]
    if is_phrase or len(text.runs) == 1:
        forms.append(replace(loose, operator=TextOperator.ALL_WORDS))
    if len(text.runs) == 1:
        forms.append(replace(loose, operator=TextOperator.PHRASE))
    forms = [each for each in forms if each.runs == loose.runs or each.operator is not TextOperator.PHRASE]
    for form in forms:
        yield Substitute(form, form.runs == text.runs)
    if simpler := _word_by_word(loose):
        yield Substitute(simpler, loose == text and not is_phrase)
    for bucket, form in product((text.bucket, *_WIDER_BUCKETS.get(text.bucket, ())), (text, *forms)):
        yield Substitute(replace(_undrilled(form), bucket=bucket))
    if text.bucket == Bucket.ANY_TEXT:
        yield Substitute(Or(tuple(replace(loose, bucket=each) for each in TEXT_BUCKETS)))
    if stem := _stem(loose):
        yield Substitute(And((stem,)))


def _word_by_word(text: TextConstraint) -> Query | None:
    """The words keep their spelling, since a target may not fold accents."""
    words = [each for each in text.text.split() if replace(text, text=each).runs]
    if len(words) < 2:
        return None
    parts = tuple(
        replace(
            text,
            text=word,
            operator=TextOperator.ALL_WORDS if text.operator is TextOperator.PHRASE else text.operator,
            truncation=_truncation_of(text, word, n == 0, n == len(words) - 1),
        )
        for n, word in enumerate(words)
    )
    return Or(parts) if text.operator is TextOperator.ANY_WORDS else And(parts)


def _truncation_of(text: TextConstraint, word: str, is_first: bool, is_last: bool) -> Truncation:
    if text.truncation is Truncation.MASKED:
        return Truncation.MASKED if is_mask(word) else Truncation.NONE
    if text.operator is not TextOperator.PHRASE:
        return text.truncation
    if is_first and text.truncation in (Truncation.LEFT, Truncation.BOTH):
        return Truncation.LEFT
    if is_last and text.truncation in (Truncation.RIGHT, Truncation.BOTH):
        return Truncation.RIGHT
    return Truncation.NONE


def _stem(text: TextConstraint) -> TextConstraint | None:
    """What stands before the first wildcard of a single word."""
    if text.truncation is not Truncation.MASKED or len(list(query_words(text.text, masked=True))) != 1:
        return None
    stem = re.split(r"[*?]", text.text)[0]
    words = list(query_words(stem))
    if not words or is_unspaced(words[0][0]):
        return None
    return replace(text, text=stem, truncation=Truncation.RIGHT if is_mask(text.text) else Truncation.NONE)


def _for_place(place: SpatialConstraint) -> Iterator[Query]:
    box = place.region.bounds
    plain = _undrilled(place)
    yield plain
    if place.relation is not Relation.CONTAINS:
        yield replace(plain, region=box)
    overlapping = replace(plain, region=box, relation=Relation.OVERLAPS)
    yield overlapping
    if box.crosses_180:
        yield Or(tuple(replace(overlapping, region=part) for part in box.parts()))


def _for_dates(dates: TemporalConstraint) -> Iterator[Query]:
    begin, end = dates.range.begin, dates.range.end
    years = DateRange(begin and PartialDate(begin.year), end and PartialDate(end.year))
    plain = _undrilled(dates)
    yield plain
    if dates.relation is not Relation.CONTAINS:
        yield replace(plain, range=years)
    yield replace(plain, relation=Relation.OVERLAPS)
    yield replace(plain, range=years, relation=Relation.OVERLAPS)
