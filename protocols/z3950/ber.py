"""What asn1tools does not do for BER: find where a message ends, and make it safe to decode."""

from functools import lru_cache
from typing import NamedTuple

from core.errors import GatewayError

_CONSTRUCTED = 0x20
_INDEFINITE = -1
_END_OF_CONTENTS = b"\0\0"
_LONGEST_TAG, _LONGEST_LENGTH = 4, 8
_LONGEST_OID = 64


class ProtocolError(GatewayError):
    """The peer sent something after which the connection cannot go on."""


class Bounds(NamedTuple):
    """The most that one message may hold."""

    size: int
    depth: int
    elements: int
    # The settings that `size` and `depth` come from, for messages.
    size_key: str = ""
    depth_key: str = ""

    def check(self, depth: int, elements: int) -> None:
        if depth > self.depth:
            raise ProtocolError(
                f"the message is nested more than {self.depth:,} deep{_noted(self.depth_key)}"
            )
        if elements > self.elements:
            raise ProtocolError(f"the message has more than {self.elements:,} elements")


def _noted(key: str) -> str:
    return f" (limits.{key})" if key else ""


def header(data: bytes | bytearray, at: int) -> tuple[int, int, int]:
    """Where the tag ends, where the contents begin, and their length. Raises `IndexError` if cut short."""
    tag_end = at + 1
    if data[at] & 0x1F == 0x1F:
        while data[tag_end] & 0x80:
            tag_end += 1
            if tag_end - at > _LONGEST_TAG:
                raise ProtocolError("a BER tag is too long")
        tag_end += 1
    length, start = data[tag_end], tag_end + 1
    if length < 0x80:
        return tag_end, start, length
    if length == 0x80:
        if not data[at] & _CONSTRUCTED:
            raise ProtocolError("a primitive BER element has no length")
        return tag_end, start, _INDEFINITE
    if length - 0x80 > _LONGEST_LENGTH:
        raise ProtocolError("a BER length is too long")
    end = start + length - 0x80
    if end > len(data):
        raise IndexError(end)
    return tag_end, end, int.from_bytes(data[start:end])


def contents(encoded: bytes) -> bytes:
    """What is inside one element of definite length."""
    try:
        _, start, length = header(encoded, 0)
    except IndexError:
        raise ProtocolError("a BER element is cut short") from None
    return encoded[start : start + length]


@lru_cache(maxsize=8_192)
def length_octets(length: int) -> bytes:
    if length < 0x80:
        return length.to_bytes()
    size = (length.bit_length() + 7) // 8
    return ((0x80 | size) << 8 * size | length).to_bytes(size + 1)


def element(tag: bytes, inside: bytes) -> bytes:
    length = len(inside)
    return (
        b"%b%c%b" % (tag, length, inside) if length < 0x80 else b"".join((tag, length_octets(length), inside))
    )


class FrameReader:
    """Cuts a stream of bytes into messages. However they arrive, each byte is looked at once."""

    def __init__(self, bounds: Bounds) -> None:
        self._bounds = bounds
        self.buffer = bytearray()
        # How far the first message has been followed, and how many indefinite lengths are open there.
        self._at = self._open = self._elements = 0

    def feed(self, data: bytes) -> None:
        self.buffer += data

    def next_frame(self) -> bytes | None:
        """The next whole message, if it has arrived. Raises `ProtocolError`."""
        buffer = self.buffer
        if buffer and buffer[0] & 0xE0 != 0xA0:
            raise ProtocolError("this is not a Z39.50 message")
        at, opened, elements = self._at, self._open, self._elements
        most_bytes, deepest, most_elements, size_key, _ = self._bounds
        try:
            while opened or not at:
                _, start, length = header(buffer, at)
                if length == _INDEFINITE:
                    opened += 1
                    at = start
                else:
                    opened -= not (length or buffer[at])
                    at = start + length
                elements += 1
                if at > most_bytes:
                    raise ProtocolError(f"the message is larger than {most_bytes:,} bytes{_noted(size_key)}")
                if opened > deepest or elements > most_elements:
                    self._bounds.check(opened, elements)
        except IndexError:
            return None
        finally:
            self._at, self._open, self._elements = at, opened, elements
        if self._at > len(buffer):
            return None
        frame = bytes(buffer[: self._at])
        del buffer[: self._at]
        self._at = self._elements = 0
        return frame


def with_definite_lengths(frame: bytes, bounds: Bounds) -> bytes:
    """The same message, which asn1tools can then step through without decoding the parts that are ANY."""
    pieces: list[bytes] = []
    # For each open element: where it ends, its place in `pieces`, and how much had been written before.
    opened: list[tuple[int, int, int]] = []
    at = written = 0
    deepest, most_elements = bounds.depth, bounds.elements
    try:
        while opened or not pieces:
            if opened:
                end, place, before = opened[-1]
                if at == end or (end == _INDEFINITE and frame.startswith(_END_OF_CONTENTS, at)):
                    at += 2 if end == _INDEFINITE else 0
                    pieces[place] += length_octets(written - before)
                    written += len(pieces[place])
                    opened.pop()
                    continue
                if at > end != _INDEFINITE:
                    raise IndexError(at)
            tag_end, start, length = header(frame, at)
            if frame[at] & _CONSTRUCTED:
                opened.append((length if length == _INDEFINITE else start + length, len(pieces), written))
                pieces.append(frame[at:tag_end])
                at = start
            else:
                pieces.append(frame[at : start + length])
                written += start + length - at
                at = start + length
            if len(opened) > deepest or len(pieces) > most_elements:
                bounds.check(len(opened), len(pieces))
    except IndexError:
        raise ProtocolError("a BER element is longer than what holds it") from None
    return b"".join(pieces)


def oid(text: str) -> bytes:
    """The contents of an object identifier."""
    first, second, *rest = map(int, text.split("."))
    encoded = bytearray()
    for arc in (40 * first + second, *rest):
        shifts = range(max(arc.bit_length() - 1, 0) // 7 * 7, -1, -7)
        encoded += bytes(arc >> shift & 0x7F | (0x80 if shift else 0) for shift in shifts)
    return bytes(encoded)


def dotted(encoded: bytes) -> str:
    arcs, arc = [], 0
    for byte in encoded[:_LONGEST_OID]:
        arc = arc << 7 | byte & 0x7F
        if byte < 0x80:
            arcs.append(arc)
            arc = 0
    if arcs:
        first = min(arcs[0] // 40, 2)
        arcs[:1] = first, arcs[0] - 40 * first
    return ".".join(map(str, arcs))
