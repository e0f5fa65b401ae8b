"""Two libraries over one folder stand for two worker processes, or two nodes."""

import asyncio
from dataclasses import replace
from random import Random

import pytest

from core import query as tree
from core import shared_results
from core.access import Caller
from core.buckets import CORE_TYPES, Bucket
from core.collection import Collection, Hit, Hits
from core.embedded.store import EmbeddedStore
from core.errors import AccessDenied, Unavailable, UnknownResultSet, UnsupportedQuery
from core.identifiers import Identifier
from core.library import Library
from core.limits import Limits
from core.listing import SortBy, SortKey
from core.matching import matches
from core.ranking import DATE, SPATIAL
from core.saved_queries import query_from, search_from, stored_form, stored_search
from core.search import Search
from core.values import Value
from tests.core import generated
from tests.stores import delete, made_up, put

STRANGER = Caller("test", "192.0.2.1")
ROADS = tree.TextConstraint(bucket=Bucket.TITLES, text="roads")
WITH_FAR = Search(ROADS, ("maps", "far"))


class FarHits(Hits):
    total = 500

    def __init__(self, source):
        self.source = source

    async def page(self, start, count):
        return [Hit((n,), n) for n in range(start, min(start + count, self.total))]

    async def items(self, hits):
        self.source.fetched += len(hits)
        return [made_up(f"far:{hit.key}", f"Roads of district {hit.key}") for hit in hits]


class Far(Collection):
    name = "far"
    buckets = CORE_TYPES

    def __init__(self):
        self.may_answer = asyncio.Event()
        self.searches = self.stopped = self.fetched = 0
        self.error = None

    async def search(self, search):
        self.searches += 1
        try:
            await self.may_answer.wait()
        except asyncio.CancelledError:
            self.stopped += 1
            raise
        if self.error:
            raise self.error
        return FarHits(self)

    async def item(self, local_id):
        return None


class Revocable:
    is_open = True

    async def allows(self, caller, service, collection):
        return self.is_open


@pytest.fixture
async def node(store, monkeypatch):
    monkeypatch.setattr(shared_results, "POLL_SECONDS", 0.01)
    put(
        store,
        *(
            made_up(f"{name}:{n}", "Roads" + " of old" * (n % 4))
            for name in ("maps", "plans")
            for n in range(15)
        ),
    )
    opened = []

    def another(**settings):
        own, far = EmbeddedStore(store.folder), Far()
        library = Library(own, others=[far], **settings)
        library.kept.is_shared, library.far = True, far
        opened.append((library, own))
        return library

    yield another
    for library, _ in opened:
        await library.close()
    await asyncio.sleep(0.02)
    for _, own in opened:
        own.close()


async def started(library, search, caller=STRANGER):
    return await library.kept.keep(await library.start_search(caller, search))


async def identifiers(library, key, start=0, count=1_000, caller=STRANGER):
    results = await library.kept.get(caller, key)
    await results.wait()
    return [item.id for item in await library.read(caller, results, start, count)]


def test_any_search_can_be_stored():
    random = Random(1)
    items = [generated.item(random, "a", str(n)) for n in range(10)]
    for query in (generated.query(random) for _ in range(150)):
        search = Search(query, ("a",), (SortKey(SortBy.TITLE, True),), 5, "<q/>", SPATIAL, True, ("peer",))
        restored = search_from(stored_search(search))
        assert replace(restored, query=query) == search
        # Vocabularies compare by identity, so the trees are compared by what they find.
        for again in (restored.query, query_from(stored_form(query))):
            assert [matches(again, item) for item in items] == [matches(query, item) for item in items]


def test_every_kind_of_node_comes_back_equal():
    near = tree.Near(ROADS, ROADS, 2, ordered=True)
    others = (tree.Everything(), tree.HasId("a:1"), tree.InCollections(frozenset("ab")), tree.Or(()))
    search = Search(tree.AndNot(tree.Or((near, ROADS)), tree.And(others)), ranker=DATE)
    assert search_from(stored_search(search)) == search


def test_the_text_of_a_saved_set_stays_as_libraries_have_it():
    assert stored_form(ROADS) == (
        '[["TextConstraint",{"at_end":false,"at_start":false,"bucket":"adl:titles","fields":[],'
        '"operator":"contains-all-words","roles":[],"text":"roads","truncation":"none"}]]'
    )


async def test_nothing_is_written_unless_sets_are_shared(store):
    put(store, made_up("maps:1", "Roads"))
    await started(Library(store), Search(ROADS))
    assert store.registry.keys("result-set") == []


@pytest.mark.parametrize("search", [Search(ROADS), Search(ROADS, ("maps",), maximum=7, as_written="<q/>")])
async def test_a_set_keeps_its_order_elsewhere_whatever_is_loaded(node, store, search):
    first, second = node(), node()
    key = await started(first, search)
    expected = await identifiers(first, key)
    assert await identifiers(second, key, 0, 3) == expected[:3]
    await first.close()
    put(store, made_up("maps:new", "Roads roads"))
    delete(store, expected[1])
    third = node()
    assert await identifiers(third, key) == expected
    results = await third.kept.get(STRANGER, key)
    assert (results.search, results.size) == (search, search.maximum or 30)
    assert [item.deleted for item in await third.read(STRANGER, results, 0, 3)] == [False, True, False]


