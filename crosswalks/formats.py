"""What a metadata format supplies, and the formats that are installed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import IO, Any, Generic

from core.errors import GatewayError, suggestion
from core.items import Item, Source
from core.limits import Limits
from core.plugins import BrokenPlugin, is_built_in, plugin_names, plugin_object, working
from crosswalks.jsontools import JsonObject, parse_json
from crosswalks.records import BrokenRecord, Entry
from crosswalks.rules import Draft, Record, Rule
from crosswalks.xmltools import Element, parse_record

# What stands before the source field of a value that an item has from its parent.
INHERITED = "parent:"


class UnknownFormat(GatewayError):
    """A format name that is not installed, or not for that direction."""


@dataclass(frozen=True)
class ReadOptions:
    # Empty means: recognise it from the content.
    format: str = ""
    encoding: str = ""
    # A mapping file as self-contained text, which can be stored and sent to another process.
    mapping: str = ""
    limits: Limits = Limits()  # noqa: RUF009 (frozen)


class Reader(ABC, Generic[Record]):
    """Source record to bucket values."""

    rules: Sequence[Rule[Record]] = ()

    @abstractmethod
    def parse(self, source: Source, draft: Draft) -> Record:
        """Raises `BrokenRecord`. Whatever it mends, it notes in the draft."""

    def describe(self, record: Record, draft: Draft) -> None:
        """Fill the draft. A reader extends this to add its identifier and links."""
        for rule in self.rules:
            rule.apply(record, draft)


class XmlReader(Reader[Element]):
    """A format whose records are XML elements, alone in a file or at any depth inside another document."""

    # Tags in lxml's notation; `{*}name` stands for that name in any namespace or none.
    root_tags: Sequence[str] = ()

    def accepts(self, element: Element) -> bool:
        """Whether an element with one of the root tags is really a record of this format."""
        return True

    def parse(self, source: Source, draft: Draft) -> Element:
        return parse_record(source, draft.warn)


class JsonReader(Reader[JsonObject]):
    """A format whose records are JSON objects: one a file, one a line, or listed inside another document."""

    @abstractmethod
    def accepts(self, obj: JsonObject) -> bool:
        """Whether an object is a record of this format."""

    def parse(self, source: Source, draft: Draft) -> JsonObject:
        record = parse_json(source.data)
        if not isinstance(record, dict):
            raise BrokenRecord("the record is not a JSON object")
        return record


@dataclass(frozen=True)
class Splitter:
    """Cuts a file of one syntax into records."""

    # Given the first bytes of a file.
    recognises: Callable[[bytes], bool]
    # Given the file and its name. It yields the whole records first, and raises `UnreadableInput` after.
    split: Callable[[IO[bytes], str, ReadOptions], Iterator[Entry]]
    # Its sign is one that files of other syntaxes may show too, so it is asked after all the others.
    last_resort: bool = False


@dataclass(frozen=True)
class Writer:
    """Item to a record of one format. An item that came in that format goes out as its source record."""

    # Raises `BrokenRecord`. XML comes as one element in UTF-8 with no declaration, ready to embed.
    record: Callable[[Item], bytes]
    media_type: str
    # What stands before, between and after the records of a file.
    head: bytes = b""
    separator: bytes = b""
    tail: bytes = b""
    # For XML formats.
    namespace: str = ""
    schema: str = ""

    def file(self, records: Iterable[bytes]) -> Iterator[bytes]:
        yield self.head
        for number, record in enumerate(records):
            yield self.separator + record if number else record
        yield self.tail


@dataclass(frozen=True)
class Format:
    """Registered under its name in the entry point group `adl_gateway.formats`."""

    name: str
    title: str
    reader: Reader[Any] | None = None
    writer: Writer | None = None
    # Only for a format with a syntax of its own. XML and JSON each have one splitter for all their formats.
    splitter: Splitter | None = None


@cache
def formats() -> dict[str, Format]:
    """All but the broken plug-ins."""
    return working(plugin_names("formats"), _installed)


@cache
def _installed(name: str) -> Format:
    found = plugin_object("formats", name, Format)
    if is_built_in("formats", name):
        return found
    if fault := _fault_in(found, name):
        raise BrokenPlugin("formats", name, fault)
    # Imported here because it builds on this module.
    from crosswalks.plugin_guards import guarded

    return guarded(found)


def _fault_in(found: Format, name: str) -> str:
    if found.name != name or name != name.lower():
        return f"is a format called {found.name!r}; it and its entry point need one name, in lower case"
    for part, kind in ((found.reader, Reader), (found.writer, Writer), (found.splitter, Splitter)):
        if part is not None and not isinstance(part, kind):
            return f"has {part!r} where an instance of {kind.__name__} belongs"
    if found.reader and not all(isinstance(rule, Rule) for rule in found.reader.rules):
        return "has something other than a Rule among its rules"
    if found.reader and not (found.splitter or isinstance(found.reader, XmlReader | JsonReader)):
        return "needs a splitter, since its reader is neither an XmlReader nor a JsonReader"
    return ""


def _named(name: str) -> Format | None:
    """A broken plug-in that is asked for by name says what is wrong with it."""
    return _installed(name) if name in plugin_names("formats") else None


@cache
def reader_for(name: str) -> Reader[Any]:
    found = _named(name)
    if found is None or found.reader is None:
        raise _unknown(name, "read", [each.name for each in formats().values() if each.reader])
    return found.reader


@cache
def writer_for(name: str) -> Writer:
    found = _named(name)
    if found is None or found.writer is None:
        raise _unknown(name, "written", [each.name for each in formats().values() if each.writer])
    return found.writer


@cache
def _field_names() -> dict[str, str]:
    return {rule.field: rule.name for each in formats().values() if each.reader for rule in each.reader.rules}


def field_name(field: str) -> str:
    """What a source field is called, for people."""
    if field.startswith(INHERITED):
        return f"{field_name(field.removeprefix(INHERITED))} (of the parent)"
    return _field_names().get(field) or field.partition(":")[2] or field


def _unknown(name: str, verb: str, known: list[str]) -> UnknownFormat:
    message = f"{name!r} is not a format that can be {verb} ({', '.join(known)}){suggestion(name, known)}"
    return UnknownFormat(message, name)
