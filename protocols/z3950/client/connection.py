"""One socket to a target, with one request on it at a time."""

import asyncio
import os
import ssl
from typing import cast

from protocols.z3950 import ber
from protocols.z3950.client.address import Address
from protocols.z3950.client.replies import Member, Reply, members, read_close
from protocols.z3950.codec import encode
from protocols.z3950.messages import Close, CloseReason, Message

_DEPTH, _ELEMENTS = 100, 500_000
# A longer response is checked in a thread.
_QUICK_BYTES = 256 * 1024


class Lost(Exception):
    """The connection could not be made, or has ended."""


class Connection(asyncio.Protocol):
    def __init__(self, most_bytes: int) -> None:
        self._bounds = ber.Bounds(most_bytes, _DEPTH, _ELEMENTS, "record_bytes")
        self._frames = ber.FrameReader(self._bounds)
        self._transport: asyncio.Transport | None = None
        self._awaited: asyncio.Future[bytes] | None = None

    @classmethod
    async def open(cls, address: Address, tls: ssl.SSLContext | None, most_bytes: int) -> "Connection":
        loop = asyncio.get_running_loop()
        try:
            _, made = await loop.create_connection(
                lambda: cls(most_bytes), address.host, address.port, ssl=tls
            )
        except ssl.SSLError as error:
            raise Lost(f"TLS failed: {getattr(error, 'verify_message', '') or error.reason}") from None
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            raise Lost(f"cannot connect: {os.strerror(number) if number > 0 else error}") from None
        return made

    @property
    def is_open(self) -> bool:
        return self._transport is not None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._fail(
            Lost("it closed the connection" + " in the middle of a response" * bool(self._frames.buffer))
        )

    def data_received(self, data: bytes) -> None:
        if self._awaited is None or self._awaited.done():
            # Only a Close comes unasked.
            self.abort()
            return
        self._frames.feed(data)
        try:
            frame = self._frames.next_frame()
        except ber.ProtocolError as error:
            self._fail(error)
            return
        if frame is not None:
            self._awaited.set_result(frame)
            if self._frames.buffer:
                self.abort()

    def _fail(self, error: Exception) -> None:
        if self._awaited and not self._awaited.done():
            self._awaited.set_exception(error)
        self.abort()

    async def exchange(self, request: Message, expected: Reply) -> Member:
        """Raises `Lost` or `ProtocolError`. Those and cancelling end the connection."""
        if self._transport is None:
            raise Lost("it closed the connection")
        self._awaited = asyncio.get_running_loop().create_future()
        try:
            self._transport.write(encode(request))
            frame = await self._awaited
            if len(frame) > _QUICK_BYTES:
                frame = await asyncio.to_thread(ber.with_definite_lengths, frame, self._bounds)
            else:
                frame = ber.with_definite_lengths(frame, self._bounds)
            reply = next(members(frame))
            if reply.tag == Reply.CLOSE:
                raise Lost(f"it closed the connection ({read_close(reply)})")
            if reply.tag == Reply.ACCESS_CONTROL:
                raise ber.ProtocolError("it sent an access-control challenge, which is not supported")
            if reply.tag != expected:
                raise ber.ProtocolError(
                    f"message {reply.tag} came in place of a {expected.name.lower()} response"
                )
        except BaseException:
            self.abort()
            raise
        return reply

    def abort(self) -> None:
        if self._transport:
            transport, self._transport = self._transport, None
            transport.abort()

    def close(self, *, politely: bool) -> None:
        """Only version 3 has a Close message."""
        if self._transport:
            transport, self._transport = self._transport, None
            if politely:
                transport.write(encode(Close(int(CloseReason.FINISHED))))
            transport.close()
