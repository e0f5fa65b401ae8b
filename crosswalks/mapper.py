"""Runs a record through its format's crosswalk."""

import re
from hashlib import blake2b

import msgspec
from msgspec.structs import replace

from core import tangles
from core.buckets import Bucket
from core.errors import GatewayError
from core.footprints import Polygon, Polyline
from core.values import Description
from crosswalks.formats import reader_for
from crosswalks.records import Entry, MappedRecord, RawRecord, Skipped, Withdrawn
from crosswalks.rules import Draft

_LONGEST_ID = 1_000
_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+")
# What a record without an identifier is known by. A corrected abstract leaves it the same item.
_IDENTIFYING = (Bucket.TITLES, Bucket.ORIGINATORS, Bucket.IDENTIFIERS, Bucket.LOCATIONS, Bucket.DATES)


def map_entry(entry: Entry, mapping: str = "") -> MappedRecord | Withdrawn | Skipped:
    """Never raises: a record that cannot be mapped comes back as skipped, with the reason."""
    if isinstance(entry, Withdrawn):
        return Withdrawn(_printable(entry.local_id), entry.where)
    if isinstance(entry, Skipped):
        return entry
    try:
        return _map(entry, mapping)
    except GatewayError as error:
        return Skipped(entry.where, str(error), entry.local_id)
    except Exception as error:  # A fault in a crosswalk must not cost the rest of a load.
        reason = f"the {entry.source.format} crosswalk failed: {type(error).__name__}: {error}"
        return Skipped(entry.where, reason, entry.local_id)


def _draft(raw: RawRecord, mapping: str) -> Draft:
    if mapping:
        from crosswalks.mapping.crosswalk import crosswalk_for

        # A stored record is to compare equal to itself as a mapping file's parent.
        return crosswalk_for(mapping).draft(replace(raw.source, is_clean=False), raw.source.ancestors)
    reader = reader_for(raw.source.format)
    draft = Draft()
    reader.describe(reader.parse(raw.source, draft), draft)
    return draft


def _map(raw: RawRecord, mapping: str) -> MappedRecord | Withdrawn | Skipped:
    draft = _draft(raw, mapping)
    draft.notices[:0] = raw.notices
    local_id = _printable(raw.local_id or draft.local_id)
    if len(local_id) > _LONGEST_ID:
        return Skipped(raw.where, f"its identifier is longer than {_LONGEST_ID:,} characters")
    if draft.withdrawn and local_id:
        return Withdrawn(local_id, raw.where)
    if draft.is_clean != raw.source.is_clean:
        raw = replace(raw, source=replace(raw.source, is_clean=draft.is_clean))
    _box_tangles(draft)
    description = draft.description()
    return MappedRecord(
        raw, local_id or _derived_id(raw, description), not local_id, description, draft.notices
    )


def _box_tangles(draft: Draft) -> None:
    for place, value in enumerate(draft.values):
        if (
            isinstance(drawn := value.data, (Polygon, Polyline))
            and tangles.most_crossings(drawn) > tangles.MOST_CROSSINGS
            and tangles.crossings(drawn) > tangles.MOST_CROSSINGS
        ):
            draft.values[place] = replace(value, data=drawn.bounds)
            kind = f"an outline that crosses itself more than {tangles.MOST_CROSSINGS:,} times became a box"
            draft.warn(kind, value.field)


def _printable(identifier: str) -> str:
    if identifier.isalnum():
        return identifier
    return _UNPRINTABLE.sub(" ", identifier).strip()


def _derived_id(raw: RawRecord, description: Description) -> str:
    identifying = [value.data for value in description.values if value.bucket in _IDENTIFYING]
    basis = msgspec.msgpack.encode(identifying) if identifying else raw.source.data
    return blake2b(basis, digest_size=8).hexdigest()
