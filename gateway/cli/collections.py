"""`adl-gateway collections` and `adl-gateway delete`."""

from contextlib import nullcontext
from typing import Annotated, Any

import typer

from core.errors import UnknownItem
from core.storage.reads import CollectionCounts
from gateway.cli import options
from gateway.cli.output import TerminalProgress, one_line, print_json, print_table, say
from gateway.config import read_config
from gateway.harvesting.logbook import Logbook
from gateway.harvesting.sources import source_names, standing
from gateway.loading.runs import follow_gazetteer
from gateway.remote.live import Live, live_collections, refuse_live
from gateway.site import DEFAULT_DATA, Site, has_library, open_site, open_site_to_read
from protocols.oai.protocol import datestamp


def collections(
    data: options.Data = DEFAULT_DATA, config: options.ConfigFile = None, as_json: options.Json = False
) -> None:
    """List the collections, with their counts and how their harvests stand."""
    settings = read_config(config)
    with open_site_to_read(data, settings) as site:
        names = {name.lower(): name for name in source_names(site)}
        names |= {row.name.lower(): row.name for row in site.store.collection_rows()}
        listed = [_described(site, names[key]) for key in sorted(names)]
        live = [_described_live(site, each) for _, each in sorted(live_collections(site).items())]
    if as_json:
        print_json(listed + live)
        return
    if not (listed or live):
        say("there are no collections yet" if has_library(data) else f"there is no library in {data}")
    if listed:
        columns = ("name", "items", "with_footprint", "deleted", "last_changed")
        heading = [column.replace("_", " ").capitalize() for column in columns]
        print_table([heading, *([_cell(each[column]) for column in columns] for each in listed)])
        for each in listed:
            if each["harvest"]:
                print("", *map(one_line, _harvest_lines(each["name"], each["harvest"])), sep="\n")
    if live:
        print(end="\n" if listed else "")
        rows = ((each["name"], each["type"], each["url"] or "mounted by an administrator") for each in live)
        print_table([("Searched live", "Type", "Address"), *rows])


def _described_live(site: Site, live: Live) -> dict[str, Any]:
    """Nothing is contacted, so nothing is counted."""
    unknown = dict.fromkeys(("items", "with_footprint", "deleted", "last_changed", "harvest"))
    return {
        "name": live.name,
        "title": site.library.title(live.name),
        **unknown,
        "type": live.type,
        "url": live.url,
    }


def _described(site: Site, name: str) -> dict[str, Any]:
    """A configured source is listed even before its first record has come."""
    row = site.store.collection_row(name)
    counts = site.store.counts(row) if row else CollectionCounts(0, 0, 0, None)
    return {
        "name": name,
        "title": site.library.title(name),
        "items": counts.items,
        "with_footprint": counts.with_footprint,
        "deleted": counts.deleted,
        "last_changed": None if counts.last_changed is None else datestamp(counts.last_changed),
        "harvest": standing(site, name),
    }


def _harvest_lines(name: str, harvest: dict[str, Any]) -> list[str]:
    counts = ", ".join(f"{n:,} {kind.replace('_', ' a ')}" for kind, n in (harvest["counts"] or {}).items())
    held_back = f"{harvest['held_back']:,} removals; `harvest {name} --confirm-removal` makes them"
    facts = {
        "Query": harvest.get("query"),
        "Format": harvest["prefix"],
        "Sets": ", ".join(harvest["sets"]),
        "Last run": f"{harvest['last_run']}: {counts}" if harvest["last_run"] else "none has ended",
        "Error": harvest["error"],
        "Unfinished": harvest["unfinished"] and "a run is under way, or stopped and will be resumed",
        "Held back": harvest["held_back"] and held_back,
        "Next run": harvest["next_run"] or "not scheduled",
    }
    return [f"{name} is harvested from {harvest['url']}", *(f"  {k:<11}{v}" for k, v in facts.items() if v)]


def delete(
    collection: str,
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID", help="Items, with or without COLLECTION: in front."),
    ] = None,
    data: options.Data = DEFAULT_DATA,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
) -> None:
    """Delete items, or with no ID the whole collection. Harvesters are told of it."""
    with open_site(data, read_config(config)) as site:
        if not site.store.collection_row(collection):
            # Records that were stored under the name before it was configured can still be deleted.
            refuse_live(site, collection, "delete")
        name = site.collection_row(collection).name
        waiting = TerminalProgress(None, name, None).waiting
        logbook = Logbook(site.store, name)
        # A harvest that went on in a deleted collection would take it for complete.
        with (
            nullcontext() if ids else logbook.running(),
            site.store.writer(waiting) as writer,
            writer.transaction(name) as transaction,
        ):
            if ids:
                spellings = {given: (given, given.removeprefix(f"{name}:")) for given in ids}
                stored = transaction.digests(each for both in spellings.values() for each in both)
                chosen = {given: next(filter(stored.get, both), None) for given, both in spellings.items()}
                if missing := [given for given, local_id in chosen.items() if local_id is None]:
                    raise UnknownItem(f"{name} has no item {', '.join(missing)}; nothing was deleted")
                deleted = len(transaction.delete(filter(None, chosen.values())))
            else:
                deleted = transaction.delete_collection()
                logbook.forget()
        follow_gazetteer(site, name, TerminalProgress(None, name, None), say)
    if as_json:
        print_json({"collection": name, "deleted": deleted})
    else:
        print(f"{name}: {deleted:,} deleted")


def _cell(value: object) -> str:
    return f"{value:,}" if isinstance(value, int) else str(value or "")
