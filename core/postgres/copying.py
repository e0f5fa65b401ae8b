"""Copies a library out of PostgreSQL into the files of a data folder. `moving` is the way back."""

from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, delete, insert, select

from core.embedded.database import Database
from core.embedded.notes import NoteFiles
from core.embedded.registry import EmbeddedRegistry
from core.postgres import registry
from core.postgres.store import PostgresStore
from core.storage import schema

_ROWS_AT_ONCE = 500


def copy_out(store: PostgresStore, folder: Path, database_file: Path) -> None:
    """As it is at one moment, without holding up a writer."""
    with store.database.primary.connection(snapshot=True) as source:
        source.execution_options(yield_per=_ROWS_AT_ONCE)
        _copy_documents(source, folder)
        with closing(Database(database_file)) as database:
            database.migrate()
            for table in schema.metadata.sorted_tables:
                with database.transaction(write=True) as copy:
                    copy.execute(delete(table))
                for rows in source.execute(select(table).order_by(*table.primary_key)).partitions():
                    with database.transaction(write=True) as copy:
                        copy.execute(insert(table), [row._asdict() for row in rows])


def _copy_documents(source: Connection, folder: Path) -> None:
    notes = NoteFiles(folder)
    with closing(EmbeddedRegistry(folder)) as documents:
        for kind, key, expires, document in source.execute(select(registry.documents)):
            if kind == registry.NOTE:
                notes.write(key, document, is_secret=True)
            else:
                documents.put(kind, key, document, expires)
