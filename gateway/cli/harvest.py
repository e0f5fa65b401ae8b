"""`adl-gateway harvest`, `adl-gateway probe` and `adl-gateway remap`."""

import asyncio
from typing import Annotated, Any

import typer

from core.errors import GatewayError
from gateway.cli import options
from gateway.cli.output import (
    TerminalProgress,
    print_json,
    print_report,
    progress_bar,
    reporting,
    say,
    say_problems,
)
from gateway.config import read_config
from gateway.gazetteer.additions import additions_for
from gateway.harvesting.logbook import Logbook
from gateway.harvesting.runs import check_order, check_order_suits_source, run_harvests
from gateway.harvesting.settings import HarvestSettings, window
from gateway.harvesting.sources import Order, source_names, standing
from gateway.loading import remapping
from gateway.loading.report import Report
from gateway.remote.live import refuse_live
from gateway.site import DEFAULT_DATA, Site, open_site


def harvest(
    collection: Annotated[
        str, typer.Argument(help="The collection; with none, every source.", show_default=False)
    ] = "",
    url: Annotated[
        str,
        typer.Argument(help="The source's address or a target's name, the first time.", show_default=False),
    ] = "",
    sets: Annotated[
        list[str] | None, typer.Option("--set", metavar="SPEC", help="Only this set; may be repeated.")
    ] = None,
    prefix: options.Prefix = "",
    query: Annotated[
        str,
        typer.Option("--query", metavar="CQL", help="Copy this query's hits from a Z39.50 or SRU target."),
    ] = "",
    since: Annotated[
        str, typer.Option("--from", metavar="DATE", help="Only records changed from then on.")
    ] = "",
    until: Annotated[
        str, typer.Option("--until", metavar="DATE", help="Only records changed up to then.")
    ] = "",
    full: Annotated[
        bool, typer.Option("--full", help="Ask for everything, and delete what is no longer listed.")
    ] = False,
    confirm_removal: Annotated[
        bool, typer.Option("--confirm-removal", help="As --full, however many items that deletes.")
    ] = False,
    strict: options.Strict = False,
    warnings: options.WarningsFile = None,
    data: options.Data = DEFAULT_DATA,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
) -> None:
    """Fill or update collections from OAI-PMH repositories, or from queries to targets."""
    with options.as_wrong_use():
        order = Order(
            collection,
            url,
            tuple(sets or ()),
            prefix,
            *window(since, until),
            full,
            confirm_removal,
            query.strip(),
        )
        check_order(order)
    settings = read_config(config)
    is_configured = any(isinstance(each, HarvestSettings) for each in settings.collections.values())
    with open_site(data, settings, create=bool(url) or is_configured) as site:
        refuse_live(site, collection, "harvest")
        with options.as_wrong_use():
            check_order_suits_source(site, order)
        names = [collection] if collection else source_names(site)
        if not names:
            raise GatewayError("there are no sources yet; begin with `harvest COLLECTION URL`")
        with reporting("", warnings) as blank, progress_bar() as bar:
            reports = [Report(name, blank.on_message) for name in names]
            asyncio.run(
                run_harvests(site, order, reports, lambda name: TerminalProgress(bar, name, None), say)
            )
        if as_json:
            results = [_as_json(site, report) for report in reports]
            print_json(results[0] if collection else results)
        else:
            for report in reports:
                print_report(report, as_json=False)
    if any(report.failed or (strict and not report.is_clean) for report in reports):
        raise typer.Exit(1)


def _as_json(site: Site, report: Report) -> dict[str, Any]:
    say_problems(report)
    source = standing(site, report.collection) or {}
    return report.as_json() | {key: source.get(key) for key in ("url", "prefix", "held_back")}


def remap(
    collection: str,
    mapping: options.Mapping = None,
    strict: options.Strict = False,
    warnings: options.WarningsFile = None,
    data: options.Data = DEFAULT_DATA,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
) -> None:
    """Map a collection again from its stored records, without loading or harvesting."""
    with open_site(data, read_config(config)) as site:
        refuse_live(site, collection, "remap")
        name = site.collection_row(collection).name
        if mapping is None:
            text = remapping.mapping_for(site, name)
        else:
            text = options.read_options(site.config, "", "", mapping).mapping
        additions = additions_for(site, name)
        with reporting(name, warnings) as report, progress_bar() as bar:
            progress = TerminalProgress(bar, name, None)
            with Logbook(site.store, name).running(), site.store.writer(progress.waiting) as writer:
                remapping.remap(writer, site.store, text, report, progress, additions=additions)
    print_report(report, as_json)
    if strict and not report.is_clean:
        raise typer.Exit(1)
