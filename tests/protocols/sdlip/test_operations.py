import asyncio
import time
from random import Random

import pytest
from lxml import etree

from gateway.applications import http_application
from protocols.sdlip import sessions
from tests.guards import basic, guarded_site
from tests.protocols.sdlip.asking import (
    DECLARED,
    asker,
    compare,
    elements,
    operation,
    request,
    wrapped,
    xpaths,
)
from tests.samples import load_files

EVERYTHING = "<cql>cql.allRecords = 1 sortBy dc.title</cql>"
BOX = """<ADL-query><collections><collection>maps</collection></collections><spatial-constraint>
<bucket>adl:geographic-locations</bucket><operator>is-contained-in</operator>
<box><north>35</north><south>33</south><east>-119</east><west>-121</west></box></spatial-constraint>{}</ADL-query>"""
IDS = "//dc:Identifier[1]/text()"


async def opened(ask, *names, query=EVERYTHING, **parameters):
    reply = await ask(wrapped(query, *names, **{"numDocs": 0} | parameters))
    return reply("string(//s:serverSID)")


async def code(ask, body, **headers):
    return int((await ask(body, 400, **headers))("string(//s:exceptionCode)"))


@pytest.fixture
def later(monkeypatch):
    class Clock:
        ahead = 0

        def time(self):
            return time.time() + self.ahead

    monkeypatch.setattr(sessions, "time", clock := Clock())
    return lambda seconds: setattr(clock, "ahead", seconds)


async def test_the_three_languages_find_the_same(ask):
    by_words = (await ask(request(compare("eq", "Title", "goleta"))))(IDS)
    assert by_words == ["maps:sample001"]
    assert (await ask(wrapped("<cql>dc.title = goleta</cql>", "maps")))(IDS) == by_words
    in_box = (await ask(wrapped(BOX.format(""))))(IDS)
    assert "maps:sample001" in in_box and "maps:sample007" not in in_box
    assert (await ask(f"<d:searchrequest {DECLARED}>{BOX.format('')}</d:searchrequest>"))(IDS) == in_box
    assert await code(ask, wrapped("<cql>dc.title = (</cql>")) == 451
    assert await code(ask, wrapped("<ADL-query/>")) == 451


async def test_documents_by_selection(ask):
    whole = (await ask(wrapped(EVERYTHING, "maps")))("//dc:Title[1]/text()")
    sid = await opened(ask, "maps")
    wanted = {"serverSID": sid, "reqID": 1, "propList": '<title xmlns="DublinCore:"/>'}
    reply = await ask(operation("getDocs", **wanted, docSelection="7-, 2,3 - 4,3,99"))
    assert reply("/s:SearchResult/s:doc/s:DID/text()") == ["2", "3", "4", "7", "8"]
    assert reply("//s:propList/*[namespace-uri()='DublinCore:'][1]/text()") == [
        whole[n] for n in (1, 2, 3, 6, 7)
    ]
    assert not reply("//dc:*")
    for bad in ("", "0", "3-2", "a", "1,,2", "-4"):
        assert await code(ask, operation("getDocs", **wanted, docSelection=bad)) == 400


async def test_a_selection_past_the_page_limit_says_so(ask):
    reply = await ask(operation("getDocs", serverSID=await opened(ask), docSelection="1-"), 507)
    assert len(reply("s:doc")) == 10


async def test_whole_records_as_properties(ask):
    reply = await ask(
        wrapped("<cql>goleta</cql>", "maps", propList="<g:marcxml/><g:adl_buckets/><g:original/>")
    )
    assert reply("string(//g:marcxml//*[@tag='001'])") == "sample001"
    assert reply("//g:adl_buckets/ADL-bucket-report/identifier/text()")[0] == "maps:sample001"
    assert reply("//g:original/@format")[0] == "marcxml"


async def test_state_is_granted_extended_and_runs_out(ask, later):
    reply = await ask(wrapped(EVERYTHING, "maps", numDocs=0, stateTimeoutReq=100))
    sid = reply("string(//s:serverSID)")
    assert reply("//s:stateTimeout/text()") == ["100"]
    later(60)
    added = await ask(operation("extendStateTimeout", serverSID=sid, stateTimeoutReq=30))
    assert added("/s:sessionInfo/s:stateTimeout/text()") == ["30"]
    later(120)
    info = await ask(operation("getSessionInfo", serverSID=sid))
    assert info("string(s:expectedTotal)") == "8"
    assert 0 < info("number(s:stateTimeout)") <= 10
    later(131)
    assert [await code(ask, operation("getSessionInfo", serverSID=sid)) for _ in range(2)] == [408, 408]


