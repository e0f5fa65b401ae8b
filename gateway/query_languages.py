"""A search from a query in KNF, ADL XML, CQL or PQF."""

from collections.abc import Callable
from dataclasses import replace

from core.access import OPERATOR, Service
from core.buckets import CORE_TYPES
from core.gazetteer import Resolution
from core.search import Search
from crosswalks.xmltools import check_depth, parse_xml
from gateway.site import Site
from protocols import cql
from protocols.adl.query import read_search
from protocols.knf.methods import Invocation
from protocols.knf.query import read_query
from protocols.knf.syntax import parse
from protocols.z3950.pqf import pqf_query
from protocols.z3950.uses import Uses


async def search_in(
    language: str, text: str, site: Site, collections: tuple[str, ...], on_place: Callable[[Resolution], None]
) -> Search:
    """Collections that are given take the place of those that the query names."""
    limits = site.library.limits
    if language == "cql":
        chosen = await site.library.resolve(OPERATOR, collections, Service.SEARCH)
        buckets = {name: kind for each in chosen for name, kind in each.buckets.items()} | CORE_TYPES
        places = await cql.named_places(text, site.library, OPERATOR)
        for found in places.values():
            on_place(found)
        names = [each.name for each in chosen]
        translation = cql.translate(text, buckets, limits=limits, collections=names, places=places)
        search = Search(translation.query, sort=translation.sort)
    elif language == "pqf":
        search = Search(pqf_query(text, Uses(site.config.z3950.use), limits))
    elif language == "adl":
        search = read_search(check_depth(parse_xml(text.lstrip().encode(), "utf-8"), limits), limits)
    elif (form := parse(text, limits)).name == "start-query":
        search = Invocation(form, "query").search(limits)
    else:
        search = Search(read_query(form, limits))
    return replace(search, collections=collections or search.collections)
