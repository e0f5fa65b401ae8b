"""Finds the records in an XML file of any size, whatever surrounds them.

The file is scanned for tags and each record is parsed alone, so one broken record costs only itself.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import IO, NamedTuple

from msgspec.structs import replace

from core.items import Source
from core.limits import MIB
from crosswalks.encodings import utf8_stream
from crosswalks.formats import ReadOptions
from crosswalks.reading.growth import Growth
from crosswalks.reading.inputs import READ_ERRORS
from crosswalks.reading.xml_envelopes import (
    diagnostic_text,
    envelope_entry,
    format_of,
    is_envelope,
    oai_identifier,
    readers_by_tag,
)
from crosswalks.reading.xml_scanner import Scanner, State, Tag
from crosswalks.records import BrokenRecord, Entry, NoRecords, Notice, RawRecord, Skipped, UnreadableInput
from crosswalks.streams import stream_of
from crosswalks.xml_mending import JUNK_BEFORE, mended
from crosswalks.xmltools import (
    ENTITY_BOMB,
    Element,
    MalformedXml,
    XmlTooDeep,
    check_depth,
    declared_encoding,
    glance,
    parse_record,
    parse_xml,
    serialise,
    text_of,
)

# An element larger than this is held whole only if its beginning shows it to be a record.
_SMALL_BYTES = 64 * 1024
_ONE_READ_BYTES = 256 * 1024
# What entities and inherited namespaces may add to a file of any size.
_FREE_GROWTH = 8 * MIB
_NAMESPACE = re.compile(rb"""\sxmlns(?::([^\s=]+))?\s*=\s*(?:"[^"]*"|'[^']*')""")
# Up to this many are each looked for in a record. With more, the record's own are looked up.
_FEW_PREFIXES = 100
_PREFIX = re.compile(rb"(?<![\w.\x80-\xff-])([\w.\x80-\xff-]++):")
_OAI_VERBS = ("Identify", "ListSets", "ListMetadataFormats", "ListIdentifiers", "ListRecords", "GetRecord")


class _Open(NamedTuple):
    """An element around the records, with the namespace declarations in force inside it."""

    name: bytes
    namespaces: dict[bytes, bytes]


class Original:
    """A file's bytes, with a copy of them for as long as they may turn out to be one record."""

    def __init__(self, stream: IO[bytes], limit: int) -> None:
        self._read = getattr(stream, "read1", stream.read)
        # UTF-32 takes four bytes for what the scanner counts as one.
        self._most = 4 * limit
        self._fault: BaseException | None = None
        self.head = b""
        self.ended = False
        try:
            while not self.ended and len(self.head) < _ONE_READ_BYTES:
                more = self._read(_ONE_READ_BYTES)
                self.head, self.ended = self.head + more, not more
        except READ_ERRORS as error:
            self._fault = error
        self.copy: bytearray | None = None

    def pieces(self) -> Iterator[bytes]:
        self.copy = bytearray(self.head)
        yield self.head
        if self._fault:
            raise self._fault
        while data := self._read(_ONE_READ_BYTES):
            if self.copy is not None:
                self.copy += data
                if len(self.copy) > self._most:
                    self.copy = None
            yield data


@cache
def _record_names() -> frozenset[str]:
    return frozenset({"record", *(tag.rpartition("}")[2] for tag in readers_by_tag())})


