"""Counts HTTP requests for the metrics."""

from collections.abc import Callable
from time import perf_counter

from aiohttp import web
from aiohttp.typedefs import Handler

from core.traffic import Traffic, is_failure

_HAS_FAILED = web.RequestKey("has_failed", bool)


def note_error(request: web.Request, error: Exception) -> None:
    """For a protocol whose statuses do not tell who is at fault."""
    request[_HAS_FAILED] = is_failure(error)


def install(
    application: web.Application, traffic: Traffic, protocol_of: Callable[[web.Request], str | None]
) -> None:
    """A request without a protocol is not counted."""

    @web.middleware
    async def count(request: web.Request, handler: Handler) -> web.StreamResponse:
        started, status = perf_counter(), 0
        try:
            response = await handler(request)
            status = response.status
            return response
        except web.HTTPException as reply:
            status = reply.status
            raise
        except Exception as error:
            # A client that has left is no failure.
            status = 0 if isinstance(error, ConnectionError) else 500
            raise
        finally:
            if protocol := protocol_of(request):
                # 501 answers a request for a service that there is not.
                has_failed = request.get(_HAS_FAILED, status >= 500 and status != 501)
                traffic.count(protocol, perf_counter() - started, has_failed)

    application.middlewares.insert(0, count)
