"""Opens the SQLite file, and brings its schema up to date."""

import json
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    PoolProxiedConnection,
    bindparam,
    create_engine,
    event,
    inspect,
    select,
    text,
)
from sqlalchemy.dialects import sqlite
from sqlalchemy.engine.interfaces import DBAPICursor
from sqlalchemy.exc import DBAPIError

from core.embedded.errors import NoRoom
from core.errors import StorageError
from core.sql.sqlite_version import version_fault
from core.storage.schema import items

# The latest migration.
REVISION = "2"
DATABASE_FILE = "library.sqlite"
RESTORE = "restore the data folder from a backup"
_BUSY_SECONDS = 60


_ITEM_BY_NUMBER = str(
    select(items).where(items.c.number.in_([bindparam("number")])).compile(dialect=sqlite.dialect())
)


def _items_by_number(count: int) -> str:
    return _ITEM_BY_NUMBER.replace("?", ",".join("?" * count))


def _set_up(connection: sqlite3.Connection, _: object) -> None:
    # A commit is on the disk before it is reported.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute(f"PRAGMA journal_size_limit = {64 * 1024 * 1024}")


def _code(error: BaseException) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _cause(error: BaseException) -> str:
    if _code(error) == sqlite3.SQLITE_FULL:
        return "the disk is full; make room and try again"
    if _code(error) == sqlite3.SQLITE_IOERR:
        return f"{error}; is the disk full, or a quota reached?"
    if _code(error) == sqlite3.SQLITE_READONLY:
        return "it or its folder is read-only, and even reading needs to write there; run as its owner"
    return str(error)


class Database:
    """`remedy` is what to do if the file is damaged."""

    def __init__(self, path: Path, remedy: str = RESTORE) -> None:
        if fault := version_fault():
            raise StorageError(f"{path} cannot be opened: {fault}")
        self._path = path
        self._remedy = remedy
        # Transactions are begun by hand, since the driver would not begin one for DDL or for reads.
        self._engine = create_engine(
            URL.create("sqlite", database=str(path)),
            connect_args={"timeout": _BUSY_SECONDS, "isolation_level": None},
            json_deserializer=self._from_json,
            pool_size=8,
            max_overflow=-1,
            pool_use_lifo=True,
        )
        event.listen(self._engine, "connect", _set_up)
        self._kept: PoolProxiedConnection | None = None
        self._reading = threading.Lock()

    @contextmanager
    def connection(self) -> Iterator[Connection]:
        """For single statements."""
        try:
            with self._engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            raise self._failure(error) from error

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Connection]:
        with self.connection() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
            yield connection
            connection.commit()

    def item_rows(self, numbers: Sequence[int]) -> list[Sequence[Any]]:
        """Whole rows, in the order given.

        Every page of hits comes through here. Running the compiled statement on the driver's own connection
        takes a third of the time.
        """
        try:
            with self._page_reader() as cursor:
                cursor.execute(_items_by_number(len(numbers)), numbers)
                rows = {row[0]: row for row in cursor.fetchall()}
        except (sqlite3.Error, DBAPIError) as error:
            raise self._failure(error) from error
        if len(rows) != len(numbers):
            raise StorageError(f"{self._path} lacks items that its index has; run `adl-gateway check`")
        return [rows[number] for number in numbers]

    def revision(self) -> str | None:
        """None if it has no tables yet. A newer one is refused."""
        with self.connection() as connection:
            if not (tables := inspect(connection).get_table_names()):
                return None
            found = "alembic_version" in tables and connection.scalar(
                text("SELECT version_num FROM alembic_version")
            )
        if not (found and isinstance(found, str)):
            raise self.damaged("it does not say which format it has")
        if found not in map(str, range(1, int(REVISION) + 1)):
            raise StorageError(
                f"{self._path} is in format version {found}, and this release knows only up to {REVISION}; "
                "upgrade adl-gateway"
            )
        return found

    def check_integrity(self) -> None:
        with self.connection() as connection:
            verdict = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar_one()
        if verdict != "ok":
            raise self.damaged(verdict.splitlines()[-1])

    def damaged(self, how: object) -> StorageError:
        return StorageError(f"{self._path} is damaged ({how}); {self._remedy}")

    def copy_to(self, path: Path) -> None:
        """As it is at one moment, without holding up a writer."""
        with self.connection() as connection:
            source: Any = connection.connection.driver_connection
            try:
                with closing(sqlite3.connect(path)) as copy:
                    # All pages in one step: a copy in several begins again after each commit.
                    source.backup(copy)
            except sqlite3.Error as error:
                raise StorageError(f"{self._path} cannot be copied: {_cause(error)}") from error

    def migrate(self) -> None:
        """Create or upgrade the schema, all or nothing. A newer one is refused untouched."""
        # Imported here because Alembic adds a quarter of a second to every start.
        from alembic import command
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", "core.embedded:migrations")
        self.revision()
        with self.connection() as connection:
            connection.exec_driver_sql("PRAGMA page_size = 16384")
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        with self.transaction(write=True) as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def close(self) -> None:
        with self._reading:
            if self._kept:
                self._kept.close()
            self._kept = None
        self._engine.dispose()

    @contextmanager
    def _page_reader(self) -> Iterator[DBAPICursor]:
        """One connection stays out of the pool, which takes as long to lend it as a page takes to read."""
        if self._reading.acquire(blocking=False):
            try:
                if self._kept is None:
                    self._kept = self._engine.raw_connection()
                    # Otherwise each record costs the copying of its whole page.
                    self._kept.cursor().execute(f"PRAGMA mmap_size = {2**40}")
                yield self._kept.cursor()
            finally:
                self._reading.release()
        else:
            with closing(self._engine.raw_connection()) as connection:
                yield connection.cursor()

    def _from_json(self, written: str) -> Any:
        try:
            return json.loads(written)
        except (TypeError, ValueError) as error:
            raise self.damaged("a collection's state cannot be read") from error

    def _failure(self, error: Exception) -> StorageError:
        cause = getattr(error, "orig", error)
        if _code(cause) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return self.damaged(cause)
        if _code(cause) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            return NoRoom(f"{self._path.name}: {_cause(cause)}")
        return StorageError(f"{self._path}: {_cause(cause)}")
