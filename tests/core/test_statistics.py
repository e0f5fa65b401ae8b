import asyncio
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.access import OPERATOR
from core.buckets import CORE_TYPES, Bucket
from core.collection import Collection, Hit, Hits
from core.dates import DateRange, PartialDate
from core.errors import Unavailable
from core.footprints import Box, Polygon, Polyline
from core.library import Library
from core.matching import matches
from core.query import HierarchicalConstraint, SpatialConstraint, TemporalConstraint
from core.statistics import KeptStatistics, euler, tally
from core.values import Value
from core.vocabularies import OBJECT_TYPES, Term
from tests.stores import delete, made_up, put

LONGITUDES = [-180, -179, -178, -177, -90, -2, -1, 0, 1, 2, 3, 177, 178, 179, 180]
LATITUDES = [-90, -89, -2, -1, 0, 1, 2, 3, 89, 90]
YEARS = [1, 2, 1899, 1900, 1901, 1902, 1950, 2099, 2100]


def counted(items):
    counting = tally.Tally()
    counting.add(items)
    return counting.statistics()


def having(bucket, groups):
    return [made_up("a:1", "x", *(Value(bucket, "t:1", data) for data in group)) for group in groups]


def near(lines, bound):
    offsets = st.sampled_from([0, 0, 0.5, -0.25, 1e-9])
    return st.builds(lambda line, off: max(-bound, min(bound, line + off)), st.sampled_from(lines), offsets)


xs, ys = near(LONGITUDES, 180), near(LATITUDES, 90)
boxes = st.builds(lambda west, east, a, b: Box(west, min(a, b), east, max(a, b)), xs, xs, ys, ys)
vertices = st.one_of(
    st.lists(st.tuples(near(lines, 540), near([-2, -1, 0, 1, 2, 3], 90)), min_size=3, max_size=5, unique=True)
    for lines in ([-2, -1, 0, 1, 2, 3], [177, 178, 179, 180, 181, 183])
).map(tuple)
footprints = st.one_of(boxes, st.builds(Box.point, xs, ys), vertices.map(Polygon), vertices.map(Polyline))


def grid_boxes(seed, count):
    chance = random.Random(seed)
    while count:
        (west, east), (south, north) = chance.sample(LONGITUDES, 2), sorted(chance.sample(LATITUDES, 2))
        # A box that begins at 180 or ends at -180 has a part without width, which is not made of cells.
        if west != 180 and east != -180:
            count -= 1
            yield Box(west, south, east, north)


@settings(max_examples=40)
@given(st.lists(st.lists(footprints, max_size=4), min_size=4, max_size=10), st.integers())
def test_counts_of_places_equal_brute_force(groups, seed):
    items = having(Bucket.LOCATIONS, groups)
    places = counted(items).places
    for box in grid_boxes(seed, 40):
        query = SpatialConstraint(bucket=Bucket.LOCATIONS, region=box)
        assert places.count(box) == sum(matches(query, item) for item in items), box


def ranges(ends):
    def ordered(begin, end):
        return DateRange(*sorted((begin, end), key=lambda each: each.first_day))

    opened = (st.builds(DateRange, ends, st.none()), st.builds(DateRange, st.none(), ends))
    return st.one_of(st.builds(ordered, ends, ends), ends.map(DateRange.of), *opened)


any_day = st.builds(
    PartialDate,
    st.sampled_from([-500, 0, *YEARS, 2101, 9999]),
    st.sampled_from([1, 12]),
    st.sampled_from([1, 31]),
)


@settings(max_examples=40)
@given(
    st.lists(st.lists(ranges(any_day), max_size=4), min_size=4, max_size=10),
    st.lists(ranges(st.sampled_from(YEARS).map(PartialDate)), min_size=10, max_size=15),
)
def test_counts_of_dates_equal_brute_force(groups, asked):
    items = having(Bucket.DATES, groups)
    dates = counted(items).dates
    for years in asked:
        query = TemporalConstraint(bucket=Bucket.DATES, range=years)
        assert dates.count(years) == sum(matches(query, item) for item in items), years


def test_a_ring_counts_once_and_not_in_its_hole():
    ring = Polygon(((0, 0), (9, 0), (9, 9), (0, 9)), (((1.5, 1.5), (7.5, 1.5), (7.5, 7.5), (1.5, 7.5)),))
    places = counted(having(Bucket.LOCATIONS, [[ring]])).places
    assert [places.count(Box(*edges)) for edges in ((-5, -5, 20, 20), (3, 3, 5, 5), (3, -1, 4, 12))] == [
        1,
        0,
        1,
    ]


