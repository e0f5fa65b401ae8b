"""A hub and a member library, both real gateways, and a library that misbehaves."""

import asyncio
import base64
import time
import zlib
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import unused_port
from lxml import etree

from core.buckets import Bucket
from core.dates import DateRange
from core.embedded.store import EmbeddedStore
from core.footprints import Box
from core.values import Value
from gateway.applications import http_application
from gateway.config import ConfigError, read_config
from gateway.discovery import background, polling
from gateway.discovery.directory import key_of
from tests.guards import basic, guarded_site
from tests.protocols.adl.asking import box, checked, constraint, dates, document, identifiers, place, title
from tests.repositories import prepared, store_records
from tests.stores import made_up, put
from tests.waiting import until

ACCESS = '[access]\nregister = "staff"\nadmin = "admins"\n'
MEMBER = """
[gatekeepers.near]
type = "ip"
networks = ["127.0.0.1"]
[collections.vault]
allow = "staff"
[collections.inside]
allow = "near"
[collections.described]
allow.search = "staff"
[collections.Photos]
title = "Air photos"
"""
ROADS = title("roads")


def record(number, words, year=1935):
    return prepared(str(number), words, f"<dc:date>{year}</dc:date>")


@pytest.fixture
async def gateway(tmp_path, aiohttp_client):
    opened = []

    async def start(name, more="", access=ACCESS, port=0, **collections):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        store = EmbeddedStore(folder / "data")
        for collection, records in collections.items():
            store_records(store, collection, *records)
        opened.append(site := guarded_site(store, folder, more, access))
        await site.library.refresh()
        client = await aiohttp_client(http_application(site, 0), server_kwargs={"port": port})
        return SimpleNamespace(site=site, client=client, url=str(client.make_url("/adl/")))

    yield start
    for site in opened:
        await site.library.close()
        site.store.close()


@pytest.fixture
async def hub(gateway):
    secret = (
        '[collections.secret]\nallow = "staff"\n[limits]\nrecord_bytes = 200_000\ndiscovery_libraries = 2'
    )
    return await gateway("hub", secret, own=[record(1, "Old roads")], secret=[record(1, "Secret roads")])


@pytest.fixture
async def member(gateway):
    guarded = {name: [record(1, "Hidden roads")] for name in ("vault", "inside", "described")}
    photos = [record(n, "Roads from the air") for n in range(3)]
    return await gateway("member", MEMBER, Photos=photos, charts=[record(1, "Harbor", 1850)], **guarded)


async def post(hub, service, user="ann", headers=(), **form):
    sent = {**(basic(user) if user else {}), **dict(headers)}
    reply = await hub.client.post(f"/discovery/{service}", data=form, headers=sent)
    return reply.status, await reply.text()


async def ask(hub, body=None, service="", user="", collections=("Default",), **more):
    query = {"query": document(body, collections)} if body else {}
    status, text = await post(hub, service, user, **query, **more)
    assert status == 200, text
    return checked(etree.fromstring(text.encode()))


async def best(hub, body=ROADS, **more):
    ranking = await ask(hub, body, **more)
    return [(each[1].get("collection"), float(each.get("estimate"))) for each in ranking]


async def poll(hub):
    poller = polling.Poller(hub.site)
    await asyncio.gather(*map(poller.poll, list(hub.site.directory.members.values())))


async def joined(hub, *urls):
    for url in urls:
        assert await post(hub, "register", url=url, name="Member") == (200, "DONE\n")
    await poll(hub)


@asynccontextmanager
async def running(*works):
    tasks = [asyncio.create_task(work) for work in works]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


def later(monkeypatch, days):
    monkeypatch.setattr(polling, "time", SimpleNamespace(time=lambda: time.time() + days * 86_400))


async def test_own_collections_are_ranked_for_those_who_may_know_them(hub):
    assert (await ask(hub, ROADS)).get("considered") == "1"
    assert await best(hub) == [("own", 1)]
    assert sorted(await best(hub, user="ann")) == [("own", 1), ("secret", 1)]
    assert await best(hub, user="ann", collections=["SECRET"]) == [("secret", 1)]
    assert await best(hub, title("rivers")) == []
    where = (
        Value(Bucket.LOCATIONS, "t:1", Box(1, 1, 2, 2)),
        Value(Bucket.DATES, "t:2", DateRange.from_iso("1900")),
    )
    put(hub.site.store, made_up("new:1", "Rivers", *where))
    await hub.site.library.refresh()
    assert await best(hub, f"<and>{place('overlaps', box(0, 0, 3, 3))}{dates(1890, 1910)}</and>") == [
        ("new", 1)
    ]


async def test_a_members_public_collections_take_part_and_no_others(hub, member):
    await joined(hub, member.url)
    assert await best(hub) == [("Photos", 3), ("own", 1)]
    assert await best(hub, dates(1800, 1900)) == [("charts", 1)]
    assert await best(hub, limit=1) == [("Photos", 3)]
    [library] = await ask(hub, user="ann")
    assert (library.get("url"), library.get("collections"), len(library)) == (member.url, "2", 0)
    report = await (await member.client.get("/adl/collection?collection=described")).text()
    assert "<item-count>1<" in report and "<words" not in report and "<clusters" not in report


