"""Taking connections on a port: plain, with TLS, or whichever each client begins with."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

logger = logging.getLogger(__name__)

ProtocolFactory = Callable[[], asyncio.Protocol]

_BACKLOG = 1_024
_HANDSHAKE_RECORD = b"\x16"
_HANDSHAKE_SECONDS = 20
# A TLS client speaks at once. One that stays silent is plain, and comes under its protocol's own limits.
_SILENCE_SECONDS = 10
_RETRY_SECONDS = 1


class Tls(NamedTuple):
    context: ssl.SSLContext
    is_required: bool = False


async def open_port(sock: socket.socket, factory: ProtocolFactory, tls: Tls | None) -> Callable[[], object]:
    """Gives the way to stop taking connections."""
    if tls and not tls.is_required:
        sock.setblocking(False)
        return asyncio.create_task(_accept_both(sock, factory, tls.context)).cancel
    server = await asyncio.get_running_loop().create_server(
        factory,
        sock=sock,
        backlog=_BACKLOG,
        ssl=tls.context if tls else None,
        ssl_handshake_timeout=_HANDSHAKE_SECONDS if tls else None,
    )
    return server.close


async def _accept_both(sock: socket.socket, factory: ProtocolFactory, context: ssl.SSLContext) -> None:
    loop = asyncio.get_running_loop()
    with sock:
        async with asyncio.TaskGroup() as greetings:
            while True:
                try:
                    connection, _ = await loop.sock_accept(sock)
                except ConnectionError:
                    continue
                except OSError as error:
                    logger.error("cannot take a connection: %s", error.strerror)
                    await asyncio.sleep(_RETRY_SECONDS)
                else:
                    greetings.create_task(_greet(connection, factory, context))


async def _greet(connection: socket.socket, factory: ProtocolFactory, context: ssl.SSLContext) -> None:
    try:
        is_tls = await _first_byte(connection) == _HANDSHAKE_RECORD
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        await asyncio.get_running_loop().connect_accepted_socket(
            factory,
            connection,
            ssl=context if is_tls else None,
            ssl_handshake_timeout=_HANDSHAKE_SECONDS if is_tls else None,
        )
    except asyncio.CancelledError:
        connection.close()
        raise
    except Exception as error:
        logger.info("a connection ended before its first request: %s", error)
        connection.close()


async def _first_byte(connection: socket.socket) -> bytes:
    """It stays unread."""
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(connection, readable.set)
    try:
        with suppress(TimeoutError):
            await asyncio.wait_for(readable.wait(), _SILENCE_SECONDS)
    finally:
        loop.remove_reader(connection)
    return connection.recv(1, socket.MSG_PEEK) if readable.is_set() else b""
