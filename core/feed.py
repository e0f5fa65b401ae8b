"""What harvesters and exports list: the store's changes, oldest first, and then other dated collections."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from core.access import Access, Caller, Service
from core.collection import Collection
from core.dated import DatedCollection, Mark
from core.errors import UnknownCollection, UnknownItem
from core.items import Item
from core.store import ChangeRange, Moment, SetEntry, Store


@dataclass(frozen=True)
class Selection:
    # Empty for every collection that the caller may harvest.
    collection: str = ""
    since: int | None = None
    until: int | None = None
    # A saved set, or `collection:set` for one that a collection has at its source.
    set_name: str = ""


class Entry(NamedTuple):
    item: Item
    # Beside its collection.
    sets: Sequence[str]
    # None for an item of the store, whose place is its change number.
    mark: Mark | None = None


class FeedView:
    """What one caller may harvest, as of one moment."""

    def __init__(self, store: Store, moment: Moment, others: Sequence[DatedCollection] = ()) -> None:
        self._others = {each.name: each for each in others}
        self._store = store
        self._moment = moment
        # A harvest that later asks for changes since this time misses nothing that this view lacks.
        self.time = moment.time
        # Of the store, where it never changes.
        self.earliest_datestamp = moment.earliest_datestamp
        self.last_change = moment.last_change
        self.saved_sets = moment.saved_sets
        self._stored = [name for name, present in moment.collections.items() if present]
        self.collections = [*self._stored, *self._others]
        self.keeps_all_tombstones = not others

    async def page(self, selection: Selection, after: int, limit: int) -> list[Item]:
        """The store's items and tombstones whose change number is above `after`."""
        return await asyncio.to_thread(self._store.changes, self._range(selection, after), limit)

    async def listed(
        self, selection: Selection, after: int, marks: Mapping[str, Mark], limit: int
    ) -> list[Entry]:
        """As `page`, and then what follows each other collection's mark.

        Every source is asked again for each page that gets as far, so a list ends only when all have.
        """
        entries = []
        if selection.collection not in self._others:
            stored = await asyncio.to_thread(self._store.listed, self._range(selection, after), limit)
            entries = [Entry(item, sets) for item, sets in stored]
        for other in self._selected(selection):
            if room := limit - len(entries):
                found = await other.changes(selection.since, selection.until, marks.get(other.name), room)
                entries += (Entry(item, (), mark) for item, mark in found)
        return entries

    async def count(self, selection: Selection, after: int = 0) -> int:
        """In the store."""
        if selection.collection in self._others:
            return 0
        return await asyncio.to_thread(self._store.count_changes, self._range(selection, after))

    async def count_elsewhere(self, selection: Selection) -> int:
        return sum(
            [await each.count_changes(selection.since, selection.until) for each in self._selected(selection)]
        )

    async def earliest_elsewhere(self) -> list[int]:
        found = [await each.earliest_datestamp() for each in self._others.values()]
        return [each for each in found if each is not None]

    async def sets_of(self, item: Item) -> list[str]:
        if item.collection in self._others:
            return []
        return await asyncio.to_thread(self._store.sets_of, item)

    async def source_sets(self, after: str, limit: int) -> list[SetEntry]:
        return await asyncio.to_thread(self._store.source_sets, self._stored, after, limit)

    async def item(self, identifier: str) -> Item:
        """The item or its tombstone."""
        collection, _, local_id = identifier.partition(":")
        if collection in self._others and (found := await self._others[collection].item(local_id)):
            return found
        if collection in self._moment.collections and (
            found := await asyncio.to_thread(self._store.item, collection, local_id)
        ):
            return found
        raise UnknownItem(f"there is no item {identifier!r}", identifier)

    def _selected(self, selection: Selection) -> list[DatedCollection]:
        """They have no sets but themselves."""
        wanted = (each for each in self._others.values() if selection.collection in ("", each.name))
        return [] if selection.set_name else list(wanted)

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
    dated = [
        each
        for each in others
        if isinstance(each, DatedCollection)
        and each.has_datestamps
        and await access.allows(caller, Service.HARVEST, each.name)
    ]
    return FeedView(store, moment._replace(collections=allowed), dated)
