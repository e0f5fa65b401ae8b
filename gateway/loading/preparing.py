"""Maps and packs records, which is most of the work of a load and needs no store."""

from collections.abc import Iterable
from itertools import islice

from msgspec import Struct

from core.items import Rendition
from core.storage.columns import LONGEST_ID_BYTES, fits_as_id
from core.storage.packing import Indexer, PackedRecord, pack
from core.values import Description, Value
from crosswalks.formats import writer_for
from crosswalks.mapper import map_entry
from crosswalks.records import Entry, MappedRecord, Notice, RawRecord, Skipped, Withdrawn

# Every harvester asks for this, and writing it took more than half of the time of serving it.
_HARVESTED_FORMAT = "oai_dc"
# Gazetteer entries are many and small, and seldom harvested.
_NOT_RENDERED = (_HARVESTED_FORMAT, "gnis", "geonames")
_RECORDS_IN_A_STEP = 100


class Prepared(Struct, gc=False):
    record: PackedRecord
    where: str
    derived_id: bool
    notices: list[Notice]
    # Set by a load, for the next one to know the record by.
    fingerprint: bytes | None = None


Ready = Prepared | Withdrawn | Skipped


def prepare(
    entries: Iterable[Entry], mapping: str, dictionary: bytes = b"", indexer: Indexer | None = None
) -> list[Ready]:
    """Each step runs over many records in turn, which keeps its code and tables in the processor's caches."""
    ready: list[Ready] = []
    remaining = iter(entries)
    while mapped := [map_entry(entry, mapping) for entry in islice(remaining, _RECORDS_IN_A_STEP)]:
        renditions = [_rendition(each) if isinstance(each, MappedRecord) else None for each in mapped]
        ready += [
            _packed(each, rendition, dictionary, indexer) if isinstance(each, MappedRecord) else each
            for each, rendition in zip(mapped, renditions, strict=True)
        ]
    return ready


def with_values(entry: Prepared, values: list[Value]) -> Prepared:
    """As if its crosswalk had given these too. Indexing it is left to the writer."""
    record, own = entry.record, entry.record.unpacked_description()
    raw = RawRecord(record.unpacked_source(), entry.where, origin=record.unpacked_origin())
    description = Description([*own.values, *values], own.links)
    mapped = MappedRecord(raw, record.local_id, entry.derived_id, description, entry.notices)
    packed = pack(record.local_id, raw.source, description, raw.origin, _rendition(mapped), record.dictionary)
    return Prepared(packed, entry.where, entry.derived_id, entry.notices)


def _packed(
    mapped: MappedRecord, rendition: Rendition | None, dictionary: bytes, indexer: Indexer | None
) -> Prepared | Skipped:
    raw = mapped.raw
    try:
        mapped.local_id.encode()  # Packing finds any other text that is not Unicode.
        if not fits_as_id(mapped.local_id):
            return Skipped(raw.where, f"its identifier is longer than {LONGEST_ID_BYTES:,} bytes")
        record = pack(
            mapped.local_id, raw.source, mapped.description, raw.origin, rendition, dictionary, indexer
        )
    except UnicodeEncodeError as error:
        return Skipped(raw.where, f"it holds text that is not Unicode: {error.reason}", mapped.local_id)
    return Prepared(record, raw.where, mapped.derived_id, mapped.notices)


def _rendition(mapped: MappedRecord) -> Rendition | None:
    if mapped.raw.source.format in _NOT_RENDERED:
        return None
    return Rendition(_HARVESTED_FORMAT, writer_for(_HARVESTED_FORMAT).record(mapped.as_item("")))
