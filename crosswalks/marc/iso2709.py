"""ISO 2709, the exchange format of `.mrc` files.

Terminators are trusted above lengths: any program that changes a record's encoding or line ends without
knowing MARC leaves the terminators right and the lengths wrong.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import accumulate
from operator import itemgetter
from struct import Struct
from typing import IO

from core.items import Source
from crosswalks.encodings import head_text
from crosswalks.formats import ReadOptions, Splitter
from crosswalks.marc.charsets import byte_stream, decode_fields
from crosswalks.marc.record import MarcRecord
from crosswalks.records import BrokenRecord, Entry, RawRecord, Skipped, UnreadableInput
from crosswalks.rules import Draft, Warn

NAME = "marc"
LONGEST_FIELD = 9_999
LONGEST_RECORD = 99_999
ENTRY_BYTES = 12
LEADER_BYTES = 24

_RECORD_END, _FIELD_END = b"\x1d", b"\x1e"
_CHUNK_BYTES = 256 * 1024
# What editors, mail and tape padding put between records.
_FILLER = b"\r\n\t \0\x1a\xef\xbb\xbf"
_RECORD_START = re.compile(rb"\d{5}[a-z][a-z][ -~]{3}22\d{5}[ -~]{3}45[ -~]{2}00\d{10}")
_DIRECTORY = re.compile(rb"(?:[ -~]{3}[\d ]{9})+")
# A first record, with a directory that may run on past what is looked at; or else any later one.
_SIGN = re.compile(r"\A[^<{\[\x1e]{19,}?\d{9}\x1e|\A *\d{5}[ -~]{19}\d{2400}|\x1d *\d{5}[ -~]{19}\d{12}")
_CONTROL_ENTRIES = re.compile(rb"(?:00.{10})*")
_UNEVEN_FIELD = re.compile(rb"\x1e(?![ -~]{2}\x1f|\x1d)")
_EMPTY_SUBFIELD = re.compile(rb"\x1f[^!-~]")


@lru_cache(maxsize=512)
def _tag_reader(count: int) -> Struct:
    return Struct("3s9x" * count)


@cache
def _numerals() -> tuple[list[bytes], list[bytes]]:
    """Lengths and positions as a directory has them. Looking one up takes a third as long as writing it."""
    numbers = range(LONGEST_FIELD + 1)
    return [b"%04d" % number for number in numbers], [b"%05d" % number for number in numbers]


def _directory(tags: Sequence[bytes], fields: Sequence[bytes]) -> bytes:
    lengths = [len(field) + 1 for field in fields]
    starts = [0, *accumulate(lengths)]
    if starts.pop() > LONGEST_FIELD or len(fields) < 2:
        return b"".join([b"%b%04d%05d" % entry for entry in zip(tags, lengths, starts, strict=True)])
    short, long = _numerals()
    entries = [b""] * (3 * len(tags))
    entries[0::3] = tags
    entries[1::3] = itemgetter(*lengths)(short)
    entries[2::3] = itemgetter(*starts)(long)
    return b"".join(entries)


def assemble(leader: str, tags: Sequence[str], fields: Sequence[bytes]) -> bytes:
    """The fields must fit the format's limits."""
    directory = _directory([tag.encode("ascii") for tag in tags], fields)
    body = _FIELD_END.join([b"", *fields, _RECORD_END])
    base = LEADER_BYTES + len(directory) + 1
    head = f"{base - 1 + len(body):05d}{leader[5:10]}22{base:05d}{leader[17:20]}4500"
    return head.encode("ascii") + directory + body


def _sound_parts(data: bytes) -> tuple[Sequence[bytes], list[bytes]] | None:
    """Tags and fields, if every length and position in the record is right and the fields are in order."""
    head, *fields = data.split(_FIELD_END)
    if (
        len(fields) < 2
        or fields.pop() != _RECORD_END
        or len(head) != LEADER_BYTES + ENTRY_BYTES * len(fields)
    ):
        return None
    tags = _tag_reader(len(fields)).unpack_from(head, LEADER_BYTES)
    if head[:5] + head[12:17] != b"%05d%05d" % (len(data), len(head) + 1):
        return None
    return (tags, fields) if _directory(tags, fields) == head[LEADER_BYTES:] else None


