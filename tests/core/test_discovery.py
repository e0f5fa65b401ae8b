import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from benchmarks import discovery_accuracy as accuracy
from core import query as tree
from core.buckets import Bucket
from core.dates import DateRange, PartialDate
from core.discovery import shards
from core.discovery.profiles import profile_of
from core.discovery.ranking import ranked
from core.discovery.shards import Shard
from core.footprints import Box
from core.matching import matches
from core.relations import Relation
from core.statistics import clusters, tally
from core.values import Value
from core.vocabularies import OBJECT_TYPES
from tests.core.test_statistics import boxes, counted
from tests.outside import shared
from tests.stores import made_up

HERE, THERE = Box(-119.9, 34.1, -119.8, 34.2), Box(10.1, 50.1, 10.2, 50.2)


def item(where=HERE, when="1935", kind="aerial photographs", title="Coast", more=()):
    values = [
        Value(Bucket.LOCATIONS, "t:box", where),
        Value(Bucket.DATES, "t:date", DateRange.from_iso(when)),
        Value(Bucket.TYPES, "t:type", OBJECT_TYPES.term(kind)),
    ]
    return made_up("a:1", title, *values, *more)


def shard(**collections):
    profiles = [profile_of(name, name, counted(items)) for name, items in collections.items()]
    return Shard(profiles, len(profiles))


def hits(query, *among, **options):
    return {each.name: round(each.hits) for each in ranked(among, query, 10, **options)}


def near(region, relation=Relation.OVERLAPS):
    return tree.SpatialConstraint(bucket=Bucket.LOCATIONS, region=region, relation=relation)


def during(text, **more):
    return tree.TemporalConstraint(bucket=Bucket.DATES, range=DateRange.from_iso(text), **more)


def of_type(term):
    return tree.HierarchicalConstraint(bucket=Bucket.TYPES, term=term, vocabulary=OBJECT_TYPES)


def words(text, bucket=Bucket.TITLES, **more):
    return tree.TextConstraint(bucket=bucket, text=text, **more)


PHOTOS_OF_THE_THIRTIES = tree.And((near(Box(-121, 32, -114, 36)), during("1930/1939"), of_type("images")))
DECOY = [item(THERE), item(when="1990"), item(kind="maps")] * 50


def test_the_papers_example_of_a_joint_query():
    both = shard(decoy=DECOY, small=[item()] * 4 + [item(THERE)], empty=[])
    assert hits(PHOTOS_OF_THE_THIRTIES, both) == {"small": 4}


def test_a_report_without_clusters_is_rated_by_its_separate_counts():
    older = profile_of("older", "", replace(counted(DECOY), clusters=None, words=None))
    [estimate] = ranked([Shard([older], 1)], PHOTOS_OF_THE_THIRTIES, 10)
    assert (estimate.hits, estimate.is_joint) == (pytest.approx(150 * (2 / 3) ** 3), False)
    assert list(hits(words("anything"), Shard([older], 1))) == ["older"]


def test_operators_and_relations():
    published = [Value(Bucket.DATES, "t:published", DateRange.from_iso("2005"))]
    items = [*DECOY, *[item(Box(170, 0, -170, 9), "1800/1850", more=published)] * 7]
    one = shard(a=items)
    for query in [
        tree.Or((near(THERE), during("1990"))),
        tree.AndNot(near(HERE), of_type("maps")),
        near(Box(-120, 34, 11, 51), Relation.WITHIN),
        near(Box.point(10.15, 50.15), Relation.CONTAINS),
        near(Box(175, 1, -175, 2)),
        near(Box(-175, 1, -174, 2)),
        during("1810/1820", relation=Relation.CONTAINS),
        during("1840/2010"),
        during("2000/..", fields=frozenset({"t:date", "t:published"})),
        tree.Everything(),
    ]:
        assert hits(query, one) == {"a": sum(matches(query, each) for each in items)}, query
    for query in (during("1860/1900"), during("1935", fields=frozenset({"t:other"})), tree.Or(())):
        assert hits(query, one) == {}


