"""The interfaces under `/knf/`."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from urllib.parse import unquote_to_bytes

from aiohttp import web

from core import errors
from core.access import Caller, View
from core.errors import GatewayError, InvalidQuery, UnknownResultSet
from core.items import Item
from core.library import Library
from core.results import ResultSet
from core.version import PRODUCT, VERSION
from crosswalks.encodings import decode
from crosswalks.xmltools import DECLARATION, serialise
from protocols import http
from protocols.adl import holdings
from protocols.adl.calls import STATUSES
from protocols.failures import entry_for
from protocols.knf import replies
from protocols.knf.methods import INTERFACES, Invocation
from protocols.knf.sessions import Session, Sessions, UnknownSession
from protocols.knf.syntax import parse

_STATUSES = STATUSES | {UnknownSession: 403}
_HEADERS = {"Content-Type": "text/plain; charset=utf-8", "X-Content-Type-Options": "nosniff"}
# More than this takes milliseconds to read.
_QUICK_LENGTH = 4_096
_PAGE = 100


class _Call:
    def __init__(self, library: Library, request: web.Request, invocation: Invocation) -> None:
        self.library = library
        self.request = request
        self.invocation = invocation
        self.sessions = Sessions(library)
        self.connected = http.caller_of(request, "knf")

    async def get_session_id(self) -> web.StreamResponse:
        user_data = self.invocation.words("user-data")
        if len(user_data) > 2:
            raise InvalidQuery('the user data is a name and a password, as in (user-data "NAME" "PASSWORD")')
        user, password, *_ = [*user_data, "", ""]
        session = Session(user, password, " ".join(self.invocation.words("client-data")))
        return _reply([("session-id", await self.sessions.open(session, self.connected.address))])

    async def get_session_info(self) -> web.StreamResponse:
        session = await self.sessions.find(self.invocation.text("session-id"))
        library, caller = self.library, session.caller(self.connected)
        base = http.base_url(self.request, library)
        return _reply(
            [
                ("library", library.identity.name),
                ("server", f"{PRODUCT} {VERSION}"),
                ("user", await library.user(caller)),
                ("client", session.client),
                ("idle-seconds", round(library.limits.idle_seconds)),
                *((f"{name}-url", f"{base}/knf/{name}") for name in INTERFACES),
                *(("collection", each.name) for each in await library.collections(caller)),
            ]
        )

    async def start_query(self) -> web.StreamResponse:
        library, caller = self.library, await self._caller()
        search = await asyncio.to_thread(self.invocation.search, library.limits)
        results = await library.start_search(caller, search)
        response = web.StreamResponse(headers=_HEADERS)
        try:
            if results.completed is not None:
                results.raise_if_all_failed()
            key = await library.kept.keep(results)
            await response.prepare(self.request)
            await response.write(replies.lines([("query-id", key)]))
            await self._send_hits(response, caller, key, results)
        except GatewayError as error:
            if not response.prepared:
                raise
            await response.write(replies.lines([("error", error)]))
        except ConnectionError:
            pass  # The client has gone.
        finally:
            if results.completed is None:
                results.cancel()
        return response

    async def stop_query(self) -> web.StreamResponse:
        caller, key = await self._caller(), self.invocation.number("query-id")
        with suppress(UnknownResultSet):
            await self.library.kept.discard(caller, key)
        return _reply([("stopped", key)])

    async def get_results(self) -> web.StreamResponse:
        caller, identifiers = await self._caller(), self.invocation.words("object-ids")
        if not identifiers:
            raise InvalidQuery("get-results takes at least one object id")
        self.library.limits.check("page_records", len(identifiers), "the number of objects")
        objects = [(each, await self._item_or_error(caller, each)) for each in identifiers]
        return http.xml_response(DECLARATION + serialise(await asyncio.to_thread(replies.metadata, objects)))

    async def get_browse_graphic(self) -> web.StreamResponse:
        caller = await self._caller()
        item = await self.library.item(caller, self.invocation.text("object-id"), [View.BROWSE])
        return await holdings.browse_image(self.request, caller, item)

    async def _caller(self) -> Caller:
        return (await self.sessions.find(self.invocation.text("session-id"))).caller(self.connected)

    async def _item_or_error(self, caller: Caller, identifier: str) -> Item | GatewayError:
        try:
            return await self.library.item(caller, identifier, [View.FULL])
        except GatewayError as error:
            return error

    async def _send_hits(
        self, response: web.StreamResponse, caller: Caller, key: int, results: ResultSet
    ) -> None:
        await results.wait()
        await self._check_not_stopped(caller, key)
        reported = results.failures
        await response.write(replies.failures(reported))
        if results.failures and len(results.failures) == len(results.outcomes):
            return
        count = min(results.size, self.library.limits.kept_hits)
        total = "total-at-least" if results.is_lower_bound else "total"
        await response.write(replies.lines([(total, results.total), ("result-count", count)]))
        page = min(_PAGE, self.library.limits.page_records)
        for start in range(0, count, page):
            if start:
                await self._check_not_stopped(caller, key)
            items = await self.library.read(caller, results, start, min(page, count - start), [View.SCAN])
            await response.write(
                replies.lines(pair for item in items for pair in replies.minimal_metadata(item))
            )
        later = {name: error for name, error in results.failures.items() if name not in reported}
        await response.write(replies.failures(later))

    async def _check_not_stopped(self, caller: Caller, key: int) -> None:
        try:
            await self.library.kept.get(caller, key)
        except UnknownResultSet:
            raise errors.Unavailable("the query was stopped") from None


_METHODS: dict[str, Callable[[_Call], Awaitable[web.StreamResponse]]] = {
    "get-session-id": _Call.get_session_id,
    "get-session-info": _Call.get_session_info,
    "start-query": _Call.start_query,
    "stop-query": _Call.stop_query,
    "get-results": _Call.get_results,
    "get-browse-graphic": _Call.get_browse_graphic,
}


def routes(library: Library) -> list[web.RouteDef]:
    return [web.post(f"/knf/{name}", partial(_handle, library, name)) for name in INTERFACES]


async def _handle(library: Library, interface: str, request: web.Request) -> web.StreamResponse:
    try:
        text = _text_of(await http.body(request))
        read = partial(parse, text, library.limits)
        invocation = Invocation(
            read() if len(text) <= _QUICK_LENGTH else await asyncio.to_thread(read), interface
        )
        return await _METHODS[invocation.method](_Call(library, request, invocation))
    except web.HTTPRequestEntityTooLarge:
        return _reply([("error", http.too_large(library.limits))], 413)
    except GatewayError as error:
        return _reply([("error", error)], entry_for(error, _STATUSES, 500))


def _text_of(body: bytes) -> str:
    """Some clients encode whatever they post as they would a form."""
    if body.startswith(b"%28"):
        body = unquote_to_bytes(body.replace(b"+", b" "))
    return decode(body, lambda *_: None)


def _reply(pairs: list[replies.Pair], status: int = 200) -> web.Response:
    return web.Response(body=replies.lines(pairs), status=status, headers=_HEADERS)
