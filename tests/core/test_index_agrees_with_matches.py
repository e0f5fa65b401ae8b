from random import Random

import pytest

from core import query as tree
from core.buckets import Bucket
from core.dates import LAST_YEAR, DateRange, PartialDate
from core.library import Library
from core.matching import matches
from core.relations import Relation
from core.values import Value
from tests.core import generated
from tests.stores import found, made_up, put


@pytest.mark.parametrize(
    "make", [generated.text_constraint, generated.spatial_constraint, generated.other_leaf, generated.query]
)
async def test_generated_queries(generated_library, make):
    library, items = generated_library
    random = Random(2)
    telling = 0
    for _ in range(200):
        query = make(random)
        expected = sorted(item.id for item in items if matches(query, item))
        assert sorted(await found(library, query)) == expected, query
        telling += 0 < len(expected) < len(items)
    assert telling > 60


async def test_days_at_the_edges_of_whole_years(store):
    days = [
        PartialDate(year, *day)
        for year in (-LAST_YEAR, -1, 0, 1959, 1960, 1961, LAST_YEAR)
        for day in ((1, 1), (1, 2), (12, 30), (12, 31))
    ]
    items = [made_up(f"a:{day}", "Map", Value(Bucket.DATES, "test:date", DateRange.of(day))) for day in days]
    put(store, *items)
    random, library = Random(3), Library(store)
    for _ in range(300):
        begin, end = sorted(random.choices(days, k=2), key=lambda day: day.first_day)
        wanted = DateRange(*random.choice([(begin, end), (begin, end), (None, end), (begin, None)]))
        query = tree.TemporalConstraint(bucket="dates", range=wanted, relation=random.choice(list(Relation)))
        expected = sorted(item.id for item in items if matches(query, item))
        assert sorted(await found(library, query)) == expected, query


async def test_a_stem_of_very_many_words(store):
    put(store, *(made_up(f"a:{n}", f"sheet{n}") for n in range(300)), made_up("a:other", "sheep"))
    query = tree.TextConstraint(bucket="titles", text="sheet", truncation=tree.Truncation.RIGHT)
    assert len(await found(Library(store), query)) == 300


async def test_generated_queries_of_a_library_with_one_collection(store):
    random = Random(6)
    items = [generated.item(random, "a", str(number)) for number in range(60)]
    put(store, *items)
    for query in (generated.query(random) for _ in range(100)):
        expected = sorted(item.id for item in items if matches(query, item))
        assert sorted(await found(Library(store), query)) == expected, query


@pytest.mark.parametrize("text", ["w* end", "*a??????????? end"])
async def test_wildcards_that_the_index_refuses_are_still_exact(store, text):
    many = " ".join(f"w{n}" for n in range(17_000))
    put(store, made_up("a:1", many), made_up("a:2", "wa12345678901 end"), made_up("a:3", "end wa12345678901"))
    query = tree.TextConstraint(
        bucket="titles", text=text, operator=tree.TextOperator.PHRASE, truncation=tree.Truncation.MASKED
    )
    assert await found(Library(store), query) == ["a:2"]
