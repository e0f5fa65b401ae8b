"""Long work beside the event loop, which stops when its task is cancelled."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from core.errors import Unavailable
from gateway.loading.progress import Progress

T = TypeVar("T")


class _Stoppable(Progress):
    cancelled: threading.Event

    def __init__(self) -> None:
        self.cancelled = threading.Event()

    def advance(self, *, records: int = 0, amount: int = 0) -> None:
        # Bytes are counted from inside a reader, which would take this for a fault of its file.
        if records and self.cancelled.is_set():
            raise Unavailable("the work was cancelled")


async def in_own_thread(work: Callable[[Progress], T]) -> T:
    """Not in the loop's pool, which searches need. However this ends, the work has ended before it."""
    progress, thread = _Stoppable(), ThreadPoolExecutor(1, "gateway")
    running = asyncio.get_running_loop().run_in_executor(thread, work, progress)
    thread.shutdown(wait=False)
    try:
        return await asyncio.shield(running)
    finally:
        progress.cancelled.set()
        while not running.done():
            with suppress(Exception, asyncio.CancelledError):
                await asyncio.shield(running)
