"""A target in memory, which can be slow, broken or untruthful. Its records are made up."""

import asyncio

from core import query as tree
from core.access import OPERATOR
from core.buckets import COMMON_TYPES, CORE_TYPES, Bucket
from core.errors import Unavailable
from core.footprints import Box
from core.identifiers import Identifier
from core.items import Item, Source
from core.matching import matches
from core.remote.collection import RemoteCollection, Terms
from core.remote.target import Cursor, Target
from core.search import Search
from core.values import Description, Value

HERE, ELSEWHERE = Box(0, 0, 1, 1), Box(50, 50, 51, 51)
IN_THE_BOX = tree.SpatialConstraint(bucket=Bucket.LOCATIONS, region=HERE)


def titled(text):
    return tree.TextConstraint(bucket=Bucket.TITLES, text=text)


def made(collection, local_id, title="map", box=None, **identifiers):
    values = [Value(Bucket.TITLES, "x:title", title)]
    values += [Value(Bucket.LOCATIONS, "x:box", box)] if box else []
    values += [Value(Bucket.IDENTIFIERS, "x:id", Identifier(v, k)) for k, v in identifiers.items()]
    return Item(collection, str(local_id), Source("test", title.encode()), Description(values))


def words_only(query):
    return all(isinstance(node, tree.TextConstraint | tree.Combination) for node, _ in tree.nodes(query))


class FakeTarget(Target):
    def __init__(self, records, can_answer=words_only, **faults):
        self.held = records
        self.ability = can_answer
        self.buckets = CORE_TYPES | COMMON_TYPES
        self.search_delay = self.page_delay = 0
        self.is_down = False
        self.claims = self.breaks_at = None
        self.searches, self.fetched, self.open_cursors, self.stopped = [], 0, 0, 0
        vars(self).update(faults)

    def can_answer(self, query):
        return self.ability(query)

    def translation(self, search):
        return repr(search.query)

    async def pause(self, seconds):
        try:
            await asyncio.sleep(seconds)
        except asyncio.CancelledError:
            self.stopped += 1
            raise

    async def search(self, search):
        assert self.can_answer(search.query)
        self.searches.append(search.query)
        await self.pause(self.search_delay)
        if self.is_down:
            raise Unavailable("connection refused")
        return FakeCursor(self, [r for r in self.held if not isinstance(r, Item) or matches(search.query, r)])


class FakeCursor(Cursor):
    def __init__(self, target, found):
        self.target, self.found = target, found
        self.total = len(found) if target.claims is None else target.claims
        target.open_cursors += 1

    async def records(self, start, count):
        target = self.target
        await target.pause(target.page_delay)
        if target.breaks_at is not None and start >= target.breaks_at:
            raise Unavailable("the connection was lost")
        page = self.found[: target.breaks_at][start : start + min(count, 40)]
        target.fetched += len(page)
        return page

    async def close(self):
        self.target.open_cursors -= 1


def remote(name, records, terms=None, **faults):
    if isinstance(records, int):
        records = [made(name, n) for n in range(records)]
    return RemoteCollection(name, FakeTarget(records, **faults), terms or Terms())


async def searched(library, names, query=None, **options):
    return await library.search(OPERATOR, Search(query or titled("map"), tuple(names), **options))


async def ids(results, start=0, count=10_000):
    return [item.id for item in await results.items(start, count)]
