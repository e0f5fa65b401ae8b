"""The services under `/adl/`."""

import asyncio
import logging
from contextlib import aclosing

from aiohttp import hdrs, web
from msgspec.structs import replace

from core.access import Caller, Service
from core.collection import Collection
from core.errors import GatewayError, UnsupportedQuery
from core.every_item import identifier_pages
from core.items import check_collection_name
from core.library import Library
from core.remote.collection import learn_buckets
from crosswalks.xmltools import DECLARATION, escape, legal_bytes
from protocols.adl import holdings, item_reports, reports, searches, status_page
from protocols.adl.calls import Answer, Call, error_reply, service, xml_reply
from protocols.adl.collection_report import collection_report
from protocols.adl.grammars import grammar, grammar_names

logger = logging.getLogger(__name__)


async def _configuration(call: Call) -> web.Response:
    names = [each.name for each in await call.library.collections(call.caller)]
    for wanted in (Service.DESCRIBE, Service.SEARCH, Service.READ) if call.flag("public") else ():
        public = {
            each.name for each in await call.library.collections(Caller("adl"), wanted) if not each.owner
        }
        names = [name for name in names if name in public]
    return xml_reply(reports.configuration(names, call.library.limits))


async def _collection(call: Call) -> web.Response:
    library, found = call.library, await _named_collection(call, Service.DESCRIBE)
    await learn_buckets([found])
    statistics = await library.statistics(call.caller, found.name) if call.flag("statistics", True) else None
    searchable = {each.name for each in await library.collections(call.caller, Service.SEARCH)}
    if statistics and found.name not in searchable:
        # These come close to answering searches.
        statistics = replace(statistics, clusters=None, words=None)
    return xml_reply(collection_report(found.name, library.about(found.name), found.buckets, statistics))


async def _metadata(call: Call) -> web.Response:
    view = call.text("view")
    item = await call.library.item(call.caller, call.text("id"), views=item_reports.shown_by(view))
    return xml_reply(await asyncio.to_thread(item_reports.report, item, view))


async def _identifiers(call: Call) -> web.StreamResponse:
    found = await _named_collection(call, Service.HARVEST)
    if not await found.revision():
        raise UnsupportedQuery(f"the items of {found.name} cannot be listed: it is only searched", found.name)
    response = web.StreamResponse(headers={hdrs.CONTENT_TYPE: "text/xml; charset=utf-8"})
    async with aclosing(identifier_pages(found)) as pages:
        # A failure up to here can still be told by a status.
        page = await anext(pages, None)
        await response.prepare(call.request)
        if call.request.method == hdrs.METH_HEAD:
            return response
        try:
            head = f"<ADL-identifiers><collection>{escape(found.name)}</collection>\n"
            await response.write(DECLARATION + legal_bytes(head))
            while page is not None:
                await response.write(legal_bytes("".join(f"<id>{escape(each)}</id>\n" for each in page)))
                page = await anext(pages, None)
            await response.write_eof(b"</ADL-identifiers>\n")
        except (GatewayError, ConnectionError) as error:
            # Breaking off is the one way left to tell the client that the list is not whole.
            logger.warning("the list of the identifiers of %s was broken off: %s", found.name, error)
            if transport := call.request.transport:
                transport.close()
    return response


async def _named_collection(call: Call, wanted: Service) -> Collection:
    name = check_collection_name(call.text("collection").strip())
    [found] = await call.library.resolve(call.caller, [name], wanted)
    return found


async def _grammar(call: Call) -> web.Response:
    name = call.request.match_info["name"]
    if not name:
        return web.Response(text="".join(f"{each}\n" for each in grammar_names()))
    if name not in grammar_names():
        return error_reply(404, f"there is no grammar {name[:50]!r}; allowed: {', '.join(grammar_names())}")
    return web.Response(text=grammar(name), content_type="application/xml-dtd")


async def _unknown(call: Call) -> web.Response:
    name = call.request.match_info["service"]
    return error_reply(501, f"there is no service {name[:50]!r}; the services include {', '.join(_SERVICES)}")


_SERVICES: dict[str, Answer] = {
    "configuration": _configuration,
    "collection": _collection,
    "query": searches.query,
    "results": searches.results,
    "cancel": searches.cancel,
    "metadata": _metadata,
    "identifiers": _identifiers,
    "thumbnail": holdings.thumbnail,
    "browse": holdings.browse,
    "access": holdings.access,
    "status": status_page.status,
}


def routes(library: Library) -> list[web.RouteDef]:
    """The last answers for any name, so other services under `/adl/` must be mounted before these."""
    every = {**_SERVICES, "grammars/{name:[^/]*}": _grammar, "{service:[^/]*}": _unknown}
    return [route for name, answer in every.items() for route in service(library, name, answer)]
