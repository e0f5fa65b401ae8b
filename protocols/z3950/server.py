"""The Z39.50 port: connections, their limits and their deadlines."""

import asyncio
import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from core.access import Caller
from core.library import Library
from protocols.http import certificate_of
from protocols.ports import Tls, open_port
from protocols.proxies import plain_address
from protocols.z3950 import codec
from protocols.z3950.ber import Bounds, FrameReader, ProtocolError
from protocols.z3950.messages import CloseReason
from protocols.z3950.searching import off_the_loop
from protocols.z3950.session import Session
from protocols.z3950.settings import Z3950Settings
from protocols.z3950.uses import Uses

logger = logging.getLogger(__name__)

HttpFactory = Callable[[], asyncio.Protocol]

_HTTP_METHODS = (b"GET ", b"POST ", b"HEAD ", b"OPTIONS ", b"PUT ", b"DELETE ", b"PATCH ")
# For a client to read the last message, or to get its answers after it has closed its own side.
_PARTING_SECONDS = 5
# For a client to take any of a response that is waiting.
_STALL_SECONDS = 60
_SHUTDOWN_SECONDS = 1
# A query a little past its limit gets a diagnostic. One far past it is not even decoded.
_DEPTH_PER_TERM, _ELEMENTS_PER_TERM, _ENVELOPE = 2, 64, 64


class Z3950Server:
    """With `http`, a connection that begins with an HTTP request is handed to the protocol that it makes."""

    def __init__(self, library: Library, settings: Z3950Settings, http: HttpFactory | None = None) -> None:
        limits = self.limits = library.limits
        self.bounds = Bounds(
            limits.request_bytes,
            _DEPTH_PER_TERM * limits.query_constraints + _ENVELOPE,
            _ELEMENTS_PER_TERM * (limits.query_constraints + _ENVELOPE),
        )
        self.http = http
        self.new_session = partial(Session, library, settings, Uses(settings.use))
        self.connections: set[_Connection] = set()
        # Those of the connections that count towards the limit: the ones that are not being turned away.
        self.admitted: set[_Connection] = set()
        self._stop_listening: Callable[[], object] | None = None

    async def start(self, sock: socket.socket, tls: Tls | None = None) -> None:
        codec.compiled_types()
        self._stop_listening = await open_port(sock, partial(_Connection, self), tls)

    async def close(self) -> None:
        if self._stop_listening:
            self._stop_listening()
        for connection in list(self.connections):
            connection.end(CloseReason.SHUTDOWN, "the server is shutting down")
            connection.transport.close()
        if self.connections:
            await asyncio.wait([each.closed for each in self.connections], timeout=_SHUTDOWN_SECONDS)
        for connection in list(self.connections):
            connection.transport.abort()


