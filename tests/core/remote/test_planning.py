from dataclasses import replace
from random import Random

import pytest

from core import query as tree
from core.buckets import Bucket, BucketType
from core.errors import UnsupportedQuery
from core.footprints import Polygon
from core.matching import matches
from core.remote.planning import EVERYTHING, Plan, plan, resolved
from core.search import Search
from tests.core import generated
from tests.fake_targets import HERE, IN_THE_BOX, remote, titled, words_only

ITEMS = [generated.item(Random(n), "a", str(n)) for n in range(40)]
EXTRA = {"remarks": BucketType.TEXTUAL, "size": BucketType.NUMERIC, "second-place": BucketType.SPATIAL}


def abilities(random):
    """Each trait of a node is one that the target has or lacks, by chance."""
    has, chance = {}, random.choice([0.6, 0.8, 0.9])

    def traits(node):
        yield type(node)
        for name in ("bucket", "operator", "truncation", "relation", "at_start", "at_end", "truncated"):
            if value := getattr(node, name, None):
                yield name, value
        yield from (name for name in ("fields", "roles", "namespace", "unit") if getattr(node, name, None))
        if isinstance(node, tree.SpatialConstraint):
            yield type(node.region), node.region.bounds.crosses_180
        if isinstance(node, tree.TextConstraint):
            yield "several words", " " in node.text

    def can_answer(query):
        found = [node for node, _ in tree.nodes(query)]
        if any(isinstance(node, tree.InCollections) for node in found):
            return False
        return all(has.setdefault(t, random.random() < chance) for node in found for t in traits(node))

    return can_answer


@pytest.mark.parametrize("seed", range(2))
def test_what_is_sent_and_then_tested_gives_what_matches_gives(seed):
    random, divided = Random(seed), 0
    for _ in range(250):
        query, can_answer = generated.query(random), abilities(random)
        sent, test = plan(resolved(query, "a"), can_answer)
        assert sent == EVERYTHING or can_answer(sent)
        found = [each for each in ITEMS if matches(sent, each) and matches(test, each)]
        assert found == [each for each in ITEMS if matches(query, each)], (query, sent, test)
        divided += EVERYTHING not in (sent, test)
    assert divided > 30


@pytest.mark.parametrize("seed", range(4))
def test_no_weaker_form_of_a_text_loses_a_hit(seed):
    random = Random(seed)
    for _ in range(300):
        query = generated.text_constraint(random)
        sent, test = plan(query, abilities(random))
        for each in ITEMS[:20]:
            assert matches(query, each) == (matches(sent, each) and matches(test, each)), (query, sent)


async def test_a_collection_gives_what_matches_gives_or_refuses():
    random, answered = Random(9), 0
    for _ in range(200):
        query, collection = generated.query(random), remote("a", ITEMS, can_answer=abilities(random))
        collection.target.buckets |= EXTRA
        try:
            hits = await collection.search(Search(query))
        except UnsupportedQuery:
            continue
        found = await hits.items(await hits.page(0, 100))
        assert {each.id for each in found} == {each.id for each in ITEMS if matches(query, each)}
        assert (hits.total, hits.is_lower_bound) == (len(found), False)
        answered += 1
    assert answered > 100


A, B = titled("a"), titled("b")


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (tree.And((A, IN_THE_BOX)), Plan(A, IN_THE_BOX)),
        (
            tree.AndNot(A, tree.Or((B, IN_THE_BOX))),
            Plan(tree.AndNot(A, B), tree.AndNot(EVERYTHING, IN_THE_BOX)),
        ),
        (tree.Or((tree.And((A, IN_THE_BOX)), tree.And((B, IN_THE_BOX)))), Plan(tree.Or((A, B)), IN_THE_BOX)),
        (tree.And((A, tree.AndNot(EVERYTHING, B))), Plan(tree.AndNot(A, B))),
        (tree.And((tree.InCollections(frozenset("a")), A)), Plan(A)),
        (tree.Or((tree.And((tree.InCollections(frozenset("z")), IN_THE_BOX)), A)), Plan(A)),
    ],
)
def test_words_that_were_sent_are_not_tested_again(query, expected):
    assert plan(resolved(query, "a"), words_only) == expected


def test_a_phrase_goes_as_its_words_and_a_polygon_as_its_box():
    phrase = replace(titled("río grande"), operator=tree.TextOperator.PHRASE)
    assert plan(phrase, lambda query: query == titled("río grande")) == Plan(titled("río grande"), phrase)
    triangle = tree.SpatialConstraint(bucket=Bucket.LOCATIONS, region=Polygon(((0, 0), (1, 0), (1, 1))))
    assert plan(triangle, lambda query: query.region == HERE) == Plan(IN_THE_BOX, triangle)
