"""Every HTTP request arrives whole, and then waits for a place among the work in hand."""

import asyncio
from collections.abc import Callable

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from core.errors import GatewayError, InvalidQuery, Overloaded
from core.library import Library
from core.workload import holder_of
from protocols import http
from protocols.connections import TOO_MANY, too_slow
from protocols.http_connections import RETRY_SECONDS, HttpConnection
from protocols.proxies import client_address

# From a request, a failure and a status to the reply in the form of the request's protocol.
Refuse = Callable[[web.Request, GatewayError, int], web.Response]


def install(application: web.Application, library: Library, refuse: Refuse, exempt: tuple[str, ...]) -> None:
    """The paths in `exempt` are answered however busy the server is."""
    admission = _Admission(library, refuse, exempt)

    @web.middleware
    async def admit(request: web.Request, handler: Handler) -> web.StreamResponse:
        connection = HttpConnection.of(request)
        if connection:
            connection.begin_request()
        try:
            response = await admission.answer(request, handler, connection)
        except web.HTTPException as refusal:
            _finish(refusal, connection)
            raise
        _finish(response, connection)
        return response

    application.middlewares.append(admit)


def _finish(response: web.StreamResponse, connection: HttpConnection | None) -> None:
    if response.status == 503 and not response.prepared:
        response.headers.setdefault(hdrs.RETRY_AFTER, str(RETRY_SECONDS))
    if connection and (connection.is_stopping or not connection.place.is_admitted):
        response.force_close()


class _Admission:
    def __init__(self, library: Library, refuse: Refuse, exempt: tuple[str, ...]) -> None:
        self._limits, self._workload = library.limits, library.workload
        self._refuse, self._exempt = refuse, exempt

    async def answer(
        self, request: web.Request, handler: Handler, connection: HttpConnection | None
    ) -> web.StreamResponse:
        if not request.body_exists and request.path in self._exempt:
            return await handler(request)
        if connection and not connection.place.is_admitted:
            connection.stop_reading()
            return self._refuse(request, Overloaded(TOO_MANY, "connections"), 503)
        if request.body_exists and not await self._has_arrived(request, connection):
            return self._refuse(request, InvalidQuery(too_slow(self._limits, self._workload)), 408)
        holder = holder_of(client_address(request))
        try:
            await self._workload.enter(holder)
        except Overloaded as error:
            return self._refuse(request, error, 503)
        is_held = True

        def leave() -> None:
            nonlocal is_held
            if is_held:
                is_held = False
                self._workload.leave(holder)

        if connection:
            # A long reply that waits for its client must not keep others waiting.
            connection.on_stall = leave
        try:
            return await handler(request)
        finally:
            leave()

    async def _has_arrived(self, request: web.Request, connection: HttpConnection | None) -> bool:
        try:
            async with asyncio.timeout(self._limits.request_seconds):
                await http.receive(request)
        except TimeoutError:
            return False
        finally:
            if connection and not request.content.is_eof():
                # aiohttp would go on unpacking the rest, only to drop it.
                connection.stop_reading()
        return True
