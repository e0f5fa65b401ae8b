"""`adl-gateway search`."""

import asyncio
from collections.abc import Mapping
from typing import Annotated

import typer

from core.access import OPERATOR, Service
from core.errors import GatewayError, InvalidQuery, UnsupportedQuery
from core.gazetteer import Resolution
from core.items import Item
from core.library import Library
from core.query import Everything, check_query
from core.query_text import describe
from core.ranking import ranker_named
from core.relations import Relation
from core.results import Outcome, ResultSet
from core.search import Search
from crosswalks.summary import summary
from gateway.cli import options
from gateway.cli.output import one_line, print_json, print_table, say
from gateway.cli.query_languages import query_text
from gateway.config import read_config
from gateway.searching import collection_names, narrowed
from gateway.simple_query import SimpleQuery
from gateway.site import DEFAULT_DATA, Site, has_library, open_site_to_read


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
    place: Annotated[
        str | None, typer.Option(metavar="NAME", help='A region by its name, such as "Springfield, Ohio".')
    ] = None,
    relation: Annotated[
        Relation, typer.Option(help="How an item's footprint stands to the box or place.")
    ] = Relation.OVERLAPS,
    dates: Annotated[
        str, typer.Option(metavar="FROM/TO", help="ISO dates; either end may be left out.")
    ] = "",
    collection: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Search only here. May be repeated.")
    ] = None,
    knf: Annotated[str, typer.Option(metavar="QUERY", help="A KNF query: text, a file or -.")] = "",
    adl: Annotated[str, typer.Option(metavar="QUERY", help="An ADL XML query: text, a file or -.")] = "",
    cql: Annotated[str, typer.Option(metavar="QUERY", help="A CQL query: text, a file or -.")] = "",
    pqf: Annotated[str, typer.Option(metavar="QUERY", help="A PQF query: text, a file or -.")] = "",
    rank: Annotated[str, typer.Option(metavar="NAME", help="The ranker that orders the hits.")] = "",
    merge_duplicates: Annotated[
        bool, typer.Option("--merge-duplicates", help="Count hits with one ISBN, OCLC number or DOI as one.")
    ] = False,
    translate: Annotated[
        bool, typer.Option("--translate", help="Print what would be asked, and do not search.")
    ] = False,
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
        ranker = ranker_named(rank) if rank else None
        written = {
            name: text for name, text in {"knf": knf, "adl": adl, "cql": cql, "pqf": pqf}.items() if text
        }
        if len(written) > 1:
            raise InvalidQuery("give only one of --knf, --adl, --cql and --pqf")

    async def run(site: Site) -> None:
        try:
            wanted, found = await narrowed(
                site.library,
                await _written_search(site, written, collection_names(collection or ())),
                query,
                place=place,
                relation=relation,
                ranker=ranker,
                merge_duplicates=merge_duplicates,
            )
            if found:
                _say_place(found)
            if translate:
                await _print_translation(site.library, wanted, as_json)
            else:
                results = await site.library.search(OPERATOR, wanted)
                _print_hits(results, await site.library.read(OPERATOR, results, 0, limit), found, as_json)
                if not (results.outcomes or has_library(data)):
                    say(f"warning: there is no library in {data}")
        finally:
            await site.library.close()

    with open_site_to_read(data, read_config(config)) as site:
        asyncio.run(run(site))


async def _written_search(site: Site, written: Mapping[str, str], collections: tuple[str, ...]) -> Search:
    if not written:
        return Search(Everything(), collections)
    # Imported here because it brings in four protocols.
    from gateway.query_languages import search_in

    [(language, argument)] = written.items()
    with options.as_wrong_use():
        return await search_in(language, query_text(argument, site), site, collections, _say_place)


def _say_place(found: Resolution) -> None:
    say(f"place: {found}")


def _print_hits(results: ResultSet, items: list[Item], place: Resolution | None, as_json: bool) -> None:
    for name, error in results.failures.items():
        say(f"warning: {name} was not searched: {error}")
    if results.may_have_duplicates:
        say("warning: not all hits were compared, so the total may count duplicates")
    if as_json:
        print_json(
            {
                "total": results.total,
                "is_lower_bound": results.is_lower_bound,
                "items": [summary(item) for item in items],
                "collections": {each.collection: _status(each) for each in results.outcomes},
                "failures": {name: str(error) for name, error in results.failures.items()},
                **({"place": place.summary()} if place else {}),
            }
        )
        return
    shown = f", the first {len(items)} shown" if 0 < len(items) < results.total else ""
    print(f"{_counted(results.total, results.is_lower_bound)}{shown}")
    print_table((item.id, str(item.dates[0]) if item.dates else "", item.title) for item in items)
    for each in results.outcomes:
        if each.note or (len(results.outcomes) > 1 and not each.error):
            why = f" ({each.note})" if each.note else ""
            say(f"{each.collection}: {_counted(each.total, bool(each.note))}{why}")


def _status(outcome: Outcome) -> dict[str, object]:
    if outcome.error:
        return {"status": "failed", "total": outcome.total, "error": str(outcome.error)}
    return {"status": "answered", "total": outcome.total, "is_lower_bound": bool(outcome.note)}


def _counted(total: int, is_lower_bound: bool) -> str:
    return f"{'at least ' * is_lower_bound}{total} {'hit' if total == 1 else 'hits'}"


async def _print_translation(library: Library, wanted: Search, as_json: bool) -> None:
    check_query(wanted.query, library.limits)
    asked, failures = {}, {}
    for collection in await library.resolve(OPERATOR, wanted.collections, Service.SEARCH):
        try:
            collection.check_buckets(wanted.query)
            asked[collection.name] = await collection.translation(wanted)
        except GatewayError as error:
            failures[collection.name] = str(error)
            say(f"warning: {collection.name} cannot be asked this: {error}")
    buckets, xml = describe(wanted.query), _as_adl(wanted)
    if as_json:
        print_json({"query": buckets, "adl": xml, "collections": asked, "failures": failures})
        return
    sections = {"Bucket query": buckets, "ADL XML": xml} | {
        f"Collection {name}": text or "the bucket query as it is" for name, text in asked.items()
    }
    for heading, text in sections.items():
        if text:
            print(f"{heading}:", *(f"  {one_line(line)}" for line in text.splitlines()), sep="\n")


def _as_adl(wanted: Search) -> str | None:
    from lxml import etree

    from protocols.adl.query_writer import write_search

    try:
        return etree.tostring(write_search(wanted), encoding="unicode", pretty_print=True)
    except UnsupportedQuery as error:
        say(f"warning: there is no ADL XML for it: {error}")
        return None