async def test_hits_beyond_the_kept_ones_are_searched_for_again(node):
    first, second = node(limits=Limits(kept_hits=4)), node()
    key = await started(first, Search(ROADS))
    assert await identifiers(second, key) == await identifiers(first, key)
    by_title = [SortKey(SortBy.TITLE, descending=True)]
    resorted = await second.sorted(STRANGER, await second.kept.get(STRANGER, key), by_title)
    assert (await second.read(STRANGER, resorted, 0, 1))[0].title == "Roads of old of old of old"


async def test_a_running_set_is_waited_for_and_remote_hits_are_not_all_fetched(node):
    first, second = node(), node()
    key = await started(first, WITH_FAR)
    elsewhere = await second.kept.get(STRANGER, key)
    assert elsewhere.completed is None
    first.far.may_answer.set()
    beginning = await identifiers(second, key, 0, 40)
    assert (elsewhere.total, second.far.searches) == (515, 0)
    assert first.far.fetched < 400
    assert any(each.startswith("far:") for each in beginning)
    second.far.may_answer.set()
    assert await identifiers(second, key) == await identifiers(first, key)


async def test_a_failure_is_the_same_elsewhere(node):
    first, second = node(), node()
    first.far.error = UnsupportedQuery("no titles here", "far")
    first.far.may_answer.set()
    key = await started(first, WITH_FAR)
    assert len(await identifiers(second, key)) == 15
    failure = (await second.kept.get(STRANGER, key)).failures["far"]
    assert (type(failure), str(failure)) == (UnsupportedQuery, "no titles here")


async def test_cancelling_elsewhere_stops_the_work(node):
    first, second = node(), node()
    key = await started(first, WITH_FAR)
    await second.kept.cancel(STRANGER, key)
    assert first.far.stopped == 1
    assert isinstance((await second.kept.get(STRANGER, key)).failures["far"], Unavailable)
    assert await identifiers(second, key) == await identifiers(first, key)


async def test_discarding_elsewhere_ends_the_set_everywhere(node):
    first, second = node(), node()
    key = await started(first, WITH_FAR)
    running = await first.kept.get(STRANGER, key)
    await second.kept.discard(STRANGER, key)
    await asyncio.wait_for(running.wait(), 5)
    for library in (first, second):
        with pytest.raises(UnknownResultSet):
            await library.kept.get(STRANGER, key)


async def test_the_search_is_repeated_if_its_process_dies(node, monkeypatch):
    monkeypatch.setattr(shared_results, "LEASE_SECONDS", 0.3)
    first, second, third = node(), node(), node()
    key = await started(first, WITH_FAR)
    await first.close()
    second.far.may_answer.set()
    found = await identifiers(second, key, 0, 30)
    assert (len(found), second.far.searches) == (30, 1)
    assert await identifiers(third, key, 0, 30) == found
    assert third.far.searches == 0


async def test_a_set_is_its_callers_and_no_password_is_stored(node, store):
    first, second = node(), node()
    ann = Caller("test", "192.0.2.1", "ann", "open sesame")
    key, strangers = await started(first, Search(ROADS), ann), await started(first, Search(ROADS))
    assert await identifiers(second, key, caller=replace(ann, address="192.0.2.9"))
    for caller, asked in (
        (replace(ann, password="other"), key),
        (STRANGER, key),
        (ann, strangers),
        (replace(STRANGER, address="192.0.2.9"), strangers),
        (replace(STRANGER, certificate=b"der"), strangers),
    ):
        for attempt in (second.kept.get, second.kept.cancel, second.kept.discard):
            with pytest.raises(UnknownResultSet):
                await attempt(caller, asked)
    assert not any(b"sesame" in each for each in store.registry.entries("result-set").values())


async def test_access_is_checked_at_every_use(node):
    policy = Revocable()
    first, second = node(), node(policy=policy)
    key = await started(first, Search(ROADS))
    assert await identifiers(second, key)
    policy.is_open = False
    with pytest.raises(AccessDenied):
        await second.kept.get(STRANGER, key)


async def test_sets_are_bounded_in_number_and_in_time(node, store, monkeypatch):
    first, second = node(limits=Limits(result_sets=2)), node()
    keys = [await started(first, Search(ROADS)) for _ in range(3)]
    assert sorted(store.registry.keys("result-set")) == sorted(map(str, keys[1:]))
    for key in keys[1:]:
        await identifiers(second, key)
    now = shared_results.time.time()
    monkeypatch.setattr(shared_results.time, "time", lambda: now + 1_500)
    await second.kept.get(STRANGER, keys[1])
    monkeypatch.setattr(shared_results.time, "time", lambda: now + 3_000)
    await first.refresh()
    assert len(await identifiers(first, keys[1])) == 30
    with pytest.raises(UnknownResultSet):
        await first.kept.get(STRANGER, keys[2])


async def test_merged_duplicates_stay_merged(node, store):
    isbn = Value(Bucket.IDENTIFIERS, "test:isbn", Identifier("9780198526636", "ISBN"))
    put(store, made_up("maps:copy", "Roads", isbn), made_up("plans:copy", "Roads", isbn))
    first, second = node(), node()
    key = await started(first, Search(ROADS, merge_duplicates=True))
    assert await identifiers(second, key) == await identifiers(first, key)
    results = await second.kept.get(STRANGER, key)
    assert results.total == sum(each.total for each in results.outcomes) == 31
    assert not results.may_have_duplicates
