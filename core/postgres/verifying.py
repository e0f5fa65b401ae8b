"""Verifies a library in PostgreSQL, as of one moment and without changing it."""

from collections.abc import Callable, Iterator

from sqlalchemy import Connection, text

from core.findings import Finding, Severity
from core.postgres.store import PostgresStore
from core.storage.verifying import REINDEX, counted, holdings, table_faults

_MISPLACED = text("""
SELECT count(*) FROM (SELECT number, collection_id, change FROM items WHERE NOT deleted) AS live
FULL JOIN (SELECT number, collection_id, born FROM entries) AS entry USING (number)
WHERE live.collection_id IS DISTINCT FROM entry.collection_id OR entry.born > live.change
""")
_INVALID = text(
    "SELECT CAST(CAST(indexrelid AS regclass) AS text) FROM pg_index JOIN pg_class ON oid = indrelid "
    "WHERE relnamespace = to_regnamespace(current_schema()) AND NOT indisvalid"
)


def verify(store: PostgresStore, on_items: Callable[[int], None]) -> Iterator[Finding]:
    with store.database.primary.connection(snapshot=True) as connection:
        faults = list(table_faults(connection, on_items))
        yield from faults or [Finding("library", Severity.NOTE, f"{holdings(connection)}, all readable")]
        yield from list(_index_faults(connection)) or [
            Finding("index", Severity.NOTE, "it agrees with the items")
        ]


def _index_faults(connection: Connection) -> Iterator[Finding]:
    if wrong := connection.scalar(_MISPLACED):
        message = f"it disagrees with the database on {counted(wrong, 'item')}; {REINDEX}"
        yield Finding("index", Severity.FAULT, message)
    for name in connection.scalars(_INVALID):
        yield Finding(
            "index", Severity.FAULT, f"PostgreSQL cannot use {name}; run REINDEX INDEX {name} there"
        )
