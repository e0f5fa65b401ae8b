"""Keeps the reading of one large request from holding up the other clients."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# Up to this much is read sooner than a thread wakes.
QUICK_BYTES = 4_096


async def off_the_loop(size: int, work: Callable[[], T]) -> T:
    return work() if size <= QUICK_BYTES else await asyncio.to_thread(work)
