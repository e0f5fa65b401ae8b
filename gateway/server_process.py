"""How a process that serves is run."""

import asyncio
import gc
import signal
import sys
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from crosswalks.formats import formats

# How long a busy thread keeps the event loop waiting, each time that the loop wants the interpreter back.
_TURN_SECONDS = 0.0005


def run_server(main: Coroutine[Any, Any, None]) -> None:
    sys.setswitchinterval(_TURN_SECONDS)
    with asyncio.Runner(loop_factory=_event_loop) as runner:
        runner.run(main)


def stop_signal() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # Windows has no such handlers; there Ctrl-C cancels the main task instead.
        with suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def warm_up() -> None:
    """What the first client would otherwise wait for."""
    await asyncio.to_thread(formats)
    # What exists now lives as long as the server, so the collector need not look at it again.
    gc.freeze()
    gc.set_threshold(10_000)


def _event_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":
        return asyncio.new_event_loop()
    import uvloop

    return uvloop.new_event_loop()
