"""The local collections as one list of changes, oldest first, for harvesters and exports."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from core.access import Access, Caller, Service
from core.collection import Collection
from core.errors import UnknownCollection, UnknownItem
from core.items import Item
from core.store import ChangeRange, Listed, Moment, SetEntry, Store


@dataclass(frozen=True)
class Selection:
    # Empty for every collection that the caller may harvest.
    collection: str = ""
    since: int | None = None
    until: int | None = None
    # A saved set, or `collection:set` for one that a collection has at its source.
    set_name: str = ""


class FeedView:
    """What one caller may harvest, as of one moment."""

    def __init__(self, store: Store, moment: Moment) -> None:
        self._store = store
        self._moment = moment
        # A harvest that later asks for changes since this time misses nothing that this view lacks.
        self.time = moment.time
        self.earliest_datestamp = moment.earliest_datestamp
        self.last_change = moment.last_change
        self.saved_sets = moment.saved_sets
        self.collections = [name for name, present in moment.collections.items() if present]

    async def page(self, selection: Selection, after: int, limit: int) -> list[Item]:
        """Items and tombstones whose change number is above `after`."""
        return await asyncio.to_thread(self._store.changes, self._range(selection, after), limit)

    async def listed(self, selection: Selection, after: int, limit: int) -> list[Listed]:
        """As `page`, with each item's sets."""
        return await asyncio.to_thread(self._store.listed, self._range(selection, after), limit)

    async def count(self, selection: Selection, after: int = 0) -> int:
        return await asyncio.to_thread(self._store.count_changes, self._range(selection, after))

    async def sets_of(self, item: Item) -> list[str]:
        return await asyncio.to_thread(self._store.sets_of, item)

    async def source_sets(self, after: str, limit: int) -> list[SetEntry]:
        return await asyncio.to_thread(self._store.source_sets, self.collections, after, limit)

    async def item(self, identifier: str) -> Item:
        """The item or its tombstone."""
        collection, _, local_id = identifier.partition(":")
        if collection in self._moment.collections and (
            found := await asyncio.to_thread(self._store.item, collection, local_id)
        ):
            return found
        raise UnknownItem(f"there is no item {identifier!r}", identifier)

    def _range(self, selection: Selection, after: int) -> ChangeRange:
        names = list(self._moment.collections)
        if selection.collection:
            if selection.collection not in names:
                raise UnknownCollection(
                    f"there is no collection {selection.collection!r}", selection.collection
                )
            names = [selection.collection]
        return ChangeRange(
            names, after, self.last_change, selection.since, selection.until, selection.set_name
        )


async def open_feed(store: Store, others: Sequence[Collection], access: Access, caller: Caller) -> FeedView:
    moment = await asyncio.to_thread(store.moment)
    allowed = {
        name: present
        for name, present in moment.collections.items()
        if await access.allows(caller, Service.HARVEST, name, moment.owners.get(name))
    }
    return FeedView(store, moment._replace(collections=allowed))
