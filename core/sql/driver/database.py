"""Read-only connections, used in threads of their own, with a time limit and a way to cancel."""

import asyncio
import logging
import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from sqlalchemy import URL, Connection, Engine, Executable
from sqlalchemy.exc import DBAPIError

from core.errors import GatewayError, Unavailable, UnsupportedQuery
from core.sql.dialect import Dialect

logger = logging.getLogger(__name__)

T = TypeVar("T")

CONNECTIONS = 8
CONNECT_SECONDS = 5
_CANCEL_AGAIN_SECONDS = 0.1


class DatabaseDown(Unavailable):
    """Clients see the message. The reason may name hosts and files, so it is for the operator."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(f"the database of {name} is unavailable; the server's log has the cause", name)
        self.reason = reason


class Refused(Unavailable):
    """A statement that the database will not run as it now is, as when a column has gone."""


class Session:
    """One read-only transaction, in which every statement sees the same data."""

    def __init__(self, seconds: float) -> None:
        self.cancelled = False
        self.connection: Connection | None = None
        # Held while the connection is cancelled or given back, so that no other's statement is cancelled.
        self.lock = threading.Lock()
        self._seconds = seconds
        self._deadline = math.inf

    def rows(self, statement: Executable, **values: Any) -> Sequence[Any]:
        assert self.connection
        if self.cancelled:
            raise Unavailable("the search was cancelled")
        self._deadline = time.monotonic() + self._seconds
        # The driver's own tuples: wrapping each row again would add half to the time of a large result.
        with self.connection.execute(statement, values) as result:
            return result.cursor.fetchall()

    def must_stop(self) -> bool:
        return self.cancelled or time.monotonic() > self._deadline


class Database(ABC):
    def __init__(self, name: str, url: URL, seconds: float) -> None:
        self.name = name
        self.url = url
        self._seconds = seconds
        self._engine = self._create_engine()
        self._threads = self._new_threads()
        self._sessions: set[Session] = set()
        self._last_fault = ""

    async def run(self, work: Callable[[Session], T]) -> T:
        session = Session(self._seconds)
        future = self._threads.submit(self._run, work, session)
        self._sessions.add(session)
        try:
            return await asyncio.wrap_future(future)
        except asyncio.CancelledError:
            session.cancelled = True
            threading.Thread(target=self._stop, args=(session, future), name="sql-cancel").start()
            raise
        finally:
            self._sessions.discard(session)

    async def close(self) -> None:
        threads, self._threads = self._threads, self._new_threads()
        running = list(self._sessions)
        for session in running:
            session.cancelled = True

        def finish() -> None:
            for session in running:
                self._interrupt(session)
            threads.shutdown()
            self._engine.dispose()

        await asyncio.to_thread(finish)

    @property
    def engine_dialect(self) -> Any:
        """For printing a statement: with named parameters, `%` is not doubled."""
        return self.url.get_dialect()(paramstyle="named")  # type: ignore[call-arg]

    @abstractmethod
    def dialect(self, session: Session) -> Dialect: ...

    @abstractmethod
    def tables(self, session: Session) -> list[str]:
        """Views too."""

    @abstractmethod
    def columns(self, session: Session, table: str) -> dict[str, str]:
        """Each with its type in lower case. Empty for a table that is not there."""

    @abstractmethod
    def extensions(self, session: Session) -> list[str]: ...

    @abstractmethod
    def indexed(self, session: Session, table: str) -> set[str] | None:
        """The columns with which an index begins. None for a view."""

    @abstractmethod
    def revision(self, session: Session, tables: Sequence[str]) -> str:
        """Changes when these tables do."""

    @abstractmethod
    def _create_engine(self) -> Engine: ...

    @abstractmethod
    def _begin(self, connection: Any, session: Session) -> None:
        """Given the driver's own connection."""

    @abstractmethod
    def _cancel(self, connection: Any) -> None: ...

    @abstractmethod
    def _kind_of(self, error: Any) -> str:
        """`stopped`, `too-complex`, `down` or `refused`."""

    def _new_threads(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(CONNECTIONS, "sql")

    def _run(self, work: Callable[[Session], T], session: Session) -> T:
        try:
            connection = self._connect(session)
            try:
                session.connection = connection
                result = work(session)
            finally:
                with session.lock:
                    session.connection = None
                with suppress(DBAPIError):
                    connection.close()
        except (DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            # The original has the statement and its values, and perhaps a part of the URL.
            raise self._failure(getattr(error, "orig", error), session) from None
        except UnicodeEncodeError:
            raise UnsupportedQuery(f"the database of {self.name} cannot hold that text", self.name) from None
        self._last_fault = ""
        return result

    def _connect(self, session: Session) -> Connection:
        """A connection that has been idle may have died, and then so have the others."""
        for is_last in (False, True):
            connection = self._engine.connect()
            try:
                self._begin(connection.connection.driver_connection, session)
                break
            except self._engine.dialect.loaded_dbapi.Error:
                connection.invalidate()
                connection.close()
                self._engine.dispose()
                if is_last:
                    raise
        return connection

    def _failure(self, error: BaseException, session: Session) -> GatewayError:
        kind, reason = self._kind_of(error), self._without_secrets(str(error).partition("\n")[0])
        if kind == "stopped":
            late = (
                f"the database took longer than {self._seconds:g} seconds (collections.{self.name}.timeout)"
            )
            return Unavailable("the search was cancelled" if session.cancelled else late, self.name)
        if kind == "too-complex":
            return UnsupportedQuery(f"the query is too complex for the database of {self.name}", self.name)
        if kind == "refused":
            return Refused(f"the database of {self.name} says: {reason}", self.name)
        if reason != self._last_fault:
            logger.warning("the database of %s is unavailable: %s", self.name, reason)
        self._last_fault = reason
        return DatabaseDown(self.name, reason)

    def _without_secrets(self, message: str) -> str:
        for secret in filter(None, (self.url.password, *self.url.normalized_query.get("password", ()))):
            message = message.replace(secret, "***")
        return message

    def _stop(self, session: Session, future: Future[Any]) -> None:
        """Again and again, since a request that arrives just before the statement does nothing."""
        while not future.done():
            self._interrupt(session)
            with suppress(Exception):
                future.exception(_CANCEL_AGAIN_SECONDS)

    def _interrupt(self, session: Session) -> None:
        with session.lock, suppress(self._engine.dialect.loaded_dbapi.Error):
            if session.connection and not session.connection.invalidated:
                self._cancel(session.connection.connection.driver_connection)
