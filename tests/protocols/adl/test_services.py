import asyncio

import pytest
from aiohttp import web
from lxml import etree

from core.buckets import CORE_TYPES
from core.collection import Collection
from core.library import Library
from protocols.adl.server import routes
from tests.samples import load_samples
from tests.stores import delete


class NeverAnswers(Collection):
    name = "slow"
    buckets = CORE_TYPES
    stopped = False

    async def search(self, search):
        try:
            await asyncio.Event().wait()
        finally:
            self.stopped = True

    async def item(self, local_id):
        return None


@pytest.fixture
def slow():
    return NeverAnswers()


@pytest.fixture
async def client(aiohttp_client, store, slow):
    load_samples(store)
    application = web.Application()
    application.add_routes(routes(Library(store, others=[slow])))
    return await aiohttp_client(application)


def constraint(kind, bucket, operator, operand):
    content = f"<bucket>{bucket}</bucket><operator>{operator}</operator>{operand}"
    return f"<{kind}-constraint>{content}</{kind}-constraint>"


def title(text, operator="contains-all-words"):
    return constraint("textual", "adl:titles", operator, f"<text>{text}</text>")


def box(west, south, east, north, tag="box"):
    return (
        f"<{tag}><north>{north}</north><south>{south}</south><east>{east}</east><west>{west}</west></{tag}>"
    )


def polygon(bounds, *ring):
    vertices = "".join(
        f"<vertex><latitude>{y}</latitude><longitude>{x}</longitude></vertex>" for x, y in ring
    )
    return f"<polygon>{box(*bounds, 'bounding-box')}<vertices>{vertices}</vertices></polygon>"


def place(operator, region):
    return constraint("spatial", "adl:geographic-locations", operator, region)


def dates(begin, end):
    return constraint(
        "temporal", "dates", "overlaps", f"<range><begin>{begin}</begin><end>{end}</end></range>"
    )


def document(body, collections=("maps",), tail=""):
    names = "".join(f"<collection>{name}</collection>" for name in collections)
    return f"<ADL-query><collections>{names}</collections>\n{body}{tail}</ADL-query>"


async def start(client, query):
    response = await client.post("/adl/query", data={"query": query})
    assert response.status == 200, await response.text()
    return int(await response.text())


async def xml(client, service, **arguments):
    response = await client.get(f"/adl/{service}", params=arguments)
    assert (response.status, response.content_type) == (200, "text/xml"), await response.text()
    return etree.fromstring(await response.read())


async def identifiers(client, key):
    await xml(client, "results", id=key, op="wait")
    listed = await xml(client, "results", id=key, op="multiget", to=100, **{"from": 0})
    return listed.xpath("ADL-result/identifier/text()")


@pytest.mark.parametrize(
    ("body", "numbers"),
    [
        (title("santa"), [2, 3]),
        (title("SAO paulo", "contains-phrase"), [7]),
        (title("goleta antarctica", "contains-any-words"), [1, 6]),
        (f"<and-not>{title('santa')}{title('geology')}</and-not>", [2]),
        (f"<or>{title('goleta')}<and>{title('santa')}{title('ynez')}</and></or>", [1, 3]),
        (place("overlaps", box(179, 50, -179, 60)), [5, 8]),
        (place("is-contained-in", box(-121, 33, -119, 35)), [1, 2, 3]),
        (place("contains", box(-121, 33, -119, 35)), [4, 8]),
        (place("overlaps", polygon((170, 40, -170, 60), (170, 40), (-170, 40), (180, 60))), [5, 8]),
        (place("overlaps", polygon((-170, 30, 170, 40), (-170, 30), (170, 30), (0, 40))), [4, 8]),
        (dates("1950-01-01", "1959-12-31"), [3, 5]),
        (
            constraint(
                "hierarchical",
                "types",
                "is-a",
                '<term vocabulary="ADL Object Type Thesaurus">nautical chart</term>',
            ),
            [2, 5],
        ),
        (
            constraint(
                "hierarchical",
                "types",
                "is-a",
                '<term vocabulary="ADL Feature Type Thesaurus">manmade features</term>',
            ),
            [2, 4, 7, 8],
        ),
        (
            constraint("identification", "adl:identifiers", "matches", "<identifier>sample-004</identifier>"),
            [4],
        ),
        (constraint("numeric", "scale", "less-than", "<value>24001</value>"), [1, 7]),
        (
            '<textual-constraint><bucket>adl:subject-related-text</bucket><field uri="marc:650"/>'
            "<operator>contains-any-words</operator><text>harbors california</text></textual-constraint>",
            [2],
        ),
    ],
)
async def test_queries(client, body, numbers):
    found = await identifiers(client, await start(client, document(body)))
    assert sorted(found) == [f"maps:sample{number:03d}" for number in numbers]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("<ADL-query>", "not well-formed"),
        ("<query/>", "allowed: ADL-query"),
        (
            document(title("x", "sounds-like")),
            "line 2: <operator> cannot be 'sounds-like'; allowed: contains-all-words,",
        ),
        (document(title("...")), "has no words"),
        (document(f"<and>{title('x')}</and>"), "at least two"),
        (document(f"<not>{title('x')}</not>"), "<not> is not allowed"),
        (document(place("overlaps", box(0, 10, 1, 5))), "south (10) is above north (5)"),
        (document(place("overlaps", box("nan", 0, 1, 5))), "<west> must be a number"),
        (document(dates("1990-02-30", "1991-01-01")), "1990-02-30"),
        (document(dates("1992-01-01", "1991-01-01")), "ends before it begins"),
        (
            document(constraint("textual", "dates", "contains-phrase", "<text>x</text>")),
            "allowed: temporal-constraint",
        ),
        (document(constraint("hierarchical", "types", "is-a", "<term>mapz</term>")), "did you mean 'map"),
        (document(title("x"), ["mpas"]), "did you mean 'maps'"),
        (document(title("x"), tail="<maximum-results>-1</maximum-results>"), "whole number"),
        (document(f"<and>{title('x')}" * 70 + title("x") + "</and>" * 70), "limits.query_depth"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "file:///dev/null">]>' + document(title("&e;")), "not well-formed"),
    ],
)
async def test_a_bad_query_is_a_400_that_says_why(client, query, message):
    response = await client.post("/adl/query", data={"query": query})
    assert response.status == 400
    assert message in await response.text()


