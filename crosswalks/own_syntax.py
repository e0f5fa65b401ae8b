"""A splitter for a site's own format, made from two plain functions."""

from collections.abc import Callable, Iterable, Iterator
from typing import IO

from core.items import Source
from crosswalks.encodings import head_text, utf8_stream
from crosswalks.formats import ReadOptions, Splitter
from crosswalks.records import Entry, Notice, RawRecord, Skipped
from crosswalks.streams import stream_of

_PIECE_BYTES = 65_536
# So much of later records may have been read before one is given.
_AHEAD_BYTES = 4 * _PIECE_BYTES


def splitter(
    format: str,
    *,
    recognises: Callable[[bytes], bool],
    records: Callable[[IO[bytes]], Iterable[bytes]],
    is_text: bool = True,
) -> Splitter:
    """`recognises` is given the first bytes of a file, and `records` cuts the file up.

    Text reaches both as UTF-8 with no byte-order mark, whatever the file's encoding.
    """

    def split(stream: IO[bytes], name: str, options: ReadOptions) -> Iterator[Entry]:
        notices: list[Notice] = []
        if is_text:
            stream = utf8_stream(stream, lambda kind: notices.append(Notice(kind)), options.encoding)
        read, limit, pending = getattr(stream, "read1", stream.read), options.limits.record_bytes, 0

        def pieces() -> Iterator[bytes]:
            nonlocal pending
            while piece := read(_PIECE_BYTES):
                pending += len(piece)
                options.limits.check("record_bytes", pending - _AHEAD_BYTES, "a record")
                yield piece

        for number, data in enumerate(records(stream_of(pieces())), 1):
            pending, where = max(0, min(pending - len(data), _AHEAD_BYTES)), f"{name}, record {number}"
            if not isinstance(data, bytes):
                raise TypeError(f"a record is {type(data).__name__}, and not bytes")
            if len(data) > limit:
                yield Skipped(where, f"it exceeds the limit of {limit:,} (limits.record_bytes)")
            else:
                yield RawRecord(Source(format, data), where, notices=tuple(notices))
                notices.clear()

    return Splitter(lambda head: recognises(head_text(head).encode() if is_text else head), split)
