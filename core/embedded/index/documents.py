"""An item's values as an index document."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from core.buckets import Bucket
from core.dates import DateRange
from core.embedded.index import layout
from core.embedded.index.layout import BOUNDARY, lane_code, number_key, short_hash
from core.embedded.index.periods import period_key, year_of_day_key
from core.embedded.index.places.blocks import Place, place_of
from core.embedded.index.places.cells import cells_of
from core.footprints import Footprint
from core.identifiers import Identifier, identifier_key
from core.listing import sort_values
from core.storage.lanes import Lane, term_key
from core.values import DATA_TYPES, Data, Quantity, Relationship, Value, extent_of
from core.vocabularies import Term
from core.words import headings

_LONGEST_HEADING = 2_000
_BETWEEN = f" {BOUNDARY} "
_ORIGINATORS = layout.TEXT_FIELDS[Bucket.ORIGINATORS]
_BY_ORIGINATOR = layout.FACET_FIELDS[Bucket.ORIGINATORS]

_encode = msgspec.json.Encoder().encode


class Document(NamedTuple):
    # The fields as a JSON object, still without the item's number and collection.
    json: str
    lanes: tuple[Lane, ...]
    place: Place | None


class _Track(NamedTuple):
    """How the values of one lane are written."""

    lane: Lane
    code: str
    # What stands between two of its words.
    gap: str
    # The field of its bucket, if that is a core text bucket.
    field: str | None
    has_headings: bool


@lru_cache(maxsize=10_000)
def _track(data_type: type, bucket: str, field: str, role: str, qualifier: str = "") -> _Track:
    """One object for each lane, so that a batch of documents is pickled with each lane once."""
    lane = Lane(DATA_TYPES[data_type], bucket, field, role, qualifier)
    code = lane_code(lane)
    return _Track(lane, code, f" {code}", layout.TEXT_FIELDS.get(bucket), bucket != Bucket.SUBJECT_TEXT)


def document_for(values: Sequence[Value]) -> Document:
    texts, tracks, others = [], [], []
    for value in values:
        if value.searchable:
            if type(data := value.data) is str:
                texts.append(data)
                tracks.append(_track(str, value.bucket, value.field, value.role))
            else:
                others.append(value)
    fields = _text_fields(tracks, headings(texts))
    place = _add_keys(fields, tracks, others)
    for by, sort_value in sort_values(values).items():
        fields[layout.SORT_FIELDS[by]] = sort_value
    return Document(_encode(fields).decode(), tuple([track[0] for track in tracks]), place)


def _text_fields(tracks: list[_Track], folded: list[str]) -> dict[str, Any]:
    by_field: dict[str | None, list[str]] = {}
    lane_words, whole = [], []
    for (_, code, gap, field, has_headings), words in zip(tracks, folded, strict=True):
        if words:
            by_field.setdefault(field, []).append(words)
            lane_words.append(code + words.replace(" ", gap))
            if has_headings and len(words) <= _LONGEST_HEADING:
                whole.append(code + words)
    by_field[layout.LANE_WORDS] = lane_words
    fields: dict[str, Any] = {
        field: f"{BOUNDARY} {_BETWEEN.join(words)} {BOUNDARY}" for field, words in by_field.items() if field
    }
    fields[layout.HEADINGS] = whole
    fields[_BY_ORIGINATOR] = {
        each for each in by_field.get(_ORIGINATORS, ()) if len(each) <= _LONGEST_HEADING
    }
    return fields


def _add_keys(fields: dict[str, Any], tracks: list[_Track], values: list[Value]) -> Place | None:
    """For the values that are not text."""
    keys, footprints = [], []
    terms: dict[str, set[str]] = {}
    if any(value.bucket == Bucket.LOCATIONS for value in values):
        values += extent_of(values)
    for value in values:
        data = value.data
        qualifier, key = _qualifier_and_key(data)
        tracks.append(track := _track(type(data), value.bucket, value.field, value.role, qualifier))
        keys.append(track.code + key)
        if type(data) is Term:
            if column := layout.FACET_FIELDS.get(value.bucket):
                terms.setdefault(column, set()).add(f"{qualifier}\t{key}")
        elif qualifier == "day" and type(data) is DateRange and data.begin:
            keys.append(track.code + year_of_day_key(data.begin))
        elif not key and isinstance(data, Footprint):
            footprints.append(data)
    for column, own in terms.items():
        fields[column] = "\n".join(sorted(own))
    place = place_of(footprints) if footprints else None
    if place:
        keys += cells_of(place)
        if not place.parts:
            fields.update(zip(layout.EDGES, place.edges, strict=True))
    fields[layout.LANE_KEYS] = " ".join(keys)
    return place


def _qualifier_and_key(data: Data) -> tuple[str, str]:
    if isinstance(data, Identifier):
        return data.namespace.upper(), identifier_key(data.text, data.namespace)
    if isinstance(data, Term):
        return data.vocabulary, term_key(data.text)
    if isinstance(data, DateRange):
        return period_key(data)
    if isinstance(data, Quantity):
        return data.unit, number_key(data.number)
    if isinstance(data, Relationship):
        return data.relation, short_hash(data.target)
    return "", ""
