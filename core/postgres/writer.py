"""Changes to a library in PostgreSQL. Items and their index rows commit together."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, text

from core.postgres import locks
from core.postgres.index.writing import IndexWriter
from core.postgres.server import Down, Server
from core.storage.writer import Writer


class PostgresWriter(Writer):
    """It writes on the connection that has the lock, so it cannot lose the one and keep the other."""

    def __init__(self, server: Server, connection: Connection) -> None:
        self.index = IndexWriter(connection)
        super().__init__(self.index)
        self._server = server
        self._connection = connection
        self._driver = connection.connection.driver_connection

    @contextmanager
    def _begin(self) -> Iterator[tuple[Connection, int]]:
        with self.unstamped() as connection:
            yield connection, locks.stamp(connection)

    @contextmanager
    def unstamped(self) -> Iterator[Connection]:
        """A transaction for rows that have their datestamps already."""
        connection = self._connection
        # SQLAlchemy would connect again unasked, and go on without the lock.
        if connection.invalidated or connection.connection.driver_connection is not self._driver:
            raise Down("the connection that had the write lock was lost")
        with self._server.errors(), connection.begin():
            # A load outgrows the planner's statistics, and every statement here has an index.
            connection.execute(text("SET LOCAL enable_seqscan = off"))
            self.index.begin()
            yield connection
