"""Our clients against Zebra and yaz-ztest, with YAZ's own client as the judge of what a search finds."""

import gzip
import re
from io import BytesIO

import pymarc
import pytest

from core import query as tree
from core.errors import UnsupportedQuery
from core.footprints import Box
from core.listing import Scan, SortBy, SortKey
from core.search import Search
from crosswalks.arrivals import Arrival, Arrivals
from protocols.z3950.client.deferred import deferred_item
from tests.outside import shared
from tests.targets import SURROUNDINGS, all_records, ids, settings_of, target_at, title
from tests.yaz import control_numbers, zoomsh
from tests.zebra import running_zebra, running_ztest

WORLD = Box(-180, -90, 180, 90)
QUERIES = [
    title("ohio county"),
    title("minute series", operator=tree.TextOperator.PHRASE),
    title("geolog", truncation=tree.Truncation.RIGHT),
    tree.AndNot(title("map"), tree.TextConstraint(bucket="subject-related-text", text="ohio texas")),
    tree.TextConstraint(bucket="originators", text="forest soil", operator=tree.TextOperator.ANY_WORDS),
]


@pytest.fixture(scope="module")
def maps():
    records = gzip.decompress(shared("data/marc/gpo-maps.utf8.mrc.gz").read_bytes()).split(b"\x1d")
    return b"\x1d".join(records[:-1:30]) + b"\x1d"


@pytest.fixture(scope="module")
def zebra(maps, tmp_path_factory):
    with running_zebra(maps, tmp_path_factory.mktemp("zebra")) as running:
        yield running


@pytest.fixture(scope="module")
def ztest():
    with running_ztest() as running:
        yield running


@pytest.mark.parametrize("query", QUERIES)
async def test_both_clients_find_what_yaz_finds_with_our_translation(zebra, query):
    async with target_at(zebra.z3950) as z3950, target_at(zebra.sru) as sru:
        command = f"search {z3950.translation(Search(query))}"
        expected = control_numbers(zoomsh(zebra.address, command, preferredRecordSyntax="usmarc", count=500))
        assert await ids(z3950, query) == await ids(sru, query) == list(expected) != []


@pytest.mark.parametrize("keys", [{}, {"syntax": "xml"}, None])
async def test_records_arrive_with_their_characters(zebra, maps, keys):
    given = {each["001"].data.strip(): each for each in pymarc.MARCReader(BytesIO(maps))}
    async with target_at(zebra.sru) if keys is None else target_at(zebra.z3950, **keys) as target:
        items = await all_records(await target.search(Search(title("map"))))
    signs = {item.local_id: re.findall("[⁰°ʹ]", str(given[item.local_id])) for item in items}
    assert any(signs.values())
    assert {item.local_id: re.findall("[⁰°ʹ]", item.source.data.decode()) for item in items} == signs


def test_a_deferred_item_is_the_one_that_the_crosswalk_makes(maps):
    marc8 = gzip.decompress(shared("data/marc/gpo-twins.marc8.mrc.gz").read_bytes())
    for data in maps.split(b"\x1d")[:50] + marc8.split(b"\x1d")[:50]:
        arrival = Arrival(data + b"\x1d", "marc")
        quick, whole = deferred_item("c", arrival), Arrivals("c").item(arrival)
        assert (quick.id, quick.source, quick.description) == (whole.id, whole.source, whole.description)


@pytest.mark.parametrize(("protocol", "number"), [("z3950", 114), ("sru", 16)])
async def test_zebra_refuses_scans_and_does_not_sort(zebra, protocol, number):
    async with target_at(getattr(zebra, protocol)) as target:
        with pytest.raises(UnsupportedQuery, match=f"union refused the search: .* {number} .*: 12"):
            await target.search(Search(tree.HasId("000100539")))
        cursor = await target.search(Search(title("ohio"), sort=(SortKey(SortBy.TITLE),)))
        [term] = (await target.scan(Scan(bucket="titles", start="Ohio", after=1))).after
        assert (cursor.is_sorted, term.term, term.items) == (False, "ohio", cursor.total)


@pytest.mark.parametrize("protocol", ["z3950", "sru"])
async def test_what_probe_offers_works(zebra, ztest, protocol):
    for running in (zebra, ztest):
        url = getattr(running, protocol)
        table = (await settings_of(url).probe(url, SURROUNDINGS)).table
        async with target_at(**table) as target:
            assert await ids(target, title("map"))
            assert target.can_answer(tree.HasId("1")) == (running is ztest)
            assert target.can_answer(tree.Everything()) == (running is zebra)
            assert not target.can_answer(tree.SpatialConstraint(bucket="geographic-locations", region=WORLD))


@pytest.mark.parametrize("syntax", ["marc21", "opac", "sutrs"])
async def test_ztest_in_each_syntax(ztest, syntax):
    async with target_at(ztest.z3950, syntax=syntax, user="a", password="b", group="c") as target:
        items = await all_records(await target.search(Search(title("14"))))
    assert len(items) == 14
    assert items[0].title == (
        "This is dummy SUTRS record number 1" if syntax == "sutrs" else "How to program a computer"
    )
