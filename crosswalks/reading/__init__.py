"""From paths to records: unpacking, recognising the format, and cutting files into records."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import IO

from core.plugins import plugin_names
from crosswalks.encodings import UnknownEncoding, head_text
from crosswalks.formats import JsonReader, ReadOptions, Splitter, XmlReader, formats, reader_for
from crosswalks.reading import json_files, xml_files
from crosswalks.reading.inputs import HEAD_BYTES, READ_ERRORS, Input, inputs, peek
from crosswalks.records import Entry, NoRecords, UnreadableInput


def read_paths(
    paths: Iterable[str | os.PathLike[str]],
    options: ReadOptions,
    on_error: Callable[[UnreadableInput], None],
    on_bytes: Callable[[int], None] = lambda count: None,
    on_barren: Callable[[str], None] = lambda path: None,
) -> Iterator[Entry]:
    """Every record under the paths. A file that fails goes to `on_error`, and the others are still read.

    `on_barren` is told of each path that gave no record at all.
    """
    check_options(options)

    def under(path: str | os.PathLike[str]) -> Iterator[Entry]:
        barren = True
        for found in inputs([path], options.limits, on_error, on_bytes):
            for entry in _read(found, options, on_error):
                barren = False
                yield entry
        if barren:
            on_barren(str(path))

    entries: Iterator[Entry] = (entry for path in paths for entry in under(path))
    if options.mapping:
        # Imported here because reading a mapping file means reading its parent record.
        from crosswalks.mapping.families import with_parents

        entries = with_parents(entries, options.mapping)
    yield from entries


def check_options(options: ReadOptions) -> None:
    if options.format:
        reader_for(options.format)
    if options.encoding:
        # MARC has character sets of its own, besides those that Python knows.
        from crosswalks.marc import check_encoding

        check_encoding(options.encoding)


def _read(found: Input, options: ReadOptions, on_error: Callable[[UnreadableInput], None]) -> Iterator[Entry]:
    count = 0
    try:
        head, stream = peek(found.stream, HEAD_BYTES)
        for entry in read_stream(stream, found.name, head, options):
            count += 1
            yield entry
    except UnreadableInput as error:
        error.foreign = isinstance(error, NoRecords) and not found.named
        on_error(error)
    except UnknownEncoding:
        on_error(UnreadableInput(f"{found.name}: only MARC can be in {options.encoding}", found.name))
    except READ_ERRORS as error:
        on_error(UnreadableInput(f"{found.name}: breaks off after {count:,} records: {error}", found.name))


def read_stream(stream: IO[bytes], name: str, head: bytes, options: ReadOptions) -> Iterator[Entry]:
    if len(head) < HEAD_BYTES and not head_text(head).strip():
        raise NoRecords(f"{name}: the file is empty", name)
    return _splitter(name, head, options).split(stream, name, options)


def _splitter(name: str, head: bytes, options: ReadOptions) -> Splitter:
    own = [each.splitter for each in formats().values() if each.splitter]
    splitters = [xml_files.SPLITTER, json_files.SPLITTER, *own]
    mapped = None
    if options.mapping:
        from crosswalks.mapping.crosswalk import crosswalk_for

        mapped = crosswalk_for(options.mapping).splitter
    if options.format:
        chosen = formats()[options.format]
        is_xml = isinstance(chosen.reader, XmlReader) and xml_files.SPLITTER.recognises(head)
        shared = json_files if isinstance(chosen.reader, JsonReader) and not is_xml else xml_files
        # A mapping that names columns helps to find a spreadsheet's header.
        return mapped if mapped and chosen.name == "csv" else chosen.splitter or shared.SPLITTER
    for splitter in sorted([mapped, *splitters] if mapped else splitters, key=lambda each: each.last_resort):
        if splitter.recognises(head):
            return splitter
    known = ", ".join(each.name for each in formats().values() if each.reader)
    if broken := [each for each in plugin_names("formats") if each not in formats()]:
        known += f"; plug-ins that are broken: {', '.join(broken)}"
    raise NoRecords(f"{name}: the format is not recognised (known formats: {known})", name)
