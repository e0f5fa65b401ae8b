"""The client against our own server, and against made-up targets."""

import asyncio
import re
from contextlib import asynccontextmanager
from xml.sax.saxutils import escape

import pytest
from aiohttp import web

from core import query as tree
from core.errors import Unavailable, UnsupportedQuery
from core.footprints import Box
from core.library import Library
from core.listing import Scan, SortBy, SortKey
from core.search import Search
from gateway.remote.sru import SruTargetSettings
from protocols.sru.server import routes
from tests.stores import found
from tests.targets import SURROUNDINGS, all_records, ids, target_at, title

SEARCH = Search(title("map"))
EVERY_ID = [f"r{n}" for n in range(1, 26)]
EXPLAIN = """<explainResponse xmlns="http://www.loc.gov/zing/srw/"><version>1.1</version><record><recordData>
<explain xmlns="http://explain.z3950.org/dtd/2.0/"><indexInfo>
<set name="d" identifier="info:srw/cql-context-set/1/dc-v1.1"/><set name="own" identifier="urn:x-example"/>
<index sort="true"><map><name set="d">title</name></map></index>
<index search="false"><map><name set="d">subject</name></map></index>
<index><map><name set="own">creator</name></map></index></indexInfo>
<schemaInfo><schema name="unimarcxml"/><schema name="dc"/><schema name="MARC21-xml"/></schemaInfo>
<configInfo><setting type="maximumRecords">4</setting></configInfo>
</explain></recordData></record></explainResponse>"""


def diagnostic(number, details=""):
    return f"<diagnostic><uri>info:srw/diagnostic/1/{number}</uri><details>{details}</details></diagnostic>"


def response(total, records=(), *diagnostics):
    data = "".join(f"<record><recordData>{each}</recordData></record>" for each in records)
    return (
        f'<searchRetrieveResponse xmlns="http://www.loc.gov/zing/srw/"><numberOfRecords>{total}</numberOfRecords>'
        f"<records>{data}</records><diagnostics>{''.join(diagnostics)}</diagnostics></searchRetrieveResponse>"
    )


def marc(number, text="Map"):
    return (
        '<record xmlns="http://www.loc.gov/MARC21/slim"><leader>00000nem a2200000 i 4500</leader>'
        f'<controlfield tag="001">{number}</controlfield><datafield tag="245" ind1="0" ind2="0">'
        f'<subfield code="a">{text}</subfield></datafield></record>'
    )


def proper(asked, total=25, pack=str):
    wanted = EVERY_ID[int(asked["startRecord"]) - 1 :][: int(asked["maximumRecords"])]
    return response(total, [pack(marc(each)) for each in wanted], *[diagnostic(61)] * (not wanted))


@pytest.fixture
def mock(aiohttp_server):
    @asynccontextmanager
    async def connect(answer=proper, explain=None, methods="GET POST", path="/", **keys):
        async def handle(request):
            asked = {**request.query, **await request.post(), "method": request.method}
            connect.requests.append(asked)
            if request.method not in methods:
                return web.Response(status=405)
            if "query" not in asked:
                return web.Response(text=explain or "<html>no", status=200 if explain else 500)
            reply = answer(asked)
            reply = await reply if asyncio.iscoroutine(reply) else reply
            return web.Response(text=reply) if isinstance(reply, str) else reply

        application = web.Application()
        application.router.add_route("*", "/", handle)
        server = await aiohttp_server(application)
        async with target_at(f"http://127.0.0.1:{server.port}{path}", **keys) as target:
            yield target

    connect.requests = []
    return connect


@pytest.fixture
async def own_url(aiohttp_server, catalogue_store):
    application = web.Application()
    application.add_routes(routes(Library(catalogue_store)))
    return f"http://127.0.0.1:{(await aiohttp_server(application)).port}/sru"


async def test_explain_gives_names_schema_page_size_version_and_sorting(mock):
    async with mock(explain=EXPLAIN) as target:
        assert await ids(target, title("old maps"), (SortKey(SortBy.TITLE, True),)) == EVERY_ID
        assert (
            target.translation(Search(tree.TextConstraint(bucket="originators", text="x")))
            == 'own.creator = "x"'
        )
        assert not target.can_answer(tree.TextConstraint(bucket="assigned-terms", text="x"))
    assert mock.requests[1] | {"method": ""} == {
        "operation": "searchRetrieve",
        "version": "1.1",
        "query": 'd.title = "old" and d.title = "maps"',
        "sortKeys": "d.title,,0",
        "startRecord": "1",
        "maximumRecords": "4",
        "recordSchema": "MARC21-xml",
        "method": "",
    }


