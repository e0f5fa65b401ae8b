"""The services `query`, `results` and `cancel`."""

import asyncio
from contextlib import suppress
from dataclasses import replace

from aiohttp import web

from core.access import View
from core.errors import InvalidQuery, UnknownResultSet
from core.items import GAZETTEER, Item
from core.results import ResultSet
from crosswalks.xmltools import DECLARATION, MalformedXml, local_name, parse_xml, serialise
from protocols import http, via
from protocols.adl import reports
from protocols.adl.calls import Call, xml_reply
from protocols.adl.query_writer import write_search
from protocols.adl.refining import refined

_OPERATIONS = ("status", "wait", "get", "multiget", "get-query", "delete")
# The older client has this name built in.
_OLD_GAZETTEER = "adl_gazetteer"
# A result set tells nobody when one collection has answered.
_POLL_SECONDS = 0.02
# Results that are there wait this long for the rest of their page.
_PATIENCE_SECONDS = 1.0


async def query(call: Call) -> web.Response:
    library = call.library
    search = await call.search()
    passed = via.read_via(call.request.headers.getall(via.HEADER, ()), library.id)
    search = replace(search, collections=await _as_named_here(call, search.collections), via=passed)
    merges = False
    if "refine" in call.arguments:
        earlier = await library.kept.get(call.caller, call.number("refine"))
        search, merges = await refined(library, call.caller, earlier, search), earlier.search.merge_duplicates
    search = replace(search, merge_duplicates=call.flag("merge-duplicates", merges))
    started = await library.start_search(call.caller, search)
    return web.Response(text=f"{await library.kept.keep(started)}\n")


async def _as_named_here(call: Call, names: tuple[str, ...]) -> tuple[str, ...]:
    if _OLD_GAZETTEER in names:
        known = {each.name.lower() for each in await call.library.collections(call.caller)}
        if GAZETTEER in known and _OLD_GAZETTEER not in known:
            return tuple(GAZETTEER if name == _OLD_GAZETTEER else name for name in names)
    return names


async def cancel(call: Call) -> web.Response:
    with suppress(UnknownResultSet):
        await call.library.kept.cancel(call.caller, call.number("id"))
    return web.Response(text="DONE\n")


async def results(call: Call) -> web.Response:
    operation, key = call.arguments.get("op", "status"), call.number("id")
    if operation not in _OPERATIONS:
        raise InvalidQuery(f"op cannot be {operation[:50]!r}; allowed: {', '.join(_OPERATIONS)}")
    if operation == "delete":
        with suppress(UnknownResultSet):
            await call.library.kept.discard(call.caller, key)
        return web.Response(text="DONE\n")
    found = await call.library.kept.get(call.caller, key)
    if operation == "get-query":
        return http.xml_response(DECLARATION + _as_document(found))
    if operation in ("status", "wait"):
        if operation == "wait":
            await found.wait()
        return xml_reply(reports.status(key, found))
    views = reports.result_views(call.arguments.get("views"))
    if operation == "multiget":
        start, end = call.number("from"), call.number("to")
        items, is_partial = await _read(call, found, start, end, views)
        return xml_reply(await asyncio.to_thread(reports.result_list, items, views, is_partial))
    index = call.number("index")
    items, _ = await _read(call, found, index, index + 1, views)
    if not items:
        raise InvalidQuery(f"there is no result {index}: the set has {found.size}, counted from 0")
    return xml_reply(reports.result(items[0], views))


def _as_document(found: ResultSet) -> bytes:
    """A set that another protocol made has its query in another language."""
    with suppress(MalformedXml):
        if local_name(parse_xml(written := found.search.as_written.encode(), "utf-8")) == "ADL-query":
            return written
    return serialise(write_search(found.search))


async def _read(
    call: Call, found: ResultSet, start: int, end: int, views: list[View]
) -> tuple[list[Item], bool]:
    """Those at these positions, and whether the search may yet fill more of them."""
    if end < start:
        raise InvalidQuery(f"to ({end}) is less than from ({start})")
    maximum = found.search.maximum
    wanted = end if maximum is None else min(end, maximum)
    with suppress(TimeoutError):
        async with asyncio.timeout(_PATIENCE_SECONDS):
            await _filled(found, wanted)
    await _filled(found, min(start + 1, wanted))
    found.raise_if_all_failed()
    is_partial = found.completed is None and found.size < wanted
    return await call.library.read(call.caller, found, start, end - start, views=views), is_partial


async def _filled(found: ResultSet, size: int) -> None:
    """Until it holds that many, or is complete."""
    if found.size >= size or found.completed is not None:
        return
    completion = asyncio.create_task(found.wait())
    try:
        while found.size < size and not completion.done():
            await asyncio.wait([completion], timeout=_POLL_SECONDS)
    finally:
        completion.cancel()
