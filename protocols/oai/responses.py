"""Reads a repository's responses, mending what can be mended. One that is cut off is never accepted."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.sax.saxutils import quoteattr, unescape

from msgspec.structs import replace

from core.errors import GatewayError
from core.items import Source
from crosswalks.encodings import decode
from crosswalks.records import BrokenRecord, Entry, Notice, RawRecord, Skipped
from crosswalks.xml_mending import JUNK_BEFORE
from crosswalks.xmltools import (
    Element,
    MalformedXml,
    declared_encoding,
    local_name,
    parse_record,
    parse_xml,
    text_of,
)
from protocols.oai.protocol import SECONDS, Code, OaiError, lenient_seconds

_PREFIX = rb"(?:[\w.\-]{1,40}:)?"
_ROOT_START = re.compile(rb"<%sOAI-PMH[\s>]" % _PREFIX)
_ROOT_END = re.compile(rb"</%sOAI-PMH\s*>" % _PREFIX)
_PROLOG = re.compile(rb"(?:\xef\xbb\xbf)?(?>\s|<\?[^>]*>|<!--.*?-->|<!DOCTYPE[^>]*>)*+", re.DOTALL)
# MARC has an element called `record` too, but no header in it.
_RECORD_START = re.compile(rb"<%srecord(?:\s[^<>]*)?>\s*<%sheader[\s>]" % (_PREFIX, _PREFIX))
_RECORD_END = re.compile(rb"</%srecord\s*>" % _PREFIX)
_LIST_END = re.compile(
    rb"<%sresumptionToken[\s/>]|</%s(?:ListRecords|GetRecord|OAI-PMH)\s*>" % (_PREFIX, _PREFIX)
)
_IDENTIFIER = re.compile(rb"<%sidentifier>([^<]*+)</" % _PREFIX)
_HTML = re.compile(rb"<(?:!doctype html|html|head|body|h1)[\s>]", re.IGNORECASE)
_TITLE = re.compile(rb"<(?:title|h1)[^<>]*>\s*([^<]{1,100})", re.IGNORECASE)

# Turns a `record` element into an entry, given a name for its place.
EntryReader = Callable[[Element, str], Entry]


class NotOai(GatewayError):
    """An answer that is something other than the OAI-PMH response that was asked for."""


class CutOff(GatewayError):
    """A response that stops before its end. Asking again may bring all of it."""


class Identification(NamedTuple):
    name: str = ""
    admin_email: str = ""
    earliest_datestamp: str = ""
    deleted_record: str = "no"
    # Every repository must accept days.
    granularity: str = "YYYY-MM-DD"

    @property
    def takes_seconds(self) -> bool:
        return self.granularity.lower() == SECONDS.lower()


class OfferedFormat(NamedTuple):
    prefix: str
    namespace: str


@dataclass
class Page:
    entries: list[Entry]
    # The response's own date, if it has one that can be read.
    date: int | None
    # Empty on the last page, and None where there is no such element at all.
    token: str | None = None
    size: int | None = None
    notices: list[Notice] = field(default_factory=list)
    no_records_match: bool = False


class Response:
    """Making one raises `NotOai` or `CutOff`."""

    def __init__(self, data: bytes, charset: str = "") -> None:
        self.notices: list[Notice] = []
        # Where the whole does not parse, the records are cut out, so that each stands or falls alone.
        self._pieces: list[bytes] = []
        self._encoding = declared_encoding(data) or charset
        try:
            self._root = parse_xml(data)
        except MalformedXml:
            self._root = self._envelope(data)
        if local_name(self._root) != "OAI-PMH":
            self._root = self._envelope(data)

    def identification(self) -> Identification:
        found = self._answer("Identify")
        names = ("repositoryName", "adminEmail", "earliestDatestamp", "deletedRecord", "granularity")
        texts = (_text(found, name) for name in names)
        return Identification(*(text or usual for text, usual in zip(texts, Identification(), strict=True)))

    def formats(self) -> list[OfferedFormat]:
        listed = (
            OfferedFormat(_text(each, "metadataPrefix"), _text(each, "metadataNamespace"))
            for each in self._answer("ListMetadataFormats").iterfind("{*}metadataFormat")
        )
        return [each for each in listed if each.prefix]

    def sets(self) -> tuple[dict[str, str], str]:
        """Each set's name, and the token for the next page."""
        found = self._answer("ListSets")
        names = {_text(each, "setSpec"): _text(each, "setName") for each in found.iterfind("{*}set")}
        return names, _token(found.find("{*}resumptionToken")) or ""

    def page(self, where: str, read: EntryReader) -> Page:
        date = lenient_seconds(_text(self._root, "responseDate"))
        try:
            found = self._answer("ListRecords")
        except OaiError as error:
            if error.code != Code.NO_RECORDS:
                raise
            return Page([], date, notices=self.notices, no_records_match=True)
        if self._pieces:
            entries = list(self._mended_entries(found, where, read))
        else:
            records = found.iterchildren("{*}record")
            entries = [read(record, f"{where}, record {number}") for number, record in enumerate(records, 1)]
        # Some repositories put the token after the list.
        token = next(
            (each for parent in (found, self._root) for each in parent.iterchildren("{*}resumptionToken")),
            None,
        )
        size = "" if token is None else token.get("completeListSize", "").strip()
        is_number = size.isdecimal() and len(size) < 16
        return Page(entries, date, _token(token), int(size) if is_number else None, self.notices)

    def _answer(self, verb: str) -> Element:
        """Raises `OaiError`."""
        found = self._root.find("{*}" + verb)
        errors = [(each.get("code", "").strip(), text_of(each)) for each in self._root.iterfind("{*}error")]
        if errors:
            code, text = next((each for each in errors if each[0] != Code.NO_RECORDS), errors[0])
            raise OaiError(
                code, f"it answers {verb} with {code or 'an error'}" + (f": {text[:200]}" if text else "")
            )
        if found is None:
            raise NotOai(f"its answer to {verb} holds neither {verb} nor an error")
        return found

    def _envelope(self, data: bytes) -> Element:
        if b"\0" in data[:8]:
            data, self._encoding = decode(data, self._note).encode(), "utf-8"
        start = _ROOT_START.search(data)
        if start is None:
            raise _not_oai(data)
        if not _PROLOG.fullmatch(data, 0, start.start()):
            self._note(JUNK_BEFORE)
        ends = list(_ROOT_END.finditer(data, start.start()))
        if not ends:
            raise CutOff(f"the response is cut off after {len(data):,} bytes")
        if data[ends[-1].end() :].strip():
            self._note("text after the XML was passed over")
        data = self._without_records(data[start.start() : ends[-1].end()])
        try:
            return parse_record(Source("", data, self._encoding), self._note)
        except BrokenRecord as error:
            raise CutOff(f"the response is damaged: {error}") from error

    def _without_records(self, data: bytes) -> bytes:
        starts = [found.start() for found in _RECORD_START.finditer(data)]
        if not starts:
            return data
        end = _LIST_END.search(data, starts[-1])
        assert end
        self._pieces = [
            data[start:stop] for start, stop in zip(starts, [*starts[1:], end.start()], strict=True)
        ]
        # A repository that fails in mid-page may still close its tags, with no token for the rest.
        if b"resumptionToken" not in end[0] and not _RECORD_END.search(self._pieces[-1][-200:]):
            raise CutOff("the response is cut off in the middle of a record")
        return data[: starts[0]] + data[end.start() :]

    def _mended_entries(self, parent: Element, where: str, read: EntryReader) -> Iterator[Entry]:
        declarations = "".join(
            f" xmlns{f':{prefix}' if prefix else ''}={quoteattr(uri)}" for prefix, uri in parent.nsmap.items()
        )
        for number, piece in enumerate(self._pieces, 1):
            place = f"{where}, record {number}"
            kinds: list[str] = []
            try:
                wrapped = Source("", b"<list%s>%s</list>" % (declarations.encode(), piece), self._encoding)
                records = list(parse_record(wrapped, kinds.append).iterchildren("{*}record"))
            except BrokenRecord as error:
                named = _IDENTIFIER.search(piece.partition(b"metadata>")[0])
                identifier = named[1].strip().decode(errors="replace") if named else ""
                yield Skipped(place, str(error), unescape(identifier))
                continue
            for entry in (read(record, place) for record in records):
                if kinds and isinstance(entry, RawRecord):
                    entry = replace(entry, notices=(*entry.notices, *map(Notice, kinds)))
                yield entry

    def _note(self, kind: str) -> None:
        self.notices.append(Notice(kind))


def _not_oai(data: bytes) -> GatewayError:
    if not data.strip():
        return CutOff("the response is empty")
    if _HTML.search(data, 0, 4_096):
        title = _TITLE.search(data, 0, 65_536)
        called = f" titled {' '.join(title[1].decode(errors='replace').split())!r}" if title else ""
        return NotOai(f"it answers with a web page{called}, not with OAI-PMH")
    prolog = _PROLOG.match(data)
    rest = data[prolog.end() if prolog else 0 :]
    if data.startswith(b"<") and b">" not in rest:
        return CutOff(f"the response is cut off after {len(data):,} bytes")
    return NotOai(f"its answer is not OAI-PMH; it begins {rest[:60].decode(errors='replace')!r}")


def _text(parent: Element, name: str) -> str:
    return text_of(parent.find("{*}" + name))


def _token(element: Element | None) -> str | None:
    """A token is opaque, so white space inside it stays."""
    return None if element is None else (element.text or "").strip()
