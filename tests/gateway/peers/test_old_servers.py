"""Made-up servers that behave as the descriptions of the historical ones say, and some that misbehave."""

import asyncio
import re

import pytest
from aiohttp import web
from lxml import etree

from core.access import OPERATOR
from core.errors import Unavailable, UnsupportedQuery
from gateway.peers.settings import PeerSettings
from gateway.remote.sdlip import SdlipTargetSettings
from tests.gateway.peers.asking import SURROUNDINGS, found, search
from tests.protocols.sdlip.asking import NAMESPACES, elements
from tests.waiting import until

TITLES = [f"River survey {n}" for n in range(25)] + ["Survey of the river Šumperk", "Harbour chart"]
DECLARED = (
    'xmlns:d="DAV:" xmlns:s="http://interlib.org/SDLIP/1.0#" xmlns:e="http://purl.org/dc/elements/1.1/"'
)


def titled(words):
    wanted = {each.lower() for each in words}
    return [(n, title) for n, title in enumerate(TITLES) if set(title.lower().split()) >= wanted]


def xml(root, content, status=207):
    declared = DECLARED if ":" in root else ""
    return web.Response(status=status, text=f"<{root} {declared}>{content}</{root}>", content_type="text/xml")


class Berkeley:
    """Keeps no state, knows `getVersion`, takes `eq` for a search of words, and answers 422 to the rest."""

    def __init__(self, total=None, is_sdlip=True, language="<d:basicsearch/>"):
        self.total, self.is_sdlip, self.language = total, is_sdlip, language
        self.counts = []

    async def answer(self, request):
        body = await request.read()
        assert request.method == "SEARCH" and body.isascii()
        root = etree.fromstring(body)
        name = etree.QName(root).localname
        if name == "searchrequest":
            return self.search(lambda path: root.xpath(path, namespaces=NAMESPACES))
        if not self.is_sdlip:
            return web.Response(status=400)
        if name == "getVersion":
            return xml(
                "s:SDLIPVersion",
                "<s:ResultAccessInterface><s:version>NONE</s:version></s:ResultAccessInterface>",
            )
        if name == "getSubcollectionInfo":
            subcols = (
                f"<s:subcol><s:subcolName>\n {each}\n</s:subcolName>{mark}"
                f"<s:queryLangs>{self.language}</s:queryLangs></s:subcol>"
                for each, mark in (("other", ""), ("bibfile", "<s:defaultSubcol/>"))
            )
            return xml("s:subcolInfo", "".join(subcols))
        if name == "getPropertyInfo":
            both = "<s:searchable/><s:retrievable/>"
            return xml(
                "s:propList",
                f"<e:Title>{both}</e:Title><e:Date>{both}</e:Date><e:Creator><s:retrievable/></e:Creator>",
            )
        return self.exception(501, 400)

    def exception(self, code, status):
        said = f"<s:exceptionCode>{code}</s:exceptionCode><d:responsedescription>no</d:responsedescription>"
        return xml("d:multistatus", f"<d:response>{said}</d:response>", status)

    def search(self, asked):
        if asked("//d:where//d:lte | //d:not") or bool(asked("//d:like")) == self.is_sdlip:
            return self.exception(451, 422)
        if self.is_sdlip:
            assert asked("//d:scope/d:href/text()") == ["bibfile"]
            assert {each.tag for each in asked("//d:eq/d:prop/*")} == {
                "{http://purl.org/dc/elements/1.1/}Title"
            }
        hits = titled(each.strip("%") for each in asked("//d:literal/text()"))
        self.counts.append(count := int(asked("string(//d:nresults)")))
        total = len(hits) if self.total is None else self.total
        summary = f"<d:response>{elements(expectedTotal=total, stateTimeout=0)}</d:response>"
        responses = (
            f"<d:response><d:href>http://catalogue.example/{n}</d:href><d:propstat><d:prop><e:Title>{title}</e:Title>"
            f"<e:Creator>Office {n}</e:Creator></d:prop><d:status>HTTP/1.1 200 OK</d:status></d:propstat>"
            "<d:propstat><d:prop><e:Subject>withheld</e:Subject></d:prop><d:status>HTTP/1.1 403 No</d:status>"
            f"</d:propstat><s:DID>{n + 1}</s:DID></d:response>"
            for n, title in hits[:count]
        )
        return xml("d:multistatus", summary * self.is_sdlip + "".join(responses))


