"""The order of hits, against `core.ranking` worked out item by item."""

from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from core import query as tree
from core import ranking
from core.access import OPERATOR
from core.buckets import Bucket
from core.collection import Sketch
from core.embedded.index import compiler, facet_columns, files
from core.embedded.index.places import blocks, columns, polygons, ranked
from core.embedded.store import EmbeddedStore
from core.errors import InvalidQuery
from core.footprints import Box, Polygon, envelope
from core.library import Library
from core.listing import Facet
from core.matching import matches
from core.relations import Relation
from core.search import Search
from core.values import Role, Value
from core.vocabularies import OBJECT_TYPES, Term
from tests.core import generated
from tests.stores import delete, found, made_up, put

INDIA = Box(68, 6, 97, 36)
ROADS = tree.TextConstraint(bucket=Bucket.ANY_TEXT, text="roads")


def placed(identifier, title, *footprints):
    return made_up(identifier, title, *(Value(Bucket.LOCATIONS, "test:place", each) for each in footprints))


def over(region, relation=Relation.OVERLAPS):
    return tree.SpatialConstraint(bucket=Bucket.LOCATIONS, region=region, relation=relation)


async def ranked_items(library, query, ranker=ranking.DEFAULT):
    results = await library.search(OPERATOR, Search(query, ranker=ranker))
    return await library.read(OPERATOR, results, 0, results.size)


def some_box(random):
    """Corners lie on a coarse grid, so that many edges touch."""
    size = random.choice([0, 0.5, 2, 2, 8, 30])
    west, south = random.randint(-20, 20) / 2 + random.choice([0, 0, 175]), random.randint(-20, 20) / 2
    return Box.wrapped(west, south, west + size * random.randint(0, 2), south + size)


def some_region(random):
    if random.random() < 0.5:
        return some_box(random)
    return Polygon(
        tuple((random.randint(-12, 12), random.randint(-12, 12)) for _ in range(random.randint(3, 6)))
    )


@pytest.fixture(scope="module")
def scattered(tmp_path_factory):
    """With every threshold lowered, so that 700 items take the ways meant for millions."""
    with pytest.MonkeyPatch.context() as patch:
        for module in (blocks, columns, files):
            patch.setattr(module, "BLOCK_ITEMS", 64)
        patch.setattr(ranked, "FEW_HITS", 60)
        patch.setattr(ranked, "_FIRST_TRIED", 5)
        patch.setattr(files, "_PIECE", 7)
        patch.setattr(compiler, "_MOST_LISTED", 40)
        patch.setattr(polygons, "_FEW_BOXES", 0)
        patch.setattr(polygons, "_CELLS", 24)
        random, items = Random(1), {}
        store = EmbeddedStore(tmp_path_factory.mktemp("scattered"))
        for _ in range(3):
            batch = [
                placed(
                    f"{random.choice('aab')}:{number}",
                    " ".join(random.choices(["roads"] * 6 + ["rivers", "rails"], k=random.randint(1, 4))),
                    *(some_box(random) for _ in range(random.choice([0, 1, 1, 1, 1, 1, 1, 2]))),
                    *[some_region(random)] * (random.random() < 0.04),
                )
                for number in random.sample(range(600), 300)
            ]
            put(store, *batch)
            items.update({item.id: item for item in batch})
        for identifier in random.sample(sorted(items), 3):
            delete(store, identifier)
            del items[identifier]
        yield Library(store), list(items.values())
        store.close()


def some_query(random):
    place = over(some_region(random), random.choice([Relation.OVERLAPS, *Relation]))
    word = tree.TextConstraint(bucket=Bucket.TITLES, text=random.choice(["roads", "roads", "rails"]))
    return random.choice(
        [place, tree.And((word, place)), tree.Or((word, place)), tree.And((place, over(some_box(random))))]
    )


async def test_every_way_gives_the_hits_of_matches_in_the_order_of_their_fit(scattered):
    library, items = scattered
    random, telling = Random(2), 0
    for _ in range(50):
        query = some_query(random)
        listed = await ranked_items(library, query, ranking.SPATIAL)
        assert sorted(item.id for item in listed) == sorted(i.id for i in items if matches(query, i)), query
        orders = [ranking.order_of(item, query, (), ranking.SPATIAL)[0] for item in listed]
        assert all(a <= b or a == pytest.approx(b) for a, b in pairwise(orders)), query
        telling += len(set(orders)) > 10
    assert telling > 15


async def test_candidates_that_are_read_in_pieces_are_each_tested_once(scattered):
    library, items = scattered
    query = tree.Near(ROADS, tree.TextConstraint(bucket=Bucket.ANY_TEXT, text="rails"), 1)
    expected = sorted(item.id for item in items if matches(query, item))
    assert sorted(await found(library, query)) == expected
    assert len(expected) > 50


