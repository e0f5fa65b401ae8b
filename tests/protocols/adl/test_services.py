import asyncio
from io import StringIO

import pytest
from aiohttp import ClientPayloadError
from lxml import etree

from core.access import Caller, Rules, Service, View
from core.buckets import CORE_TYPES
from core.collection import About, Collection, Hit, Hits
from core.embedded.store import EmbeddedStore
from core.errors import Unavailable
from core.library import Library
from core.limits import Limits
from core.query import TextConstraint
from core.search import Search
from tests.protocols.adl.asking import (
    NeverAnswers,
    application,
    box,
    checked,
    constraint,
    dates,
    document,
    found,
    identifiers,
    place,
    polygon,
    refusal,
    start,
    title,
    xml,
)
from tests.samples import load_samples
from tests.stores import delete, made_up, put


class Late(Collection):
    """Answers as another collection does, once it is told to."""

    name = "late"
    buckets = CORE_TYPES

    def __init__(self, source):
        self.source, self.go, self.asked = source, asyncio.Event(), []

    async def search(self, search):
        self.asked.append(search)
        await self.go.wait()
        hits = await self.source.search(search)
        hits.is_lower_bound = True
        return hits

    async def item(self, local_id):
        return None


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    opened = EmbeddedStore(tmp_path_factory.mktemp("samples") / "store")
    load_samples(opened)
    yield opened
    opened.close()


@pytest.fixture
def slow():
    return NeverAnswers()


@pytest.fixture
def late(samples):
    return Late(next(each for each in samples.collections() if each.name == "photos"))


@pytest.fixture
def library(samples, slow, late):
    return Library(samples, others=[slow, late])


@pytest.fixture
async def client(aiohttp_client, library):
    return await aiohttp_client(application(library))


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
        (place("within", box(-121, 33, -119, 35)), [1, 2, 3]),
        (constraint("numeric", "scale", "&lt;=", "<value>2.4e4</value>"), [1, 7]),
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
    checked(etree.fromstring(document(body)))
    assert sorted(await found(client, document(body))) == [f"maps:sample{number:03d}" for number in numbers]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("<ADL-query>", "not well-formed"),
        ("<query/>", "allowed: ADL-query"),
        (
            document(title("x", "sounds-like")),
            "line 2: <operator> cannot be 'sounds-like'; allowed: contains-all-words,",
        ),
        (document(title("...")), "line 2: <text> has no words"),
        (
            document(title("x"), tail="<ranking-method>best</ranking-method>"),
            "line 2: <ranking-method> cannot be 'best'; allowed: ",
        ),
        (document(constraint("numeric", "scale", "equals", "\n<value>big</value>")), "line 3: <value>"),
        (document(constraint("hierarchical", "types", "is-a", "\n<term>zzz</term>")), "line 3: <term>"),
        (document(dates("1990", "\n").replace("<end>", "\n<end>soon")), "line 3: <end>"),
        (document(title("x", "within")), "allowed: contains-all-words"),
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
        (
            document(f"<and>{title('x')}<or>{title('x')}" * 35 + title("x") + "</or></and>" * 35),
            "limits.query_depth",
        ),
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
    assert status.xpath("outcomes/outcome/@state") == ["running", "answered"]
    await slow.started.wait()
    assert not slow.stopped.is_set()
    result = await xml(client, "results", id=key, op="get", index=0, views="adl:access,bucket")
    assert [child.tag for child in result] == ["identifier", "ADL-bucket-report", "ADL-access-report"]
    assert await (await client.get("/adl/cancel", params={"id": key})).text() == "DONE\n"
    assert (await xml(client, "results", id=key, op="wait")).findtext(
        "exception"
    ) == "slow: the search was cancelled"
    await asyncio.wait_for(slow.stopped.wait(), 10)
    assert await identifiers(client, key) == ["maps:sample001"]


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


async def test_a_deleted_item_keeps_its_place(aiohttp_client, store):
    put(store, made_up("maps:1", "Santa Rosa"), made_up("maps:2", "Santa Cruz"))
    client = await aiohttp_client(application(Library(store)))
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
    assert configuration.xpath("collections/collection/text()") == [
        "datasets",
        "maps",
        "photos",
        "slow",
        "late",
    ]
    assert {"default", "relevance", "spatial-similarity", "date", "title"} <= set(
        configuration.xpath("rankers/ranker/text()")
    )


async def test_every_listed_view_can_be_had(client):
    views = (await xml(client, "metadata", id="maps:sample005", view="adl:view-list")).xpath("view/text()")
    assert {"adl:bucket", "adl:browse", "adl:access", "adl:scan", "adl:full", "marcxml", "oai_dc"} <= set(
        views
    )
    reports = {view: await xml(client, "metadata", id="maps:sample005", view=view) for view in views}
    assert float(reports["adl:bucket"].findtext(".//box/west")) == 172
    response = await client.get("/adl/metadata", params={"id": "maps:none", "view": "adl:bucket"})
    assert (response.status, await response.text()) == (400, "there is no item 'maps:none'\n")