def _is_clean(data: bytes, fields: list[bytes]) -> bool:
    """Whether a record with a sound structure is UTF-8 ISO 2709 that can be passed on as it is."""
    if data[9:12] != b"a22" or data[20:24] != b"4500":
        return False
    controls = _CONTROL_ENTRIES.match(data, LEADER_BYTES)
    control_count = len(controls[0]) // ENTRY_BYTES if controls else 0
    data_start = int(data[12:17]) - 1 + sum(map(len, fields[:control_count])) + control_count
    if _UNEVEN_FIELD.search(data, data_start) or _EMPTY_SUBFIELD.search(data):
        return False
    if data.isascii():
        return data[:LEADER_BYTES].decode().isprintable()
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return data[:LEADER_BYTES].isascii() and data[:LEADER_BYTES].decode().isprintable()


def clean_fields(data: bytes) -> dict[bytes, bytes] | None:
    """The first field of each tag, undecoded, if the record can be passed on as it is."""
    parts = _sound_parts(data)
    if parts is None or not _is_clean(data, parts[1]):
        return None
    return dict(zip(parts[0][::-1], parts[1][::-1], strict=True))


def parse(source: Source, draft: Draft) -> MarcRecord:
    data, warn = source.data, draft.warn
    parts = _sound_parts(data)
    if parts is None:
        data, parts = _mended_parts(data, warn)
    else:
        draft.is_clean = _is_clean(data, parts[1])
    tags, fields = parts
    leader = data[:LEADER_BYTES].decode("latin-1")
    texts = decode_fields(fields, leader[9] == "a", source.encoding, warn)
    names = _FIELD_END.join(tags).decode("latin-1").split("\x1e")
    return MarcRecord(leader, list(zip(names, texts, strict=True)))


def _mended_parts(data: bytes, warn: Warn) -> tuple[bytes, tuple[Sequence[bytes], list[bytes]]]:
    unbroken = data.translate(None, b"\r\n")
    if parts := _sound_parts(unbroken):
        warn("line breaks inside the record were taken out")
        return unbroken, parts
    head, _, body = data.removesuffix(_RECORD_END).partition(_FIELD_END)
    # The directory is counted from its end, since the leader may have lost or gained a character.
    count = round((len(head) - LEADER_BYTES) / ENTRY_BYTES)
    directory = head[-count * ENTRY_BYTES :] if count > 0 else b""
    if not body or not _DIRECTORY.fullmatch(directory):
        raise BrokenRecord(f"it has no MARC leader and directory; it begins {data[:30]!r}")
    leader = head[: -len(directory)].replace(b"\xc2\xa0", b" ")[:LEADER_BYTES]
    # Blanks in place of the record length were taken for padding between records.
    leader = leader.ljust(LEADER_BYTES) if leader[:1].isdigit() else leader.rjust(LEADER_BYTES)
    entries = [directory[at : at + ENTRY_BYTES] for at in range(0, len(directory), ENTRY_BYTES)]
    tags = [entry[:3] for entry in entries]
    spans = [(_number(entry[7:]), _number(entry[3:7])) for entry in entries]
    body = body.removesuffix(_FIELD_END) + _FIELD_END

    fields = [body[start : start + length] for start, length in spans]
    if all(
        field.find(_FIELD_END) == length - 1 >= 0 and body[start - 1 : start] in (_FIELD_END, b"")
        for field, (start, length) in zip(fields, spans, strict=True)
    ):
        # Fields may lawfully be stored in another order than the directory's.
        if (_number(leader[:5]), _number(leader[12:17])) != (len(data), len(head) + 1):
            warn("the lengths in the leader are wrong")
        return leader, (tags, [field[:-1] for field in fields])

    stored = body.split(_FIELD_END)[:-1]
    if len(stored) != count:
        raise BrokenRecord(f"its directory lists {count} fields, but it holds {len(stored)}")
    warn("the lengths in the directory are wrong, so fields were found by their terminators")
    if len(data) <= LONGEST_RECORD and _is_reordered(spans):
        places = sorted(range(count), key=lambda index: spans[index])
        stored = [field for _, field in sorted(zip(places, stored, strict=True))]
    return leader, (tags, stored)


