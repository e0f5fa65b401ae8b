"""`adl-gateway search`."""

import asyncio
from typing import Annotated

import typer

from core.access import OPERATOR
from core.items import Item
from core.library import Library
from core.relations import Relation
from core.results import ResultSet
from core.search import Search
from crosswalks.summary import summary
from gateway.cli import options
from gateway.cli.output import print_json, print_table, say
from gateway.config import read_config
from gateway.simple_query import SimpleQuery
from gateway.site import DEFAULT_DATA, open_site


def search(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="WORDS", help='In any text. "Quotes" make a phrase; * is a wildcard.'),
    ] = None,
    title: Annotated[str, typer.Option(metavar="WORDS", help="Words of a title.")] = "",
    author: Annotated[str, typer.Option(metavar="WORDS", help="Words of an author's name.")] = "",
    subject: Annotated[str, typer.Option(metavar="WORDS", help="Words of a subject heading.")] = "",
    type: Annotated[str, typer.Option(metavar="TERM", help="A kind of item, such as maps.")] = "",
    box: Annotated[str, typer.Option(metavar="W,S,E,N", help="A region in decimal degrees.")] = "",
    relation: Annotated[
        Relation, typer.Option(help="How an item's footprint stands to the box.")
    ] = Relation.OVERLAPS,
    dates: Annotated[
        str, typer.Option(metavar="FROM/TO", help="ISO dates; either end may be left out.")
    ] = "",
    collection: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Search only here. May be repeated.")
    ] = None,
    limit: Annotated[int, typer.Option(min=0, help="How many hits to show.")] = 10,
    data: options.Data = DEFAULT_DATA,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
) -> None:
    """Search the library, best hits first."""
    with options.as_wrong_use():
        query = SimpleQuery(
            words=" ".join(words or []),
            title=title,
            author=author,
            subject=subject,
            type=type,
            box=box,
            relation=relation,
            dates=dates,
        ).tree()
    with open_site(data, read_config(config)) as site:
        results, items = asyncio.run(_search(site.library, Search(query, tuple(collection or ())), limit))
    for name, error in results.failures.items():
        say(f"warning: {name} was not searched: {error}")
    if as_json:
        failures = {name: str(error) for name, error in results.failures.items()}
        print_json({"total": results.total, "items": [summary(item) for item in items], "failures": failures})
    else:
        shown = f", the first {len(items)} shown" if 0 < len(items) < results.total else ""
        print(f"{results.total} {'hit' if results.total == 1 else 'hits'}{shown}")
        print_table((item.id, str(item.dates[0]) if item.dates else "", item.title) for item in items)


async def _search(library: Library, wanted: Search, limit: int) -> tuple[ResultSet, list[Item]]:
    results = await library.search(OPERATOR, wanted)
    return results, await library.read(OPERATOR, results, 0, limit)
