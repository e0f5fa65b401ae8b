"""More server processes on the same two ports. The first process serves too, and replaces any that ends."""

import asyncio
import logging
import pickle
import socket
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

from gateway.config import Config

logger = logging.getLogger(__name__)

_RESTART_SECONDS = 1


class Orders(NamedTuple):
    """What a worker is told on its standard input, which keeps passwords out of its command line."""

    data: str
    config: Config
    # The descriptors of the HTTP and the Z39.50 socket.
    sockets: tuple[int, int]
    log_levels: dict[str, int]

    @classmethod
    def for_workers(cls, data: str, config: Config, http: socket.socket, z3950: socket.socket) -> "Orders":
        levels = {name: logging.getLogger(name).level for name in ("gateway", "protocols.queries")}
        return cls(data, config, (http.fileno(), z3950.fileno()), levels)


@asynccontextmanager
async def keep_workers(orders: Sequence[Orders]) -> AsyncIterator[None]:
    keepers = [asyncio.create_task(_keep_worker(each)) for each in orders]
    try:
        yield
    finally:
        for keeper in keepers:
            keeper.cancel()
        await asyncio.gather(*keepers, return_exceptions=True)


async def _keep_worker(orders: Orders) -> None:
    """A worker stops when its input closes, so none outlives a server that is killed."""
    while True:
        # -P keeps a folder of the user's that is called `core` from being imported.
        command = [sys.executable, "-P", "-m", "gateway.cli.server_worker"]
        worker = await asyncio.create_subprocess_exec(
            *command, stdin=asyncio.subprocess.PIPE, pass_fds=orders.sockets, start_new_session=True
        )
        assert worker.stdin
        try:
            worker.stdin.write(pickle.dumps(orders))
            status = await worker.wait()
        finally:
            with suppress(OSError, RuntimeError):
                worker.stdin.close()
            await worker.wait()
        logger.error("a worker process ended with status %d; starting another", status)
        await asyncio.sleep(_RESTART_SECONDS)
