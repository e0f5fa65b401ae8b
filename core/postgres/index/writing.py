"""Writes the index.

The entry of an item that changes or goes is moved to `retired` for a day. So a search can be repeated as of
an earlier change, and a result set needs neither a connection nor a list of all its hits.
"""

import json
import math
import time
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, text

from core.buckets import BucketType
from core.postgres.index.entries import Entry, entry_for
from core.postgres.index.lanes import code_of
from core.storage.lanes import Lane
from core.storage.packing import PackedRecord

RETIRED_SECONDS = 86_400
_REMOVED_AT_ONCE = 5_000
_MANY_ENTRIES, _ANALYZE_SECONDS = 1_000, 60

_RETIRE = text(
    "WITH gone AS (DELETE FROM entries WHERE number = ANY(CAST(:numbers AS bigint[])) RETURNING *) "
    "INSERT INTO retired SELECT *, :change FROM gone"
)
_ADD_LANE = text(
    "INSERT INTO lanes VALUES (:collection, :code, :lane, :is_identifier) ON CONFLICT DO NOTHING"
)
_REMOVE_RETIRED = text(
    "WITH gone AS (DELETE FROM retired WHERE ctid = ANY(ARRAY(SELECT ctid FROM retired "
    "WHERE since < now() - make_interval(secs => :seconds) LIMIT :most FOR UPDATE SKIP LOCKED)) "
    "RETURNING born), m AS (DELETE FROM measures WHERE born IN (SELECT born FROM gone)), "
    "s AS (DELETE FROM shapes WHERE born IN (SELECT born FROM gone)) SELECT count(*) FROM gone"
)
_SETTLE = """
SET LOCAL default_statistics_target = 30;
SET LOCAL client_min_messages = error;
SELECT gin_clean_pending_list(oid) FROM pg_class
    WHERE oid = 'entries_by_word'::regclass AND pg_has_role(relowner, 'USAGE');
ANALYZE (SKIP_LOCKED) entries (collection_id, born, number, is_box, words), measures,
    shapes (born, lane), items (number, collection_id, local_id, change, deleted)
"""


class IndexWriter:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._lanes: dict[int, set[Lane]] = {}
        self.written = 0

    def begin(self) -> None:
        """The last transaction may have been rolled back."""
        self._lanes.clear()

    def remove(self, numbers: Sequence[int], change: int) -> None:
        self._connection.execute(_RETIRE, {"numbers": list(numbers), "change": change})

    def add(self, collection_id: int, stored: Sequence[tuple[int, int, PackedRecord]]) -> None:
        self.add_entries(collection_id, [(at, born, each.indexed_by(entry_for)) for at, born, each in stored])

    def add_entries(self, collection_id: int, entries: Sequence[tuple[int, int, Entry]]) -> None:
        """Each comes after its item's number and change."""
        rows = [b"%d\t%d\t%d\t%b" % (born, number, collection_id, each.row) for number, born, each in entries]
        self._copy("entries", b"".join(rows))
        self._copy("measures", "".join(f"{born}\t{row}\n" for _, born, e in entries for row in e.measures))
        self._copy("shapes", "".join(f"{born}\t{row}\n" for _, born, e in entries for row in e.shapes))
        known = self._lanes.get(collection_id)
        if known is None:
            known = self._lanes[collection_id] = set(
                stored_lanes(self._connection, collection_id)[collection_id]
            )
        if new := set().union(*(each.lanes for _, _, each in entries)) - known:
            self._connection.execute(_ADD_LANE, [_lane_row(collection_id, lane) for lane in new])
            known |= new
        self.written += len(entries)

    def _copy(self, table: str, rows: bytes | str) -> None:
        if rows:
            driver: Any = self._connection.connection.driver_connection
            with driver.cursor().copy(f"COPY {table} FROM STDIN") as copy:
                copy.write(rows)


class Upkeep:
    """Readies a large change for searching at once, where autovacuum would take a minute to come."""

    def __init__(self) -> None:
        self._written = 0
        self._done = -math.inf

    def after_writing(self, connection: Connection, written: int) -> None:
        self._written += written
        if self._written >= _MANY_ENTRIES and time.monotonic() > self._done + _ANALYZE_SECONDS:
            self._written, self._done = 0, time.monotonic()
            connection.exec_driver_sql(_SETTLE)
            connection.commit()


def stored_lanes(connection: Connection, only: int | None = None) -> dict[int, list[Lane]]:
    """By collection."""
    found: dict[int, list[Lane]] = {} if only is None else {only: []}
    wanted = text(
        "SELECT collection_id, lane FROM lanes WHERE collection_id = coalesce(:only, collection_id)"
    )
    for collection_id, written in connection.execute(wanted, {"only": only}):
        kind, *names = json.loads(written)
        found.setdefault(collection_id, []).append(Lane(BucketType(kind), *names))
    return found


def remove_retired(connection: Connection) -> bool:
    """Some of those that no result set can need. Returns whether there may be more."""
    removed = connection.scalar(_REMOVE_RETIRED, {"seconds": RETIRED_SECONDS, "most": _REMOVED_AT_ONCE})
    connection.commit()
    return bool(removed == _REMOVED_AT_ONCE)


def _lane_row(collection_id: int, lane: Lane) -> dict[str, Any]:
    is_identifier = lane.type is BucketType.IDENTIFICATION
    return {
        "collection": collection_id,
        "code": code_of(lane),
        "lane": json.dumps(lane),
        "is_identifier": is_identifier,
    }
