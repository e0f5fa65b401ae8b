"""How a process that serves is run."""

import asyncio
import ctypes
import gc
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from crosswalks.formats import formats

logger = logging.getLogger(__name__)

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_PARENT_LOOK_SECONDS = 0.2
_TRIM_SECONDS = 10
# How long a busy thread keeps the event loop waiting, each time that the loop wants the interpreter back.
_TURN_SECONDS = 0.0005


def run_server(main: Coroutine[Any, Any, None]) -> None:
    sys.setswitchinterval(_TURN_SECONDS)
    threading.Thread(target=_give_back_memory, name="trim", daemon=True).start()
    with asyncio.Runner(loop_factory=_event_loop) as runner:
        runner.run(main)


def stop_signal() -> asyncio.Event:
    """The first signal sets it. A second ends the process at once, whatever the event loop is doing."""
    stop = asyncio.Event()

    def on_first() -> None:
        stop.set()
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)

    for number in _STOP_SIGNALS:
        # Windows has no such handlers; there Ctrl-C cancels the main task instead.
        with suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(number, on_first)
    return stop


class _Terminated(KeyboardInterrupt):
    """Whatever tidies up after Ctrl-C does so after this too."""


@contextmanager
def stopping_at_sigterm() -> Iterator[None]:
    """For the time before the event loop runs, when a server opens its library and loads files."""

    def interrupt(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        raise _Terminated

    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    except _Terminated:
        logger.warning("stopped before serving; the next start goes on with what was not yet loaded")
    finally:
        signal.signal(signal.SIGTERM, before)


def end_with_parent() -> None:
    """A worker finishes its work in hand only while the first process waits for it."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_LOOK_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, name="parent", daemon=True).start()


async def warm_up() -> None:
    """What the first client would otherwise wait for."""
    await asyncio.to_thread(formats)
    # What exists now lives as long as the server, so the collector need not look at it again.
    gc.freeze()
    gc.set_threshold(10_000)


def _give_back_memory() -> None:
    """glibc keeps what threads have freed, so a server that harvests would grow with each index writer."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    while trim:
        time.sleep(_TRIM_SECONDS)
        trim(ctypes.c_size_t(0))


def _event_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":
        return asyncio.new_event_loop()
    import uvloop

    return uvloop.new_event_loop()
