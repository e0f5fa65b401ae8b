"""The splitter for XML. A small file that is plainly one record is spared the walk through its tags."""

import re
from collections.abc import Iterable, Iterator
from typing import IO

from crosswalks.encodings import head_text
from crosswalks.formats import ReadOptions, Splitter, reader_for
from crosswalks.reading.xml_envelopes import format_of, is_envelope, readers_by_tag
from crosswalks.reading.xml_walk import Original, XmlFile, one_record
from crosswalks.records import Entry, RawRecord, Skipped
from crosswalks.xmltools import PROLOG, glance

_GLANCE_BYTES = 600
_TAG_NAME = re.compile(rb"<([^\s<>/]+)")
_AFTER_JUNK = re.compile(r"""(?![\[{"=]|\d{5})[^<]{0,2000}<\?xml\s+version""")


def _recognises(head: bytes) -> bool:
    text = head_text(head[:4_096]).lstrip("\ufeff\0 \t\r\n")
    return text.startswith("<") or bool(_AFTER_JUNK.match(text))


def _format_at_a_glance(data: bytes) -> str | None:
    """The format of a file that is plainly one record. Such a file is parsed only where it is mapped."""
    prolog = PROLOG.match(data)
    if not prolog or not (root := _TAG_NAME.match(data, prolog.end())):
        return None
    end_tag = b"</%s>" % root[1]
    if data.find(end_tag) != len(data.rstrip()) - len(end_tag):
        return None
    element = glance(data[root.start() : data.find(b">", root.start()) + _GLANCE_BYTES])
    # A format that names the namespace may have a sibling from which only the whole record tells it.
    if element is None or is_envelope(element) or element.tag in readers_by_tag():
        return None
    return format_of(element)


def _if_wanted(entry: Entry, wanted: str) -> Entry:
    if not wanted or not isinstance(entry, RawRecord) or (found := entry.source.format) == wanted:
        return entry
    # A reader that extends another, as qualified Dublin Core's does, reads a form of the same format.
    asked, used = type(reader_for(wanted)), type(reader_for(found))
    if issubclass(asked, used) or issubclass(used, asked):
        return entry
    return Skipped(entry.where, f"it is {found}, and the format asked for is {wanted}", entry.local_id)


def _split(stream: IO[bytes], name: str, options: ReadOptions) -> Iterator[Entry]:
    limit = options.limits.record_bytes
    original = Original(stream, limit)
    head = original.head
    entries: Iterable[Entry]
    is_small = original.ended and len(head) <= limit and head.count(b"</") < options.limits.xml_depth
    if is_small and (found := _format_at_a_glance(head)):
        entries = [one_record(head, found, name, options)]
    else:
        entries = XmlFile(original, name, options).entries()
    for entry in entries:
        yield _if_wanted(entry, options.format)


SPLITTER = Splitter(_recognises, _split)