async def test_a_report_is_whole_though_the_library_is_refreshed_while_it_counts(member, monkeypatch):
    library, count = member.site.library, member.site.library.statistics

    async def slowly(*arguments):
        await library.refresh()
        return await count(*arguments)

    monkeypatch.setattr(library, "statistics", slowly)
    report = await (await member.client.get("/adl/collection?collection=Photos")).text()
    assert "<words" in report and "<clusters" in report


async def test_one_query_picks_collections_and_searches_them(hub, member, gateway):
    await joined(hub, member.url)
    photos = f"found.{key_of(member.url)}.photos"
    hub.site.library.kept.is_shared = True
    key = (await ask(hub, ROADS, "search")).get("result-set")
    expected = [*(f"{photos}:{n}" for n in range(3)), "own:1"]
    assert sorted(await identifiers(hub.client, key)) == expected
    assert (await hub.client.get(f"/adl/results?id={key}", headers=basic("bob"))).status == 400
    other_process = await gateway("hub")
    other_process.site.library.kept.is_shared = True
    assert sorted(await identifiers(other_process.client, key)) == expected
    assert (await best(other_process))[0] == ("Photos", 3)
    assert "from the air" in await (await hub.client.get(f"/sru/{photos}?query=roads")).text()
    assert photos not in await (await hub.client.get("/adl/configuration")).text()
    assert (
        len(await identifiers(hub.client, (await ask(hub, ROADS, "search", limit=1)).get("result-set"))) == 3
    )
    assert await identifiers(hub.client, (await ask(hub, title("rivers"), "search")).get("result-set")) == []


async def test_who_may_register_and_withdraw(hub, gateway):
    url = "http://127.0.0.1:1"
    closed = await gateway("closed", access="")
    assert (await post(closed, "register", url=url))[0] == 403
    assert (await post(hub, "register", "", url=url))[0] == 401
    assert (await post(hub, "register", headers={"Origin": "http://localhost"}, url=url))[0] == 403
    assert (
        await hub.client.get("/discovery/register", params={"url": url}, headers=basic("ann"))
    ).status == 405
    assert not closed.site.directory.members and not hub.site.directory.members
    for spelling in (url, f"{url}/adl", f"{url.upper()}/adl/", f"{url}/other"):
        assert (await post(hub, "register", url=spelling))[0] == 200
    assert "limits.discovery_libraries" in (await post(hub, "register", url=f"{url}/third"))[1]
    assert (await post(hub, "withdraw", "bob", url=url))[0] == 403
    assert (await post(hub, "withdraw", "ann", url=url))[0] == 200
    assert (await post(hub, "withdraw", "root", url=f"{url}/other"))[0] == 200
    assert len(await ask(hub)) == 0


async def test_a_member_with_more_collections_than_the_limit(gateway, member):
    hub = await gateway("hub", "[limits]\ndiscovery_collections = 1")
    await joined(hub, member.url)
    assert (await ask(hub, ROADS)).get("considered") == "1"
    assert "limits.discovery_collections" in (await post(hub, "", "root"))[1]


async def test_bad_requests_name_their_cause(hub):
    unknown_term = constraint("hierarchical", "types", "is-a", "<term>mapps</term>")
    misspelt = constraint("textual", "tittles", "contains-all-words", "<text>x</text>")
    for service, form, said in [
        ("register", {"url": "ftp://127.0.0.1"}, "must have the form"),
        ("register", {"url": "http://a:b@127.0.0.1"}, "no user or password"),
        ("register", {"url": "http://127.0.0.1/?x=1"}, "no '?'"),
        ("register", {"url": hub.url, "id": hub.site.library.id}, "itself"),
        ("withdraw", {"url": hub.url}, "no library is registered"),
        ("search", {}, "query is missing"),
        ("search", {"query": document(ROADS, ["Default"]), "limit": 21}, "from 1 to 20"),
        ("", {"query": "<ADL-query>"}, "not well-formed"),
        ("", {"query": document(ROADS, ["nowhere"])}, "no collection 'nowhere'"),
        ("", {"query": document(unknown_term, ["Default"])}, "did you mean 'maps'"),
        ("", {"query": document(misspelt, ["Default"])}, "no collection has a bucket 'tittles'"),
    ]:
        status, text = await post(hub, service, **form)
        assert status in (400, 501) and said in text, text


def damaged(report, path, text):
    root = etree.fromstring(report)
    root.find(path).text = text if isinstance(text, str) else base64.b64encode(text).decode()
    return etree.tostring(root)