async def test_a_query_may_name_its_dtd_and_any_encoding(client):
    head = '<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE ADL-query SYSTEM "ADL-query.dtd">'
    query = head + document(title("São"))
    for response in (
        await client.get("/adl/query", params={"query": query}),
        await client.post("/adl/query", data=query.encode("latin-1")),
    ):
        assert await identifiers(client, int(await response.text())) == ["maps:sample007"]


async def test_ranking_and_maximum(client):
    tail = "<ranking-method>date</ranking-method><maximum-results>2</maximum-results>"
    key = await start(client, document(title("santa"), ["maps", "photos"], tail))
    assert await identifiers(client, key) == ["maps:sample002", "maps:sample003"]
    status = await xml(client, "results", id=key, op="status")
    assert (status.findtext("result-count"), status.findtext("total-result-count")) == ("2", "3")
    assert (await xml(client, "results", id=key, op="get-query")).findtext(".//text") == "santa"


async def test_a_set_is_read_while_it_fills_and_cancel_stops_the_rest(client, slow):
    key = await start(client, document(title("goleta"), ["slow", "maps"]))
    while (status := await xml(client, "results", id=key, op="status")).findtext("result-count") == "0":
        continue
    assert status.find("completion-time") is None
    result = await xml(client, "results", id=key, op="get", index=0, views="adl:access,bucket")
    assert [child.tag for child in result] == ["identifier", "ADL-bucket-report", "ADL-access-report"]
    assert await (await client.get("/adl/cancel", params={"id": key})).text() == "DONE\n"
    assert (await xml(client, "results", id=key, op="wait")).findtext(
        "exception"
    ) == "slow: the search was cancelled"
    assert slow.stopped


async def test_a_bucket_that_one_collection_lacks_is_reported_for_it(client):
    key = await start(
        client, document(constraint("numeric", "scale", "equals", "<value>24000</value>"), ["maps", "slow"])
    )
    assert await identifiers(client, key) == ["maps:sample001"]
    assert (await xml(client, "results", id=key)).findtext("exception").startswith("slow: ")


async def test_a_search_that_nobody_answered_does_not_look_like_no_hits(client):
    key = await start(client, document(constraint("textual", "nope", "contains-phrase", "<text>a</text>")))
    status = await xml(client, "results", id=key, op="wait")
    assert status.find("total-result-count") is None
    assert "nope" in status.findtext("exception")
    listing = await client.get("/adl/results", params={"id": key, "op": "multiget", "from": 0, "to": 9})
    assert listing.status == 501


async def test_the_vocabulary_of_another_bucket_is_refused(client):
    term = '<term vocabulary="ADL Object Format Thesaurus">online</term>'
    query = document(constraint("hierarchical", "adl:types", "is-a", term))
    response = await client.post("/adl/query", data={"query": query})
    assert (response.status, "allowed: Object Types" in await response.text()) == (400, True)


async def test_a_posted_query_may_begin_with_a_byte_order_mark(client):
    for encoding in ("utf-8-sig", "utf-16"):
        response = await client.post("/adl/query", data=document(title("goleta")).encode(encoding))
        assert await identifiers(client, int(await response.text())) == ["maps:sample001"]


async def test_a_deleted_item_keeps_its_place(client, store):
    key = await start(client, document(title("santa")))
    before = await identifiers(client, key)
    delete(store, before[0])
    assert await identifiers(client, key) == before
    assert len(await xml(client, "results", id=key, op="get", index=0)) == 1


async def test_unknown_sets_and_positions(client):
    key = await start(client, document(title("goleta")))
    for arguments, status in [
        ({"id": key, "op": "get", "index": 1}, 400),
        ({"id": key, "op": "get", "index": "x"}, 400),
        ({"id": key, "op": "get", "index": 0, "views": "nope"}, 400),
        ({"id": key, "op": "fetch"}, 400),
        ({"id": key, "op": "delete"}, 200),
        ({"id": key, "op": "delete"}, 200),
        ({"id": key, "op": "status"}, 400),
        ({}, 400),
    ]:
        assert (await client.get("/adl/results", params=arguments)).status == status, arguments
    assert await (await client.get("/adl/cancel", params={"id": 5})).text() == "DONE\n"


async def test_configuration(client):
    configuration = await xml(client, "configuration")
    assert configuration.xpath("collections/collection/text()") == ["datasets", "maps", "photos", "slow"]
    assert "relevance" in configuration.xpath("rankers/ranker/text()")


async def test_every_listed_view_can_be_had(client):
    views = (await xml(client, "metadata", id="maps:sample005", view="adl:view-list")).xpath("view/text()")
    assert {"adl:bucket", "adl:browse", "adl:access", "marcxml", "oai_dc"} <= set(views)
    reports = {view: await xml(client, "metadata", id="maps:sample005", view=view) for view in views}
    assert float(reports["adl:bucket"].findtext(".//box/west")) == 172
    response = await client.get("/adl/metadata", params={"id": "maps:none", "view": "adl:bucket"})
    assert (response.status, await response.text()) == (400, "there is no item 'maps:none'\n")
