"""What one load has said about each identifier.

It is a scratch SQLite database whatever the store is, so that memory stays flat. Every record passes
through it, so it uses the driver directly.
"""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from types import TracebackType
from typing import NamedTuple

from msgspec.structs import replace

from core.errors import StorageError
from core.storage.bulk import chunks
from core.storage.fingerprints import FingerprintRow
from core.storage.packing import PackedRecord
from gateway.loading.report import Report

_CHANGES_AT_ONCE, _FINGERPRINTS_AT_ONCE = 1_000, 20_000


class Line(NamedTuple):
    local_id: str
    place: str
    # The digests of the item before the load and after it. None is no item.
    before: bytes | None
    after: bytes | None
    has_footprint: bool = False
    # A change that has yet to be stored: see `Ledger.change_to`.
    deferred: bytes | None = None
    # For a record that the store does not know by its fingerprint yet.
    fingerprint: bytes | None = None
    remarks: str | None = None


def _places(count: int) -> str:
    return ",".join("?" * count)


class Ledger:
    def __init__(self) -> None:
        # SQLite keeps a database with no name in a temporary file, which goes when its process does.
        self._database = sqlite3.connect("")
        self._database.execute("PRAGMA journal_mode = OFF")
        self._database.execute("PRAGMA cache_size = -16384")
        self._database.execute(f"CREATE TABLE lines ({', '.join(Line._fields)}, PRIMARY KEY (local_id))")
        # A dictionary is many times the size of a record, so a change has only its place among these.
        self._dictionaries: dict[bytes, int] = {}

    def lines(self, local_ids: Iterable[str]) -> dict[str, Line]:
        return {
            row[0]: Line(*row)
            for chunk in chunks(local_ids)
            for row in self._database.execute(
                f"SELECT * FROM lines WHERE local_id IN ({_places(len(chunk))})", chunk
            )
        }

    def write(self, lines: Iterable[Line]) -> None:
        self._database.executemany(f"REPLACE INTO lines VALUES ({_places(len(Line._fields))})", lines)

    def change_to(self, record: PackedRecord | None) -> bytes:
        """For `Line.deferred`. None is a deletion."""
        if record is None:
            return pickle.dumps((None, 0))
        place = self._dictionaries.setdefault(record.dictionary, len(self._dictionaries))
        return pickle.dumps((replace(record, dictionary=b""), place))

    def deferred(self) -> Iterator[list[tuple[str, PackedRecord | None]]]:
        dictionaries = list(self._dictionaries)
        rows = self._database.execute("SELECT local_id, deferred FROM lines WHERE deferred IS NOT NULL")
        for chunk in chunks(rows, _CHANGES_AT_ONCE):
            changes = ((local_id, *pickle.loads(change)) for local_id, change in chunk)
            yield [
                (local_id, record and replace(record, dictionary=dictionaries[place]))
                for local_id, record, place in changes
            ]

    def count_fingerprints(self) -> int:
        return int(self._database.execute("SELECT count(fingerprint) FROM lines").fetchone()[0])

    def fingerprints(self) -> Iterator[list[FingerprintRow]]:
        rows = self._database.execute(
            "SELECT fingerprint, local_id, after, remarks FROM lines "
            "WHERE fingerprint IS NOT NULL ORDER BY fingerprint"
        )
        return chunks(rows, _FINGERPRINTS_AT_ONCE)

    def count_into(self, report: Report) -> None:
        conditions = (
            "before IS NULL AND after IS NOT NULL",
            "before != after",
            "before = after",
            "before IS NOT NULL AND after IS NULL",
            "has_footprint",
        )
        counted = ", ".join(f"count(CASE WHEN {each} THEN 1 END)" for each in conditions)
        counts = self._database.execute(f"SELECT {counted} FROM lines").fetchone()
        report.added, report.changed, report.unchanged, report.deleted, report.with_footprint = counts

    def __enter__(self) -> "Ledger":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._database.close()
        if isinstance(error, sqlite3.OperationalError):
            raise StorageError(f"the load's temporary file (see TMPDIR) cannot be used: {error}") from error
