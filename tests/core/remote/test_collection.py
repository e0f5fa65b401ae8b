import asyncio

import pytest

from core import query as tree
from core.access import OPERATOR
from core.buckets import Bucket, BucketType
from core.errors import Unavailable, UnsupportedBucket, UnsupportedQuery
from core.library import Library
from core.listing import Facet, Scan, SortBy, SortKey
from core.ranking import RELEVANCE
from core.remote.collection import Terms
from core.remote.reading import Surrogate
from core.search import Search
from core.storage.packing import pack
from crosswalks.records import BrokenRecord
from protocols.adl.refining import refined
from tests.fake_targets import (
    ELSEWHERE,
    HERE,
    IN_THE_BOX,
    FakeTarget,
    ids,
    made,
    remote,
    searched,
    titled,
    words_only,
)

MAPS_HERE = tree.And((titled("map"), IN_THE_BOX))
BY_TITLE = (SortKey(SortBy.TITLE),)


@pytest.fixture
def over(store):
    def library(*others, local=()):
        if local:
            with store.writer() as writer, writer.transaction("own") as transaction:
                transaction.put([pack(each.local_id, each.source, each.description) for each in local])
            store.refresh()
        return Library(store, others=others)

    return library


async def settle():
    for _ in range(5):
        await asyncio.sleep(0)


def scattered(count):
    return [made("far", n, box=ELSEWHERE if n % 3 else HERE) for n in range(count)]


@pytest.mark.parametrize(("bound", "total", "is_cut"), [(300, 100, False), (299, 100, True), (30, 10, True)])
async def test_the_count_is_a_lower_bound_only_past_the_bound(over, bound, total, is_cut):
    far = remote("far", scattered(300), Terms(filter_records=bound))
    results = await searched(over(far), ["far"], MAPS_HERE)
    assert (results.total, results.is_lower_bound, far.target.fetched) == (total, is_cut, bound)
    assert ("collections.far.filter_records" in results.outcomes[0].note) == is_cut


async def test_a_failure_while_testing_leaves_a_lower_bound_and_never_zero_hits(over):
    results = await searched(over(remote("far", scattered(300), breaks_at=150)), ["far"], MAPS_HERE)
    assert results.is_lower_bound and 0 < results.total <= 50
    with pytest.raises(Unavailable, match="connection was lost"):
        await searched(over(remote("far", scattered(300), breaks_at=0)), ["far"], MAPS_HERE)


async def test_a_query_of_which_nothing_can_be_sent_is_refused(over):
    for query in (IN_THE_BOX, tree.Or((titled("map"), IN_THE_BOX))):
        with pytest.raises(
            UnsupportedQuery, match=r"nothing of this query can be sent.*geographic-locations"
        ):
            await searched(over(remote("far", 3)), ["far"], query)


async def test_buckets_are_checked_once_the_target_has_told_them(over):
    far = remote("far", 3)
    far.target.buckets = far.target.buckets | {"remarks": BucketType.TEXTUAL}
    assert (await searched(over(far), ["far"], tree.TextConstraint(bucket="remarks", text="x"))).total == 0
    with pytest.raises(UnsupportedBucket):
        await searched(over(far), ["far"], tree.TextConstraint(bucket="other", text="x"))


async def test_records_are_fetched_as_they_are_read_and_remembered(over):
    far = remote("far", 500)
    library = over(far)
    results = await searched(library, ["far"])
    assert (results.total, far.target.fetched) == (500, 0)
    assert await ids(results, 400, 3) == ["far:400", "far:401", "far:402"]
    assert await ids(await searched(library, ["far"]), 400, 2) == ["far:400", "far:401"]
    assert (await library.item(OPERATOR, "far:401")).title == "map"
    assert await ids(await searched(library, ["far"], tree.HasId("far:402"))) == ["far:402"]
    assert (far.target.fetched, len(far.target.searches)) == (3, 1)
    with pytest.raises(UnsupportedQuery, match="by its id"):
        await searched(library, ["far"], tree.HasId("7"))


class WithoutRecordNumbers(FakeTarget):
    async def search(self, search):
        if not words_only(search.query):
            raise UnsupportedQuery("unsupported use attribute: 12")
        return await super().search(search)


