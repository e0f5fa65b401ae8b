"""Messages to bytes and back, for servers and clients alike."""

import json
import re
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from protocols.z3950 import messages
from protocols.z3950.ber import Bounds, ProtocolError, element, header, length_octets, with_definite_lengths
from protocols.z3950.messages import External, Message, Part

SOURCE = Path(__file__).with_name("messages.asn")
# Parsing the source would add a fifth of a second to every start.
PARSED = SOURCE.with_suffix(".json")

P = TypeVar("P", bound=Part)

_NAMES = {
    kind: re.sub(r"\B(?=[A-Z])", "-", name).lower()
    for name, kind in vars(messages).items()
    if isinstance(kind, type) and issubclass(kind, Message)
}
_KINDS = {name: kind for kind, name in _NAMES.items()}
# A message this short cannot be deep or long enough to matter.
_HARMLESS_BYTES = 256
_SEARCH, _SET_NAME, _QUERY = b"\xb6", 0x91, 0xB5


@cache
def compiled_types() -> dict[str, Any]:
    import asn1tools

    return dict(asn1tools.compile_dict(json.loads(PARSED.read_bytes()), "ber").types)


def parsed_source() -> str:
    import asn1tools

    return json.dumps(asn1tools.parse_files(str(SOURCE)), separators=(",", ":")) + "\n"


def decode(frame: bytes, bounds: Bounds) -> Message:
    """Raises `ProtocolError`."""
    if len(frame) > _HARMLESS_BYTES or b"\0\0" in frame:
        frame = with_definite_lengths(frame, bounds)
    if frame[:1] == _SEARCH and len(frame) <= _HARMLESS_BYTES and (request := _decode_search(frame)):
        return request
    return decode_generally(frame)


def decode_generally(frame: bytes) -> Message:
    name, fields = _decode("Message", frame)
    return _convert(fields, _KINDS[name])


def _decode_search(frame: bytes) -> Message | None:
    """A client's searches differ only in their set's name and their query, so the rest is decoded once."""
    try:
        at = first = header(frame, 0)[1]
        while frame[at] != _SET_NAME:
            at = _end_of(frame, at)
        name_at, name_end = at + 2, _end_of(frame, at)
        query = frame.index(_QUERY, name_end)
        _check_whole(frame[name_end:query])
        _, start, length = header(frame, query)
        if frame[at + 1] >= 0x80 or not _end_of(frame, start) == start + length == len(frame):
            return None
    except (IndexError, ValueError):
        return None
    request = _usual_search(frame[first:at], frame[name_end:query])
    return msgspec.structs.replace(request, set_name=frame[name_at:name_end], query=frame[start:])


def _end_of(data: bytes, at: int) -> int:
    _, start, length = header(data, at)
    if length < 0 or start + length > len(data):
        raise IndexError(at)
    return start + length


@lru_cache(maxsize=256)
def _check_whole(members: bytes) -> None:
    at = 0
    while at < len(members):
        at = _end_of(members, at)


@lru_cache(maxsize=256)
def _usual_search(before_name: bytes, before_query: bytes) -> Message:
    return decode_generally(element(_SEARCH, b"%b\x91\0%b\xb5\x02\x05\0" % (before_name, before_query)))


def decode_part(kind: type[P], encoded: bytes) -> P:
    """Raises `ProtocolError`."""
    return _convert(_decode(kind.__name__, encoded), kind)


def encode(message: Message) -> bytes:
    if isinstance(message, messages.SearchResponse) and not (message.diagnostic or message.notes):
        return _encode_hits(message)
    return encode_generally(message)


def encode_generally(message: Message) -> bytes:
    return bytes(compiled_types()["Message"].encode((_NAMES[type(message)], _fields(message))))


def encode_part(part: Part) -> bytes:
    return bytes(compiled_types()[type(part).__name__].encode(_fields(part)))


def encode_record(database: bytes, record: External) -> bytes:
    """A `NamedRecord`, several times as fast as `encode_part` writes it: a response may have a thousand."""
    if record.octets is None:
        tag, data = b"\xa0", record.value or b""
    else:
        tag, data = b"\x81", record.octets
    return _record_head(database, record.oid, tag, len(data)) + data


@lru_cache(maxsize=8_192)
def _record_head(database: bytes, oid: bytes, tag: bytes, size: int) -> bytes:
    """Records come in a few thousand sizes."""
    head = element(b"\x06", oid) + tag + length_octets(size)
    for tag in (b"\x28", b"\xa1", b"\xa1"):
        head = tag + length_octets(len(head) + size) + head
    head = element(b"\x80", database) + head
    return b"\x30" + length_octets(len(head) + size) + head


def _encode_hits(response: messages.SearchResponse) -> bytes:
    """The commonest message, for which asn1tools takes as long as the search did."""
    parts = [] if response.reference is None else [element(b"\x82", response.reference)]
    parts += (
        _integer(b"\x97", response.hits),
        _integer(b"\x98", response.returned),
        _integer(b"\x99", response.next_position),
        _integer(b"\x96", -1 if response.succeeded else 0),
        _integer(b"\x9a", response.set_status),
        _integer(b"\x9b", response.present_status),
    )
    if response.records is not None:
        parts.append(element(b"\xbc", b"".join(response.records)))
    return element(b"\xb7", b"".join(parts))


@lru_cache(maxsize=4_096)
def _integer(tag: bytes, number: int | None) -> bytes:
    return b"" if number is None else element(tag, number.to_bytes(number.bit_length() // 8 + 1, signed=True))


def _fields(part: Part) -> Any:
    return msgspec.to_builtins(part, builtin_types=(bytes,))


def _decode(name: str, encoded: bytes) -> Any:
    compiled = compiled_types()[name]
    try:
        return compiled.decode(encoded)
    except Exception as error:  # Beside its own errors, asn1tools raises whatever odd bytes lead it into.
        where = re.match(r"[\w.\-]+(?=: )", str(error))
        raise ProtocolError(f"{where[0] if where else name} is not valid, or not supported") from error


def _convert(fields: Any, kind: type[P]) -> P:
    try:
        return msgspec.convert(fields, kind, builtin_types=(bytes,))
    except msgspec.ValidationError as error:
        raise ProtocolError(f"{kind.__name__} is not valid: {error}") from error


if __name__ == "__main__":
    PARSED.write_text(parsed_source())
