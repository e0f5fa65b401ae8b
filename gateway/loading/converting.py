"""Records from files, written in another format and not stored."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from core.errors import BadValue
from crosswalks.formats import ReadOptions, Writer
from crosswalks.mapper import map_entry
from crosswalks.records import BrokenRecord, Entry, MappedRecord, Skipped
from crosswalks.summary import summary_line
from gateway.loading.files import entries
from gateway.loading.progress import Progress
from gateway.loading.report import Report


def check_output(output: Path, paths: Sequence[str]) -> None:
    if output.exists() and any(path != "-" and output.samefile(path) for path in paths):
        raise BadValue(f"{output} is also an input, which writing would destroy", str(output))


def converted(
    paths: Sequence[str], reading: ReadOptions, writer: Writer, report: Report, progress: Progress
) -> Iterator[bytes] | None:
    """None if not one record can be written, so that no output file need be touched. They count as added."""
    found = entries(paths, reading, report, lambda size: progress.advance(amount=size))
    records = _records(found, reading.mapping, writer, report)
    if (first := next(records, None)) is None:
        report.failed = True
        return None
    return chain([first], records)


def record_or_skip(write: Callable[[], bytes], where: str, report: Report) -> bytes | None:
    try:
        return write()
    except BrokenRecord as error:
        report.skip(Skipped(where, str(error)))
        return None


def _records(found: Iterable[Entry], mapping: str, writer: Writer, report: Report) -> Iterator[bytes]:
    for entry in found:
        mapped = map_entry(entry, mapping)
        if isinstance(mapped, Skipped):
            report.skip(mapped)
        elif isinstance(mapped, MappedRecord):
            report.warn(entry.where, mapped.local_id, mapped.notices)
            item = mapped.as_item("")
            is_summary = writer.record is summary_line
            write = (
                partial(summary_line, item, mapped.notices) if is_summary else partial(writer.record, item)
            )
            if record := record_or_skip(write, entry.where, report):
                report.added += 1
                report.with_footprint += bool(item.footprints)
                yield record