async def test_a_set_that_was_cut_short_is_refined_at_a_target_that_refuses_record_numbers(over):
    far, unasked = remote("far", 9, can_answer=lambda _: True), remote("unasked", [])
    far.target.__class__ = WithoutRecordNumbers
    library = over(far, unasked, local=[made("own", n) for n in range(9)])
    best = await searched(library, ["own", "far", "unasked"], maximum=4)
    results = await library.search(OPERATOR, await refined(library, OPERATOR, best, Search(titled("map"))))
    assert not results.failures and len(unasked.target.searches) == 1
    assert sorted(await ids(results)) == sorted(await ids(best))
    assert results.outcomes[1].total == 2
    with pytest.raises(UnsupportedQuery, match="use attribute"):
        await searched(library, ["far"], tree.HasId("77"))


async def test_a_named_ranker_covers_every_hit_of_a_target_that_does_not_rank(over):
    def records(name):
        return [made(name, n, "map" + " of a place" * (3 - n)) for n in range(4)]

    peer = remote("peer", records("peer"), takes_rankers=True)
    library = over(
        remote("far", records("far")), remote("big", records("big"), Terms(filter_records=3)), peer
    )
    first = [
        await ids(await searched(library, [name], ranker=RELEVANCE), 0, 1) for name in ("far", "big", "peer")
    ]
    assert first == [["far:3"], ["big:0"], ["peer:0"]]


async def test_a_refused_scan_names_the_collection(over):
    with pytest.raises(UnsupportedQuery, match="far cannot be scanned"):
        await over(remote("far", 1)).scan(OPERATOR, Scan(bucket=Bucket.TITLES, collections=("far",)))


async def test_without_a_cache_only_searches_under_way_are_shared(over):
    far = remote("far", 5, Terms(cache_seconds=0), search_delay=0.01)
    library = over(far)
    await asyncio.gather(*(searched(library, ["far"]) for _ in range(5)))
    await searched(library, ["far"])
    assert len(far.target.searches) == 2


async def test_sorting_and_facets_read_all_or_refuse(over):
    records = [made("far", n, f"map {letter}") for n, letter in enumerate("cabca")]
    library = over(remote("far", records), remote("big", 5, Terms(filter_records=4)))
    expected = ["far:1", "far:4", "far:2", "far:0", "far:3"]
    assert await ids(await searched(library, ["far"], sort=BY_TITLE)) == expected
    results = await searched(library, ["far"])
    assert await ids(await library.sorted(OPERATOR, results, BY_TITLE)) == expected
    counted = await results.facet(Facet(bucket=Bucket.TITLES, limit=2))
    assert [(each.term, each.items) for each in counted] == [("map a", 2), ("map c", 2)]
    with pytest.raises(UnsupportedQuery, match="filter_records"):
        await searched(library, ["big"], sort=BY_TITLE)
    with pytest.raises(UnsupportedQuery, match="filter_records"):
        await (await searched(library, ["big"])).facet(Facet(bucket=Bucket.TITLES))


async def test_a_failing_target_rests_and_comes_back(over):
    far = remote("far", 3, Terms(rest_seconds=0.2), is_down=True)
    library = over(far)
    for expected in ("^far: connection refused", "^far: connection refused", "rested .* connection refused"):
        with pytest.raises(Unavailable, match=expected):
            await searched(library, ["far"])
    assert (far.health.state, len(far.target.searches)) == ("resting", 2)
    far.target.is_down = False
    await asyncio.sleep(0.21)
    assert ((await searched(library, ["far"])).total, far.health.state) == (3, "up")


async def test_a_target_that_hangs_is_stopped_at_its_deadline(over):
    slow = remote("slow", 3, Terms(timeout=0.02), search_delay=60)
    results = await searched(over(slow, remote("far", 2)), ["slow", "far"])
    assert (results.total, slow.target.stopped) == (2, 1)
    assert "collections.slow.timeout" in str(results.failures["slow"])


async def test_local_hits_are_read_while_targets_are_slow_and_keep_their_places(over):
    searching, paging = remote("s", 3, search_delay=60), remote("p", 3, page_delay=60)
    library = over(searching, paging, local=[made("own", n) for n in range(3)])
    results = await library.start_search(OPERATOR, Search(titled("map"), ("s", "p", "own")))
    while results.total < 6:
        await asyncio.sleep(0.01)
    first = await ids(results, 0, 3)
    assert sorted(first) == ["own:0", "own:1", "own:2"]
    results.cancel()
    await settle()
    assert (searching.target.stopped, paging.target.stopped, paging.target.open_cursors) == (1, 1, 0)
    paging.target.page_delay = 0
    assert await ids(results) == [*first, "p:0", "p:1", "p:2"]


