"""What the conformance suite does not reach: changed items, ranks, odd values, stable sets, time limits."""

import asyncio
import os
from collections import Counter
from contextlib import closing
from random import Random

import pytest

from core import query as tree
from core.access import OPERATOR
from core.buckets import Bucket
from core.collection import Sketch
from core.errors import Unavailable
from core.identifiers import Identifier
from core.library import Library
from core.limits import Limits
from core.listing import Facet, Scan, SortBy, SortKey
from core.matching import matches
from core.ranking import DEFAULT, RELEVANCE, SPATIAL, order_of
from core.search import Search
from core.values import Description, Value
from tests.core import generated
from tests.postgres import connect
from tests.stores import delete, found, made_up, postgres_store, put

QUERIES = int(os.environ.get("ADL_CONFORMANCE_QUERIES", 60))
PHRASE, MASKED = tree.TextOperator.PHRASE, tree.Truncation.MASKED


def titled(text, **options):
    return tree.TextConstraint(bucket="titles", text=text, **options)


@pytest.fixture(scope="module")
def filled():
    """In several rounds, with replaced items and deleted ones."""
    random, items, store = Random(3), {}, postgres_store()
    for _ in range(2):
        batch = [generated.item(random, name, str(n)) for name in "ab" for n in random.sample(range(90), 60)]
        for item in batch:
            # `order_of` would also count the words that cannot be searched.
            item._description = Description([value for value in item.values if value.searchable])
        put(store, *batch)
        items.update({item.id: item for item in batch})
    for identifier in random.sample(sorted(items), 5):
        delete(store, items.pop(identifier).id)
    yield store, list(items.values())
    store.close()


@pytest.mark.parametrize(
    "make", [generated.text_constraint, generated.spatial_constraint, generated.other_leaf, generated.query]
)
async def test_hits_and_their_scores(filled, make):
    (store, items), random = filled, Random(4)
    for _ in range(QUERIES):
        query, ranker = make(random), random.choice([DEFAULT, RELEVANCE, SPATIAL])
        hits = await store.collections()[0].search(Search(query, ranker=ranker))
        page = await hits.page(0, hits.total)
        own = (item for item in items if item.collection == "a" and matches(query, item))
        expected = {item.id: order_of(item, query, (), ranker)[0] for item in own}
        scores = [hit.order[0] for hit in page]
        assert dict(zip(await hits.identifiers(page), scores, strict=True)) == pytest.approx(expected), query
        assert scores == sorted(scores)


async def test_samples_and_lists(filled):
    store, items = filled
    collection, own = store.collections()[1], [item for item in items if item.collection == "b"]
    hits = await collection.search(Search(tree.Everything()))

    def rounded(sketches):
        return Counter((edges and tuple(round(edge, 9) for edge in edges), day) for edges, day in sketches)

    assert rounded(await hits.sample(1_000)) == rounded(map(Sketch.of, own))
    assert rounded(await hits.sample(10)).total() == 10
    following = sorted(item.local_id for item in own if item.local_id > "3")[:7]
    assert [item.local_id for item in await collection.items_after("3", 7)] == following


async def test_a_result_set_keeps_its_order_through_changes_and_holds_no_connection(store, url):
    put(store, *(made_up(f"a:{n:03}", f"map {n:03}") for n in range(250)))
    library, [before] = Library(store), store.collections()
    results = await library.search(OPERATOR, Search(titled("map"), sort=(SortKey(SortBy.TITLE),)))
    with connect(url) as connection:
        assert not connection.execute("SELECT FROM pg_stat_activity WHERE state ^@ 'idle in'").fetchall()
    put(store, made_up("a:new", "map 0"), made_up("a:200", "atlas"))
    delete(store, "a:210")
    store.tidy()
    items = await library.read(OPERATOR, results, 0, 300)
    assert [item.local_id for item in items] == [f"{n:03}" for n in range(250)]
    assert [item.id for item in items if item.deleted] == ["a:210"]
    assert len(await found(library, titled("map"))) == 249
    assert await before.revision() != await store.collections()[0].revision()
    scanned = await library.scan(OPERATOR, Scan(bucket="titles", start="209", after=2))
    assert [each.term for each in scanned.after] == ["209", "211"]


