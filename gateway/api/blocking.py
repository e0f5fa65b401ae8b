"""`gateway.Library`."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from core.errors import GatewayError
from gateway.api.arguments import StrPath
from gateway.api.library import AsyncLibrary
from gateway.site import DEFAULT_DATA

P = ParamSpec("P")
T = TypeVar("T")


def _blocking(
    method: Callable[Concatenate[AsyncLibrary, P], Coroutine[Any, Any, T]],
) -> "Callable[Concatenate[Library, P], T]":
    @wraps(method)
    def call(self: "Library", /, *arguments: P.args, **options: P.kwargs) -> T:
        with self._lock:
            if self._is_closed:
                raise GatewayError("the library is closed")
            running = asyncio.run_coroutine_threadsafe(
                method(self._library, *arguments, **options), self._loop
            )
        try:
            return running.result()
        finally:
            # After Ctrl-C.
            running.cancel()

    call.__qualname__ = f"Library.{method.__name__}"
    return call


class Library:
    """A library in a data folder or at a PostgreSQL URL, open until `close` or the end of a `with` block.

    Like the commands, it may see and do everything: no gatekeeper is asked. Threads may share it.
    """

    def __init__(
        self, data: StrPath = DEFAULT_DATA, *, config: StrPath | None = None, create: bool = False
    ) -> None:
        self._library = AsyncLibrary(data, config=config, create=create)
        self._lock, self._is_closed = threading.Lock(), False
        self._loop, self._stop = asyncio.new_event_loop(), asyncio.Event()
        opened: Future[None] = Future()
        self._ended: Future[None] = Future()
        # A loop in a thread of its own also suits a caller that has one running, as a notebook has.
        self._thread = threading.Thread(target=self._run, args=[opened], name="gateway", daemon=True)
        self._thread.start()
        try:
            opened.result()
        except BaseException:
            self.close()
            raise

    load = _blocking(AsyncLibrary.load)
    harvest = _blocking(AsyncLibrary.harvest)
    search = _blocking(AsyncLibrary.search)

    def close(self) -> None:
        """End the calls that are under way, and let go of files and connections."""
        with self._lock:
            if self._is_closed:
                return
            self._is_closed = True
            self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()
        self._ended.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, opened: Future[None]) -> None:
        async def stay_open() -> None:
            try:
                async with self._library:
                    opened.set_result(None)
                    await self._stop.wait()
            except Exception as error:
                (self._ended if opened.done() else opened).set_exception(error)
            await self._stop.wait()

        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(stay_open())
        if not self._ended.done():
            self._ended.set_result(None)