def _number(digits: bytes) -> int:
    return int(digits) if digits.strip().isdigit() else 0


def _is_reordered(spans: list[tuple[int, int]]) -> bool:
    """Whether the entries, in order of position, follow on from one another, whatever they count."""
    ordered = sorted(spans)
    return [start for start, _ in ordered[1:]] == [start + length for start, length in ordered[:-1]]


def _pieces(stream: IO[bytes], longest: int) -> Iterator[bytes | None]:
    """What lies between record terminators, with its terminator; None for a piece that is too long."""
    read = getattr(stream, "read1", stream.read)
    rest, too_long = b"", False
    while chunk := read(_CHUNK_BYTES):
        rest += chunk
        start = 0
        while end := rest.find(_RECORD_END, max(start, len(rest) - len(chunk))) + 1:
            yield None if too_long or end - start > longest else rest[start:end]
            start, too_long = end, False
        if not start and len(rest) > 2 * LONGEST_RECORD:
            # Some exports have no record terminators at all.
            for found in _RECORD_START.finditer(rest, max(1, len(rest) - len(chunk) - 2 * LONGEST_RECORD)):
                yield None if too_long else rest[start : found.start()]
                start, too_long = found.start(), False
        rest = rest[start:]
        if len(rest) > longest:
            rest, too_long = b"", True
    yield None if too_long else rest


def _records_in(piece: bytes) -> list[bytes]:
    """A piece whose length is not the one in its leader may be several records that lack terminators."""
    piece = piece.lstrip(_FILLER)
    starts = [0, *(found.start() for found in _RECORD_START.finditer(piece, 1))]
    records = [
        piece[start:end].rstrip(_FILLER) for start, end in zip(starts, [*starts[1:], None], strict=True)
    ]
    return [record for record in records if record.strip(_RECORD_END)]


def _is_whole(unterminated: bytes) -> bool:
    head, *fields = unterminated.split(_FIELD_END)
    return len(fields) > 1 and not fields[-1] and len(head) == LEADER_BYTES + ENTRY_BYTES * (len(fields) - 1)


def _split(stream: IO[bytes], name: str, options: ReadOptions) -> Iterator[Entry]:
    stream, encoding = byte_stream(stream, options.encoding)
    longest = options.limits.record_bytes
    count, cut = 0, b""
    for piece in _pieces(stream, longest):
        if piece is None:
            count += 1
            yield Skipped(
                f"{name}, record {count}", f"it exceeds the limit of {longest:,} bytes (limits.record_bytes)"
            )
            continue
        regular = piece[:5] == b"%05d" % len(piece) and piece[-1:] == _RECORD_END
        for record in (piece,) if regular else _records_in(piece):
            if cut:
                yield Skipped(f"{name}, record {count}", f"it is cut off after {len(cut):,} bytes")
            count += 1
            cut = b"" if regular or record.endswith(_RECORD_END) or _is_whole(record) else record
            if not cut:
                yield RawRecord(Source(NAME, record, encoding), f"{name}, record {count}")
    if cut:
        raise UnreadableInput(
            f"{name}: the file stops {len(cut):,} bytes into record {count}, which is not whole", name
        )


def _recognises(head: bytes) -> bool:
    return bool(_SIGN.search(head_text(head).replace("\r", "").replace("\n", "")))


SPLITTER = Splitter(_recognises, _split)
