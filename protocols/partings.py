"""Last words to a target, said after the caller has gone: a cancelled search must not wait for them."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from core.errors import GatewayError

logger = logging.getLogger(__name__)

_SECONDS = 2


class Partings:
    def __init__(self) -> None:
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self, farewell: Callable[[], Awaitable[None]]) -> None:
        task = asyncio.create_task(_briefly(farewell))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def finish(self) -> None:
        await asyncio.gather(*self._tasks)


async def _briefly(farewell: Callable[[], Awaitable[None]]) -> None:
    try:
        async with asyncio.timeout(_SECONDS):
            await farewell()
    except (GatewayError, TimeoutError) as error:
        logger.debug("a target could not be told to end a search: %s", error)
