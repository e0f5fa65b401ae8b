"""Records that come from a target, one by one, made into items."""

import asyncio
from collections.abc import Iterator, Sequence
from functools import cached_property
from io import BytesIO
from typing import NamedTuple

from msgspec.structs import replace

from core.buckets import COMMON_TYPES, CORE_TYPES, BucketType
from core.errors import GatewayError
from core.items import Item, Source
from core.limits import Limits
from crosswalks.formats import ReadOptions, formats
from crosswalks.mapper import map_entry
from crosswalks.reading import read_stream
from crosswalks.reading.inputs import HEAD_BYTES, READ_ERRORS
from crosswalks.records import BrokenRecord, Entry, MappedRecord, RawRecord, Skipped

_NAME = "the record"
# More than this takes long enough to hold up other clients.
_INLINE_RECORDS, _INLINE_BYTES = 25, 100_000


class Arrival(NamedTuple):
    data: bytes
    # Empty means: recognise it from the content.
    format: str = ""
    # Set only where the bytes do not tell, or tell wrongly.
    encoding: str = ""
    # From the protocol's envelope. It outranks any identifier inside the record.
    local_id: str = ""
    # As another gateway stores it, which for a row of a table is no longer what a file holds.
    is_stored: bool = False


class Arrivals:
    """`mapping` is a mapping file as self-contained text."""

    def __init__(self, collection: str, mapping: str = "", limits: Limits | None = None) -> None:
        self._collection = collection
        self._mapping = mapping
        self._limits = limits or Limits()

    @cached_property
    def buckets(self) -> dict[str, BucketType]:
        """Those that its items may have."""
        if not self._mapping:
            return COMMON_TYPES | CORE_TYPES
        from crosswalks.mapping.crosswalk import crosswalk_for
        from crosswalks.mapping.fields import bucket_types

        return bucket_types(crosswalk_for(self._mapping).spec)

    def item(self, arrival: Arrival) -> Item | GatewayError:
        """Never raises: a record that cannot be read costs only itself."""
        try:
            self._limits.check("record_bytes", len(arrival.data), _NAME)
            entry = next(self._entries(arrival), None)
        except GatewayError as error:
            return BrokenRecord(str(error))
        except READ_ERRORS as error:
            return BrokenRecord(f"{_NAME} cannot be read: {error}")
        if entry is None:
            return BrokenRecord(f"{_NAME} is of no known format")
        if arrival.local_id and isinstance(entry, RawRecord):
            entry = replace(entry, local_id=arrival.local_id)
        mapped = map_entry(entry, self._mapping)
        if isinstance(mapped, MappedRecord):
            return mapped.as_item(self._collection)
        reason = mapped.reason if isinstance(mapped, Skipped) else "it is marked as deleted"
        return BrokenRecord(f"{_NAME} cannot be read: {reason}", mapped.local_id)

    async def page(self, arrivals: Sequence[Arrival | GatewayError]) -> list[Item | GatewayError]:
        """An error keeps its place. A large page is mapped off the event loop."""
        size = sum(len(each.data) for each in arrivals if isinstance(each, Arrival))
        if len(arrivals) <= _INLINE_RECORDS and size <= _INLINE_BYTES:
            return self._items(arrivals)
        return await asyncio.to_thread(self._items, arrivals)

    def _items(self, arrivals: Sequence[Arrival | GatewayError]) -> list[Item | GatewayError]:
        return [self.item(each) if isinstance(each, Arrival) else each for each in arrivals]

    def _entries(self, arrival: Arrival) -> Iterator[Entry]:
        if arrival.is_stored and (arrival.data.startswith(b"{") or arrival.format not in formats()):
            return iter([RawRecord(Source(arrival.format, arrival.data, arrival.encoding), _NAME)])
        options = ReadOptions(arrival.format, arrival.encoding, self._mapping, self._limits)
        entries = read_stream(BytesIO(arrival.data), _NAME, arrival.data[:HEAD_BYTES], options)
        if not self._mapping:
            return entries
        from crosswalks.mapping.families import with_parents

        return with_parents(entries, self._mapping)
