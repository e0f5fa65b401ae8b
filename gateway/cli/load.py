"""`adl-gateway load`."""

from dataclasses import replace as with_changes
from pathlib import Path
from typing import Annotated

import typer

from core.items import check_collection_name
from core.library import GAZETTEER
from crosswalks.formats import ReadOptions
from gateway.cli import options
from gateway.cli.output import TerminalProgress, print_report, progress_bar, reporting, say
from gateway.config import read_config
from gateway.gazetteer.additions import additions_for
from gateway.loading import load as loading
from gateway.loading import remapping
from gateway.loading.files import check_paths, size_on_disk
from gateway.loading.progress import Progress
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
            reading = with_own_mapping(site, collection, reading)
        report = run_load(site, collection, loading.Load(tuple(paths), reading, replace, strict), warnings)
    print_report(report, as_json)
    if report.failed or (strict and not report.is_clean):
        raise typer.Exit(1)


def with_own_mapping(site: Site, collection: str, reading: ReadOptions) -> ReadOptions:
    mapping = remapping.mapping_for(site, collection)
    settings, row = site.config.collection(collection), site.store.collection_row(collection)
    if mapping and row and not (settings and settings.mapping):
        say(f"using the mapping that {row.name} was last loaded with; --mapping '' does without")
    return with_changes(reading, mapping=mapping)


def run_load(site: Site, collection: str, request: loading.Load, warnings: Path | None = None) -> Report:
    with reporting(collection, warnings) as report, progress_bar() as bar:
        progress = TerminalProgress(bar, collection, size_on_disk(request.paths) if bar else None)
        _follow_configured_mapping(site, collection, request.options.mapping, progress)
        _renew_footprints(site, [collection], progress)
        request = with_changes(request, additions=additions_for(site, collection))
        loading.load(site.store, request, report, progress)
        follow_gazetteer(site, collection, progress)
    return report


def follow_gazetteer(site: Site, changed: str, progress: Progress) -> None:
    if changed.lower() == GAZETTEER:
        _renew_footprints(site, [each.name for each in site.store.collection_rows()], progress)


def _renew_footprints(site: Site, names: list[str], progress: Progress) -> None:
    for report in remapping.renew_footprints(site, names, progress):
        say(f"derived footprints were brought up to date: {report.summary()}")


def _follow_configured_mapping(site: Site, collection: str, mapping: str, progress: Progress) -> None:
    """A load records its mapping as the collection's, so the items already there must have it too."""
    settings = site.config.collection(collection)
    if not (settings and settings.mapping):
        return
    if mapping == remapping.mapping_for(site, collection) and remapping.needs_remapping(
        site.store.collection_row(collection), mapping
    ):
        report, additions = Report(collection), additions_for(site, collection)
        with site.store.writer(progress.waiting) as writer:
            remapping.remap(writer, site.store, mapping, report, Progress(), additions=additions)
        say(f"the mapping has changed, so the stored records were mapped again: {report.summary()}")
