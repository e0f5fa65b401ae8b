"""All that a collection holds, a page at a time and as of one search. It must have a revision."""

from collections.abc import AsyncGenerator, Sequence

from core.collection import Collection, Hit, Hits
from core.items import Item
from core.query import Everything
from core.search import Search

_PAGE = 500


async def item_pages(collection: Collection) -> AsyncGenerator[list[Item], None]:
    """An item that is deleted meanwhile is left out."""
    async for hits, page in _pages(collection):
        yield [item for item in await hits.items(page) if not item.deleted]


async def identifier_pages(collection: Collection) -> AsyncGenerator[list[str], None]:
    async for hits, page in _pages(collection):
        yield await hits.identifiers(page)


async def _pages(collection: Collection) -> AsyncGenerator[tuple[Hits, Sequence[Hit]], None]:
    hits = await collection.search(Search(Everything(), (collection.name,)))
    start = 0
    while start < hits.total and (page := await hits.page(start, min(_PAGE, hits.total - start))):
        yield hits, page
        start += len(page)