class XmlFile:
    """A local format overrides the four methods that tell what a record is."""

    def __init__(self, original: Original, name: str, options: ReadOptions) -> None:
        self._name, self._options = name, options
        self._limit = options.limits.record_bytes
        self._notices: list[Notice] = []
        self._original = original
        declared = options.encoding or declared_encoding(original.head)
        self._scanner = Scanner(
            utf8_stream(stream_of(original.pieces()), self._notice, declared), self._limit
        )
        self._growth = Growth(options.limits, "what its entities and namespaces add to it", _FREE_GROWTH)
        self._open: list[_Open] = []
        self._count = 0
        self._root = ""
        # The name and depth of the last record, by which a damaged one after it is known.
        self._last: tuple[bytes, int] | None = None
        self._why_none = ""

    def entries(self) -> Iterator[Entry]:
        scanner = self._scanner
        while tag := scanner.next_tag():
            # A program's warnings, say, or HTTP headers.
            junk = scanner.passed_declaration if self._root else scanner.passed_text
            if junk and not self._count and not self._why_none:
                self._notice(JUNK_BEFORE)
                self._open, self._root = [], ""
            if (entry := self._close(tag) if tag.closing else self._start(tag)) is not None:
                self._count += 1
                yield entry
            self._original.copy = None
        if scanner.fault:
            raise scanner.fault
        if self._open or scanner.stopped_in_markup:
            raise self._cut_off()
        if not self._count:
            raise NoRecords(f"{self._name}: {self._why_none or self._nothing_known()}", self._name)

    def _may_be_record(self, tag: Tag) -> bool:
        return tag.local_name in _record_names()

    def _is_envelope(self, element: Element) -> bool:
        return is_envelope(element)

    def _format_of(self, element: Element) -> str | None:
        return format_of(element)

    @property
    def _where(self) -> str:
        return f"{self._name}, record {self._count + 1}"

    def _nothing_known(self) -> str:
        if self._root.lower() == "html":
            return "this is a web page, not a file of records"
        if self._root == "searchRetrieveResponse":
            return "this SRU response holds no records"
        return "this XML holds no record of a known format" + (self._root and f" (its root is {self._root})")

    def _notice(self, kind: str) -> None:
        self._notices.append(Notice(kind))

    def _cut_off(self, inside: str = "") -> BaseException:
        inside = inside or (f"inside <{self._open[-1].name.decode()}>" if self._open else "inside a tag")
        return self._scanner.fault or UnreadableInput(
            f"{self._name}: the XML breaks off after {self._count:,} records, {inside} "
            f"(line {self._scanner.line:,})",
            self._name,
        )

    def _close(self, tag: Tag) -> Entry | None:
        self._scanner.advance(tag.size)
        names = [each.name for each in self._open]
        if tag.name in names:
            del self._open[len(names) - 1 - names[::-1].index(tag.name) :]
        elif self._may_be_record(tag):
            if self._last:
                del self._open[self._last[1] :]
            return Skipped(self._where, f"its start tag is missing (it ends on line {self._scanner.line:,})")
        return None

    def _start(self, tag: Tag) -> Entry | None:
        self._root = self._root or tag.local_name
        if self._may_be_record(tag) and (entry := self._record(tag)) is not None:
            self._last = (tag.name, len(self._open))
            return entry
        self._note_why_none(tag)
        self._scanner.advance(tag.size)
        # A web page's tags need not close.
        if not tag.empty and self._root.lower() != "html":
            if len(self._open) == self._options.limits.xml_depth:
                raise UnreadableInput(f"{self._name}: {XmlTooDeep(len(self._open))}", self._name)
            namespaces = self._inherited()
            if own := _declarations(tag):
                namespaces = namespaces | own
                self._grow(sum(map(len, namespaces.values())))
            self._open.append(_Open(tag.name, namespaces))
        return None

    def _grow(self, size: int) -> None:
        """What is declared once is given to each record, so a small file could make any amount."""
        self._growth.packed = self._scanner.position
        self._growth.grow(size)

    def _inherited(self) -> dict[bytes, bytes]:
        return self._open[-1].namespaces if self._open else {}

    def _standalone(self, tag: Tag, size: int) -> bytes:
        """The bytes at the scanner, with the namespace declarations that they need from their ancestors."""
        data, own = self._scanner.peek(size), _declarations(tag)
        inherited = self._inherited()
        is_few = len(inherited) <= _FEW_PREFIXES
        prefixes = inherited if is_few else dict.fromkeys([b"", *_PREFIX.findall(data)])
        needed = [
            inherited[prefix]
            for prefix in prefixes
            if prefix in inherited
            and prefix not in own
            and (not (prefix and is_few) or prefix + b":" in data)
        ]
        self._grow(sum(map(len, needed)))
        return b"".join((b"<", tag.name, *needed, data[len(tag.name) + 1 :]))

    def _record(self, tag: Tag) -> Entry | None:
        """The entry for the element at the scanner, which is then passed. None if it is not a record."""
        scanner = self._scanner
        size, state = scanner.measure(tag, min(_SMALL_BYTES, self._limit))
        if state is State.TOO_LARGE:
            if self._recognised(tag, _SMALL_BYTES) is None:
                return None
            size, state = scanner.measure(tag, self._limit)
        if state is not State.WHOLE:
            return self._damaged(tag, size, state, "its end tag is missing")
        whole_file = self._original.copy is not None and scanner.ends_after(size)
        try:
            entry = self._parsed(tag, size, whole_file)
        except (BrokenRecord, XmlTooDeep) as error:
            if str(error) == ENTITY_BOMB:
                self._grow(MIB)
            return self._damaged(tag, size, state, str(error))
        if entry is not None:
            scanner.advance(size)
        return entry

    def _parsed(self, tag: Tag, size: int, whole_file: bool) -> Entry | None:
        data = self._standalone(tag, size)
        source, mendings = Source("", self._scanner.entities + data), []
        try:
            element = parse_xml(source.data, "utf-8")
        except MalformedXml:
            source = replace(source, encoding="utf-8")
            element = parse_record(source, lambda kind: mendings.append(Notice(kind)))
        check_depth(element, self._options.limits)
        if self._scanner.entities:
            expanded = serialise(element)
            self._grow(len(self._scanner.entities) + max(len(expanded) - size, 0))
            if len(expanded) > self._limit:
                raise BrokenRecord(f"with its entities expanded, {self._too_large()}")
        entry: Entry
        if self._is_envelope(element):
            entry = envelope_entry(element, self._where)
            self._notices += mendings
        elif found := self._format_of(element):
            if whole_file:
                return one_record(bytes(self._original.copy or data), found, self._name, self._options)
            if self._scanner.entities and not mendings:
                source = Source("", expanded)
            entry = RawRecord(replace(source, format=found), self._where)
        elif self._last == (tag.name, len(self._open)):
            return Skipped(self._where, "it is empty, or not of the format of the records before it")
        else:
            return None
        if isinstance(entry, RawRecord) and self._notices:
            entry = replace(entry, notices=(*self._notices, *entry.notices))
            self._notices.clear()
        return entry

    def _recognised(self, tag: Tag, size: int) -> Element | None:
        """The beginning of the element at the scanner, if that is the beginning of a record."""
        head = self._standalone(tag, min(size, _SMALL_BYTES)).decode(errors="replace")
        element = glance(mended(head, lambda kind: None).encode())
        known = element is not None and (self._is_envelope(element) or self._format_of(element))
        return element if known else None

    def _damaged(self, tag: Tag, size: int, state: State, reason: str) -> Entry | None:
        scanner = self._scanner
        element = self._recognised(tag, size)
        if element is None and self._last != (tag.name, len(self._open)):
            scanner.stopped_in_markup = False
            return None
        line = scanner.line
        if state is State.TOO_LARGE:
            reason = self._too_large()
        else:
            scanner.advance(size)
        if state is State.CUT_OFF or (state is State.TOO_LARGE and not scanner.discard(tag)):
            raise self._cut_off(f"inside record {self._count + 1:,}")
        if state is not State.TOO_LARGE:
            reason += f" (the record begins on line {line:,} of the file)"
        return Skipped(self._where, reason, "" if element is None else oai_identifier(element))

    def _too_large(self) -> str:
        return f"it is larger than the limit of {self._limit:,} bytes (limits.record_bytes)"

    def _note_why_none(self, tag: Tag) -> None:
        name = tag.local_name
        if self._count or self._why_none:
            return
        if self._root == "OAI-PMH" and name in _OAI_VERBS:
            self._why_none = f"this OAI-PMH response to {name} holds no records"
        elif (self._root, name) in (("OAI-PMH", "error"), ("searchRetrieveResponse", "diagnostic")):
            size, _ = self._scanner.measure(tag, _SMALL_BYTES)
            if (said := glance(self._standalone(tag, size))) is not None:
                words = ", ".join(filter(None, (said.get("code"), diagnostic_text(said) or text_of(said))))
                protocol = "OAI-PMH" if name == "error" else "SRU"
                self._why_none = f"this {protocol} response holds an error and no records: {words[:300]}"


def _declarations(tag: Tag) -> dict[bytes, bytes]:
    """Each namespace declaration of a start tag as it is written, by its prefix."""
    return {found[1] or b"": found[0] for found in _NAMESPACE.finditer(tag.attributes)}


def one_record(data: bytes, found: str, name: str, options: ReadOptions) -> RawRecord:
    # See `source_element`: bytes that may not have been parsed must not pass for a clean element.
    encoding = options.encoding or ("utf-8" if data[:1] == b"<" and data[1:2].isalpha() else "")
    return RawRecord(Source(found, data, encoding), name)
