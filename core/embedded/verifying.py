"""Verifies a data folder without changing it, also while it is served and written to."""

import json
from array import array
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import tantivy
from sqlalchemy import Connection, select

from core.embedded import registry
from core.embedded.database import DATABASE_FILE, REVISION, Database
from core.embedded.index import layout
from core.embedded.index.clauses import every, members_of
from core.embedded.index.documents import document_for
from core.embedded.index.files import Snapshot
from core.embedded.index.folder import Untrusted
from core.embedded.opening import format_of, identity_of, index_of
from core.errors import GatewayError, StorageError
from core.findings import Finding, Severity
from core.storage import reads
from core.storage.packing import decode_whole
from core.storage.schema import items
from core.storage.verifying import REINDEX, counted, holdings, stored_decompressor, table_faults

# So many items, evenly spread, are also looked for by their words.
_SAMPLE = 1_000
_WORDS_AN_ITEM, _LONGEST_WORD = 40, 200


def verify(folder: Path, on_items: Callable[[int], None]) -> Iterator[Finding]:
    try:
        with closing(Database(folder / DATABASE_FILE)) as database:
            yield from _library(folder, database, on_items)
    except StorageError as error:
        yield Finding("library", Severity.FAULT, str(error))
    try:
        verify_registry(folder)
    except StorageError as error:
        yield Finding("registry", Severity.FAULT, str(error))


def verify_registry(folder: Path) -> None:
    """Raises if it is damaged or newer."""
    if (path := folder / registry.REGISTRY_FILE).exists():
        with closing(registry.EmbeddedRegistry(folder)) as documents:
            documents.check_format()
        with closing(Database(path, registry.REMEDY)) as database:
            database.check_integrity()


def database_faults(database: Database, on_items: Callable[[int], None]) -> list[Finding]:
    """Raises if the file itself is damaged."""
    database.check_integrity()
    identity_of(database)
    with database.transaction() as connection:
        return list(table_faults(connection, on_items))


def _library(folder: Path, database: Database, on_items: Callable[[int], None]) -> Iterator[Finding]:
    if (revision := format_of(folder, database)) is None:
        yield Finding("library", Severity.NOTE, "nothing has been stored yet")
        return
    if faults := database_faults(database, on_items):
        yield from faults
        return
    with database.transaction() as connection:
        yield Finding("library", Severity.NOTE, f"{holdings(connection)}, all readable")
    if revision != REVISION:
        message = f"it is in format version {revision}, and is upgraded when it is next opened"
        yield Finding("library", Severity.NOTE, message)
    yield Finding("index", *_index_verdict(folder, database))


def _index_verdict(folder: Path, database: Database) -> tuple[Severity, str]:
    try:
        # Taken first, so that the database is at least as far as it is.
        snapshot = index_of(folder, database, is_thorough=True).snapshot()
    except Untrusted as fault:
        if fault.is_damaged:
            return Severity.FAULT, f"it {fault}; {REINDEX}"
        return Severity.NOTE, f"it {fault}, and is built when the library is next opened"
    except OSError as error:
        return Severity.FAULT, f"it cannot be read: {error.strerror}"
    with database.transaction() as connection:
        try:
            wrong = _misplaced(connection, snapshot) or _misworded(connection, snapshot)
        except GatewayError as error:
            return Severity.FAULT, f"it could not be compared with the database: {error}"
        behind = reads.last_commit(connection)[0] - snapshot.change
    if wrong:
        return Severity.FAULT, f"it disagrees with the database on {counted(wrong, 'item')}; {REINDEX}"
    if behind:
        return (
            Severity.NOTE,
            f"it is sound, and catches up with the last {counted(behind, 'change')} by itself",
        )
    return Severity.NOTE, "its checksums are right, and it agrees with the database"


def _misplaced(connection: Connection, snapshot: Snapshot) -> int:
    """The items that it lacks, has twice, has in another collection, or should not have."""
    # By number, the collection that the index has each item in.
    places, wrong, listed = array("I"), 0, 0
    for collection_id in snapshot.lanes:
        for numbers in snapshot.numbers(members_of(collection_id)):
            if numbers and numbers[-1] >= len(places):
                places.frombytes(bytes(places.itemsize * (numbers[-1] + 1 - len(places))))
            for number in numbers:
                wrong += bool(places[number])
                listed += not places[number]
                places[number] = collection_id
    for number, collection_id, change, deleted in connection.execute(
        select(*items.c["number", "collection_id", "change", "deleted"])
    ):
        place = places[number] if number < len(places) else 0
        listed -= bool(place)
        wrong += change <= snapshot.change and place != (0 if deleted else collection_id)
    return wrong + listed


def _misworded(connection: Connection, snapshot: Snapshot) -> int:
    """The items of a sample that are not found by their own words."""
    decompress = stored_decompressor(connection)
    sample = select(items).where(
        items.c.number.in_(range(1, snapshot.marker.highest + 1, snapshot.marker.highest // _SAMPLE + 1)),
        items.c.change <= snapshot.change,
        ~items.c.deleted,
    )
    wrong = 0
    for row in connection.execute(sample):
        fields = json.loads(document_for(decode_whole(row, decompress)).json)
        words = [word for word in fields[layout.LANE_WORDS].split(" ") if 0 < len(word) <= _LONGEST_WORD]
        terms = [(layout.NUMBER, row.number), *((layout.LANE_WORDS, word) for word in words[:_WORDS_AN_ITEM])]
        wrong += not snapshot.count(every([tantivy.Query.term_query(layout.SCHEMA, *each) for each in terms]))
    return wrong
