"""More server processes on the same two ports. The first process serves too, and replaces any that ends."""

import asyncio
import logging
import pickle
import socket
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from gateway.monitoring.seats import Seat

logger = logging.getLogger(__name__)

_RESTART_SECONDS = 1


class Orders(NamedTuple):
    """What a worker is told on its standard input, which keeps passwords out of its command line."""

    data: str
    # As it was at the start, so that a later worker has the same rules as the others.
    config_file: tuple[Path, bytes]
    # The descriptors of the HTTP and the Z39.50 socket.
    sockets: tuple[int, int]
    log_levels: dict[str, int]
    seat: Seat

    @classmethod
    def for_workers(
        cls,
        data: str,
        config_file: tuple[Path, bytes],
        http: socket.socket,
        z3950: socket.socket,
        first: Seat,
    ) -> list["Orders"]:
        levels = {name: logging.getLogger(name).level for name in ("gateway", "protocols.queries")}
        seats = [first._replace(number=number) for number in range(1, first.processes)]
        return [cls(data, config_file, (http.fileno(), z3950.fileno()), levels, seat) for seat in seats]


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
    # -P keeps a folder of the user's that is called `core` from being imported.
    command = [sys.executable, "-P", "-m", "gateway.cli.server_worker"]
    while True:
        try:
            worker = await asyncio.create_subprocess_exec(
                *command,
                stdin=asyncio.subprocess.PIPE,
                pass_fds=(*orders.sockets, orders.seat.descriptor),
                start_new_session=True,
            )
        except OSError as error:
            logger.error("a worker process cannot be started: %s", error.strerror)
        else:
            logger.error(
                "a worker process ended with status %d; starting another", await _run(worker, orders)
            )
        await asyncio.sleep(_RESTART_SECONDS)


async def _run(worker: asyncio.subprocess.Process, orders: Orders) -> int:
    assert worker.stdin
    try:
        # It may have ended already.
        with suppress(OSError, RuntimeError):
            worker.stdin.write(pickle.dumps(orders))
        return await worker.wait()
    finally:
        worker.stdin.close()
        await worker.wait()
