import asyncio
import time

import pytest

from core import query as tree
from core.access import OPERATOR, Caller, Service
from core.buckets import CORE_TYPES
from core.collection import Collection
from core.errors import (
    AccessDenied,
    LimitExceeded,
    Unavailable,
    UnknownCollection,
    UnknownItem,
    UnknownResultSet,
)
from core.feed import Selection
from core.library import Library
from core.limits import Limits
from core.listing import Scan
from core.search import Search
from tests.stores import delete, found, made_up, put

ROADS = tree.TextConstraint(bucket="title", text="roads")
STRANGER, STAFF = Caller("test", "192.0.2.1"), Caller("test", "192.0.2.2", "staff", "secret")


class Misbehaving(Collection):
    buckets = CORE_TYPES

    def __init__(self, name):
        self.name = name

    async def search(self, search):
        if self.name == "hangs":
            await asyncio.Event().wait()
        raise RuntimeError("a fault in a plug-in")

    async def item(self, local_id):
        return None


class StaffOnly:
    """`hidden` is unknown to strangers; they may list `shown` and do nothing with it."""

    async def allows(self, caller, service, collection):
        return (
            caller.user == "staff" or collection == "open" or (collection, service) == ("shown", Service.LIST)
        )


async def test_hits_of_several_collections_merge_by_relevance(store):
    put(
        store,
        made_up("a:long", "Roads and much else besides"),
        made_up("b:short", "Roads"),
        made_up("gazetteer:1", "Roads"),
    )
    assert await found(Library(store), ROADS) == ["b:short", "a:long"]
    assert await found(Library(store), ROADS, collections=("GAZETTEER",)) == ["gazetteer:1"]


@pytest.mark.parametrize("collections", [("a",), ("a", "b")])
async def test_a_result_set_is_stable_while_the_library_changes(store, collections):
    put(store, *(made_up(f"{name}:{n}", "Roads") for name in collections for n in range(1_300)))
    library = Library(store)
    before = await found(library, ROADS)
    results = await library.search(OPERATOR, Search(ROADS))
    put(store, made_up("a:new", "Roads"))
    delete(store, before[1_200])
    pages = {
        start: await library.read(OPERATOR, results, start, 100) for start in reversed(range(0, 2_700, 100))
    }
    items = [item for start in sorted(pages) for item in pages[start]]
    assert [item.id for item in items] == before
    assert [item.id for item in items if item.deleted] == [before[1_200]]


async def test_a_failing_collection_costs_only_its_own_hits(store):
    put(store, made_up("a:1", "Roads"))
    library = Library(
        store, limits=Limits(search_seconds=1), others=[Misbehaving("hangs"), Misbehaving("raises")]
    )
    results = await library.search(STRANGER, Search(ROADS, ("hangs", "raises", "a")))
    assert (results.total, sorted(results.failures)) == (1, ["hangs", "raises"])
    with pytest.raises(Unavailable, match="search_seconds"):
        await library.search(STRANGER, Search(ROADS, ("hangs",)))


async def test_access_is_decided_for_every_kind_of_request(store):
    put(store, *(made_up(f"{name}:1", f"Roads {name}") for name in ("open", "shown", "hidden")))
    library = Library(store, policy=StaffOnly())
    assert len(await found(library, ROADS, STAFF)) == 3
    assert await found(library, ROADS, STRANGER) == ["open:1"]
    assert [each.name for each in await library.collections(STRANGER)] == ["open", "shown"]
    assert [each.term for each in (await library.scan(STRANGER, Scan(bucket="titles"))).after] == [
        "open",
        "roads",
    ]
    assert [item.id for item in await (await library.feed(STRANGER)).page(Selection(), 0, 10)] == ["open:1"]
    for name in ("hidden", "hiden"):
        with pytest.raises(UnknownCollection, match=f"'{name}'$"):
            await library.search(STRANGER, Search(ROADS, (name,)))
    with pytest.raises(UnknownItem):
        await library.item(STRANGER, "hidden:1")
    with pytest.raises(AccessDenied):
        await library.item(STRANGER, "shown:1")
    with pytest.raises(AccessDenied):
        await library.read(STRANGER, await library.search(STAFF, Search(ROADS)), 0, 3)


async def test_a_kept_set_is_its_callers_and_expires(store, monkeypatch):
    library = Library(store, limits=Limits(result_set_seconds=100))
    key = await library.kept.keep(results := await library.search(STAFF, Search(ROADS)))
    assert await library.kept.get(STAFF, key) is results
    with pytest.raises(UnknownResultSet):
        await library.kept.get(STRANGER, key)
    later = time.time() + 101
    monkeypatch.setattr(time, "time", lambda: later)
    with pytest.raises(UnknownResultSet):
        await library.kept.get(STAFF, key)


async def test_one_client_cannot_push_out_anothers_sets(store):
    library = Library(store, limits=Limits(result_sets=3))
    keys = [
        await library.kept.keep(await library.search(caller, Search(ROADS)))
        for caller in [STAFF] + [STRANGER] * 5
    ]
    assert (await library.kept.get(STAFF, keys[0])).owner == STAFF
    with pytest.raises(UnknownResultSet):
        await library.kept.get(STRANGER, keys[1])


async def test_a_long_chain_works_and_a_longer_one_is_refused(store):
    put(store, made_up("a:1", "w499"))

    def chain(length):
        query = ROADS
        for number in range(length):
            query = tree.any_of([query, tree.TextConstraint(bucket="titles", text=f"w{number}")])
        return query

    assert await found(Library(store), chain(500)) == ["a:1"]
    with pytest.raises(LimitExceeded, match="query_constraints"):
        await found(Library(store), chain(2_000))