class _Connection(asyncio.Protocol):
    """Requests are answered one at a time, in order. An idle connection has no task."""

    transport: asyncio.Transport

    def __init__(self, server: Z3950Server) -> None:
        self._server = server
        self._loop = asyncio.get_running_loop()
        self._reader = FrameReader(server.bounds)
        self._working: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._drained: asyncio.Future[None] | None = None
        self._last_active = self._loop.time()
        self._may_be_http = server.http is not None
        self._ending = self._half_closed = False
        self.closed: asyncio.Future[None] = self._loop.create_future()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        with suppress(OSError):
            transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        server = self._server
        self._address = plain_address((transport.get_extra_info("peername") or ("",))[0])
        self._session = server.new_session(
            Caller("z3950", self._address, certificate=certificate_of(transport))
        )
        server.connections.add(self)
        if len(server.admitted) >= server.limits.connections:
            self.end(CloseReason.RESOURCES, "too many connections (limits.connections)")
        else:
            server.admitted.add(self)
            self._check_idle()

    def data_received(self, data: bytes) -> None:
        if self._ending:
            return
        self._reader.feed(data)
        if self._may_be_http and self._is_http():
            return
        if not self._working:
            self._working = self._loop.create_task(self._work())
        elif len(self._reader.buffer) > self._server.bounds.size:
            self.transport.pause_reading()

    def eof_received(self) -> bool:
        if self._ending or not self._working:
            self.transport.close()
        # The client may be waiting for its answers, or it may be gone.
        self._half_closed = True
        self._after(_PARTING_SECONDS, self.transport.abort)
        # TLS has no half-closed state.
        return self.transport.can_write_eof()

    def connection_lost(self, exc: Exception | None) -> None:
        self._ending = True
        self._server.connections.discard(self)
        self._server.admitted.discard(self)
        if self._timer:
            self._timer.cancel()
        if self._working:
            self._working.cancel()
        self.closed.set_result(None)

    def pause_writing(self) -> None:
        self._drained = self._loop.create_future()

    def resume_writing(self) -> None:
        if self._drained:
            self._drained.set_result(None)
        self._drained = None

    def end(self, reason: CloseReason, why: str) -> None:
        if self._ending:
            return
        if farewell := self._session.farewell(reason, why):
            self.transport.write(codec.encode(farewell))
        if self._working:
            self._working.cancel()
        self._part()

    def _part(self) -> None:
        """Closing with input unread would reset the connection, and the last message could be lost."""
        self._ending = True
        self._reader.buffer.clear()
        self._server.admitted.discard(self)
        self._after(_PARTING_SECONDS, self.transport.abort)
        if self._half_closed or self.transport.is_closing() or not self.transport.can_write_eof():
            self.transport.close()
            return
        self.transport.resume_reading()
        with suppress(OSError):
            self.transport.write_eof()

    def _is_http(self) -> bool:
        """Whether the bytes so far are HTTP or may yet be. If they are, the connection is handed over."""
        head = bytes(self._reader.buffer)
        if self._server.http and head.startswith(_HTTP_METHODS):
            self.connection_lost(None)
            protocol = self._server.http()
            self.transport.set_protocol(protocol)
            protocol.connection_made(self.transport)
            protocol.data_received(head)
            return True
        self._may_be_http = any(method.startswith(head) for method in _HTTP_METHODS)
        return self._may_be_http

    async def _work(self) -> None:
        try:
            while not self._ending and (frame := self._reader.next_frame()):
                await self._answer(frame)
                if self._reader.buffer:
                    # Requests that need no search would otherwise keep the loop to themselves.
                    await asyncio.sleep(0)
            if self._half_closed:
                self._part()
            elif not self._ending:
                self.transport.resume_reading()
        except ProtocolError as error:
            logger.info("closing the connection from %s: %s", self._address, error)
            self.end(CloseReason.PROTOCOL_ERROR, str(error))
        except Exception:
            logger.exception("the connection from %s failed", self._address)
            self.end(CloseReason.SYSTEM_PROBLEM, "the server's log has the cause")
        finally:
            self._working = None

    async def _answer(self, frame: bytes) -> None:
        self._last_active = float("inf")
        request = await off_the_loop(len(frame), partial(codec.decode, frame, self._server.bounds))
        if (response := await self._session.answer(request)) and not self.transport.is_closing():
            self.transport.write(codec.encode(response))
        await self._drain()
        self._last_active = self._loop.time()
        if self._session.is_over or self.transport.is_closing():
            self._part()

    async def _drain(self) -> None:
        """The next request waits for this response to leave. A client that takes none of it is dropped."""
        while self._drained:
            waiting = self.transport.get_write_buffer_size()
            await asyncio.wait([self._drained], timeout=min(_STALL_SECONDS, self._server.limits.idle_seconds))
            if self._drained and self.transport.get_write_buffer_size() >= waiting:
                self.transport.abort()
                return

    def _check_idle(self) -> None:
        """Only whole requests count as activity, so a trickle of bytes does not hold a connection."""
        allowed = self._server.limits.idle_seconds
        left = min(allowed, self._last_active + allowed - self._loop.time())
        if left > 0:
            self._after(left, self._check_idle)
        else:
            self.end(CloseReason.INACTIVITY, f"no request for {allowed:g} seconds (limits.idle_seconds)")

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(seconds, action)
