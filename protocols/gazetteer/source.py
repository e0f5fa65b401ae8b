"""The entries that one caller's request is answered from."""

import asyncio
from collections.abc import AsyncGenerator

from core.access import Caller, Service, View
from core.collection import Collection
from core.every_item import item_pages
from core.gazetteer.built_in import built_in
from core.gazetteer.loaded import Loaded, gazetteer_for
from core.gazetteer.searching_built_in import search_built_in
from core.items import GAZETTEER, Item
from core.library import Library
from core.query import Everything, Query, check_query_aside
from core.search import Search

_PAGE = 500


class EntrySource:
    """The loaded gazetteer, or the built-in one if the caller knows of no other."""

    def __init__(self, library: Library, caller: Caller, collection: Collection | None) -> None:
        self.library = library
        self.caller = caller
        self.collection = collection
        self._items: dict[str, Item | None] = {}
        self._size: int | None = None

    @classmethod
    async def open(cls, library: Library, caller: Caller) -> "EntrySource":
        return cls(library, caller, await gazetteer_for(library, caller, Service.LIST))

    async def require(self, service: Service) -> None:
        name = self.collection.name if self.collection else ""
        await self.library.require(self.caller, service, name)
        if service is not Service.DESCRIBE:
            await self.library.require(self.caller, Service.READ, name, (View.FULL,))

    def has(self, bucket: str) -> bool:
        return self.collection is None or bucket in self.collection.buckets

    async def size(self) -> int:
        if self._size is None:
            self._size = (await self.search(Everything(), 0))[0]
        return self._size

    async def search(self, query: Query, most: int) -> tuple[int, list[Item]]:
        """The number of matching entries, and the first of them."""
        library, limits = self.library, self.library.limits
        if not self.collection:
            await check_query_aside(query, limits)
            found = await asyncio.to_thread(search_built_in, query, limits.search_seconds)
            return len(found), found[:most]
        results = await library.search(self.caller, Search(query, (GAZETTEER,)))
        items: list[Item] = []
        for start in range(0, min(most, results.size), limits.page_records):
            items += await library.read(self.caller, results, start, min(limits.page_records, most - start))
        return results.total, [item for item in items if not item.deleted]

    async def item(self, identifier: str) -> Item | None:
        """Loaded entries are parts of built-in areas, so those can be asked for too."""
        local_id = identifier.removeprefix(f"{GAZETTEER}:")
        if local_id not in self._items:
            loaded = Loaded(self.library, self.caller, self.collection) if self.collection else None
            self._items[local_id] = (await loaded.item(local_id) if loaded else None) or built_in().item(
                local_id
            )
        return self._items[local_id]

    async def pages(self) -> AsyncGenerator[list[Item], None]:
        if self.collection:
            async for page in item_pages(self.collection):
                yield page
        else:
            items = await asyncio.to_thread(lambda: built_in().items)
            for start in range(0, len(items), _PAGE):
                yield items[start : start + _PAGE]
