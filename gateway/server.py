"""Puts the front ends on their ports, in one event loop."""

import asyncio
import errno
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager

from aiohttp import web

from core.errors import GatewayError
from core.library import Library
from gateway import guarding
from gateway.applications import http_application, z3950_port_application
from gateway.background import background_work
from gateway.site import Site
from protocols.ports import open_port
from protocols.sdlip.old_clients import MendedHead
from protocols.z3950.server import Z3950Server

_SHUTDOWN_SECONDS = 5


def listen(host: str, port: int, option: str) -> socket.socket:
    """Bound before anything slow is done, so that a busy port is reported at once."""
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        both = host == "::" and socket.has_dualstack_ipv6()
        return socket.create_server((host, port), family=family, backlog=1024, dualstack_ipv6=both)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise GatewayError(
                f"port {port} on {host} is already in use; choose another with {option}"
            ) from error
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise GatewayError(f"cannot listen on {host}, port {port}: {reason}") from error


@asynccontextmanager
async def serving(
    site: Site, http_socket: socket.socket, z3950_socket: socket.socket, *, is_first: bool = True
) -> AsyncIterator[None]:
    """Of several processes on the same sockets, only the first does the work that nobody asks for."""
    library = site.library
    async with AsyncExitStack() as stack:
        stack.push_async_callback(library.close)
        guarding.check_gatekeepers(site.config)
        if is_first:
            guarding.warn_of_idle_rules(site)
        tls = guarding.tls_of(site.config)
        if site.config.server.request_log:
            library.log_requests(guarding.log_writer(site.config.server.request_log))
        # The two ports close side by side, so that a slow client of one does not delay the other.
        closers: list[Callable[[], Awaitable[None]]] = []
        stack.push_async_callback(lambda: asyncio.gather(*(close() for close in closers)))
        # Z39.50 comes first, so that an answer from /healthz speaks for both ports.
        sru_handler = await _handler(z3950_port_application(site), library, closers)
        z3950 = Z3950Server(library, site.config.z3950, http=sru_handler)
        await z3950.start(z3950_socket, tls)
        closers.append(z3950.close)
        handler = await _handler(http_application(site, z3950_socket.getsockname()[1]), library, closers)
        stack.callback(await open_port(http_socket, lambda: MendedHead(handler()), tls))
        await stack.enter_async_context(background_work(site, is_first=is_first))
        yield


async def _handler(
    application: web.Application, library: Library, closers: list[Callable[[], Awaitable[None]]]
) -> web.Server:
    runner = web.AppRunner(
        application,
        access_log=None,
        handler_cancellation=True,
        shutdown_timeout=_SHUTDOWN_SECONDS,
        keepalive_timeout=library.limits.idle_seconds,
        # ADL and SRU clients put whole queries in the address.
        max_line_size=library.limits.request_bytes,
    )
    await runner.setup()
    closers.append(runner.cleanup)
    assert runner.server
    return runner.server
