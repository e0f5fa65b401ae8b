"""`adl-gateway crosswalk` and `adl-gateway export`: records out, in any format that can be written."""

import asyncio
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import IO, Annotated

import typer

from core.access import OPERATOR, Service
from core.feed import Selection
from core.items import Item
from core.library import Library
from crosswalks.formats import Writer, writer_for
from gateway.cli import options
from gateway.cli.output import TerminalProgress, progress_bar, reporting, say_problems
from gateway.config import read_config
from gateway.loading.converting import check_output, converted, record_or_skip
from gateway.loading.files import check_paths, size_on_disk
from gateway.loading.report import Report
from gateway.remote.live import refuse_live
from gateway.site import DEFAULT_DATA, open_site

_EXPORT_PAGE = 500

To = Annotated[
    str,
    typer.Option(
        metavar="FORMAT", help="json, marc, marcxml, oai_dc, mods, fgdc, iso19139, aardvark, geojson, csv ..."
    ),
]
Output = Annotated[
    Path | None, typer.Option("--output", metavar="FILE", help="Write here, not to standard output.")
]


def crosswalk(
    paths: options.Paths,
    to: To = "json",
    format: options.Format = "",
    mapping: options.Mapping = None,
    encoding: options.Encoding = "",
    output: Output = None,
    strict: options.Strict = False,
    warnings: options.WarningsFile = None,
    config: options.ConfigFile = None,
) -> None:
    """Convert records, or show which field gives which value. Nothing is stored."""
    with options.as_wrong_use():
        writer = writer_for(to.lower())
    reading = options.read_options(read_config(config), format, encoding, mapping)
    check_paths(paths)
    if output:
        with options.as_wrong_use():
            check_output(output, paths)
    with reporting("", warnings) as report, progress_bar(wanted=_is_redirected(output)) as bar:
        progress = TerminalProgress(bar, "crosswalk", size_on_disk(paths) if bar else None)
        if records := converted(paths, reading, writer, report, progress):
            _write(writer, records, output, progress)
    say_problems(report)
    if report.failed or (strict and not report.is_clean):
        raise typer.Exit(1)


def export(
    collections: Annotated[
        list[str] | None, typer.Argument(metavar="COLLECTION", help="Without one: all.")
    ] = None,
    to: To = "json",
    output: Output = None,
    data: options.Data = DEFAULT_DATA,
    config: options.ConfigFile = None,
) -> None:
    """Write out the items of local collections."""
    with options.as_wrong_use():
        writer = writer_for(to.lower())
    report = Report("")
    with (
        open_site(data, read_config(config)) as site,
        asyncio.Runner() as runner,
        progress_bar(wanted=_is_redirected(output)) as bar,
    ):
        for name in collections or ():
            refuse_live(site, name, "export")
        items = _stored_items(runner, site.library, collections or [])
        records = (record_or_skip(partial(writer.record, item), item.id, report) for item in items)
        _write(writer, filter(None, records), output, TerminalProgress(bar, "export", None))
    say_problems(report)


def _stored_items(runner: asyncio.Runner, library: Library, names: list[str]) -> Iterator[Item]:
    """The names are checked now, before an output file is opened. The items come as they are asked for."""
    chosen = library.resolve(OPERATOR, names, Service.HARVEST) if names else library.collections(OPERATOR)
    selections = [Selection(each.name) for each in runner.run(chosen)]

    def items() -> Iterator[Item]:
        for selection in selections:
            after = 0
            # A new view for each page, so that an item which changes meanwhile still comes, at the end.
            while page := runner.run(runner.run(library.feed(OPERATOR)).page(selection, after, _EXPORT_PAGE)):
                yield from (item for item in page if not item.deleted)
                after = page[-1].change

    return items()


def _write(writer: Writer, records: Iterable[bytes], output: Path | None, progress: TerminalProgress) -> None:
    def counted() -> Iterator[bytes]:
        for record in records:
            progress.advance(records=1)
            yield record

    destination: AbstractContextManager[IO[bytes]] = (
        output.open("wb") if output else nullcontext(sys.stdout.buffer)
    )
    with destination as file:
        file.writelines(writer.file(counted()))
        file.flush()


def _is_redirected(output: Path | None) -> bool:
    """A progress bar would get in the way of records that go to the terminal."""
    return output is not None or not sys.stdout.isatty()