async def test_the_blend_finds_the_best_without_scoring_every_hit(scattered, monkeypatch):
    library, _ = scattered
    random = Random(3)
    queries = [
        tree.And((ROADS, over(Box(-30, -12, random.randint(0, 30), random.randint(0, 20)))))
        for _ in range(10)
    ]

    async def orders():
        found = [
            (await library.search(OPERATOR, Search(query, ("a",)))).outcomes[0].hits for query in queries
        ]
        return [[hit.order for hit in await hits.page(0, hits.total)] for hits in found]

    quick = await orders()
    monkeypatch.setattr(ranked, "FEW_HITS", 10_000)
    assert quick == await orders()
    assert min(map(len, quick)) > 100


async def test_data_about_a_place_comes_before_data_about_the_world_in_any_collection(store):
    put(
        store,
        placed("a:world", "Roads", Box(-180, -90, 180, 90)),
        placed("a:asia", "Roads", Box(25, -10, 180, 80)),
        placed("b:india", "Roads, railways, rivers and towns of the republic", Box(68.1, 6.7, 97.4, 35.7)),
        placed("a:kerala", "Roads", Box(74.8, 8.2, 77.4, 12.8)),
        placed("b:point", "Roads", Box.point(77.2, 28.6)),
    )
    order = await found(Library(store), tree.And((ROADS, over(INDIA))))
    assert order[:2] == ["b:india", "a:kerala"]
    assert order[-1] == "a:world"


async def test_each_ranker_has_its_own_order(store):
    put(
        store,
        placed("a:words", "Roads", Box(0, 0, 100, 60)),
        placed("a:place", "Atlas of roads and so on", INDIA),
    )
    query, library = tree.And((ROADS, over(INDIA))), Library(store)
    for name, first in {"Relevance": "words", "spatial similarity": "place", "title": "place"}.items():
        assert (await ranked_items(library, query, ranking.ranker_named(name)))[0].local_id == first
    with pytest.raises(InvalidQuery, match=r"allowed: .*spatial-similarity"):
        ranking.ranker_named("nearest")


def test_fit_is_one_for_equal_boxes_and_never_zero():
    random = Random(4)
    for _ in range(300):
        first, second = generated.box(random), generated.box(random)
        assert ranking.fit(first, first) == pytest.approx(1)
        assert 0 < ranking.fit(first, second) <= 1 + 1e-9
    assert ranking.fit(envelope([Box(170, 0, -170, 10)]), Box(175, 0, -170, 10)) == pytest.approx(0.75, 0.01)


async def test_a_result_set_keeps_its_footprints_when_the_items_move(store):
    put(store, *(placed(f"a:{n}", "Roads", Box(0, 0, 1 + n / 10, 1)) for n in range(50)))
    library = Library(store)
    results = await library.search(OPERATOR, Search(over(Box(0, 0, 1, 1))))
    put(store, *(placed(f"a:{n}", "Roads", Box(50, 50, 51, 51)) for n in range(50)))
    assert [item.local_id for item in await library.read(OPERATOR, results, 0, 50)] == list(
        map(str, range(50))
    )
    assert await found(library, over(Box(0, 0, 1, 1))) == []


async def test_a_sample_is_of_the_hits_and_whole_when_they_are_few(scattered):
    library, items = scattered
    results = await library.search(OPERATOR, Search(ROADS, ("a",)))
    wanted = [Sketch.of(item) for item in items if item.collection == "a" and matches(ROADS, item)]
    hits = results.outcomes[0].hits
    assert Counter(await hits.sample(1_000)) == Counter(wanted)
    assert len(few := await hits.sample(20)) == 20
    assert set(few) <= set(wanted)


@pytest.mark.parametrize(("limit", "few_hits"), [(1, 0), (3, 0), (3, 1_000)])
async def test_facets_from_columns_equal_those_from_terms(store, monkeypatch, limit, few_hits):
    monkeypatch.setattr(facet_columns, "_FEW_HITS", few_hits)
    random = Random(5)
    for part in range(3):
        put(
            store,
            *(
                made_up(
                    f"a:{part}-{n}",
                    random.choice(["Roads", "Rivers"]),
                    *(
                        Value(
                            Bucket.ORIGINATORS,
                            "f",
                            f"Office {int(random.paretovariate(0.3)) + part}",
                            Role.CREATOR,
                        )
                        for _ in range(2)
                    ),
                    *(
                        Value(Bucket.TYPES, "f", Term(t, OBJECT_TYPES.name))
                        for t in random.sample(generated.TERMS, 2)
                    ),
                )
                for n in range(200)
            ),
        )
    library = Library(store)
    results = await library.search(OPERATOR, Search(ROADS))
    for bucket in (Bucket.ORIGINATORS, Bucket.TYPES):
        quick = await library.facets(OPERATOR, results, Facet(bucket=bucket, limit=limit))
        assert quick == await library.facets(
            OPERATOR, results, Facet(bucket=bucket, limit=limit, fields=frozenset("f"))
        )
        assert len(quick) == limit
