"""Copies a data folder into PostgreSQL. Numbers of items and changes stay, and so do resumption tokens."""

from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import Connection, Table, delete, func, insert, select, text

from core.embedded.store import EmbeddedStore
from core.errors import StorageError
from core.postgres import registry
from core.postgres.index.rebuilding import add_items
from core.postgres.store import PostgresStore
from core.storage import schema
from core.storage.bulk import insert_rows

_ROWS_AT_ONCE = 1_000


def move(
    source: EmbeddedStore, target: PostgresStore, on_wait: Callable[[], None], on_items: Callable[[int], None]
) -> None:
    """All or nothing, while both are locked against writers. The folder stays as it is."""
    with (
        source.writer(on_wait),
        source.reading() as old,
        target.writer(on_wait) as writer,
    ):
        with writer.unstamped() as new:
            if new.scalar(select(func.count()).select_from(schema.collections)):
                raise StorageError(f"{target.place} has a library already; move into an empty database")
            for table in (schema.library, schema.sets):
                new.execute(delete(table))
            for table in schema.metadata.sorted_tables:
                for rows in old.execute(select(table)).partitions(_ROWS_AT_ONCE):
                    _copy(new, table, rows)
                    if table is schema.items:
                        add_items(writer.index, rows, {})
                        on_items(len(rows))
            for table in (schema.collections, schema.sets):
                serial = f"pg_get_serial_sequence('{table.name}', 'id')"
                new.execute(text(f"SELECT setval({serial}, max(id)) FROM {table.name}"))
            for kind, key, expires, document in source.registry.everything():
                registry.put(new, kind, key, document, expires)
            for name, note in source.notes.everything():
                registry.put(new, registry.NOTE, name, note, None)
        target.library_id = source.library_id


def _copy(connection: Connection, table: Table, rows: Sequence[Any]) -> None:
    if table is schema.collections:
        connection.execute(insert(table), [row._asdict() for row in rows])
    else:
        insert_rows(connection, table, rows)
