"""A record in the form that the store keeps: MessagePack, compressed with Zstandard."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from hashlib import blake2b
from typing import Any

import msgspec
from zstandard import ZstdError

from core.buckets import Bucket
from core.errors import StorageError
from core.items import Item, Origin, Rendition, Source
from core.storage.compression import codec, decompress, trained
from core.values import Description, Value

_LONGEST_SAMPLE = 16_000

# Makes what a store's search index keeps of an item. It is a module's function, so a worker can be sent it.
Indexer = Callable[[Sequence[Value]], Any]

_encode = msgspec.msgpack.Encoder().encode
_decode_source = msgspec.msgpack.Decoder(Source).decode
_decode_description = msgspec.msgpack.Decoder(Description).decode
_decode_rendition = msgspec.msgpack.Decoder(Rendition).decode
_decode_origin = msgspec.msgpack.Decoder(Origin).decode
# A frame with a garbled header may claim any size, and a garbled row may have anything in any column.
UNDECODABLE = (ZstdError, msgspec.DecodeError, TypeError, ValueError, MemoryError, OverflowError)


class DamagedRecord(StorageError):
    def __init__(self, what: str = "a stored record") -> None:
        super().__init__(f"{what} is damaged; `adl-gateway check` says what to do")


class PackedRecord(msgspec.Struct, array_like=True, gc=False):
    """All the work of storing a record that can be done beforehand, in any process."""

    local_id: str
    # Equal digests mean that nothing a client could see has changed.
    digest: bytes
    has_footprint: bool
    origin: bytes | None
    source: bytes
    description: bytes
    rendition: bytes | None
    # From the store's `Indexer`; None if that is left to the writer.
    document: Any
    # What the three frames were compressed with. The records of a batch share one object.
    dictionary: bytes = b""

    def unpacked_description(self) -> Description:
        return _decode_description(codec(self.dictionary).decompress(self.description))

    def unpacked_source(self) -> Source:
        return _decode_source(codec(self.dictionary).decompress(self.source))

    def unpacked_origin(self) -> Origin | None:
        return _decode_origin(self.origin) if self.origin else None

    def indexed_by(self, indexer: Indexer) -> Any:
        return self.document or indexer(self.unpacked_description().values)


def pack(
    local_id: str,
    source: Source,
    description: Description,
    origin: Origin | None = None,
    rendition: Rendition | None = None,
    dictionary: bytes = b"",
    indexer: Indexer | None = None,
) -> PackedRecord:
    frames = codec(dictionary)
    packed_source, packed_description = _encode(source), _encode(description)
    digest = blake2b(packed_source + packed_description, digest_size=16)
    if rendition:
        digest.update(rendition.data)
    if origin and origin.sets:
        digest.update(_encode(sorted(origin.sets)))
    return PackedRecord(
        local_id,
        digest.digest(),
        Bucket.LOCATIONS in [value.bucket for value in description.values],
        _encode(origin) if origin else None,
        # Every served record needs its source.
        frames.compress_lightly(packed_source),
        frames.compress(packed_description),
        frames.compress(_encode(rendition)) if rendition else None,
        indexer(description.values) if indexer else None,
        dictionary,
    )


def dictionary_for(records: Iterable[PackedRecord]) -> bytes:
    """One for `pack` to compress records like these with."""
    return trained(
        [
            codec(record.dictionary).decompress(frame)[:_LONGEST_SAMPLE]
            for record in records
            for frame in (record.source, record.description, record.rendition)
            if frame
        ]
    )


def unpack_description(packed: bytes) -> Description:
    try:
        return _decode_description(decompress(packed))
    except UNDECODABLE as error:
        raise DamagedRecord from error


def unpack_item(collection: str, row: Sequence[Any]) -> Item:
    """From a whole row of the items table."""
    _, _, local_id, change, datestamp, deleted, _, origin, _, source, description, rendition = row
    try:
        return Item(
            collection,
            local_id,
            None if deleted else _decode_source(decompress(source)),
            None if deleted else partial(unpack_description, description),
            datestamp=datestamp,
            change=change,
            origin=_decode_origin(origin) if origin else None,
            rendition=partial(_unpack_rendition, rendition) if rendition else None,
        )
    except UNDECODABLE as error:
        raise DamagedRecord(f"the stored record {collection}:{local_id}") from error


def decode_whole(row: Sequence[Any], decompress: Callable[[bytes], bytes]) -> Sequence[Value]:
    """Reads every part of a row of the items table, and gives its values. Raises one of `UNDECODABLE`."""
    *_, deleted, _, origin, _, source, description, rendition = row
    if origin:
        _decode_origin(origin)
    if deleted:
        return ()
    _decode_source(decompress(source))
    if rendition:
        _decode_rendition(decompress(rendition))
    return _decode_description(decompress(description)).values


def _unpack_rendition(packed: bytes) -> Rendition:
    try:
        return _decode_rendition(decompress(packed))
    except UNDECODABLE as error:
        raise DamagedRecord from error