async def test_a_bad_report_costs_only_its_own_collection(hub, member, aiohttp_server, monkeypatch):
    good = await (await member.client.get("/adl/collection?collection=Photos")).read()
    older = etree.fromstring(good)
    etree.strip_elements(older, "clusters", "words")
    reports = {
        "cut": good[:500],
        "html": b"<html>Closed</html>",
        "huge": good + b" " * 300_000,
        "negative": damaged(good, "item-count", "-1"),
        "vast": damaged(good, "item-count", "9" * 30),
        "inflating": damaged(good, "spatial-histogram/table", zlib.compress(bytes(20_000_000))),
        "not-a-number": damaged(good, "clusters/rows", b"\xff" * 48),
        "odd-words": damaged(good, "words", b"abc"),
        "uncounted": b"<ADL-collection-report/>",
        "A name: with spaces": good,
        "older": etree.tostring(older),
    }

    async def answer(request):
        if request.match_info["service"] == "collection":
            return web.Response(body=reports[request.query["collection"]])
        names = "".join(f"<collection>{name}</collection>" for name in reports)
        return web.Response(text=f"<ADL-configuration><collections>{names}</collections></ADL-configuration>")

    (application := web.Application()).router.add_get("/adl/{service}", answer)
    await joined(hub, str((await aiohttp_server(application)).make_url("/")), member.url)
    ranking = await ask(hub, dates(1930, 1940))
    bases = {each[1].get("collection"): each.get("basis") for each in ranking}
    assert bases == {"Photos": "joint", "A name: with spaces": "joint", "older": "separate", "own": "joint"}
    problems = (await ask(hub, user="ann")).xpath("//problem/text()")
    assert sorted(each.partition(":")[0] for each in problems) == sorted(list(reports)[:-2])
    assert not (await ask(hub)).xpath("//problem")

    reports["older"] = b"broken now"
    await poll(hub)
    assert "older" in dict(await best(hub))
    later(monkeypatch, 8)
    await poll(hub)
    await until(lambda: sum(len(each.poll.collections) for each in hub.site.directory.members.values()) == 3)
    assert set(dict(await best(hub))) == {"Photos", "A name: with spaces", "own"}


async def test_a_silent_library_is_kept_for_a_week(hub, member, monkeypatch):
    await joined(hub, member.url)
    await member.client.close()
    later(monkeypatch, 6)
    await poll(hub)
    assert await best(hub) == [("Photos", 3), ("own", 1)]
    assert await identifiers(hub.client, (await ask(hub, ROADS, "search")).get("result-set")) == ["own:1"]
    later(monkeypatch, 8)
    await poll(hub)
    assert (await best(hub), len(await ask(hub))) == ([("own", 1)], 0)
    assert not hub.site.library.registry.keys("discovery-profile")


async def test_a_gateway_registers_itself_and_one_process_polls_it(hub, gateway, monkeypatch):
    for module in (background, polling):
        monkeypatch.setattr(module, "_LOOK_SECONDS", 0.02)
    polls, original = [], polling.Poller.poll

    async def counted(self, member):
        polls.append(member.key)
        await original(self, member)

    monkeypatch.setattr(polling.Poller, "poll", counted)
    port, hub_url = unused_port(), hub.client.make_url("/")
    more = f'[library]\nname = "Annex"\nbase_url = "http://127.0.0.1:{port}"\n' + "".join(
        f'[discovery.services.{user}]\nurl = "{hub_url}"\nuser = "{user}"\npassword = "ann\'s secret"\n'
        for user in ("stranger", "ann")
    )
    annex = await gateway("annex", more, port=port, plans=[record(n, "Roads") for n in range(2)])
    assert "secret" not in repr(annex.site.config.discovery)
    twin = await gateway("hub")
    async with running(*(background.run_discovery(each.site) for each in (annex, hub, twin))):
        await until(lambda: hub.site.directory.members)
        twin.site.directory.refresh()

        def is_polled():
            hub.site.directory.refresh()
            return any(each.poll.answered for each in hub.site.directory.members.values())

        await until(is_polled)
        await asyncio.sleep(0.2)
    assert len(polls) == 1
    assert (await ask(hub, ROADS)).xpath("collection/library/text()")[0] == "Annex"


async def test_a_library_that_is_withdrawn_while_it_is_polled_stays_away(hub, member):
    await post(hub, "register", url=member.url)
    [known] = hub.site.directory.members.values()
    await post(hub, "withdraw", url=member.url)
    await polling.Poller(hub.site).poll(known)
    assert await best(hub) == [("own", 1)] and not hub.site.library.registry.keys("discovery-profile")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[discovery]\npoll_every = "often"', "not a length of time"),
        ('[discovery]\ndrop_after = "1h"', "shorter than poll_every"),
        ('[discovery.services.hub]\nurl = "http://127.0.0.1"', "needs library.base_url"),
        ('[discovery.services.hub]\nurl = "hub"', "must have the form"),
        ('[discovery.services.hub]\nurl = "http://127.0.0.1"\npasword = "x"', "did you mean 'password'"),
    ],
)
def test_bad_settings(tmp_path, text, said):
    (tmp_path / "gateway.toml").write_text(text)
    with pytest.raises(ConfigError, match=said):
        read_config(tmp_path / "gateway.toml")
