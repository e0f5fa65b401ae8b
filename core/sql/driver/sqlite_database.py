"""An SQLite file, opened for reading."""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Engine, QueuePool, create_engine, text

from core.sql.dialect import Dialect
from core.sql.driver.database import CONNECT_SECONDS, CONNECTIONS, Database, Session
from core.sql.sqlite import Sqlite, add_functions
from core.sql.sqlite_version import version_fault

# How many of SQLite's instructions run between two looks at the clock.
_STEPS = 50_000
# Preparing a statement cannot be interrupted, and its time grows with the square of the number of conditions.
_LONGEST_STATEMENT = 1_500_000
_TOO_COMPLEX = ("parser stack", "Recursion limit", "too many", "too large", "too complex")


class _SqliteConnection(sqlite3.Connection):
    inode = 0


class SqliteDatabase(Database):
    def dialect(self, session: Session) -> Dialect:
        return Sqlite()

    def tables(self, session: Session) -> list[str]:
        listing = (
            "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
        )
        return sorted(name for (name,) in session.rows(text(listing)))

    def columns(self, session: Session, table: str) -> dict[str, str]:
        found = dict(session.rows(text("SELECT name, lower(type) FROM pragma_table_xinfo(:t)"), t=table))
        return found | {"rowid": "integer"} if found and not self._is_view(session, table) else found

    def extensions(self, session: Session) -> list[str]:
        return []

    def indexed(self, session: Session, table: str) -> set[str] | None:
        if self._is_view(session, table):
            return None
        firsts = (
            "SELECT c.name FROM pragma_index_list(:t) AS i, pragma_index_info(i.name) AS c WHERE c.seqno = 0 "
            "UNION SELECT name FROM pragma_table_info(:t) WHERE pk = 1"
        )
        return {"rowid", *(name for (name,) in session.rows(text(firsts), t=table))}

    def revision(self, session: Session, tables: Sequence[str]) -> str:
        marks = []
        for path in (self._path, Path(f"{self._path.resolve()}-wal")):
            with suppress(OSError):
                if (status := path.stat()).st_size:
                    marks.append(f"{status.st_ino}.{status.st_size}.{status.st_mtime_ns}")
        return "-".join(marks)

    def _is_view(self, session: Session, table: str) -> bool:
        views = "SELECT 1 FROM sqlite_master WHERE type = 'view' AND name = :t COLLATE NOCASE"
        return bool(session.rows(text(views), t=table))

    @property
    def _path(self) -> Path:
        return Path(self.url.database or "").absolute()

    def _create_engine(self) -> Engine:
        return create_engine("sqlite://", creator=self._open, poolclass=QueuePool, pool_size=CONNECTIONS)

    def _open(self) -> sqlite3.Connection:
        if fault := version_fault():
            raise sqlite3.InterfaceError(fault)
        inode = self._inode()
        connection = sqlite3.connect(
            f"{self._path.as_uri()}?mode=ro",
            uri=True,
            timeout=min(self._seconds, CONNECT_SECONDS),
            isolation_level=None,
            check_same_thread=False,
            factory=_SqliteConnection,
        )
        try:
            connection.inode = inode
            connection.execute("PRAGMA query_only = ON")
            connection.setlimit(sqlite3.SQLITE_LIMIT_SQL_LENGTH, _LONGEST_STATEMENT)
            add_functions(connection)
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def _inode(self) -> int:
        try:
            return self._path.stat().st_ino
        except OSError as error:
            raise sqlite3.InterfaceError(f"{self._path}: {error.strerror}") from error

    def _begin(self, connection: Any, session: Session) -> None:
        if connection.inode != self._inode():
            raise sqlite3.InterfaceError("the file was replaced")
        connection.set_progress_handler(session.must_stop, _STEPS)
        connection.execute("BEGIN")

    def _cancel(self, connection: Any) -> None:
        connection.interrupt()

    def _kind_of(self, error: Any) -> str:
        name = getattr(error, "sqlite_errorname", "")
        if any(words in str(error) for words in _TOO_COMPLEX):
            return "too-complex"
        return {"SQLITE_INTERRUPT": "stopped", "SQLITE_ERROR": "refused", "SQLITE_READONLY": "refused"}.get(
            name, "down"
        )