class Middleware:
    """ADL's servlets of 2004: a Latin-1 form, a cap on stored hits, and 204 for a cancel."""

    def __init__(self, exception=""):
        self.exception, self.calls, self.hits = exception, [], []

    async def answer(self, request):
        name, asked = request.match_info["name"], request.query
        self.calls.append(asked.get("op", name))
        if name == "configuration":
            return xml(
                "ADL-configuration",
                "<version>2.1</version><collections><collection>far</collection></collections>",
                200,
            )
        if name == "collection":
            return xml("ADL-collection-metadata", "<title>Old</title>", 200)
        if name == "query":
            query = etree.fromstring((await request.post())["query"].encode("latin-1"))
            assert query.xpath("collections/collection/text()") == ["far"]
            assert all(re.fullmatch("adl:.*", each) for each in query.xpath("//bucket/text()"))
            assert query.find("ranking-method") is None
            self.hits = titled(" ".join(query.xpath("//text/text()")).split())
            return web.Response(text="77\n")
        if name == "metadata" and asked["view"] == "adl:bucket":
            return web.Response(text=self.report(26, TITLES[26]), content_type="text/xml")
        if name == "cancel" or asked.get("op") == "delete":
            return web.Response(status=204)
        if asked.get("op") == "wait":
            counts = f"<result-count>{len(self.hits[:20])}</result-count><completion-time>1</completion-time>"
            return xml(
                "ADL-result-set-status",
                f"{counts}<total-result-count>{len(self.hits)}</total-result-count>{self.exception}",
                200,
            )
        if asked.get("op") == "multiget":
            access = "<ADL-access-report><multipart><download><url>ftp://files.example/1</url></download></multipart></ADL-access-report>"
            page = self.hits[int(asked["from"]) : int(asked["to"])]
            results = (
                f"<ADL-result><identifier>far:{n}</identifier>{self.report(n, t)}{access}</ADL-result>"
                for n, t in page
            )
            return xml("ADL-result-list", "".join(results), 200)
        raise web.HTTPNotFound()

    def report(self, number, title):
        bucket = f'<bucket name="adl:titles"><textual-value><text>{title}</text></textual-value></bucket>'
        return f"<ADL-bucket-report><identifier>far:{number}</identifier>{bucket}</ADL-bucket-report>"


@pytest.mark.parametrize(
    "how", [{}, {"total": -1}, {"total": -2}, {"total": 900}, {"is_sdlip": False}], ids=str
)
async def test_a_stateless_server_is_paged_by_asking_again(mounting, made_up, how):
    server = Berkeley(**how)
    near = await mounting("sdlip", "dasl:" + await made_up(server.answer))
    items = [each for each in await found(near, "dc.title = river") if not each.deleted]
    assert [each.title for each in items] == TITLES[:26]
    assert len({each.id for each in items}) == 26
    assert b"withheld" not in items[0].source.data
    assert len(server.counts) <= 3


async def test_what_it_cannot_search_is_tested_here(mounting, made_up):
    url = await made_up(Berkeley().answer)
    near = await mounting("sdlip", url.replace("http:", "sdlip:") + "bibfile")
    assert len(await found(near, 'dc.title adj "river survey"')) == 25
    assert [e.title for e in await found(near, 'dc.title = river and dc.creator = "office 7"')] == [TITLES[7]]
    assert [e.title for e in await found(near, "dc.title = Šumperk")] == [TITLES[25]]
    with pytest.raises(UnsupportedQuery, match="nothing of this query"):
        await found(near, 'geo.bounds within "35 -121 33 -119"')
    with pytest.raises(UnsupportedQuery, match="exception 451"):
        await found(near, "dc.date < 1900")


