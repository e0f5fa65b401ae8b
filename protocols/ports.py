"""Taking connections on a port: plain, with TLS, or whichever each client begins with."""

import asyncio
import logging
import select
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from protocols.connections import GRACE_SECONDS, Place, Places
from protocols.proxies import plain_address

logger = logging.getLogger(__name__)

ProtocolFactory = Callable[[Place], asyncio.Protocol]

_BACKLOG = 1_024
_ACCEPTS_AT_ONCE = 32
_HANDSHAKE_RECORD = b"\x16"
_PAUSE_SECONDS = 0.02
_RETRY_SECONDS, _COMPLAINT_SECONDS = 0.25, 60


class Tls(NamedTuple):
    context: ssl.SSLContext
    is_required: bool = False


class Port:
    """It accepts by itself, since the event loop's servers show nobody a connection before its handshake."""

    def __init__(
        self, sock: socket.socket, places: Places, factory: ProtocolFactory, tls: Tls | None = None
    ) -> None:
        sock.setblocking(False)
        sock.listen(_BACKLOG)
        self._socket, self._places, self._factory, self._tls = sock, places, factory, tls
        self._limits = places.limits
        self._is_closing = False
        # Sockets that no transport has yet, and so none would close.
        self._unclaimed: set[socket.socket] = set()
        self._accepting = asyncio.create_task(self._accept())
        self._watching = asyncio.create_task(self._watch())

    async def close(self) -> None:
        """Requests in hand have `limits.shutdown_seconds` to finish."""
        self._is_closing = True
        for task in (self._accepting, self._watching):
            task.cancel()
        await asyncio.wait([self._accepting, self._watching])
        self._socket.close()
        places = self._places
        deadline = time.monotonic() + self._limits.shutdown_seconds
        while places.all and time.monotonic() < deadline:
            # First, so that requests which have been sent already are read.
            await asyncio.sleep(_PAUSE_SECONDS)
            for connection in places.connections():
                if _only_awaits_tls_farewell(connection.transport):
                    connection.place.cut_off()
                else:
                    connection.wind_down()
            self._check()
        if busy := sum(connection.is_busy for connection in places.connections()):
            logger.warning("%d unfinished requests are broken off (limits.shutdown_seconds)", busy)
        for connection in places.connections():
            connection.stop_now()
        await asyncio.sleep(0)
        for place in list(places.all):
            place.cut_off()
        await asyncio.sleep(0)

    async def _watch(self) -> None:
        limits = self._limits
        shortest = min(limits.request_seconds, limits.reply_seconds, limits.idle_seconds, 2 * GRACE_SECONDS)
        while True:
            await asyncio.sleep(shortest / 4)
            self._check()

    def _check(self) -> None:
        now = time.monotonic()
        for place in list(self._places.all):
            if place.connection:
                try:
                    place.connection.check(now)
                except Exception:
                    logger.exception("the connection from %s failed", place.address)
                    place.cut_off()
            elif (self._is_closing or not place.is_admitted) and now - place.opened > 2 * GRACE_SECONDS:
                place.cut_off()

    async def _accept(self) -> None:
        loop, next_complaint = asyncio.get_running_loop(), 0.0
        while True:
            if not self._places.can_accept():
                await asyncio.sleep(_PAUSE_SECONDS)
                continue
            try:
                self._take(*await loop.sock_accept(self._socket))
                # One for each round of a busy event loop would be too few.
                for _ in range(_ACCEPTS_AT_ONCE):
                    if self._places.can_accept():
                        self._take(*self._socket.accept())
            except (BlockingIOError, ConnectionError):
                pass
            except OSError as error:
                # Most often there are no files left. Clients wait in the backlog meanwhile.
                if (now := time.monotonic()) > next_complaint:
                    logger.error("cannot take a connection: %s", error.strerror)
                    next_complaint = now + _COMPLAINT_SECONDS
                await asyncio.sleep(_RETRY_SECONDS)
            await asyncio.sleep(0)

    def _take(self, sock: socket.socket, peer: tuple[str, ...]) -> None:
        sock.setblocking(False)
        place = self._places.take(plain_address(peer[0]))
        self._unclaimed.add(sock)
        place.greeting = asyncio.create_task(self._greet(sock, place))
        place.greeting.add_done_callback(partial(self._greeted, sock, place))

    async def _greet(self, sock: socket.socket, place: Place) -> None:
        seconds, tls = self._limits.request_seconds, self._tls
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # A TLS client speaks at once. One that stays silent is plain, and is told so in its protocol.
        if tls and not tls.is_required and await _first_byte(sock, seconds) != _HANDSHAKE_RECORD:
            tls = None
        if tls and hasattr(socket, "TCP_USER_TIMEOUT"):
            # A TLS transport does not tell how much waits beneath it, so the kernel has to watch.
            milliseconds = min(int(1_000 * self._limits.reply_seconds), 2**31 - 1)
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, milliseconds)
        self._unclaimed.remove(sock)
        await asyncio.get_running_loop().connect_accepted_socket(
            partial(self._factory, place),
            sock,
            ssl=tls.context if tls else None,
            ssl_handshake_timeout=seconds if tls else None,
            ssl_shutdown_timeout=self._limits.reply_seconds if tls else None,
        )

    def _greeted(self, sock: socket.socket, place: Place, greeting: asyncio.Task[None]) -> None:
        place.greeting = None
        if greeting.cancelled() or greeting.exception():
            if not greeting.cancelled():
                logger.info("a connection ended before its first request: %r", greeting.exception())
            self._places.vacate(place)
        if sock in self._unclaimed:
            self._unclaimed.remove(sock)
            sock.close()


def _only_awaits_tls_farewell(transport: asyncio.Transport) -> bool:
    """An idle client never sends it. A socket that would take more has nothing waiting above it."""
    if not (transport.is_closing() and transport.get_extra_info("ssl_object") and hasattr(select, "poll")):
        return False
    if (sock := transport.get_extra_info("socket")) is None or sock.fileno() < 0:
        return False
    poll = select.poll()
    poll.register(sock.fileno(), select.POLLOUT)
    return not transport.get_write_buffer_size() and bool(poll.poll(0))


async def _first_byte(sock: socket.socket, seconds: float) -> bytes:
    """It stays unread."""
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(sock, readable.set)
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await readable.wait()
    finally:
        loop.remove_reader(sock)
    return sock.recv(1, socket.MSG_PEEK) if readable.is_set() else b""