async def test_deleting_a_set_stops_its_search(client, slow):
    key = await start(client, document(title("goleta"), ["slow"]))
    await slow.started.wait()
    await client.get("/adl/results", params={"id": key, "op": "delete"})
    await asyncio.wait_for(slow.stopped.wait(), 10)
    assert (await refusal(client, "results", id=key))[0] == 400


async def test_a_read_waits_for_its_positions_and_not_for_the_slowest(client, late):
    key = await start(client, document(title("goleta"), ["slow", "late"]))
    reading = asyncio.create_task(xml(client, "results", id=key, op="get", index=0))
    assert (await xml(client, "results", id=key)).findtext("result-count") == "0"
    assert not reading.done()
    late.go.set()
    assert (await asyncio.wait_for(reading, 20)).findtext("identifier") == "photos:frame-101"
    outcomes = (await xml(client, "results", id=key)).find("outcomes")
    assert outcomes.get("lower-bound") == "true"
    assert [dict(each.attrib) for each in outcomes] == [
        {"collection": "slow", "state": "running"},
        {"collection": "late", "state": "answered", "hits": "1", "lower-bound": "true"},
    ]
    await client.get("/adl/cancel", params={"id": key})


async def test_a_set_expires(aiohttp_client, samples):
    client = await aiohttp_client(application(Library(samples, limits=Limits(result_set_seconds=1e-6))))
    key = await start(client, document(title("goleta")))
    while (answer := await refusal(client, "results", id=key, op="wait"))[0] == 200:
        continue
    assert "expired" in answer[1]


async def test_the_gateways_passed_and_the_wish_to_merge_reach_the_search(client, library, late):
    late.go.set()
    query = document(title("goleta"), ["late"])
    response = await client.post("/adl/query?merge-duplicates=true", data=query, headers={"ADL-Via": "a, b"})
    status = await xml(client, "results", id=int(await response.text()), op="wait")
    assert status.find("outcomes").get("duplicates") == "merged"
    assert (late.asked[0].via, late.asked[0].merge_duplicates) == (("a", "b"), True)
    for via, message in ((f"a,{library.id}", "loop"), (",".join("abcdefghi"), "more than 8")):
        code, text = await refusal(client, "query", {"ADL-Via": via}, query=query)
        assert (code, message in text) == (400, True)
    assert await refusal(client, "query", query=query, **{"merge-duplicates": "maybe"}) == (
        400,
        "merge-duplicates must be true or false, not 'maybe'\n",
    )


async def test_the_query_of_a_set_made_in_another_language_comes_as_adl(client, library):
    search = Search(TextConstraint(bucket="titles", text="santa"), ("maps",), as_written="title=santa")
    key = await library.kept.keep(await library.search(Caller("sru", "127.0.0.1"), search))
    assert (await xml(client, "results", id=key, op="get-query")).findtext(".//text") == "santa"


async def test_refining_stays_within_the_earlier_hits(client):
    air = document(title("air"), ["maps", "photos", "datasets"])
    santa = await start(client, document(title("santa"), ["maps", "photos"]))
    assert await found(client, air, refine=santa) == ["photos:frame-102"]
    assert await found(client, f"<ADL-query>{title('ynez')}</ADL-query>", refine=santa) == ["maps:sample003"]
    assert await found(client, document(title("air")), refine=santa) == []
    assert await found(client, air, refine=await start(client, document(title("zebra")))) == []
    code, text = await refusal(client, "query", query=document(title("x"), ["datasets"]), refine=santa)
    assert (code, "allowed: maps, photos" in text) == (400, True)
    assert (await refusal(client, "query", query=air, refine=5))[0] == 400


async def test_refining_minds_the_maximum_and_later_loads(aiohttp_client, store):
    put(store, *(made_up(f"maps:{n}", f"Sheet {n} {'odd' if n % 2 else 'even'}") for n in range(10)))
    library = Library(store, limits=Limits(page_records=10, query_constraints=20))
    client = await aiohttp_client(application(library))
    first = "<ranking-method>title</ranking-method><maximum-results>{}</maximum-results>".format
    cut, whole = [await start(client, document(title("sheet"), tail=first(most))) for most in (4, 99)]
    put(store, *(made_up(f"maps:new{n}", "Sheet 0 odd") for n in range(2)))
    await library.refresh()
    odd = document(title("odd"))
    assert sorted(await found(client, odd, refine=cut)) == ["maps:1", "maps:3"]
    for _ in range(4):
        whole = await start(client, odd, refine=whole)
    assert sorted(await identifiers(client, whole)) == [f"maps:{n}" for n in (1, 3, 5, 7, 9)]
    large = await start(client, document(title("sheet")))
    assert len(await found(client, odd, refine=large)) == 7
    large_and_cut = await start(client, document(title("sheet"), tail=first(11)))
    code, text = await refusal(client, "query", query=odd, refine=large_and_cut)
    assert (code, "at most 10 results" in text) == (400, True)