async def test_the_settings_outrank_explain(mock):
    keys = {
        "indexes": {"title": "x.ti"},
        "schema": "mine",
        "page_records": 7,
        "version": 2.0,
        "method": "post",
    }
    async with mock(explain=EXPLAIN, path="/?version=1.1&query=old&key=k", **keys) as target:
        await target.search(SEARCH)
    wanted = {"query": 'x.ti = "map"', "recordSchema": "mine", "maximumRecords": "7", "version": "2.0"}
    assert mock.requests[-1].items() >= (wanted | {"method": "POST", "key": "k"}).items()


def test_settings_show_no_password_or_key():
    settings = SruTargetSettings(url="https://reader:hunter22@example.org/sru?wskey=opensesame")
    assert repr(settings) == "<SruTargetSettings https://example.org/sru>"


async def test_without_explain_a_version_and_a_schema_are_found_once(mock):
    def answer(asked):
        if asked["version"] != "1.1":
            return response(0, (), diagnostic(5))
        return proper(asked) if asked.get("recordSchema") == "mods" else response(25, [diagnostic(66)])

    async with mock(answer) as target:
        assert await ids(target, SEARCH.query) == EVERY_ID
        mock.requests.clear()
        await target.search(SEARCH)
    assert len(mock.requests) == 1


@pytest.mark.parametrize(
    "pack", [escape, lambda xml: escape('<?xml version="1.0" encoding="latin1"?>' + xml)]
)
async def test_records_packed_as_strings(mock, pack):
    async with mock(lambda asked: proper(asked, pack=pack)) as target:
        assert await ids(target, SEARCH.query) == EVERY_ID


async def test_a_bad_record_costs_only_itself(mock):
    records = [marc("a"), diagnostic(63, "lost"), "", "<unknown/>", marc("e", "stray \x1b & byte")]
    async with mock(lambda asked: response(5, records)) as target:
        first, *bad, last = await all_records(await target.search(SEARCH))
    assert (first.id, last.id) == ("union:a", "union:e")
    assert [isinstance(each, Exception) for each in bad] == [True] * 3 and "diagnostic 63" in str(bad[0])


async def test_a_false_count_ends_where_the_records_do(mock):
    async with mock(lambda asked: proper(asked, total=10**12)) as target:
        assert await ids(target, SEARCH.query) == EVERY_ID


@pytest.mark.parametrize("end", ["diagnostic", "silence"])
@pytest.mark.parametrize(("held", "read"), [(3, 3), (10, 10), (25, 25), (400, 100)])
async def test_a_target_that_gives_no_count_is_counted_here(mock, held, read, end):
    def answer(asked):
        wanted = range(held)[int(asked["startRecord"]) - 1 :][: int(asked["maximumRecords"])]
        reply = response(0, map(marc, wanted), *[diagnostic(61)] * (not wanted and end == "diagnostic"))
        return re.sub("<numberOfRecords>.*</numberOfRecords>", "", reply)

    async with mock(answer) as target:
        cursor = await target.search(SEARCH)
        assert [each.local_id for each in await all_records(cursor)] == list(map(str, range(read)))
    assert cursor.total == read
    assert cursor.is_lower_bound == (held > read or (held, end) == (10, "silence"))


@pytest.mark.parametrize(("precision", "is_lower_bound"), [("exact", False), ("estimate", True)])
async def test_an_estimated_count_does_not_pass_for_exact(mock, precision, is_lower_bound):
    said = (
        f"<resultCountPrecision>info:srw/vocabulary/resultCountPrecision/1/{precision}</resultCountPrecision>"
    )
    async with mock(lambda asked: proper(asked).replace("<records>", said + "<records>")) as target:
        assert (await target.search(SEARCH)).is_lower_bound == is_lower_bound


@pytest.mark.parametrize(("first", "left_out"), [(1, ()), (1, (3, 11, 12)), (0, ())])
async def test_a_record_left_out_of_a_page_keeps_its_place(mock, first, left_out):
    def answer(asked):
        wanted = range(1, 26)[int(asked["startRecord"]) - 1 :][: int(asked["maximumRecords"])]
        records = "".join(
            f"<record><recordData>{marc(n)}</recordData>"
            f"<recordPosition>{n - 1 + first}</recordPosition></record>"
            for n in wanted
            if n not in left_out
        )
        return response(25).replace("<records>", "<records>" + records)

    async with mock(answer) as target:
        found = await all_records(await target.search(SEARCH))
    expected = [None if n in left_out else str(n) for n in range(1, 26)]
    assert [getattr(each, "local_id", None) for each in found] == expected


