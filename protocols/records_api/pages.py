"""The web page that shows what a resource holds."""

from core.items import DEFAULT_DATABASE
from protocols.records_api import queries
from protocols.records_api.answers import Call, item_named
from protocols.records_api.links import escaped, with_query


async def page_for(operation: str, call: Call) -> str:
    """Empty if there is none."""
    site = call.addresses.site
    names = [name for name in call.names if name.lower() != DEFAULT_DATABASE.lower()]
    match operation:
        case "getLandingPage":
            return f"{site}/"
        case "getCollection" if len(call.names) == len(names) == 1:
            return f"{site}/collections/{escaped(names[0])}"
        case "getCollection" | "getCollections":
            return f"{site}/collections"
        case "getRecord":
            return call.addresses.item_page((await item_named(call)).id)
        case "getRecords" if len(names) in (0, len(call.names)):
            return _search_page(call, names)
    return ""


def _search_page(call: Call, names: list[str]) -> str:
    """A search that the page cannot state must not be shown as a wider one."""
    arguments = call.arguments
    queries.query_of(arguments, None)
    terms, types = queries.alternatives(arguments), arguments.listed("type")
    if len(terms) > 1 or len(types) > 1 or "ids" in arguments or "externalIds" in arguments:
        return ""
    edges = arguments.listed("bbox")
    pairs = [
        *(("q", each) for each in terms),
        ("bbox", ",".join(edges[:2] + edges[3:5] if len(edges) == 6 else edges)),
        ("place", arguments.text("place")),
        ("datetime", queries.days(arguments)),
        *(("type", each) for each in types),
        *(("collection", each) for each in names),
    ]
    return with_query(f"{call.addresses.site}/", [pair for pair in pairs if pair[1]])
