"""All that a collection holds, a page at a time. It must have a revision."""

from collections.abc import AsyncGenerator, Sequence

from core.collection import Collection, Hit, Hits
from core.items import Item
from core.query import Everything
from core.search import Search

_PAGE = 500


async def item_pages(collection: Collection) -> AsyncGenerator[list[Item], None]:
    """An item that is deleted meanwhile is left out."""
    if (items := await collection.items_after("", _PAGE)) is None:
        async for hits, page in _pages(collection):
            yield [item for item in await hits.items(page) if not item.deleted]
    # This way remembers nothing of the pages before.
    while items:
        yield [item for item in items if not item.deleted]
        items = await collection.items_after(items[-1].local_id, _PAGE)


async def identifier_pages(collection: Collection) -> AsyncGenerator[list[str], None]:
    if await collection.items_after("", 1) is None:
        async for hits, page in _pages(collection):
            yield await hits.identifiers(page)
    else:
        async for items in item_pages(collection):
            yield [item.id for item in items]


async def _pages(collection: Collection) -> AsyncGenerator[tuple[Hits, Sequence[Hit]], None]:
    hits = await collection.search(Search(Everything(), (collection.name,)))
    start = 0
    while start < hits.total and (page := await hits.page(start, min(_PAGE, hits.total - start))):
        yield hits, page
        start += len(page)
