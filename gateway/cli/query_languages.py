"""A search from a query in KNF, ADL XML, CQL or PQF, given as text, a file or standard input."""

import re
import sys
from dataclasses import replace
from os.path import isfile
from pathlib import Path

from core.access import OPERATOR, Service
from core.buckets import CORE_TYPES
from core.errors import InvalidQuery
from core.search import Search
from crosswalks.encodings import decode
from crosswalks.xmltools import parse_xml
from gateway.cli.output import say
from gateway.site import Site
from protocols import cql
from protocols.adl.query import read_search
from protocols.knf.methods import Invocation
from protocols.knf.query import read_query
from protocols.knf.syntax import parse
from protocols.z3950.pqf import pqf_query
from protocols.z3950.uses import Uses

# Taken for a file even if there is none, so that a mistyped name is not searched for.
_FILE_NAME = re.compile(r"[^\s\"=<(]+\.(?:knf|xml|adl|cql|pqf|txt)", re.IGNORECASE)


def query_text(argument: str, site: Site) -> str:
    """A bare word is a query, even if a file has that name."""
    limits = site.library.limits
    if argument == "-":
        data = sys.stdin.buffer.read(limits.request_bytes + 1)
    elif isfile(argument) and not argument.isalnum():  # noqa: PTH113 (Path fails on a long query)
        with Path(argument).open("rb") as file:
            data = file.read(limits.request_bytes + 1)
    elif _FILE_NAME.fullmatch(argument):
        raise InvalidQuery(f"{argument}: no such file", argument)
    else:
        data = argument.encode(errors="surrogateescape")
    limits.check("request_bytes", len(data), "the size of the query")
    return decode(data, lambda *_: None)


async def search_in(language: str, text: str, site: Site, collections: tuple[str, ...]) -> Search:
    """Collections that are given take the place of those that the query names."""
    limits = site.library.limits
    if language == "cql":
        chosen = await site.library.resolve(OPERATOR, collections, Service.SEARCH)
        buckets = {name: kind for each in chosen for name, kind in each.buckets.items()} | CORE_TYPES
        places = await cql.named_places(text, site.library, OPERATOR)
        for found in places.values():
            say(f"place: {found}")
        names = [each.name for each in chosen]
        translation = cql.translate(text, buckets, limits=limits, collections=names, places=places)
        search = Search(translation.query, sort=translation.sort)
    elif language == "pqf":
        search = Search(pqf_query(text, Uses(site.config.z3950.use), limits))
    elif language == "adl":
        search = read_search(parse_xml(text.lstrip().encode(), "utf-8"), limits)
    elif (form := parse(text, limits)).name == "start-query":
        search = Invocation(form, "query").search(limits)
    else:
        search = Search(read_query(form, limits))
    return replace(search, collections=collections or search.collections)
