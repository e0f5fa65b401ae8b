"""`adl-gateway load`."""

from pathlib import Path
from typing import Annotated

import typer

from core.items import check_collection_name
from gateway.cli import options
from gateway.cli.output import TerminalProgress, print_report, progress_bar, reporting, say
from gateway.config import read_config
from gateway.loading import load as loading
from gateway.loading import runs
from gateway.loading.files import check_paths, size_on_disk
from gateway.loading.report import Report
from gateway.remote.live import refuse_live
from gateway.site import DEFAULT_DATA, Site, open_site


def load(
    collection: Annotated[str, typer.Argument(help="The collection, which is made if need be.")],
    paths: options.Paths,
    format: options.Format = "",
    mapping: options.Mapping = None,
    encoding: options.Encoding = "",
    replace: Annotated[
        bool, typer.Option("--replace", help="Delete the items that the files do not have.")
    ] = False,
    strict: options.Strict = False,
    warnings: options.WarningsFile = None,
    data: options.Data = DEFAULT_DATA,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
) -> None:
    """Load records from files into a collection."""
    with options.as_wrong_use():
        check_collection_name(collection)
    settings = read_config(config)
    reading = options.read_options(settings, format, encoding, mapping)
    check_paths(paths)
    with open_site(data, settings, create=True) as site:
        refuse_live(site, collection, "load")
        if mapping is None:
            reading = runs.with_own_mapping(site, collection, reading, say)
        report = run_load(site, collection, loading.Load(tuple(paths), reading, replace, strict), warnings)
    print_report(report, as_json)
    if report.failed or (strict and not report.is_clean):
        raise typer.Exit(1)


def run_load(site: Site, collection: str, request: loading.Load, warnings: Path | None = None) -> Report:
    with reporting(collection, warnings) as report, progress_bar() as bar:
        progress = TerminalProgress(bar, collection, size_on_disk(request.paths) if bar else None)
        runs.run_load(site, request, report, progress, say)
    return report
