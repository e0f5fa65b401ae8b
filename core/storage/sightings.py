"""The identifiers that an unfinished harvest has met. They outlast a crash, and take no memory."""

from collections.abc import Iterable

from sqlalchemy import Connection, bindparam, delete, exists, func, select

from core.storage.bulk import Lookup, insert_rows
from core.storage.columns import fits_as_id
from core.storage.schema import items, sightings

_MET = Lookup(
    select(sightings.c.local_id).where(sightings.c.collection_id == bindparam("collection")),
    sightings.c.local_id,
)


class Sightings:
    def __init__(self, connection: Connection, collection_id: int) -> None:
        self._connection = connection
        self._id = collection_id
        self._harvested = (
            items.c.collection_id == collection_id,
            items.c.origin.is_not(None),
            ~items.c.deleted,
        )
        self._unseen = ~exists().where(
            sightings.c.collection_id == collection_id, sightings.c.local_id == items.c.local_id
        )

    def add(self, local_ids: Iterable[str]) -> set[str]:
        """Returns those that had been met before."""
        # A repository may report the deletion of a record whose identifier no item could have.
        given = set(filter(fits_as_id, local_ids))
        earlier = {local_id for (local_id,) in _MET.rows(self._connection, given, collection=self._id)}
        insert_rows(self._connection, sightings, [(self._id, local_id) for local_id in given - earlier])
        return earlier

    def count_unseen(self) -> tuple[int, int]:
        """How many harvested items were not met, and how many there are in all."""
        counts = select(func.count().filter(self._unseen), func.count()).select_from(items)
        unseen, harvested = self._connection.execute(counts.where(*self._harvested)).one()
        return unseen, harvested

    def unseen(self, after: str, limit: int) -> list[str]:
        wanted = select(items.c.local_id).where(*self._harvested, self._unseen, items.c.local_id > after)
        return list(self._connection.scalars(wanted.order_by(items.c.local_id).limit(limit)))

    def clear(self) -> None:
        self._connection.execute(delete(sightings).where(sightings.c.collection_id == self._id))
