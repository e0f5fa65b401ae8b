"""The Z39.50 port: connections, their limits and their deadlines."""

import asyncio
import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from core.access import Caller
from core.errors import Overloaded
from core.library import Library
from protocols.connections import (
    GRACE_SECONDS,
    PARTING_SECONDS,
    TOO_MANY,
    Connection,
    Place,
    Places,
    Room,
    too_slow,
)
from protocols.http import certificate_of
from protocols.http_connections import HttpConnection, HttpFactory
from protocols.large_work import off_the_loop
from protocols.ports import Port, Tls
from protocols.z3950 import codec
from protocols.z3950.ber import Bounds, FrameReader, ProtocolError
from protocols.z3950.messages import CloseReason, InitRequest, Message
from protocols.z3950.session import Session
from protocols.z3950.settings import Z3950Settings
from protocols.z3950.uses import Uses

logger = logging.getLogger(__name__)

_HTTP_METHODS = (b"GET ", b"POST ", b"HEAD ", b"OPTIONS ", b"PUT ", b"DELETE ", b"PATCH ")
_STOPPING = "the server is shutting down"
# A query a little past its limit gets a diagnostic. One far past it is not even decoded.
_ELEMENTS_PER_TERM, _ENVELOPE = 64, 64


class Z3950Server:
    """With `http`, a connection that begins with an HTTP request is handed to the protocol that it makes."""

    _port: Port

    def __init__(
        self,
        library: Library,
        settings: Z3950Settings,
        http: HttpFactory | None = None,
        room: Room | None = None,
    ) -> None:
        limits = library.limits
        elements = _ELEMENTS_PER_TERM * (limits.query_constraints + _ENVELOPE)
        self.bounds = Bounds(limits.request_bytes, limits.ber_depth, elements, "request_bytes", "ber_depth")
        self.http = http
        self.new_session = partial(Session, library, settings, Uses(settings.use))
        room = room or Room(limits.connections, limits.connections)
        self.places = Places("z3950", limits, library.workload, room)

    async def start(self, sock: socket.socket, tls: Tls | None = None) -> None:
        codec.compiled_types()
        self._port = Port(sock, self.places, partial(_Connection, self), tls)

    async def close(self) -> None:
        await self._port.close()


