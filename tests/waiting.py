"""Waiting for something to become true. The deadline only turns a hang into a failure."""

import asyncio
import time

_PATIENCE_SECONDS = 60


async def until(condition):
    async with asyncio.timeout(_PATIENCE_SECONDS):
        while not condition():
            await asyncio.sleep(0.01)


def eventually(condition, pause=0.05):
    """Gives the condition's first true value."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return outcome
