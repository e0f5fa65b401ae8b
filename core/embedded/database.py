"""Opens the SQLite file, and brings its schema up to date."""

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

from core.errors import StorageError
from core.storage.schema import items

# The latest migration.
REVISION = "2"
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


class Database:
    def __init__(self, path: Path) -> None:
        self._path = path
        # Transactions are begun by hand, since the driver would not begin one for DDL or for reads.
        self._engine = create_engine(
            URL.create("sqlite", database=str(path)),
            connect_args={"timeout": _BUSY_SECONDS, "isolation_level": None},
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
            raise StorageError(f"{self._path}: {error.orig}") from error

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
            raise StorageError(f"{self._path}: {error}") from error
        if len(rows) != len(numbers):
            raise StorageError(
                f"{self._path} lacks items that its index has; delete the folder index beside it"
            )
        return [rows[number] for number in numbers]

    def is_current(self) -> bool:
        return self._revision() == REVISION

    def migrate(self) -> None:
        """Create or upgrade the schema, all or nothing. A newer one is refused untouched."""
        # Imported here because Alembic adds a quarter of a second to every start.
        from alembic import command
        from alembic.config import Config
        from alembic.script import ScriptDirectory

        config = Config()
        config.set_main_option("script_location", "core.embedded:migrations")
        known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        if (found := self._revision()) not in {None, *known}:
            raise StorageError(
                f"{self._path} is in format version {found}, and this release knows only up to {REVISION}; "
                "upgrade adl-gateway"
            )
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

    def _revision(self) -> str | None:
        with self.connection() as connection:
            if not inspect(connection).has_table("alembic_version"):
                return None
            revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
            return revision