async def test_a_count_that_cannot_be_known_is_a_lower_bound(mounting, made_up):
    near = await mounting("sdlip", await made_up(Berkeley(total=-1).answer), filter_records=20)
    results = await near.library.search(OPERATOR, search("dc.title = river"))
    assert (results.total, results.is_lower_bound) == (20, True)


async def test_a_server_with_only_a_language_of_its_own(mounting, made_up):
    near = await mounting("sdlip", await made_up(Berkeley(language="<starts/>").answer))
    with pytest.raises(UnsupportedQuery, match="only: starts"):
        await found(near, "river")


async def test_an_arbiter_is_followed_on_its_own_server_only(mounting, made_up):
    async def answer(request):
        if request.path == "/here":
            return await Berkeley().answer(request)
        onward = "/here" if request.path == "/" else "http://127.0.0.1:1/"
        return xml("d:multistatus", f"<d:redirectarbiter><d:href>{onward}</d:href></d:redirectarbiter>", 400)

    url = await made_up(answer)
    assert await found(await mounting("sdlip", url), "dc.title = harbour")
    with pytest.raises(Unavailable, match="give that address"):
        await found(await mounting("sdlip", url + "away"), "dc.title = harbour")


async def test_probing_them(made_up):
    url = await made_up(Berkeley().answer)
    probed = await SdlipTargetSettings.probe(url, SURROUNDINGS)
    assert probed.table == {"url": url, "collection": "bibfile"}
    assert {("Searchable", "title, date"), ("Result sets", "not kept")} <= set(probed.findings)
    url = await made_up(Middleware().answer)
    assert (await PeerSettings.probe(url, SURROUNDINGS)).table == {"url": url, "collection": "far"}


async def test_the_middleware_of_2004(mounting, made_up):
    server = Middleware()
    near = await mounting("adl", await made_up(server.answer))
    [item] = await found(near, "dc.title = Šumperk sortBy dc.date/sort.descending")
    assert (item.id, item.title, item.links[0].url) == ("far:25", TITLES[25], "ftp://files.example/1")
    results = await near.library.search(OPERATOR, search("river"))
    assert (results.total, results.is_lower_bound) == (20, True)
    assert "originals" not in server.calls
    assert (await near.library.item(OPERATOR, "far:26")).title == TITLES[26]


async def test_an_exception_is_not_zero_hits(mounting, made_up):
    server = Middleware("<exception>the database is down</exception>")
    with pytest.raises(Unavailable, match="the database is down"):
        await found(await mounting("adl", await made_up(server.answer)), "nothing")
    await until(lambda: "delete" in server.calls)


async def hang(request, whole):
    await asyncio.Event().wait()


async def close_early(request, whole):
    request.transport.close()
    return whole


async def cut_off(request, whole):
    return web.Response(status=whole.status, body=whole.body[:-20] or b"<", content_type="text/xml")


async def garbage(request, whole):
    return web.Response(status=whole.status, body=bytes(range(256)))


async def enormous(request, whole):
    return web.Response(status=whole.status, body=whole.body + b" " * 200_000)


async def a_web_page(request, whole):
    return web.Response(text="<html><body>Welcome</body></html>", content_type="text/html")


@pytest.mark.parametrize("fault", [hang, close_early, cut_off, garbage, enormous, a_web_page])
@pytest.mark.parametrize(("kind", "server"), [("sdlip", Berkeley), ("adl", Middleware)])
async def test_a_faulty_target_costs_only_its_own_results(
    gateway, samples, made_up, kind, server, fault, caplog
):
    sound, faults = server(), []

    async def answer(request):
        whole = await sound.answer(request)
        if request.query.get("op") == "wait" or b"searchrequest" in await request.read():
            faults.append(request)
            return await fault(request, whole)
        return whole

    table = f'type = "{kind}"\nurl = "{await made_up(answer)}"\ntimeout = {0.5 if fault is hang else 20}'
    near = await gateway(samples, f"[limits]\nrecord_bytes = 100000\n[collections.far]\n{table}")
    results = await near.library.search(OPERATOR, search("dc.title = goleta", "maps", "far"))
    assert results.total == 1 and isinstance(results.failures["far"], Unavailable)
    assert faults or fault is hang
    assert "Traceback" not in caplog.text
