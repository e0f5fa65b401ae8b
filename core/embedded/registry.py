"""The registry of a data folder. It has a file of its own, since a load may hold the library's for long."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, Float, LargeBinary, MetaData, Table, Text, select
from sqlalchemy.dialects.sqlite import insert

from core.embedded.database import Database
from core.errors import StorageError

REGISTRY_FILE = "registry.sqlite"
REMEDY = (
    "put a backup's copy in its place, or delete it and lose the saved result sets, "
    "mounted peers and registered libraries"
)
_VERSION = 1

documents = Table(
    "documents",
    MetaData(),
    Column("kind", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("expires", Float, index=True),
    Column("document", LargeBinary, nullable=False),
)


class EmbeddedRegistry:
    def __init__(self, folder: Path) -> None:
        self._path = folder / REGISTRY_FILE
        self._database = Database(self._path, REMEDY)
        self._is_ready = False

    def get(self, kind: str, key: str) -> bytes | None:
        with self._connection() as connection:
            wanted = select(documents.c.document).where(*_live(kind), documents.c.key == key)
            found: bytes | None = connection.scalar(wanted)
            return found

    def put(self, kind: str, key: str, document: bytes, expires: float | None = None) -> None:
        row = {"kind": kind, "key": key, "document": document, "expires": expires}
        with self._connection() as connection:
            # What expires anyway must outlast its process, but need not wait for the disk.
            connection.exec_driver_sql(f"PRAGMA synchronous = {'NORMAL' if expires else 'FULL'}")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            connection.execute(documents.delete().where(documents.c.expires <= time.time()))
            connection.execute(insert(documents).prefix_with("OR REPLACE"), row)
            connection.commit()

    def delete(self, kind: str, key: str) -> bool:
        with self._connection() as connection:
            connection.exec_driver_sql("PRAGMA synchronous = FULL")
            removal = documents.delete().where(*_live(kind), documents.c.key == key)
            return connection.execute(removal).rowcount > 0

    def keys(self, kind: str, prefix: str = "") -> list[str]:
        with self._connection() as connection:
            wanted = select(documents.c.key).where(*_live(kind, prefix)).order_by(documents.c.key)
            return list(connection.scalars(wanted))

    def entries(self, kind: str, prefix: str = "") -> dict[str, bytes]:
        with self._connection() as connection:
            wanted = select(documents.c.key, documents.c.document).where(*_live(kind, prefix))
            return {row[0]: row[1] for row in connection.execute(wanted.order_by(documents.c.key))}

    def everything(self) -> Iterator[Sequence[Any]]:
        """The rows of `documents`."""
        with self._connection() as connection:
            yield from connection.execute(select(documents))

    def check_format(self) -> None:
        """A newer one is refused. Nothing is written, and no file is made."""
        if self._path.exists():
            with self._database.connection() as connection:
                self._version(connection)

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        if not self._is_ready:
            self._prepare()
        with self._database.connection() as connection:
            yield connection

    def _prepare(self) -> None:
        with self._database.connection() as connection:
            if not self._version(connection):
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                documents.create(connection, checkfirst=True)
                connection.exec_driver_sql(f"PRAGMA user_version = {_VERSION}")
                connection.commit()
        self._is_ready = True

    def _version(self, connection: Connection) -> int:
        version: int = connection.exec_driver_sql("PRAGMA user_version").scalar_one()
        if version > _VERSION:
            raise StorageError(f"{self._path} is in format version {version}; upgrade adl-gateway")
        return version


def _live(kind: str, prefix: str = "") -> list[ColumnElement[bool]]:
    unexpired = documents.c.expires.is_(None) | (documents.c.expires > time.time())
    begins = [documents.c.key.between(prefix, prefix + "\U0010ffff")] if prefix else []
    return [documents.c.kind == kind, unexpired, *begins]
