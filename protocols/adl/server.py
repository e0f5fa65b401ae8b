"""The services under `/adl/`."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from aiohttp import web

from core.access import Service
from core.errors import InvalidQuery, UnknownResultSet
from core.items import Item, check_collection_name
from core.library import Library
from core.results import ResultSet
from crosswalks.xmltools import DECLARATION, parse_xml
from protocols import http
from protocols.adl import reports
from protocols.adl.calls import Answer, Call, error_reply, service, xml_reply
from protocols.adl.collection_report import collection_report
from protocols.adl.query import read_search

_OPERATIONS = ("status", "wait", "get", "multiget", "get-query", "delete")


class _Call(Call):
    async def configuration(self) -> web.Response:
        names = [each.name for each in await self.library.collections(self.caller)]
        return xml_reply(reports.configuration(names, self.library.limits))

    async def collection(self) -> web.Response:
        name = check_collection_name(self.text("collection"))
        [found] = await self.library.resolve(self.caller, [name], Service.DESCRIBE)
        counted = self.arguments.get("statistics") != "false"
        statistics = await self.library.statistics(self.caller, name) if counted else None
        return xml_reply(collection_report(found.name, self.library.about(name), found.buckets, statistics))

    async def query(self) -> web.Response:
        # The text has been decoded already, whatever its XML declaration says.
        root = parse_xml(self.text("query").lstrip("\ufeff \t\r\n").encode(), "utf-8")
        results = await self.library.start_search(self.caller, read_search(root, self.library.limits))
        return web.Response(text=f"{await self.library.kept.keep(results)}\n")

    async def cancel(self) -> web.Response:
        with suppress(UnknownResultSet):
            await self.library.kept.cancel(self.caller, self.number("id"))
        return web.Response(text="DONE\n")

    async def results(self) -> web.Response:
        operation = self.arguments.get("op", "status")
        if operation not in _OPERATIONS:
            raise InvalidQuery(f"op cannot be {operation!r}; allowed: {', '.join(_OPERATIONS)}")
        if operation == "delete":
            with suppress(UnknownResultSet):
                await self.library.kept.discard(self.caller, self.number("id"))
            return web.Response(text="DONE\n")
        results = await self._results()
        if operation == "get-query":
            return http.xml_response(DECLARATION + results.search.as_written.encode())
        if operation in ("status", "wait"):
            if operation == "wait":
                await results.wait()
            return xml_reply(reports.status(self.number("id"), results))
        views = reports.result_views(self.arguments.get("views", reports.BUCKET_VIEW))
        if operation == "multiget":
            items = await self._read(results, self.number("from"), self.number("to"))
            return xml_reply(await asyncio.to_thread(reports.result_list, items, views))
        index = self.number("index")
        if not (items := await self._read(results, index, index + 1)):
            raise InvalidQuery(f"there is no result {index}: the set has {results.size}, counted from 0")
        return xml_reply(reports.result(items[0], views))

    async def metadata(self) -> web.Response:
        item = await self.library.item(self.caller, self.text("id"))
        return xml_reply(reports.report(item, self.text("view")))

    async def _read(self, results: ResultSet, start: int, end: int) -> list[Item]:
        if end < start:
            raise InvalidQuery(f"to ({end}) is less than from ({start})")
        if end > results.size:
            await results.wait()
        results.raise_if_all_failed()
        return await self.library.read(self.caller, results, start, end - start)

    async def _results(self) -> ResultSet:
        return await self.library.kept.get(self.caller, self.number("id"))


_SERVICES: dict[str, Callable[[_Call], Awaitable[web.Response]]] = {
    "configuration": _Call.configuration,
    "collection": _Call.collection,
    "query": _Call.query,
    "results": _Call.results,
    "cancel": _Call.cancel,
    "metadata": _Call.metadata,
}


def routes(library: Library) -> list[web.RouteDef]:
    async def unknown(call: Call) -> web.Response:
        name = call.request.match_info["service"]
        return error_reply(501, f"there is no service {name!r}; the services are {', '.join(_SERVICES)}")

    def bound(method: Callable[[_Call], Awaitable[web.Response]]) -> Answer:
        return lambda call: method(_Call(library, call.request, call.arguments))

    known = (route for name, method in _SERVICES.items() for route in service(library, name, bound(method)))
    return [*known, *service(library, "{service:[^/]*}", unknown)]
