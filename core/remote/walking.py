"""Every hit of a search at a target, page by page and without a bound, for a harvest."""

import asyncio
from collections.abc import AsyncGenerator
from typing import NamedTuple

from core.errors import GatewayError, Unavailable
from core.items import Item
from core.matching import matches
from core.query import Query
from core.remote.reading import PAGE_RECORDS, Line
from core.remote.target import Cursor
from core.search import Search

_PAUSES_BEFORE_RETRIES = (0.2, 2)
# A target that ignores the position would otherwise be read for as long as its count says.
_MOST_REPEATS = 1_000


class Page(NamedTuple):
    # By position at the target. Those that fail the test are left out.
    records: dict[int, Item | GatewayError]
    # How many came, and how many the target says it has.
    length: int
    total: int
    # Why the pages, which end with this one, may not hold all the hits.
    doubt: str = ""


async def walk(line: Line, search: Search, test: Query) -> AsyncGenerator[Page]:
    async with line.health.call(line.health.deadline()):
        cursor = await line.target.search(search)
    try:
        start = repeats = 0
        seen: set[str] = set()
        while start < cursor.total:
            if not (records := await _records(line, cursor, start)):
                yield Page(
                    {}, 0, start, f"the target reported {cursor.total:,} hits, but gave only {start:,}"
                )
                return
            known = len(seen)
            seen.update(each.local_id for each in records if isinstance(each, Item))
            repeats = 0 if len(seen) > known else repeats + len(records)
            if repeats >= _MOST_REPEATS:
                raise Unavailable(f"its last {repeats:,} records were all repeated or unreadable")
            kept = {
                position: each
                for position, each in enumerate(records, start)
                if not isinstance(each, Item) or matches(test, each)
            }
            yield Page(kept, len(records), cursor.total)
            start += len(records)
        if cursor.is_lower_bound:
            yield Page({}, 0, start, "the target does not give an exact count")
    finally:
        line.close_soon(cursor)


async def _records(line: Line, cursor: Cursor, start: int) -> list[Item | GatewayError]:
    pauses = list(_PAUSES_BEFORE_RETRIES)
    count = min(PAGE_RECORDS, cursor.total - start)
    while True:
        try:
            async with line.health.call(line.health.deadline()):
                return (await cursor.records(start, count))[:count]
        except Unavailable:
            if not pauses:
                raise
            await asyncio.sleep(pauses.pop(0))
