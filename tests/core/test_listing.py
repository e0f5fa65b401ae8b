"""Sorts, scans and facets against the same things worked out from the items by brute force."""

from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from core import query as tree
from core.access import OPERATOR
from core.buckets import TEXT_BUCKETS, Bucket, searched_buckets
from core.errors import UnsupportedBucket
from core.library import Library
from core.listing import Facet, Scan, SortBy, SortKey, sort_values
from core.matching import matches
from core.search import Search
from core.values import Role, Value
from core.vocabularies import OBJECT_TYPES, Term
from core.words import heading, tokens
from tests.core import generated
from tests.stores import made_up, put


def terms_of(item, wanted, headings):
    texts = [
        value.data
        for value in item.values
        if value.searchable
        and value.bucket in searched_buckets(wanted.bucket)
        and wanted.admits(value.field, value.role)
        and not (headings and value.bucket == Bucket.SUBJECT_TEXT)
    ]
    return (
        {heading(text) for text in texts} if headings else {word for text in texts for word in tokens(text)}
    )


async def test_generated_scans(generated_library):
    library, items = generated_library
    random = Random(3)
    for _ in range(150):
        wanted = Scan(
            bucket=random.choice([*TEXT_BUCKETS, Bucket.ANY_TEXT, "remarks"]),
            collections=random.choice([(), ("a",)]),
            headings=random.random() < 0.5,
            start=random.choice([*generated.WORDS, "", "n", "zzz", "0", "\u9fff"]),
            before=random.randint(0, 5),
            after=random.randint(0, 8),
            **generated.drill_down(random),
        )
        scanned = (item for item in items if not wanted.collections or item.collection == "a")
        counts = sorted(
            Counter(term for item in scanned for term in terms_of(item, wanted, wanted.headings)).items()
        )
        below = [each for each in counts if each[0] < heading(wanted.start)]
        before, after = await library.scan(OPERATOR, wanted)
        assert [(each.term, each.items) for each in before] == below[max(0, len(below) - wanted.before) :], (
            wanted
        )
        assert [(each.term, each.items) for each in after] == counts[len(below) :][: wanted.after], wanted
        assert all(heading(each.display) == each.term for each in before + after)


@pytest.mark.parametrize("collections", [("a",), ()])
async def test_generated_facets(generated_library, collections):
    library, items = generated_library
    random = Random(4)
    for _ in range(25):
        query = generated.query(random, 1)
        wanted = Facet(bucket=Bucket.ASSIGNED_TERMS, limit=5, **generated.drill_down(random))
        hits = [
            item for item in items if matches(query, item) and (not collections or item.collection == "a")
        ]
        counts = Counter(term for item in hits for term in terms_of(item, wanted, True))
        facet = await library.facets(
            OPERATOR, await library.search(OPERATOR, Search(query, collections)), wanted
        )
        assert [each.items for each in facet] == sorted((counts[each.term] for each in facet), reverse=True)
        assert len(facet) == min(5, len(counts))
        if collections:
            assert [each.items for each in facet] == [count for _, count in counts.most_common(5)]


async def test_a_type_facet_counts_narrower_terms_once(store):
    def typed(identifier, *terms):
        return made_up(
            identifier, "x", *(Value(Bucket.TYPES, "t:t", Term(t, OBJECT_TYPES.name)) for t in terms)
        )

    put(store, typed("a:1", "maps", "road maps"), typed("a:2", "road maps"), typed("a:3", "atlases"))
    library = Library(store)
    results = await library.search(OPERATOR, Search(tree.Everything()))
    facet = await library.facets(OPERATOR, results, Facet(bucket="types"))
    assert {each.term: each.items for each in facet} == {
        "cartographic works": 3,
        "maps": 2,
        "road maps": 2,
        "atlases": 1,
    }
    with pytest.raises(UnsupportedBucket, match="spatial"):
        await library.facets(OPERATOR, results, Facet(bucket=Bucket.LOCATIONS))


@pytest.mark.parametrize("collections", [("a",), ()])
@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize("order", [*((by,) for by in SortBy), (SortBy.DATE, SortBy.TITLE)])
async def test_sorts(generated_library, collections, descending, order):
    library, _ = generated_library
    unsorted = await library.search(OPERATOR, Search(tree.Everything(), collections))
    results = await library.sorted(OPERATOR, unsorted, [SortKey(by, descending) for by in order])
    items = [
        item
        for start in range(0, results.size, 7)
        for item in await library.read(OPERATOR, results, start, 7)
    ]
    assert len({item.id for item in items}) == unsorted.total
    for first, second in pairwise(sort_values(item.values) for item in items):
        for by in order:
            if first.get(by) != second.get(by):
                assert by in first
                assert by not in second or (first[by] > second[by]) == descending
                break


def test_a_title_sorts_without_its_article():
    title = Value(Bucket.TITLES, "t:t", "The Andes", Role.TITLE, nonfiling=4)
    assert sort_values([title]) == {SortBy.TITLE: "andes"}