class _Connection(Connection):
    """Requests are answered one at a time, in order. An idle connection has no task."""

    def __init__(self, server: Z3950Server, place: Place) -> None:
        super().__init__(place)
        self._server = server
        self._loop = asyncio.get_running_loop()
        self._reader = FrameReader(server.bounds)
        self._working: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._drained: asyncio.Future[None] | None = None
        # When it was first seen with a part of a request, and with none being answered.
        self._began: float | None = place.opened
        self._quiet_since: float | None = place.opened
        self._may_be_http = server.http is not None
        self._is_answering = self._is_stopping = self._ending = self._half_closed = False

    @property
    def is_busy(self) -> bool:
        return self._is_answering

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        caller = Caller("z3950", self.place.address, certificate=certificate_of(transport))
        self._session = self._server.new_session(caller)

    def data_received(self, data: bytes) -> None:
        if self._ending:
            return
        self._reader.feed(data)
        if self._may_be_http and self._is_http():
            return
        if not self.place.is_admitted:
            self.end(CloseReason.RESOURCES, TOO_MANY)
        elif not self._working:
            self._working = self._loop.create_task(self._work())
        elif len(self._reader.buffer) > self._server.bounds.size:
            self.transport.pause_reading()

    def eof_received(self) -> bool:
        if self._ending or not self._working:
            self.close()
        # The client may be waiting for its answers, or it may be gone.
        self._half_closed = True
        self._after(PARTING_SECONDS, self.transport.abort)
        # TLS has no half-closed state.
        return self.transport.can_write_eof()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._ending = True
        if self._timer:
            self._timer.cancel()
        if self._working:
            self._working.cancel()

    def pause_writing(self) -> None:
        self._drained = self._loop.create_future()

    def resume_writing(self) -> None:
        super().resume_writing()
        # Cancelling the work that waits for it cancels it too.
        if self._drained and not self._drained.done():
            self._drained.set_result(None)
        self._drained = None

    def check_requests(self, now: float) -> None:
        """Only whole requests count as activity, so a trickle of bytes does not hold a connection."""
        if self._is_answering or self._ending:
            return
        limits = self.limits
        self._quiet_since = self._quiet_since or now
        if self._reader.buffer:
            self._began = self._began or now
        if self._began and now - self._began > limits.request_seconds:
            self.end(CloseReason.INACTIVITY, too_slow(limits, self.workload))
        elif now - self._quiet_since > limits.idle_seconds:
            why = f"no request for {limits.idle_seconds:g} seconds (limits.idle_seconds)"
            self.end(CloseReason.INACTIVITY, why)
        elif not self.place.is_admitted and now - self.place.opened > GRACE_SECONDS:
            self.make_way()

    def make_way(self) -> None:
        self.end(CloseReason.RESOURCES, TOO_MANY)

    def wind_down(self) -> None:
        if not self._is_stopping:
            self._is_stopping = True
            if self._ending or not self._working:
                self.stop_now()

    def stop_now(self) -> None:
        self.end(CloseReason.SHUTDOWN, _STOPPING)
        # An idle client reads nothing until its next request, so it is not waited for.
        self.close()

    def end(self, reason: CloseReason, why: str) -> None:
        if self._ending:
            return
        if not self.transport.is_closing() and (farewell := self._session.farewell(reason, why)):
            self.transport.write(codec.encode(farewell))
        if self._working:
            self._working.cancel()
        self._part()

    def _part(self) -> None:
        """Closing with input unread would reset the connection, and the last message could be lost."""
        self._ending = True
        self._reader.buffer.clear()
        self.place.places.release(self.place)
        self._after(GRACE_SECONDS if self._is_stopping else PARTING_SECONDS, self.transport.abort)
        if self._half_closed or self.transport.is_closing() or not self.transport.can_write_eof():
            self.close()
            return
        self.transport.resume_reading()
        with suppress(OSError):
            self.transport.write_eof()

    def _is_http(self) -> bool:
        """Whether the bytes so far are HTTP or may yet be. If they are, the connection is handed over."""
        head = bytes(self._reader.buffer)
        if self._server.http and head.startswith(_HTTP_METHODS):
            protocol = HttpConnection(self.place, self._server.http())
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
                if self._is_stopping:
                    break
                if self._reader.buffer:
                    # Requests that need no search would otherwise keep the loop to themselves.
                    await asyncio.sleep(0)
            if self._is_stopping:
                self.end(CloseReason.SHUTDOWN, _STOPPING)
            elif self._half_closed:
                self._part()
            elif not self._ending:
                self.transport.resume_reading()
        except ProtocolError as error:
            logger.info("closing the connection from %s: %s", self.place.address, error)
            self.end(CloseReason.PROTOCOL_ERROR, str(error))
        except Exception:
            logger.exception("the connection from %s failed", self.place.address)
            self.end(CloseReason.SYSTEM_PROBLEM, "the server's log has the cause")
        finally:
            self._working, self._is_answering = None, False

    async def _answer(self, frame: bytes) -> None:
        self._is_answering, self._began, self._quiet_since = True, None, None
        decode = partial(codec.decode, frame, self._server.bounds)
        workload, holder = self.workload, self.place.holder
        try:
            if not workload.try_enter(holder):
                await workload.enter(holder)
        except Overloaded as error:
            response = await self._refusal(await off_the_loop(len(frame), decode), error)
        else:
            try:
                response = await self._session.answer(await off_the_loop(len(frame), decode))
            finally:
                workload.leave(holder)
        if response and not self.transport.is_closing():
            self.transport.write(codec.encode(response))
        # The next request waits for this response to leave.
        if self._drained:
            await self._drained
        if self._session.is_over or self.transport.is_closing():
            self._part()

    async def _refusal(self, request: Message, error: Overloaded) -> Message | None:
        if isinstance(request, InitRequest):
            self._session.is_over = True
            return self._session.farewell(CloseReason.RESOURCES, str(error))
        # The requests that have no diagnostics cost nothing to answer.
        return self._session.refuse(request, error) or await self._session.answer(request)

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(seconds, action)
