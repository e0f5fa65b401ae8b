"""An item's values as an index document."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from core.buckets import Bucket
from core.dates import DateRange
from core.embedded.index import layout
from core.embedded.index.layout import BOUNDARY, Lane, day_key, lane_code, number_key, short_hash
from core.embedded.index.places.blocks import Place, place_of
from core.footprints import Footprint
from core.identifiers import Identifier, identifier_key
from core.listing import sort_values
from core.values import DATA_TYPES, Data, Quantity, Relationship, Value, extent_of
from core.vocabularies import Term
from core.words import heading

_LONGEST_HEADING = 2_000

_encode = msgspec.json.Encoder().encode


class Document(NamedTuple):
    # The fields as a JSON object, still without the item's number and collection.
    json: str
    lanes: tuple[Lane, ...]
    place: Place | None


class _Track(NamedTuple):
    lane: Lane
    code: str
    # The field of its bucket, if that is a core text bucket.
    field: str | None


@lru_cache(maxsize=10_000)
def _track(data_type: type, bucket: str, field: str, role: str, qualifier: str = "") -> _Track:
    """One object for each lane, so that a batch of documents is pickled with each lane once."""
    lane = Lane(DATA_TYPES[data_type], bucket, field, role, qualifier)
    return _Track(lane, lane_code(lane), layout.TEXT_FIELDS.get(bucket))


def document_for(values: Sequence[Value]) -> Document:
    texts: dict[tuple[str, str, str], list[str]] = {}
    lanes, keys, footprints = [], [], []
    for value in (*values, *extent_of(values)):
        data = value.data
        if not value.searchable:
            continue
        if isinstance(data, str):
            texts.setdefault((value.bucket, value.field, value.role), []).append(data)
            continue
        qualifier, key = _qualifier_and_key(data)
        lane, code, _ = _track(type(data), value.bucket, value.field, value.role, qualifier)
        lanes.append(lane)
        keys.append(code + key)
        if not key and isinstance(data, Footprint):
            footprints.append(data)

    fields: dict[str, Any] = {layout.LANE_KEYS: " ".join(keys)}
    lane_words, headings = [], []
    for source, written in texts.items():
        lane, code, field = _track(str, *source)
        lanes.append(lane)
        folded = list(map(heading, written))
        words = f" {BOUNDARY} ".join(["", *filter(None, folded), ""]).strip()
        lane_words.append(code + words.replace(" ", f" {code}"))
        if field:
            fields[field] = f"{fields[field]} {words}" if field in fields else words
        if lane.bucket != Bucket.SUBJECT_TEXT:
            for key, text in zip(folded, written, strict=True):
                if len(text) <= _LONGEST_HEADING:
                    headings.append(f"{code}{key}{layout.DISPLAY_FOLLOWS}{text}")
    fields[layout.LANE_WORDS] = " ".join(lane_words)
    fields[layout.HEADINGS] = headings
    for by, sort_value in sort_values(values).items():
        fields[layout.SORT_FIELDS[by]] = sort_value
    place = place_of(footprints) if footprints else None
    if place and not place[1]:
        fields.update(zip(layout.EDGES, place[0], strict=True))
    return Document(_encode(fields).decode(), tuple(lanes), place)


@lru_cache(maxsize=10_000)
def term_key(text: str) -> str:
    return heading(text).replace(" ", "_")


def _qualifier_and_key(data: Data) -> tuple[str, str]:
    if isinstance(data, Identifier):
        return data.namespace.upper(), identifier_key(data.text, data.namespace)
    if isinstance(data, Term):
        return data.vocabulary, term_key(data.text)
    if isinstance(data, DateRange):
        return "", day_key(data.first_day) + day_key(data.last_day)
    if isinstance(data, Quantity):
        return data.unit, number_key(data.number)
    if isinstance(data, Relationship):
        return data.relation, short_hash(data.target)
    return "", ""
