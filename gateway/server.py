"""Puts the front ends on their ports, in one event loop."""

import asyncio
import errno
import logging
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager

from aiohttp import web

from core.errors import GatewayError
from core.gatekeepers.networks import Networks
from core.library import Library
from gateway import guarding, home_page
from gateway.discovery import services as discovery
from gateway.discovery.background import run_discovery
from gateway.harvesting.schedule import run_schedule
from gateway.peers import services as peers
from gateway.personal import services as personal
from gateway.site import Site
from gateway.upkeep import run_upkeep
from gateway.web.maps import server as maps
from protocols import challenges
from protocols.adl import server as adl
from protocols.gazetteer import server as gazetteer
from protocols.knf import server as knf
from protocols.oai import provider as oai
from protocols.ports import open_port
from protocols.proxies import PROXIES
from protocols.records_api import server as records_api
from protocols.sdlip import server as sdlip
from protocols.sdlip.old_clients import MendedHead
from protocols.sru import server as sru
from protocols.thesaurus import server as thesaurus
from protocols.z3950.server import Z3950Server

logger = logging.getLogger(__name__)

_REFRESH_SECONDS = 0.25
_SHUTDOWN_SECONDS = 5
_UNASKED_WORK = (
    run_upkeep,
    run_schedule,
    run_discovery,
)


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


def http_application(site: Site, z3950_port: int) -> web.Application:
    library = site.library
    application = web.Application(client_max_size=library.limits.request_bytes)
    application.add_routes(
        [
            *oai.routes(library, site.config.oai.provider_settings()),
            *sru.routes(library),
            *personal.routes(site),
            *peers.routes(site),
            *adl.routes(library),
            *gazetteer.routes(library),
            *discovery.routes(site),
            *knf.routes(library),
            *sdlip.routes(library),
            *records_api.routes(library),
            *thesaurus.routes(library, site.config.vocabularies.values()),
        ]
    )
    maps.install(application, library)
    home_page.install(application, site, z3950_port)
    return _guarded(application, site)


def z3950_port_application(site: Site) -> web.Application:
    return _guarded(sru.z3950_port_application(site.library), site)


def _guarded(application: web.Application, site: Site) -> web.Application:
    application[PROXIES] = Networks(site.config.server.proxies)
    challenges.install(application, site.library)
    return application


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
        stack.push_async_callback(stop_task, asyncio.create_task(_keep_fresh(library)))
        for work in _UNASKED_WORK if is_first else ():
            stack.push_async_callback(stop_task, asyncio.create_task(work(site)))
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


async def _keep_fresh(library: Library) -> None:
    failing = False
    while True:
        await asyncio.sleep(_REFRESH_SECONDS)
        try:
            await library.refresh()
            failing = False
        except GatewayError as error:
            if not failing:
                logger.error("changes to the library cannot be seen: %s", error)
            failing = True


async def stop_task(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