async def test_identifiers_come_in_pages(aiohttp_client, store):
    names = {f"many:<{n}&>" for n in range(1_100)}
    put(store, *(made_up(name, "x") for name in names), made_up("other:1", "x"), made_up("none:1", "x"))
    delete(store, names.pop()), delete(store, "none:1")
    client = await aiohttp_client(application(Library(store, others=[NeverAnswers()])))
    listed = (await xml(client, "identifiers", collection="MANY")).xpath("id/text()")
    assert sorted(listed) == sorted(names)
    assert len(await xml(client, "identifiers", collection="none")) == 1
    assert (await refusal(client, "identifiers", collection="slow"))[0] == 501
    assert (await refusal(client, "identifiers", collection="Default"))[0] == 400


async def test_results_that_are_there_do_not_wait_for_a_slow_collection(client, monkeypatch):
    monkeypatch.setattr("protocols.adl.searches._PATIENCE_SECONDS", 0.01)
    key = await start(client, document(title("santa"), ["maps", "slow"]))
    for end, partial in ((10, "true"), (2, None)):
        listed = await xml(client, "results", id=key, op="multiget", to=end, **{"from": 0})
        assert (len(listed), listed.get("partial")) == (2, partial)


async def test_a_list_of_identifiers_that_fails_is_broken_off(aiohttp_client, store):
    class Failing(Hits):
        total = 2

        async def page(self, start, count):
            if start:
                raise Unavailable("the database went away")
            return [Hit((), 0)]

        async def items(self, hits):
            return [made_up("slow:1", "x")]

    class Listed(NeverAnswers):
        async def revision(self):
            return "1"

        async def search(self, search):
            return Failing()

    client = await aiohttp_client(application(Library(store, others=[Listed()])))
    with pytest.raises(ClientPayloadError):
        await xml(client, "identifiers", collection="slow")


async def test_each_service_names_what_it_shows(aiohttp_client, samples):
    class Shut:
        takes_passwords = False

        async def verdict(self, attempt):
            return False

    placed = {"maps": {View.ACCESS: [Shut()], Service.DESCRIBE: [Shut()]}, "photos": {Service.LIST: [Shut()]}}
    client = await aiohttp_client(application(Library(samples, rules=Rules(placed))))
    key, item = await start(client, document(title("goleta"))), "maps:sample001"
    for service, arguments, code in [
        ("results", {"id": key, "op": "get", "index": 0}, 200),
        ("results", {"id": key, "op": "get", "index": 0, "views": "access"}, 403),
        ("metadata", {"id": item, "view": "scan"}, 200),
        *(("metadata", {"id": item, "view": view}, 403) for view in ("access", "full", "marcxml")),
        ("thumbnail", {"id": item}, 200),
        ("access", {"id": item}, 403),
        ("identifiers", {"collection": "maps"}, 403),
        ("collection", {"collection": "maps", "statistics": "false"}, 403),
    ]:
        assert (await refusal(client, service, **arguments))[0] == code, (service, arguments)
    page = (await refusal(client, "status"))[1]
    assert ("maps" in page, "photos" in page) == (True, False)


async def test_the_status_page_keeps_text_as_text(aiohttp_client, samples):
    library = Library(samples, described={"maps": About(title="<script>Maps</script>")})
    client = await aiohttp_client(application(library))
    response = await client.get("/adl/status")
    page = etree.HTML(await response.text())
    assert (response.content_type, page.xpath("//script")) == ("text/html", [])
    assert page.xpath("//tr[td/a='maps']/td[2]/text()") == ["<script>Maps</script>"]
    for link in page.xpath("//a/@href"):
        assert (await client.get(f"/adl/{link}")).status == 200, link


async def test_grammars_are_served_whole(client):
    names = (await refusal(client, "grammars/"))[1].split()
    assert {"ADL-query.dtd", "ADL-scan-report.dtd", "ADL-collection-report.dtd"} <= set(names)
    for name in names:
        text = (await refusal(client, f"grammars/{name}"))[1]
        assert "SYSTEM" not in text
        assert etree.DTD(StringIO(text)).elements()
    assert (await refusal(client, "grammars/__init__.py"))[0] == 404
    with pytest.raises(etree.DocumentInvalid):
        checked(etree.fromstring(document(f"<and>{title('x')}</and>")))
