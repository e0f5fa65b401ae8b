"""Cuts up files whose records only a mapping file can point out."""

import re
from collections.abc import Iterator
from functools import partial
from typing import IO

from core.items import Source
from crosswalks.formats import ReadOptions, Splitter
from crosswalks.mapping.selectors import json_steps, member_name
from crosswalks.mapping.spec import BadMapping
from crosswalks.reading import json_files, xml_files
from crosswalks.reading.xml_scanner import Tag
from crosswalks.reading.xml_walk import Original, XmlFile
from crosswalks.records import BrokenRecord, Entry, RawRecord
from crosswalks.spreadsheets import tables
from crosswalks.xmltools import (
    Element,
    local_name,
    parse_record,
    serialise,
)

LOCAL_XML, LOCAL_JSON = "local-xml", "local-json"

_ELEMENT_PATH = re.compile(r"(/{0,2})((?:[\w.:-]+/)*[\w.:-]+)")


def table_splitter(wanted: list[str]) -> Splitter:
    split = partial(tables.split, wanted=wanted)
    return Splitter(partial(tables.recognises, wanted=wanted), split, last_resort=True)


def local_splitter(records: str) -> Splitter:
    if records.startswith("$"):
        steps = json_steps(records)
        if any(step["deep"] or step["index"] or step["member"] or step["name"] == "*" for step in steps):
            raise BadMapping(f"{records!r} may hold only member names and [*]", records)
        keys = tuple(name for name in map(member_name, steps) if name is not None)
        split = partial(json_files.split, identify=lambda obj: LOCAL_JSON, records_at=keys)
        return Splitter(json_files.SPLITTER.recognises, split)
    if not (path := _ELEMENT_PATH.fullmatch(records)):
        raise BadMapping(f"{records!r} is neither a path of element names nor a JSON path from $", records)
    names = [name.rpartition(":")[2] for name in path[2].split("/")]
    return Splitter(xml_files.SPLITTER.recognises, partial(_split_xml, names, path[1] == "/"))


def _split_xml(
    names: list[str], from_root: bool, stream: IO[bytes], name: str, options: ReadOptions
) -> Iterator[Entry]:
    original = Original(stream, options.limits.record_bytes)
    return _LocalXml(names, from_root, original, name, options).entries()


class _LocalXml(XmlFile):
    def __init__(
        self, names: list[str], from_root: bool, original: Original, name: str, options: ReadOptions
    ) -> None:
        super().__init__(original, name, options)
        self._names, self._from_root = names, from_root

    def entries(self) -> Iterator[Entry]:
        for entry in super().entries():
            yield entry
            if isinstance(entry, RawRecord):
                yield from self._nested(entry)

    def _nested(self, outer: RawRecord) -> Iterator[Entry]:
        """A record inside another is a record of its own, and part of that one too."""
        name = self._names[-1]
        # A source with no ASCII name in it is in UTF-16.
        if outer.source.data.count(name.encode()) in (1, 2):
            return
        try:
            element = parse_record(outer.source, lambda kind: None)
        except BrokenRecord:
            return
        for number, inner in enumerate(element.iterdescendants("{*}" + name), 1):
            if self._is_at([local_name(each) for each in (inner, *inner.iterancestors())][::-1]):
                yield RawRecord(Source(LOCAL_XML, serialise(inner)), f"{outer.where}.{number}")

    def _is_at(self, steps: list[str]) -> bool:
        """Whether the path of the open elements, and then these steps, leads to a record."""
        path = [each.name.decode(errors="replace").rpartition(":")[2] for each in self._open] + steps
        return (path if self._from_root else path[-len(self._names) :]) == self._names

    def _may_be_record(self, tag: Tag) -> bool:
        return tag.local_name == self._names[-1] and self._is_at([tag.local_name])

    def _is_envelope(self, element: Element) -> bool:
        return False

    def _format_of(self, element: Element) -> str:
        return LOCAL_XML

    def _nothing_known(self) -> str:
        return f"this XML has no element at {'/'.join(self._names)}"