@pytest.mark.parametrize(("asked", "granted"), [(0, "0"), (-1, "1800"), (99_999, "1800")])
async def test_no_more_state_than_the_limit(ask, asked, granted):
    reply = await ask(wrapped(EVERYTHING, "maps", stateTimeoutReq=asked))
    assert reply("string(//s:stateTimeout)") == granted
    assert (reply("string(//s:serverSID)") == "0") == (asked == 0)


async def test_a_set_is_its_owners_until_cancelled(ask):
    sid = await opened(ask, "maps")
    info, cancel = (operation(name, serverSID=sid, reqID=0) for name in ("getSessionInfo", "cancelRequest"))
    assert await code(ask, cancel, **basic("bob")) == await code(ask, info, **basic("bob")) == 453
    assert await ask(cancel) is None
    assert await code(ask, info) == 453


async def test_result_sets_as_subcollections(ask):
    sid = await opened(ask, "maps", query="<cql>dc.title = santa</cql>")
    narrowed = await ask(request(compare("eq", "Title", "channel"), f"http://interlib.org/SDLIP/SID/{sid}"))
    assert narrowed(IDS) == ["maps:sample002"]
    widened = (await ask(wrapped(EVERYTHING, "photos", resSet=sid)))(IDS)
    assert sorted(each for each in widened if each.startswith("maps")) == ["maps:sample002", "maps:sample003"]
    assert len(widened) == 5
    best = await ask(wrapped(BOX.format("<maximum-results>1</maximum-results>")))
    assert (await ask(wrapped(EVERYTHING, resSet=best("string(//s:serverSID)"))))(IDS) == best(IDS)


async def test_local_hits_come_before_a_slow_collection_answers(ask, slow):
    first = await ask(wrapped(EVERYTHING, "maps", "slow", numDocs=10))
    sid = first("string(//s:serverSID)")
    assert (first("string(//s:expectedTotal)"), len(first(IDS))) == ("-2", 8)
    assert first("//g:state/text()") == ["done", "running"]
    assert (await ask(operation("getDocs", serverSID=sid, docSelection="1-8")))(IDS) == first(IDS)
    rest = asyncio.create_task(ask(operation("getDocs", serverSID=sid, docSelection="9-")))
    slow.is_lower_bound = True
    slow.released.set()
    assert len((await rest)("s:doc")) == 3
    info = await ask(operation("getSessionInfo", serverSID=sid))
    assert info("s:expectedTotal/text() | //g:hits/text() | //g:atLeast/text()") == ["-1", "8", "3"]


async def test_cancelling_one_request_and_then_the_search(ask, slow):
    sid = await opened(ask, "slow")
    waiting = asyncio.create_task(code(ask, operation("getDocs", serverSID=sid, reqID=5, docSelection="1")))
    while not waiting.done():
        await ask(operation("cancelRequest", serverSID=sid, reqID=5))
    assert (await waiting, slow.cancelled.is_set()) == (503, False)
    await ask(operation("cancelRequest", serverSID=sid, reqID=0))
    await asyncio.wait_for(slow.cancelled.wait(), 10)


async def test_a_failure_is_a_status_and_never_zero_hits(ask, slow):
    slow.released.set()
    reply = await ask(wrapped("<cql>scale > 1</cql>", "maps", "slow"))
    assert reply("//g:subcolStatus[s:subcolName='slow']/s:exceptionCode/text()") == ["452"]
    assert reply(IDS)
    assert await code(ask, wrapped("<cql>scale > 1</cql>", "slow")) == 452


async def test_duplicates_are_merged_on_request(aiohttp_client, store, tmp_path):
    for name, isbn in (("one", "0-607-61992-9"), ("two", "9780607619928")):
        (tmp_path / "atlas.csv").write_text(f"title,isbn\nAtlas {name},{isbn}\n")
        load_files(store, name, tmp_path / "atlas.csv")
    ask = asker(await aiohttp_client(http_application(guarded_site(store, tmp_path), 0)))
    for options, count in (("", 2), ("<g:mergeDuplicates/>", 1)):
        reply = await ask(wrapped(EVERYTHING, queryOptions=options, numDocs=5))
        assert reply("number(//s:expectedTotal)") == len(reply(IDS)) == count


async def test_the_route_reaches_the_search_and_a_loop_is_refused(ask, library):
    body = wrapped(EVERYTHING, "maps")
    sid = (await ask(body, **{"ADL-Via": "one, two"}))("number(//s:serverSID)")
    search = (await library.kept.get(sessions.Caller("sdlip", "127.0.0.1"), int(sid))).search
    assert search.via == ("one", "two")
    assert await code(ask, body, **{"ADL-Via": f"one,{library.id}"}) == 451