@pytest.mark.parametrize("refusal", [diagnostic(8, "operation"), diagnostic(5)])
async def test_a_strict_2_0_target_gets_no_version_or_operation(mock, refusal):
    def answer(asked):
        reply = response(0, (), refusal) if {"version", "operation"} & set(asked) else proper(asked)
        return reply.replace("www.loc.gov/zing/srw/", "docs.oasis-open.org/ns/search-ws/sruResponse")

    async with mock(answer) as target:
        assert await ids(target, SEARCH.query) == EVERY_ID
        mock.requests.clear()
        await target.search(SEARCH)
    assert len(mock.requests) == 1


async def test_a_target_that_cannot_page_is_not_read_for_ever(mock):
    async with mock(lambda asked: proper(asked | {"startRecord": 1}, total=10**6)) as target:
        with pytest.raises(Unavailable, match="ignores startRecord"):
            await ids(target, SEARCH.query)


async def test_no_hits_and_partial_hits_are_not_failures(mock):
    replies = iter([response(0, (), diagnostic(61)), response(1, [marc("a")], diagnostic(59))])
    async with mock(lambda asked: next(replies)) as target:
        assert (await target.search(SEARCH)).total == 0
        assert (await target.search(SEARCH)).is_lower_bound


@pytest.mark.parametrize(
    ("reply", "kind", "message"),
    [
        (response(0, (), diagnostic(3, "hunter22")), Unavailable, r"union refused .* diagnostic 3: \*\*\*$"),
        (response(0, (), diagnostic(16, "dc.title")), UnsupportedQuery, "union .* diagnostic 16: dc.title"),
        (f"<diagnostics>{diagnostic(1)}</diagnostics>", Unavailable, "diagnostic 1"),
        ("<html><body>Sign in</body></html>", Unavailable, "not SRU"),
        (response(2, [marc("a"), marc("b")])[:-150], Unavailable, "not SRU"),
        (response(-1), Unavailable, "no count"),
        (EXPLAIN, Unavailable, "no count"),
        ("", Unavailable, "not SRU"),
        (" " * 1_100_000, Unavailable, "exceeds the limit"),
        (503, Unavailable, "HTTP status 503"),
        (None, Unavailable, "timeout"),
    ],
    ids=lambda value: str(value)[:20],
)
async def test_a_failure_never_looks_like_no_hits(mock, reply, kind, message):
    def answer(asked):
        return (
            web.Response(status=reply)
            if isinstance(reply, int)
            else asyncio.sleep(0.6, "")
            if reply is None
            else reply
        )

    async with mock(
        answer, user="reader", password="hunter22", timeout=0.5 if reply is None else 15
    ) as target:
        with pytest.raises(kind, match=message):
            await target.search(SEARCH)


@pytest.mark.parametrize(("methods", "used"), [("GET POST", ["POST"]), ("GET", ["POST", "GET"])])
async def test_a_long_query_is_posted_where_that_works(mock, methods, used):
    async with mock(methods=methods) as target:
        assert (await target.search(Search(tree.Or(tuple(title(f"é{n}") for n in range(100)))))).total == 25
    assert [each["method"] for each in mock.requests[1:]] == used


@pytest.mark.parametrize("version", ["1.1", "1.2", "2.0"])
async def test_our_own_server_gives_its_own_hits(own_url, catalogue_store, version):
    library = Library(catalogue_store)
    box = tree.SpatialConstraint(bucket="geographic-locations", region=Box(170, -80, -60, 80))
    async with target_at(own_url, version=version, page_records=2) as target:
        for query in (box, tree.Everything(), title("h?r*", truncation=tree.Truncation.MASKED)):
            expected = await found(library, query)
            assert len(await ids(target, query)) == len(expected) > 0
        cursor = await target.search(Search(box, sort=(SortKey(SortBy.TITLE, True),)))
        titles = [each.title.lower() for each in await all_records(cursor)]
        assert cursor.is_sorted and titles[0] > titles[-1]
        scanned = await target.scan(Scan(bucket="titles", start="harbor", before=1, after=1))
        assert scanned.after[0].term == "harbor" and len(scanned.before) == 1


async def test_probe_knows_sru_from_other_pages(own_url):
    probed = await SruTargetSettings.probe(f"{own_url}?operation=explain", SURROUNDINGS)
    assert probed.table == {"url": own_url, "schema": "marcxml"}
    assert "footprint (geo.bounds)" in dict(probed.findings)["Searches"]
    assert await SruTargetSettings.probe(own_url.replace("/sru", "/other"), SURROUNDINGS) is None
