"""The one thread through which a process's harvests write."""

import asyncio
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

from core.storage.store import LocalStore
from core.storage.writer import Writer

T = TypeVar("T")

# Opening a writer costs more than a page does, so it stays open for a page that follows at once.
_LINGER_SECONDS = 0.25
# Then other processes get a turn, for which they must find the lock free.
_LONGEST_TURN_SECONDS, _YIELD_SECONDS = 10, 0.05


class _Job(NamedTuple):
    # None asks only that the writer be closed.
    work: Callable[[Writer], Any] | None
    done: Future[Any]
    on_wait: Callable[[], None] | None = None


class Scribe:
    def __init__(self, store: LocalStore) -> None:
        # Long work looks at this, and gives up when it is set.
        self.cancelled = threading.Event()
        self._store = store
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._unreported: Exception | None = None
        self._thread = threading.Thread(target=self._serve, name="scribe", daemon=True)
        self._thread.start()

    async def write(self, work: Callable[[Writer], T], on_wait: Callable[[], None] | None = None) -> T:
        done: Future[T] = Future()
        self._jobs.put(_Job(work, done, on_wait))
        return await asyncio.wrap_future(done)

    async def publish(self) -> None:
        """Returns when all that was written can be searched."""
        done: Future[None] = Future()
        self._jobs.put(_Job(None, done))
        await asyncio.wrap_future(done)

    async def close(self) -> None:
        self.cancelled.set()
        self._jobs.put(None)
        await asyncio.to_thread(self._thread.join)

    def _serve(self) -> None:
        while (job := self._jobs.get()) is not None:
            try:
                self._take_turn(job)
            except Exception as error:
                # A writer that fails to open fails this job. One that fails to close fails `publish`.
                if job.done.done():
                    self._unreported = error
                elif job.done.set_running_or_notify_cancel():
                    job.done.set_exception(error)

    def _take_turn(self, first: _Job) -> None:
        if first.work is None:
            error, self._unreported = self._unreported, None
            if error:
                raise error
            _settle(first.done, lambda: None)
            return
        with self._store.writer(first.on_wait, self.cancelled) as writer:
            deadline = time.monotonic() + _LONGEST_TURN_SECONDS
            job: _Job | None = first
            while job and job.work:
                _settle(job.done, job.work, writer)
                if time.monotonic() > deadline:
                    break
                try:
                    job = self._jobs.get(timeout=_LINGER_SECONDS)
                except queue.Empty:
                    return
            else:
                self._jobs.put(job)
                return
        time.sleep(_YIELD_SECONDS)


def _settle(done: Future[Any], work: Callable[..., Any], *arguments: Any) -> None:
    if done.set_running_or_notify_cancel():
        try:
            done.set_result(work(*arguments))
        except Exception as error:
            done.set_exception(error)
