"""The deadlines that aiohttp lacks: for a request to arrive, for a reply to be taken, and for stopping."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus

from aiohttp import web

from core.limits import Limits
from protocols.connections import GRACE_SECONDS, PARTING_SECONDS, TOO_MANY, Connection, Place, too_slow
from protocols.http import too_large

RETRY_SECONDS = 5

HttpFactory = Callable[[], asyncio.Protocol]


def longest_request_line(limits: Limits) -> int:
    """ADL and SRU clients put whole queries in the address."""
    return limits.request_bytes + len("GET  HTTP/1.1\r")


class HttpConnection(Connection):
    """Stands between a transport and aiohttp's protocol. `protocols.admission` tells it of each request."""

    def __init__(self, place: Place, http: asyncio.Protocol) -> None:
        super().__init__(place)
        self._http = http
        self._requests = 0
        # When the request that is arriving began. The first is due from the moment of connecting.
        self._began: float | None = place.opened
        # How much of its first line has come; None once that is whole.
        self._line: int | None = 0
        self._deaf_since: float | None = None
        self.is_stopping = False
        # Called when a reply has to wait for its client.
        self.on_stall: Callable[[], None] | None = None

    @staticmethod
    def of(request: web.Request) -> "HttpConnection | None":
        protocol = request.transport and request.transport.get_protocol()
        return protocol if isinstance(protocol, HttpConnection) else None

    @property
    def is_busy(self) -> bool:
        return self._requests > 0

    def begin_request(self) -> None:
        """aiohttp has a task for each request, which ends when the reply has been written."""
        task = asyncio.current_task()
        assert task
        task.add_done_callback(self._end_request)
        self._requests += 1
        self._began, self._line = None, 0

    def stop_reading(self) -> None:
        """What comes is dropped. To close with input unread would reset the connection and lose the reply."""
        self._deaf_since = time.monotonic()
        self.place.places.release(self.place)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._http.connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._http.connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._deaf_since is not None:
            return
        # Some clients end a body with a line break of their own.
        if not self._requests and not data.isspace():
            self._began = self._began or time.monotonic()
            if self._line is not None:
                end = data.find(b"\n")
                length = self._line + (len(data) if end < 0 else end)
                if length > longest_request_line(self.limits):
                    self._refuse(HTTPStatus.REQUEST_URI_TOO_LONG, too_large(self.limits))
                    return
                self._line = length if end < 0 else None
        self._http.data_received(data)

    def pause_writing(self) -> None:
        self._http.pause_writing()
        if self.on_stall:
            self.on_stall()

    def resume_writing(self) -> None:
        super().resume_writing()
        self._http.resume_writing()

    def check_requests(self, now: float) -> None:
        if self._requests:
            return
        if self._deaf_since is not None:
            if now - self._deaf_since > (GRACE_SECONDS if self.is_stopping else PARTING_SECONDS):
                self.close()
        elif self._began is not None:
            if now - self._began > self.limits.request_seconds:
                self._refuse(HTTPStatus.REQUEST_TIMEOUT, too_slow(self.limits, self.workload))
            elif now - self._began > GRACE_SECONDS and self.is_stopping:
                self.close()
            elif now - self._began > GRACE_SECONDS and not self.place.is_admitted:
                self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, TOO_MANY)

    def make_way(self) -> None:
        if self._requests:
            self.transport.abort()
        else:
            self.close()

    def wind_down(self) -> None:
        self.is_stopping = True
        if not self._requests and self._began is None:
            self.close()

    def _end_request(self, task: object) -> None:
        self._requests -= 1
        if self.is_stopping:
            self.wind_down()

    def _refuse(self, status: HTTPStatus, why: str) -> None:
        """For a request whose head has not come whole, so that its protocol is not known."""
        retry = f"Retry-After: {RETRY_SECONDS}\r\n" if status is HTTPStatus.SERVICE_UNAVAILABLE else ""
        self.transport.write(
            f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Type: text/plain\r\n{retry}"
            f"Content-Length: {len(why) + 1}\r\nConnection: close\r\n\r\n{why}\n".encode()
        )
        self.stop_reading()
        if self.transport.can_write_eof():
            with suppress(OSError):
                self.transport.write_eof()