async def test_the_last_reader_to_leave_closes_the_cursor(over):
    far = remote("far", 3)
    library = over(far, remote("down", 3, is_down=True))
    one, other = await searched(library, ["far"]), await searched(library, ["far", "down"])
    one.cancel()
    await settle()
    assert far.target.open_cursors == 1
    del other
    await settle()
    assert far.target.open_cursors == 0


@pytest.mark.parametrize("names", [["far"], ["far", "sound"]])
async def test_a_false_count_is_corrected_and_reported(over, names):
    results = await searched(over(remote("far", 3, claims=10**12), remote("sound", 4)), names)
    found = await ids(results, 0, 50)
    assert len(found) == results.total == (3 if len(names) == 1 else 7)
    assert "reported 1,000,000,000,000 hits" in str(results.failures["far"])


async def test_a_record_that_cannot_be_read_keeps_its_place(over):
    records = [made("far", 0), BrokenRecord("not MARC"), made("far", 2)]
    items = await (await searched(over(remote("far", records), remote("sound", 1)), ["far", "sound"])).items(
        0, 9
    )
    own = [each for each in items if each.collection == "far"]
    assert [isinstance(each, Surrogate) for each in own] == [False, True, False]
    assert str(own[1].error) == "not MARC"


async def test_a_failure_in_the_middle_costs_only_the_rest_of_that_target(over):
    results = await searched(over(remote("far", 50, breaks_at=12), remote("sound", 50)), ["far", "sound"])
    found = [each for start in range(0, 100, 10) for each in await ids(results, start, 10)]
    salvaged = results.total - 50
    assert sorted(found) == sorted(
        [*(f"far:{n}" for n in range(salvaged)), *(f"sound:{n}" for n in range(50))]
    )
    assert (salvaged in range(8, 13), list(results.failures)) == (True, ["far"])


async def test_hits_merge_by_rank_however_they_are_paged(over):
    def ranked(name, lengths):
        return [made(name, n, "map" + " x" * n) for n in lengths]

    library = over(
        remote("a", ranked("a", [1, 4, 5])), remote("b", ranked("b", [0, 3])), local=ranked("own", [2, 6])
    )
    expected = ["b:0", "a:1", "own:2", "b:3", "a:4", "a:5", "own:6"]
    assert await ids(await searched(library, ["own", "a", "b"])) == expected
    results = await searched(library, ["own", "a", "b"])
    assert [(await ids(results, n, 1))[0] for n in range(7)] == expected


async def test_a_screenful_from_many_targets_fetches_few_records(over):
    many = [remote(f"t{n}", 200) for n in range(30)]
    results = await searched(over(*many), [each.name for each in many])
    assert len(await ids(results, 0, 10)) == 10
    assert sum(each.target.fetched for each in many) <= 60


async def test_duplicates_count_once_and_the_local_copy_stays(over):
    far = [
        made("far", "isbn", ISBN="0-607-61992-9"),
        made("far", "chained", OCLC="(OCoLC)ocm00012345"),
        made("far", "link", ISBN="9780607619928 (pbk.)", OCLC="12345"),
        made("far", "doi", DOI="https://doi.org/10.1/A"),
        made("far", "junk", ISBN="(pbk.)"),
    ]
    other = [made("other", "doi", DOI="10.1/a"), made("other", "junk", ISBN="(pbk.)")]
    library = over(remote("far", far), remote("other", other), local=[made("own", 1, ISBN="9780607619928")])
    results = await searched(library, ["far", "other", "own"], merge_duplicates=True)
    expected = ["far:doi", "far:junk", "other:junk", "own:1"]
    assert (results.total, results.may_have_duplicates, sorted(await ids(results))) == (4, False, expected)
    assert sorted(await ids(await library.sorted(OPERATOR, results, BY_TITLE))) == expected
    assert (await searched(library, ["far", "other", "own"])).total == 8


async def test_it_says_when_not_all_hits_were_compared(over):
    results = await searched(over(remote("far", 1_001)), ["far"], merge_duplicates=True)
    assert (results.total, results.may_have_duplicates) == (1_001, True)
