"""The primary server and its replicas, and reads that can be cancelled."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any, TypeVar

from sqlalchemy import Connection, text

from core.errors import StorageError, Unavailable
from core.postgres.server import CONNECT_SECONDS, Server

logger = logging.getLogger(__name__)

T = TypeVar("T")

# Searches have threads of their own, so that slow ones cannot keep /healthz and harvesters waiting.
_SEARCHES_AT_ONCE = 16
_REST_SECONDS = 10
_RECANCEL_SECONDS = 0.1
_POSITION = text("SELECT id, coalesce((SELECT max(last_change) FROM commits), 0) FROM library")


class Job:
    """Work in a thread, which another thread can stop."""

    def __init__(self) -> None:
        self._is_cancelled = False
        self._connection: Any = None
        self._lock = threading.Lock()

    def check(self) -> None:
        if self._is_cancelled:
            raise Unavailable("the search was cancelled")

    @contextmanager
    def using(self, connection: Connection) -> Iterator[None]:
        self._connection = connection.connection.driver_connection
        try:
            self.check()
            yield
        finally:
            # A request to cancel must not reach the connection's next user.
            with self._lock:
                self._connection = None

    def cancel(self) -> None:
        self._is_cancelled = True
        if self._connection:
            threading.Thread(target=self._interrupt, daemon=True).start()

    def _interrupt(self) -> None:
        """Again and again, since a request that comes between two statements is lost."""
        while self._connection:
            with self._lock, suppress(Exception):
                self._connection.cancel_safe(timeout=CONNECT_SECONDS)
            time.sleep(_RECANCEL_SECONDS)


class Database:
    def __init__(self, url: str, replicas: Sequence[str], seconds: float) -> None:
        self.primary = Server(url, is_primary=True)
        # The time limit of a search's statements.
        self.seconds = seconds
        self.library_id = ""
        # With the time until which each is left alone.
        self._replicas = {Server(each): 0.0 for each in replicas}
        self._turns = count()
        self._threads = ThreadPoolExecutor(_SEARCHES_AT_ONCE, "postgres")

    def read(self, work: Callable[[Connection], T], through: int | None = None) -> T:
        """With `through`, on a replica if one has that change. What fails there is done on the primary."""
        for replica in self._in_turn() if through is not None else ():
            try:
                with replica.connection(snapshot=True) as connection:
                    library_id, last_change = connection.execute(_POSITION).one()
                    if library_id != self.library_id:
                        raise StorageError("it has another library")
                    if last_change >= through:
                        return work(connection)
            except StorageError as error:
                if not self._replicas[replica]:
                    cause = getattr(error, "cause", error)
                    logger.warning("the replica %s is passed over: %s", replica.place, cause)
                self._replicas[replica] = time.monotonic() + _REST_SECONDS
            else:
                self._replicas[replica] = 0
        with self.primary.connection(snapshot=True) as connection:
            return work(connection)

    async def run(self, work: Callable[[Job], T]) -> T:
        job = Job()
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work, job)
        except asyncio.CancelledError:
            job.cancel()
            raise

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for server in (self.primary, *self._replicas):
            server.close()

    def _in_turn(self) -> list[Server]:
        ready = [each for each, rests_until in self._replicas.items() if rests_until < time.monotonic()]
        first = next(self._turns) % max(1, len(ready))
        return ready[first:] + ready[:first]
