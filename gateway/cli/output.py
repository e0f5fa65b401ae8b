"""Results go to standard output; progress, warnings and errors go to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from gateway.loading.progress import Progress
from gateway.loading.report import Report
from gateway.logs import one_line as one_line
from gateway.secrets import hidden

if TYPE_CHECKING:
    import rich.progress

_SHOWN_SKIPS = 50


def say(message: str) -> None:
    print(one_line(hidden(message)), file=sys.stderr, flush=True)


def print_json(result: object) -> None:
    print(json.dumps(result, indent=2), flush=True)


def print_table(rows: Iterable[Sequence[str]]) -> None:
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def say_problems(report: Report) -> None:
    for message in report.skips[:_SHOWN_SKIPS]:
        say(f"skipped: {message}")
    if report.skipped > _SHOWN_SKIPS:
        say(f"skipped: {report.skipped - _SHOWN_SKIPS:,} more; --warnings FILE lists them all")
    for kind, group in sorted(report.warnings.items(), key=lambda entry: -entry[1].count):
        example = group.example.replace(f": {kind}", "", 1)
        say(f"warning: {group.count:,} × {kind}, such as {example}")
    for message in report.errors:
        say(f"error: {message}")


def print_report(report: Report, as_json: bool) -> None:
    say_problems(report)
    if as_json:
        print_json(report.as_json())
    elif not report.failed or report.added or report.changed or report.unchanged or report.deleted:
        print(report.summary(), flush=True)


@contextmanager
def reporting(collection: str, warnings_file: Path | None) -> Iterator[Report]:
    with (
        warnings_file.open("w", encoding="utf-8", errors="backslashreplace")
        if warnings_file
        else nullcontext() as file
    ):
        yield Report(collection, (lambda message: print(one_line(message), file=file)) if file else None)


class TerminalProgress(Progress):
    def __init__(self, bar: "rich.progress.Progress | None", label: str, total: int | None) -> None:
        self._bar = bar
        self._records = 0
        if bar:
            self._task = bar.add_task(label, total=total, records=0)

    def advance(self, *, records: int = 0, amount: int = 0) -> None:
        self._records += records
        if self._bar:
            self._bar.update(self._task, advance=amount, records=self._records)

    def expect(self, total: int) -> None:
        if self._bar:
            self._bar.update(self._task, total=total)

    def waiting(self) -> None:
        say("waiting for another load or harvest to finish writing")


@contextmanager
def progress_bar(*, wanted: bool = True) -> "Iterator[rich.progress.Progress | None]":
    """None unless a person is watching."""
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    from rich import console, progress

    with progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[records]:,} records"),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    ) as bar:
        yield bar
