"""Keeps a fault in a site's own format from costing more than the file or the record that met it."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO, TypeVar

from core.errors import GatewayError
from core.items import Item
from crosswalks.formats import Format, JsonReader, ReadOptions, Splitter, Writer, XmlReader
from crosswalks.records import BrokenRecord, Entry, UnreadableInput

logger = logging.getLogger(__name__)

T = TypeVar("T")


def guarded(format: Format) -> Format:
    """`crosswalks.mapper` looks after the rest of a reader."""
    if isinstance(reader := format.reader, XmlReader | JsonReader):
        vars(reader)["accepts"] = _guarded_test(format.name, reader.accepts)
    return replace(
        format,
        splitter=format.splitter and _guarded_splitter(format.name, format.splitter),
        writer=format.writer and _guarded_writer(format.name, format.writer),
    )


def _fault(name: str, error: Exception) -> str:
    return f"the plug-in {name} failed: {type(error).__name__}: {' '.join(str(error).split())}"


def _guarded_test(name: str, test: Callable[[T], bool]) -> Callable[[T], bool]:
    """It is asked about the files of every other format too."""
    has_warned = False

    def holds(sample: T) -> bool:
        nonlocal has_warned
        try:
            return test(sample)
        except Exception as error:
            if not has_warned:
                logger.warning("%s; what it was shown is taken to be of another format", _fault(name, error))
            has_warned = True
            return False

    return holds


def _guarded_splitter(name: str, splitter: Splitter) -> Splitter:
    def split(stream: IO[bytes], file: str, options: ReadOptions) -> Iterator[Entry]:
        try:
            yield from splitter.split(stream, file, options)
        except UnreadableInput:
            raise
        except (GatewayError, OSError, EOFError) as error:
            raise UnreadableInput(f"{file}: breaks off: {error}", file) from error
        except Exception as error:
            raise UnreadableInput(f"{file}: {_fault(name, error)}", file) from error

    return replace(splitter, recognises=_guarded_test(name, splitter.recognises), split=split)


def _guarded_writer(name: str, writer: Writer) -> Writer:
    def record(item: Item) -> bytes:
        try:
            written: object = writer.record(item)
        except BrokenRecord:
            raise
        except Exception as error:
            raise BrokenRecord(_fault(name, error)) from error
        if not isinstance(written, bytes):
            raise BrokenRecord(f"the plug-in {name} wrote {type(written).__name__}, and not bytes")
        return written

    return replace(writer, record=record)
