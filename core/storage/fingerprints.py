"""What each record of earlier loads became, so that a load can pass over one that it has mapped before.

Losing a row costs time only. A row counts while its item has the digest that the row gives.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, delete, func, select

from core.storage.bulk import Lookup, insert_rows
from core.storage.schema import fingerprints, items

# A fingerprint, the identifier and digest of the item, and the loader's remarks.
FingerprintRow = tuple[bytes, str, bytes, str | None]

_OF_COLLECTION = fingerprints.c.collection_id == bindparam("collection")
_ITEM = select(items.c.has_footprint).where(
    items.c.collection_id == fingerprints.c.collection_id,
    items.c.local_id == fingerprints.c.local_id,
    items.c.digest == fingerprints.c.digest,
)
_RECALL = Lookup(
    select(
        *fingerprints.c["fingerprint", "local_id", "digest", "remarks"],
        _ITEM.scalar_subquery().label("located"),
    ).where(_OF_COLLECTION),
    fingerprints.c.fingerprint,
)
_KNOWN = Lookup(select(fingerprints.c.fingerprint).where(_OF_COLLECTION), fingerprints.c.fingerprint)
_FORGET = delete(fingerprints).where(_OF_COLLECTION, fingerprints.c.fingerprint == bindparam("key"))


def recall(connection: Connection, collection_id: int, wanted: Iterable[bytes]) -> list[Sequence[Any]]:
    """The rows that still count, each followed by whether its item has a footprint."""
    return [row for row in _RECALL.rows(connection, wanted, collection=collection_id) if row[-1] is not None]


class Fingerprints:
    def __init__(self, connection: Connection, collection_id: int) -> None:
        self._connection = connection
        self._id = collection_id

    def make_room(self, coming: int, room: int) -> int:
        """Forgets all if a third would be of records since changed, or mapped by an earlier release.

        Counting is slow in a large collection, so it waits until `room` more rows have come. Returns the
        room for next time.
        """
        if coming <= room:
            return room - coming
        held, stored = (
            self._connection.scalar(select(func.count()).where(table.c.collection_id == self._id)) or 0
            for table in (fingerprints, items)
        )
        if held + coming > stored * 1.5:
            self.clear()
        return stored // 4

    def add(self, rows: Sequence[FingerprintRow]) -> None:
        """Rows that come in order of fingerprint write each page of the table once."""
        if known := _KNOWN.rows(self._connection, (row[0] for row in rows), collection=self._id):
            self._connection.execute(_FORGET, [{"collection": self._id, "key": key} for (key,) in known])
        insert_rows(self._connection, fingerprints, [(self._id, *row) for row in rows])

    def clear(self) -> None:
        self._connection.execute(delete(fingerprints).where(_OF_COLLECTION), {"collection": self._id})
