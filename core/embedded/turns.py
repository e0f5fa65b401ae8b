"""Keeps a slow search from holding up the quick ones.

Threads take turns at the interpreter. A quick search gives its turn up hundreds of times, for each call of
tantivy or numpy, and would wait for a slow one's whole turn every time.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from core.errors import Unavailable

# A search is slow once it has been testing records for this long.
_SLOW_SECONDS = 0.05
# Even while quick searches never stop, a slow one works for so long and then waits at most so long.
_WORK_SECONDS, _WAIT_SECONDS = 0.004, 0.04
# A client that has just had an answer is likely to ask again.
_LINGER_SECONDS = 0.01

_quick: set["Turns"] = set()
_last_quick = 0.0


def note_quick_search() -> None:
    global _last_quick
    _last_quick = time.monotonic()


def _others_are_busy() -> bool:
    return bool(_quick) or time.monotonic() < _last_quick + _LINGER_SECONDS


class Turns:
    """Of one search."""

    def __init__(self, *, may_wait: bool = True) -> None:
        self._may_wait = may_wait
        self.cancelled = threading.Event()
        self._works_until = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        _quick.add(self)
        try:
            yield
        finally:
            _quick.discard(self)
            note_quick_search()

    def check(self) -> None:
        if self.cancelled.is_set():
            raise Unavailable("the search was cancelled")

    def give_way(self) -> None:
        """To be called between the steps of long work."""
        self.check()
        now = time.monotonic()
        if not self._works_until:
            self._works_until = now + _SLOW_SECONDS
        elif now > self._works_until and self._may_wait:
            _quick.discard(self)
            while _others_are_busy() and time.monotonic() < now + _WAIT_SECONDS:
                time.sleep(0.004)
            self._works_until = time.monotonic() + _WORK_SECONDS
