"""The registry and the notes of a library in PostgreSQL."""

import time

from sqlalchemy import Column, ColumnElement, Connection, Double, LargeBinary, MetaData, Table, select, text
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.sql import literal_column

from core.postgres.server import Server
from core.storage.columns import AnyText

NOTE = "note"

documents = Table(
    "documents",
    MetaData(),
    Column("kind", AnyText, primary_key=True),
    Column("key", AnyText, primary_key=True),
    Column("expires", Double),
    Column("document", LargeBinary, nullable=False),
)
_NOW = literal_column("date_part('epoch', statement_timestamp())", Double)


class PostgresRegistry:
    """Documents expire by the server's clock, so the nodes' clocks need not agree."""

    def __init__(self, server: Server) -> None:
        self._server = server

    def get(self, kind: str, key: str) -> bytes | None:
        with self._server.connection() as connection:
            wanted = select(documents.c.document).where(*_live(kind), documents.c.key == key)
            found: bytes | None = connection.scalar(wanted)
            return found

    def put(self, kind: str, key: str, document: bytes, expires: float | None = None) -> None:
        with self._server.connection() as connection:
            if expires is not None:
                # What expires anyway must outlast its node, but need not wait for the disk.
                connection.execute(text("SET LOCAL synchronous_commit = off"))
            put(connection, kind, key, document, expires)
            connection.commit()

    def delete(self, kind: str, key: str) -> bool:
        with self._server.connection() as connection:
            removal = connection.execute(documents.delete().where(*_live(kind), documents.c.key == key))
            connection.commit()
            return removal.rowcount > 0

    def keys(self, kind: str, prefix: str = "") -> list[str]:
        with self._server.connection() as connection:
            wanted = select(documents.c.key).where(*_live(kind, prefix)).order_by(documents.c.key)
            return list(connection.scalars(wanted))

    def entries(self, kind: str, prefix: str = "") -> dict[str, bytes]:
        with self._server.connection() as connection:
            wanted = select(documents.c.key, documents.c.document).where(*_live(kind, prefix))
            return {row[0]: row[1] for row in connection.execute(wanted.order_by(documents.c.key))}


class RegistryNotes:
    """A secret one is as private as the database is."""

    def __init__(self, registry: PostgresRegistry) -> None:
        self._registry = registry

    def read(self, name: str) -> bytes | None:
        return self._registry.get(NOTE, name)

    def write(self, name: str, note: bytes, *, is_secret: bool = False) -> None:
        self._registry.put(NOTE, name, note)

    def delete(self, name: str) -> None:
        self._registry.delete(NOTE, name)


def put(connection: Connection, kind: str, key: str, document: bytes, expires: float | None) -> None:
    until = None if expires is None else _NOW + (expires - time.time())
    new = insert(documents).values(kind=kind, key=key, document=document, expires=until)
    changed = {"document": new.excluded.document, "expires": new.excluded.expires}
    connection.execute(new.on_conflict_do_update(index_elements=["kind", "key"], set_=changed))


def remove_expired(connection: Connection) -> None:
    connection.execute(documents.delete().where(documents.c.expires <= _NOW))


def _live(kind: str, prefix: str = "") -> list[ColumnElement[bool]]:
    unexpired = documents.c.expires.is_(None) | (documents.c.expires > _NOW)
    begins = [documents.c.key.between(prefix, prefix + "\U0010ffff")] if prefix else []
    return [documents.c.kind == kind, unexpired, *begins]
