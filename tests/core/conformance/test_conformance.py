"""What every back end must do. `ADL_CONFORMANCE_QUERIES` sets the length of a longer run."""

import os
from collections import Counter
from random import Random

import pytest

from core import query as tree
from core.access import OPERATOR
from core.buckets import Bucket
from core.footprints import Footprint
from core.identifiers import Identifier, identifier_key
from core.listing import Facet, Scan, SortBy, SortKey, sort_order, sort_values
from core.matching import matches
from core.vocabularies import OBJECT_TYPES, Term
from core.words import heading, tokens
from tests.core import generated

QUERIES = int(os.environ.get("ADL_CONFORMANCE_QUERIES", 50))


def test_items_come_back_with_their_values(back_end):
    def plain(item):
        """A database may keep a shape in another form."""
        return Counter(
            (
                v.bucket,
                v.field,
                v.role,
                Identifier(v.data.text, v.data.namespace.upper())
                if isinstance(v.data, Identifier)
                else v.data,
            )
            for v in item.values
            if v.searchable and not isinstance(v.data, Footprint)
        )

    shown = {item.id: plain(item) for item in back_end.items}
    assert shown.keys() == {item.id for item in back_end.given}
    for item in back_end.given:
        # The driver takes the year 0000 for an unknown date.
        if not any("0000" in str(dates).split("/") for dates in item.dates):
            assert shown[item.id] == plain(item)
    assert sum(bool(item.footprints) for item in back_end.items) > 40


@pytest.mark.parametrize(
    "make", [generated.text_constraint, generated.spatial_constraint, generated.other_leaf, generated.query]
)
async def test_generated_queries(back_end, make):
    random, telling = Random(2), 0
    for _ in range(QUERIES):
        query = make(random)
        expected = sorted(item.id for item in back_end.items if matches(query, item))
        results = await back_end.search(query)
        assert results.total == len(expected), query
        assert sorted(item.id for item in await back_end.read(results)) == expected, query
        telling += 0 < len(expected) < len(back_end.items)
    assert telling > QUERIES / 3


async def test_a_long_list_of_isbns(back_end):
    isbns = ["0607619929", *(f"97812345{number:05}" for number in range(1_500))]
    query = tree.any_of(
        tree.IdentifierConstraint(bucket="identifiers", identifier=each, namespace="ISBN") for each in isbns
    )
    expected = sum(matches(query.operands[0], item) for item in back_end.items)
    assert (await back_end.search(query)).total == expected > 0


@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize("by", list(SortBy))
async def test_sorting(back_end, by, descending):
    key = SortKey(by, descending)
    searched = await back_end.search(tree.Everything(), sort=(key,))
    resorted = await back_end.library.sorted(OPERATOR, await back_end.search(tree.Everything()), [key])
    for results in (searched, resorted):
        order = [sort_order(sort_values(item.values).get(by), key) for item in await back_end.read(results)]
        assert (order, len(order)) == (sorted(order), len(back_end.items))


def _terms(item, bucket, split):
    return {term for v in item.values if v.bucket == bucket and v.searchable for term in split(v.data)}


def _lineage(term):
    return OBJECT_TYPES.lineage(term.text) if term == Term(term.text, OBJECT_TYPES.name) else [term.text]


@pytest.mark.parametrize(
    ("bucket", "headings", "split"),
    [
        (Bucket.TITLES, False, tokens),
        (Bucket.ORIGINATORS, True, lambda text: [heading(text)]),
        (Bucket.IDENTIFIERS, False, lambda each: [identifier_key(each.text, each.namespace)]),
    ],
)
async def test_scans(back_end, bucket, headings, split):
    counts = sorted(Counter(term for item in back_end.items for term in _terms(item, bucket, split)).items())
    wanted = Scan(bucket=bucket, collections=("a",), headings=headings, start="G", before=2, after=3)
    before, after = await back_end.library.scan(OPERATOR, wanted)
    assert [(each.term, each.items) for each in before] == [each for each in counts if each[0] < "g"][-2:]
    assert [(each.term, each.items) for each in after] == [each for each in counts if each[0] >= "g"][:3]


@pytest.mark.parametrize(
    ("bucket", "split"), [(Bucket.ASSIGNED_TERMS, lambda text: [heading(text)]), (Bucket.TYPES, _lineage)]
)
async def test_facets(back_end, bucket, split):
    query = tree.TextConstraint(bucket="any", text="map")
    hits = (item for item in back_end.items if matches(query, item))
    counts = Counter(term for item in hits for term in _terms(item, bucket, split))
    found = await back_end.library.facets(
        OPERATOR, await back_end.search(query), Facet(bucket=bucket, limit=500)
    )
    assert {each.term: each.items for each in found} == counts != {}


async def test_one_item_and_the_revision(back_end):
    item = back_end.items[5]
    assert (await back_end.library.item(OPERATOR, item.id)).values == item.values
    [collection] = await back_end.library.collections(OPERATOR)
    assert await collection.item("05") is None
    assert await collection.revision()
