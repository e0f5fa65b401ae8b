"""Reads the paths of one command, and judges the files that fail."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from crosswalks.formats import ReadOptions
from crosswalks.reading import read_paths
from crosswalks.reading.inputs import files_under
from crosswalks.records import Entry, Notice, UnreadableInput
from gateway.loading.report import Report


def check_paths(paths: Sequence[str]) -> None:
    """A mistyped path stops the command before it has changed anything."""
    for path in paths:
        if path != "-" and not Path(path).exists():
            raise UnreadableInput(f"{path}: no such file or folder", path)


def with_mapping_file(reading: ReadOptions, path: str | Path | None) -> ReadOptions:
    if not path:
        return reading
    # Imported here because it brings in most of the crosswalks.
    from crosswalks.mapping import load_mapping

    return replace(reading, mapping=load_mapping(Path(path)))


def size_on_disk(paths: Sequence[str]) -> int | None:
    if "-" in paths:
        return None
    return sum(file.stat().st_size for path in paths for file in files_under(Path(path))) or None


def entries(
    paths: Sequence[str],
    options: ReadOptions,
    report: Report,
    on_bytes: Callable[[int], None] = lambda count: None,
) -> Iterator[Entry]:
    """A file that breaks off is an error in the report. A path that gives no record at all is a failure."""

    def on_error(error: UnreadableInput) -> None:
        if error.foreign:
            report.warn(
                error.subject,
                "",
                [Notice("file passed over", raw=str(error).removeprefix(f"{error.subject}: "))],
            )
        else:
            report.error(str(error))

    def on_barren(path: str) -> None:
        report.failed = True
        name = "standard input" if path == "-" else str(Path(path))
        if not (report.errors and report.errors[-1].startswith(name)):
            report.error(f"{name}: no records were found in it")

    return read_paths(paths, options, on_error, on_bytes, on_barren)