async def test_a_damaged_request_never_breaks_the_server(ask, client):
    random, sid = Random(3), await opened(ask, "maps")
    sound = [
        request(f"<d:not>{compare('like', 'Title', 'a%')}</d:not>", rest=elements(stateTimeoutReq=0)),
        wrapped(BOX.format(""), "maps", resSet=sid, numDocs=1, propList="<dc:Title/>", stateTimeoutReq=0),
        operation("getDocs", serverSID=sid, reqID=1, docSelection="1-2"),
        operation("extendStateTimeout", serverSID=sid, stateTimeoutReq=1),
        operation("getPropertyInfo", subcolName="maps"),
    ]
    for _ in range(250):
        root = etree.fromstring(random.choice(sound))
        victim = random.choice(list(root.iterdescendants()))
        if random.random() < 0.3:
            victim.getparent().remove(victim)
        else:
            victim[:] = []
            victim.text = random.choice(["", "-7", "9" * 30, "٣", "²", "%", "/", "1e3", "x" * 5_000])
        response = await client.request("SEARCH", "/sdlip", data=etree.tostring(root))
        assert response.status in (207, 400, 422, 507)
        assert xpaths(await response.read())("string(//s:exceptionCode)") != "500", etree.tostring(root)


async def test_source_metadata(ask):
    assert (await ask(operation("getInterface")))("/s:SDLIPInterface/*/s:version/text()") == ["1.0"] * 3
    assert (await ask(operation("getVersion")))("/s:SDLIPVersion/s:SearchInterface")
    info = await ask(operation("getSubcollectionInfo"))
    assert info("s:subcol[not(s:defaultSubcol)]/s:subcolName/text()") == ["slow"]
    assert info("s:subcol[s:subcolName='maps']/s:subcolDesc/text()") == ["maps (8 items)"]
    assert info("s:subcol[1]/s:queryLangs[d:basicsearch and ADL-query and *[local-name()='cql']]")
    properties = await ask(operation("getPropertyInfo", subcolName="slow"))
    assert properties("/s:propList/dc:Title[s:searchable and s:retrievable]")
    assert properties("dc:Language[s:retrievable and not(s:searchable)]")
    assert await code(ask, operation("getPropertyInfo")) == 400
    assert await code(ask, operation("getPropertyInfo", subcolName="nowhere")) == 454


async def test_guarded_collections_and_views(aiohttp_client, samples, tmp_path):
    rules = '[collections.photos]\nallow = "staff"\n[collections.maps.allow]\nbucket_report = "staff"'
    client = await aiohttp_client(http_application(guarded_site(samples, tmp_path, rules), 0))
    ask = asker(client)
    # A WebDAV client sends its password only when challenged. A toolkit would not understand that.
    plain = '<searchrequest xmlns="DAV:"><basicsearch/></searchrequest>'
    assert (await client.request("SEARCH", "/sdlip", data=plain)).status == 401
    listing = operation("getSubcollectionInfo")
    assert "photos" not in (await ask(listing))("string(/)")
    assert "photos" in (await ask(listing, **basic("ann")))("string(/)")
    assert await code(ask, operation("getPropertyInfo", subcolName="photos")) == 454
    assert (await ask(wrapped(EVERYTHING, "maps", propList="<dc:Title/>")))("//dc:Title")
    for wanted in ("<dc:Subject/>", "<g:mods/>", "<g:original/>", "<d:allprop/>"):
        assert await code(ask, wrapped(EVERYTHING, "maps", propList=wanted)) == 401
    fetch = elements(serverSID=await opened(ask, "maps"), docSelection=1)
    assert await code(ask, f"<s:getDocs {DECLARED}>{fetch}</s:getDocs>") == 401


async def test_any_process_can_carry_a_session_on(aiohttp_client, samples, tmp_path):
    sites = [guarded_site(samples, tmp_path) for _ in range(2)]
    for site in sites:
        site.library.kept.is_shared = True
    first, second = [asker(await aiohttp_client(http_application(site, 0))) for site in sites]
    reply = await first(wrapped(EVERYTHING, "maps", stateTimeoutReq=100))
    sid = reply("string(//s:serverSID)")
    assert (await second(operation("getDocs", serverSID=sid, docSelection="1-")))(IDS) == reply(IDS)
    assert (await second(wrapped(EVERYTHING, resSet=sid)))(IDS) == reply(IDS)
    await second(operation("extendStateTimeout", serverSID=sid, stateTimeoutReq=500))
    assert (await first(operation("getSessionInfo", serverSID=sid)))("number(s:stateTimeout)") > 500
    await second(operation("cancelRequest", serverSID=sid, reqID=0))
    assert await code(first, operation("getSessionInfo", serverSID=sid)) == 453
    for site in sites:
        site.library.kept.clear()
