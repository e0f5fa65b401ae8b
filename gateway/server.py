"""Puts the front ends on their ports, in one event loop."""

import asyncio
import errno
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import cache

from aiohttp import web

from core.errors import GatewayError
from core.library import Library
from gateway import guarding, refusals
from gateway.applications import http_application, z3950_port_application
from gateway.background import background_work
from gateway.open_files import room_of_a_port
from gateway.site import Site
from protocols import admission
from protocols.connections import Places
from protocols.http_connections import HttpConnection, longest_request_line
from protocols.ports import Port
from protocols.sdlip.old_clients import MendedHead
from protocols.z3950.server import Z3950Server

# By the time that aiohttp is stopped, its connections are closed and their handlers cancelled.
_CANCELLING_SECONDS = 0.5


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
) -> AsyncIterator[Callable[[], object]]:
    """Of several processes on the same sockets, only the first does the work that nobody asks for.

    It gives a way to begin closing the ports before the block ends.
    """
    library = site.library
    async with AsyncExitStack() as stack:
        stack.push_async_callback(library.close)
        guarding.begin_guarding(site, warn=is_first)
        tls = guarding.tls_of(site.config)
        room = room_of_a_port(site.config, warn=is_first)
        sru = await _handler(z3950_port_application(site), library, stack, refusals.as_sru)
        application = http_application(site, z3950_socket.getsockname()[1])
        http = await _handler(application, library, stack, refusals.by_path, refusals.ALWAYS_ANSWERED)
        closers: list[Callable[[], Awaitable[None]]] = []

        @cache
        def close_ports() -> Awaitable[object]:
            """Side by side, so that a slow client of one does not delay the other."""
            return asyncio.gather(*(close() for close in closers))

        stack.push_async_callback(close_ports)
        # Z39.50 comes first, so that an answer from /healthz speaks for both ports.
        z3950 = Z3950Server(library, site.config.z3950, sru, room)
        await z3950.start(z3950_socket, tls)
        closers.append(z3950.close)
        places = Places("http", library.limits, library.workload, room)
        port = Port(http_socket, places, lambda place: MendedHead(HttpConnection(place, http())), tls)
        closers.append(port.close)
        await stack.enter_async_context(background_work(site, is_first=is_first))
        stack.callback(close_ports)
        yield close_ports


async def _handler(
    application: web.Application,
    library: Library,
    stack: AsyncExitStack,
    refuse: admission.Refuse,
    exempt: tuple[str, ...] = (),
) -> web.Server:
    admission.install(application, library, refuse, exempt)
    runner = web.AppRunner(
        application,
        access_log=None,
        handler_cancellation=True,
        shutdown_timeout=_CANCELLING_SECONDS,
        keepalive_timeout=library.limits.idle_seconds,
        max_line_size=longest_request_line(library.limits),
    )
    await runner.setup()
    stack.push_async_callback(runner.cleanup)
    assert runner.server
    return runner.server
