"""A turn at the store's write lock, for a request that cannot wait as long as a load may hold it."""

import asyncio
import threading
from collections.abc import Callable
from typing import TypeVar

from core.errors import Unavailable
from core.storage.writer import Writer
from gateway.site import Site

T = TypeVar("T")

PATIENCE_SECONDS = 10.0
_BUSY = "the library is busy with a load or a harvest, and nothing was changed; try again later"


class Turns:
    def __init__(self, site: Site) -> None:
        self._store = site.store
        # Requests queue here, so that only one of them keeps a thread waiting.
        self._queue = asyncio.Lock()

    async def write(self, work: Callable[[Writer], T]) -> T:
        """Runs `work` in a thread. When this returns, what it wrote can be searched."""
        given_up = threading.Event()
        timer = asyncio.get_running_loop().call_later(PATIENCE_SECONDS, given_up.set)
        try:
            # Whoever is ahead gives up no later than this request does.
            async with self._queue:
                return await asyncio.to_thread(self._in_turn, work, given_up)
        finally:
            timer.cancel()
            given_up.set()

    def _in_turn(self, work: Callable[[Writer], T], given_up: threading.Event) -> T:
        has_begun = False
        try:
            with self._store.writer(cancelled=given_up) as writer:
                has_begun = True
                return work(writer)
        except Unavailable as error:
            if has_begun or not given_up.is_set():
                raise
            raise Unavailable(_BUSY) from error