def test_words():
    author = [Value(Bucket.ORIGINATORS, "t:by", "Rivière Survey")]
    both = shard(a=[item(title="Old roads, old")] * 8 + [item()], b=[item(title="Roads", more=author)] * 2)
    assert hits(words("ROADS"), both) == hits(words("roads", Bucket.SUBJECT_TEXT), both) == {"a": 8, "b": 2}
    assert hits(words("old roads"), both) == {"a": 8}
    assert hits(words("coast rivers", operator=tree.TextOperator.ANY_WORDS), both) == {"a": 1}
    assert (hits(words("riviere"), both), hits(words("riviere", Bucket.ANY_TEXT), both)) == ({}, {"b": 2})


def test_a_crowded_shard_keeps_the_commonest_words_and_rules_no_other_out(monkeypatch):
    monkeypatch.setattr(shards, "MOST_WORDS", 2)
    one = shard(a=[item(title="roads")] * 8 + [item(title="rivers")])
    assert (hits(words("roads"), one), hits(words("rivers"), one)) == ({"a": 8}, {"a": 0})


def test_a_large_collection_is_sampled(monkeypatch):
    monkeypatch.setattr(tally, "CLUSTER_STEP", 60)
    monkeypatch.setattr(tally, "WORD_STEP", 40)
    one = shard(a=[item()] * 300 + [item(THERE)] * 300)
    assert hits(tree.And((near(THERE), words("coast"))), one)["a"] == pytest.approx(300, rel=0.15)
    assert not one.clusters_are_whole.any()


def test_the_best_of_several_shards():
    parts = [shard(**{f"c{n}": [item()] * n for n in range(start, 16, 3)}) for start in (1, 2, 3)]
    assert hits(PHOTOS_OF_THE_THIRTIES, *parts, candidates=1) == {f"c{n}": n for n in range(6, 16)}
    assert list(hits(near(HERE), *parts, among={"c2", "c4"})) == ["c4", "c2"]


periods = st.builds(
    lambda a, b: DateRange(*map(PartialDate, sorted((a, b)))),
    *[st.sampled_from([-5, 1, 1900, 1901, 1950, 3000])] * 2,
)
extents = st.tuples(st.lists(boxes, max_size=2), st.lists(periods, max_size=3))


@settings(max_examples=40)
@given(
    st.lists(extents, min_size=1, max_size=30), st.lists(st.tuples(boxes, periods), min_size=5, max_size=5)
)
def test_a_collection_with_hits_is_never_left_out(described, asked):
    items = [
        made_up(
            "a:1",
            "x",
            *(Value(Bucket.LOCATIONS, "t", b) for b in at),
            *(Value(Bucket.DATES, "t", d) for d in on),
        )
        for at, on in described
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clusters, "MOST_CLUSTERS", 16)
        one = shard(a=items)
    for region, dates in asked:
        query = tree.And((near(region), tree.TemporalConstraint(bucket=Bucket.DATES, range=dates)))
        estimates = [each.hits for each in ranked([one], query, 1)]
        assert all(each <= len(items) + 1e-3 for each in estimates)
        assert estimates or not any(matches(query, each) for each in items)


def test_real_records_rank_better_than_by_the_papers_method():
    paths = [shared(f"data/aardvark/{name}.aardvark.jsonl.gz") for name in ("stanford", "princeton")]
    collections = accuracy.split_into_collections(paths, 300, most_records=1_800)
    profiles = accuracy.profiles_of(collections)
    successes = accuracy.joint_successes(collections, Shard(profiles, len(profiles)))
    assert successes[accuracy.OURS] >= max(0.9 * accuracy.QUERIES, successes[accuracy.LINKED] + 1)
    assert successes[accuracy.LARGEST] < 0.6 * accuracy.QUERIES
