"""The work that a server does unasked."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from core.errors import GatewayError
from core.library import Library
from gateway.discovery.background import run_discovery
from gateway.harvesting.schedule import run_schedule
from gateway.site import Site
from gateway.upkeep import run_upkeep

logger = logging.getLogger(__name__)

_REFRESH_SECONDS = 0.25
_ONCE_FOR_ALL_PROCESSES = (run_upkeep, run_schedule, run_discovery)


@asynccontextmanager
async def background_work(site: Site, *, is_first: bool = True) -> AsyncIterator[None]:
    async with AsyncExitStack() as stack:
        stack.push_async_callback(stop_task, asyncio.create_task(_keep_fresh(site.library)))
        for work in _ONCE_FOR_ALL_PROCESSES if is_first else ():
            stack.push_async_callback(stop_task, asyncio.create_task(work(site)))
        yield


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