def test_a_box_off_the_grid_is_widened_and_cells_can_be_drawn():
    places = counted(having(Bucket.LOCATIONS, [[Box.point(-119.5, 34.5)], [Box.point(180, 90)]])).places
    assert places.count(Box.point(-119.1, 34.1)) == places.count(Box.point(180, 90)) == 1
    assert places.count(Box(-119.2, -90, -119.8, 90)) == 2
    cells = places.cells()
    assert (cells[124][60], cells[179][359], sum(map(sum, cells))) == (1, 1, 2)
    assert counted(having(Bucket.DATES, [[DateRange.from_iso("1950/1951-02")]])).dates.years() == {
        1950: 1,
        1951: 1,
    }


def test_what_is_kept_is_bounded(monkeypatch):
    monkeypatch.setattr(euler, "MOST_BLOCKS", 4)
    monkeypatch.setattr(euler, "_MOST_PENDING", 2)
    monkeypatch.setattr(tally, "MOST_TERMS", 2)
    pairs = [[Box.point(n + 0.5, 0.5), Box.point(50.5, 50.5)] for n in (0, 1, 2, 0)]
    places = counted(having(Bucket.LOCATIONS, pairs)).places
    assert (places.is_exact, places.count(Box(0, 0, 3, 1)), places.count(Box(0, 0, 60, 60))) == (False, 4, 5)
    terms = counted(having("film", [[Term(each, "film")] for each in "abcA"])).buckets["film"].terms
    assert terms == {"film": {"a": 2, "b": 1}}


def test_terms_take_in_narrower_ones_and_an_item_counts_once():
    chance = random.Random(1)
    items = having(
        Bucket.TYPES, [map(OBJECT_TYPES.term, chance.sample(OBJECT_TYPES.terms, 3)) for _ in range(40)]
    )
    items.append(made_up("a:2", "x", Value(Bucket.TYPES, "t:2", OBJECT_TYPES.term("maps"), searchable=False)))
    buckets = counted(items).buckets
    for term in OBJECT_TYPES.terms:
        query = HierarchicalConstraint(bucket=Bucket.TYPES, term=term, vocabulary=OBJECT_TYPES)
        assert buckets[Bucket.TYPES].terms[OBJECT_TYPES.name].get(term, 0) == sum(
            matches(query, each) for each in items
        )
    assert (buckets[Bucket.TYPES].items, buckets[Bucket.TYPES].fields) == (40, {"t:1": 40})
    assert buckets[Bucket.SUBJECT_TEXT].fields == {"test:title": 41}


async def test_statistics_follow_loads_and_deletions(store):
    library = Library(store)
    put(store, made_up("a:1", "x"), made_up("a:2", "y"), made_up("b:1", "z"))
    assert (await library.statistics(OPERATOR, "a")).items == 2
    put(store, made_up("a:3", "x"))
    await library.refresh()
    assert (await library.statistics(OPERATOR, "a")).items == 3
    delete(store, "a:1")
    await library.refresh()
    assert (await library.statistics(OPERATOR, "A")).items == 2


class Source(Collection, Hits):
    """Has as many items as its revision says, and notes each time that it is counted."""

    name = "source"
    buckets = CORE_TYPES

    def __init__(self, total, counts, error=None):
        self.total, self.counts, self.error = total, counts, error

    async def revision(self):
        return str(self.total or "")

    async def search(self, search):
        self.counts.append(self.total)
        if self.error:
            raise self.error
        return self

    async def page(self, start, count):
        return [Hit((), start)]

    async def items(self, hits):
        return [made_up(f"source:{hit.key}", "x") for hit in hits]

    async def item(self, local_id):
        return None


async def test_all_who_ask_share_one_count_and_so_does_another_process(store):
    kept, counts = KeptStatistics(store.registry), []
    asking = [asyncio.create_task(kept.of(Source(3, counts))) for _ in range(5)]
    await asyncio.sleep(0)
    asking.pop(0).cancel()
    assert [each.items for each in await asyncio.gather(*asking)] == [3] * 4
    assert (await KeptStatistics(store.registry).of(Source(3, counts))).items == 3
    assert counts == [3]
    assert await kept.of(Source(0, counts)) is None


async def test_those_who_ask_during_a_load_share_the_next_count(store):
    kept, counts = KeptStatistics(store.registry), []
    answers = await asyncio.gather(*(kept.of(Source(total, counts)) for total in (1, 2, 3, 4)))
    assert ([each.items for each in answers], counts) == ([1, 4, 4, 4], [1, 4])


async def test_neither_a_failure_nor_a_damaged_document_is_kept(store):
    kept = KeptStatistics(store.registry)
    store.registry.put("statistics", "source", b"damaged")
    with pytest.raises(Unavailable):
        await kept.of(Source(2, [], Unavailable("down")))
    assert (await kept.of(Source(2, []))).items == 2