async def test_old_index_rows_and_the_terms_of_a_deleted_collection_are_removed(store, url):
    put(store, generated.item(Random(1), "a", "1"), made_up("a:2", "secret"))
    store.tidy()
    with store.writer() as writer, writer.transaction("a") as transaction:
        transaction.delete_collection()
    with connect(url) as connection, closing(postgres_store(url)) as later:
        connection.execute("SET search_path = adl_gateway; UPDATE retired SET since = since - interval '25h'")
        later.tidy()
        for table in ("entries", "retired", "measures", "shapes", "scan_terms"):
            assert not connection.execute(f"SELECT FROM {table}").fetchall(), table


async def test_values_past_what_postgresql_can_index_or_hold(store):
    word, key = "ж" * 3_000, "𝔁é'\\" * 240
    items = [
        made_up("a:long", f"{word}a tail"),
        made_up("a:longer", f"{word}b"),
        made_up(
            "a:nul\0id",
            "nul\0inside 北京地图 100%_",
            Value(Bucket.IDENTIFIERS, "t:id", Identifier("o'b\\x:*")),
        ),
        made_up("a:key", "key", Value(Bucket.IDENTIFIERS, "t:id", Identifier(key + "1"))),
        made_up("a:\x01", "far " + "gap " * 20_000 + "apart at last"),
    ]
    queries = [
        *(titled(each) for each in (f"{word}a", f"{word}b", "inside", "北京", "100")),
        titled(word, truncation=tree.Truncation.RIGHT),
        titled("apart at last", operator=PHRASE, at_end=True),
        titled("ap?rt *t", operator=PHRASE, truncation=MASKED),
        tree.Near(titled("far"), titled("last"), 20_003),
        *(
            tree.IdentifierConstraint(bucket="identifiers", identifier=each)
            for each in ("o'b\\x:*", key + "1")
        ),
        tree.HasId("a:nul\0id"),
    ]
    unmatched = [
        titled(word),
        tree.HasId("\ud800"),
        *(tree.IdentifierConstraint(bucket="identifiers", identifier=each) for each in (key + "2", "\ud800")),
    ]
    huge = made_up("a:huge", " ".join(f"word{n} {n:0400}" for n in range(3_000)))
    for added in (items, [huge]):
        put(store, *added)
        for query in queries:
            expected = [item.id for item in items if matches(query, item)]
            assert sorted(await found(Library(store), query)) == expected != []
        assert await found(Library(store), tree.any_of(unmatched)) == []
    library = Library(store)
    assert await found(library, titled("word7 word2999")) == ["a:huge"]
    assert (await library.item(OPERATOR, "a:\x01")).local_id == "\x01"
    everything = await library.search(OPERATOR, Search(tree.Everything()))
    assert "o'b\\x:*" in [
        each.term for each in await library.facets(OPERATOR, everything, Facet(bucket="identifiers"))
    ]
    scanned = await library.scan(OPERATOR, Scan(bucket="titles", headings=True, start="n\0", after=1))
    assert [each.display for each in scanned.after] == [items[2].title]


async def test_a_query_at_the_limits(filled):
    store, items = filled
    words = " ".join(f"w{n}" for n in range(4_999))
    query = tree.TextConstraint(bucket="any", text=f"{words} map", operator=tree.TextOperator.ANY_WORDS)
    plain = tree.TextConstraint(bucket="any", text="map")
    assert len(await found(Library(store), query)) == sum(matches(plain, item) for item in items) > 0
    assert await found(Library(store), tree.TextConstraint(bucket="any", text=words)) == []


async def test_cancelling_and_the_time_limit_reach_the_database(store, url):
    put(store, made_up("a:1", "map"))

    async def until_waiting(count):
        async with asyncio.timeout(30):
            while len(watcher.execute("SELECT FROM pg_locks WHERE NOT granted").fetchall()) != count:
                await asyncio.sleep(0.01)

    with connect(url) as blocker, connect(url) as watcher, blocker.transaction():
        blocker.execute("LOCK adl_gateway.entries")
        results = await Library(store).start_search(OPERATOR, Search(titled("map")))
        await until_waiting(1)
        results.cancel()
        await until_waiting(0)
        with (
            closing(postgres_store(url, limits=Limits(search_seconds=0.2))) as hasty,
            pytest.raises(Unavailable, match="search_seconds"),
        ):
            await hasty.collections()[0].search(Search(titled("map")))
