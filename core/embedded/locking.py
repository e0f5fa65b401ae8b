"""One writer at a time, among all the processes that share a data folder."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from core.storage.store import wait_for_turn


@contextmanager
def holding(path: Path) -> Iterator[bool]:
    """Whether the lock was free. The operating system lets go of it when its process dies."""
    path.parent.mkdir(exist_ok=True)
    lock = FileLock(path, thread_local=False)
    with suppress(Timeout):
        lock.acquire(blocking=False)
    try:
        yield lock.is_locked
    finally:
        lock.release()


class WriteLock:
    """The operating system lets go of it when its process dies."""

    def __init__(self, folder: Path) -> None:
        self._lock = FileLock(folder / "write.lock", thread_local=False)
        self._marker = folder / "writing"
        self._call = folder / "readers-waiting"

    def try_acquire(self) -> bool:
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            return False
        # One that is there now was left by a writer that died.
        self._marker.unlink(missing_ok=True)
        return True

    def acquire(
        self, on_wait: Callable[[], None] | None = None, cancelled: threading.Event | None = None
    ) -> None:
        wait_for_turn(self.try_acquire, on_wait, cancelled)

    def release(self) -> None:
        self._lock.release()

    def call_writer(self) -> None:
        """Tell the writer that a reader would like to see its work so far."""
        # On a full disk, reading goes on without it.
        with suppress(OSError):
            self._call.touch()

    def take_call(self) -> bool:
        try:
            self._call.unlink()
        except FileNotFoundError:
            return False
        return True

    @contextmanager
    def stamping(self) -> Iterator[int]:
        """The datestamp for a transaction, which `settled_time` stays behind until the block ends."""
        self._marker.touch()
        try:
            yield int(time.time())
        finally:
            self._marker.unlink(missing_ok=True)

    def settled_time(self) -> int:
        """Now, or earlier if a transaction has its datestamp and cannot be seen yet.

        A harvester that was told a later time would never ask for that transaction's records.
        """
        now = time.time()
        try:
            begun = self._marker.stat().st_mtime
        except FileNotFoundError:
            return int(now)
        if self.try_acquire():
            self.release()
            return int(now)
        return int(min(now, begun))
