"""One gateway searches another, by ADL and by SDLIP."""

import asyncio
import logging

import pytest
from aiohttp import web

from core.access import OPERATOR
from core.errors import GatewayError, Unavailable, UnknownItem
from gateway.peers.settings import PeerSettings
from gateway.remote.sdlip import SdlipTargetSettings
from tests.gateway.peers.asking import SURROUNDINGS, found, search
from tests.guards import PASSWORDS, basic
from tests.protocols.sdlip.asking import Held
from tests.waiting import until

PATHS = {"adl": "/adl/", "sdlip": "/sdlip"}
QUERIES = [
    "santa",
    'dc.title adj "santa barbara"',
    "dc.title = road* and california",
    "dc.creator = hydrographic",
    "dc.title = santa not dc.title = ynez",
    "dc.date < 1938",
    "dc.title = São",
    'geo.bounds within "35 -121 33 -119"',
    "dc.type = maps and dc.date > 1950",
    "rec.id = sample004",
]


@pytest.fixture(params=PATHS)
def kind(request):
    return request.param


@pytest.fixture
def pair(gateway, samples, mounting, kind):
    async def start(collection, rules="", **keys):
        far = await gateway(samples, rules)
        return await mounting(kind, far.url(PATHS[kind]), collection=collection, **keys), far

    return start


async def test_the_same_hits_with_their_source_records(pair):
    near, far = await pair("maps")
    for query in QUERIES:
        here, there = await found(near, query), await found(far, query, "maps")
        assert sorted(each.local_id for each in here) == sorted(each.local_id for each in there) != [], query
    for query in (
        "maps sortBy dc.title",
        "maps sortBy dc.date/sort.descending",
        "maps sortBy dc.creator dc.title",
    ):
        here, there = await found(near, query), await found(far, query, "maps")
        assert (
            [(e.local_id, e.source.data) for e in here] == [(e.local_id, e.source.data) for e in there] != []
        )
        assert [(set(e.values), set(e.links)) for e in here] == [(set(e.values), set(e.links)) for e in there]


async def test_an_item_by_its_identifier(pair):
    near, far = await pair("photos")
    [original, *_] = await found(far, "cql.allRecords = 1", "photos")
    item = await near.library.item(OPERATOR, f"far:{original.local_id}")
    assert (item.title, item.footprints) == (original.title, original.footprints)
    with pytest.raises(UnknownItem):
        await near.library.item(OPERATOR, "far:none")


async def test_pages_outlast_the_peers_result_set_and_its_page_limit(pair):
    near, far = await pair("sheets", "[limits]\npage_records = 12")
    results = await near.library.search(OPERATOR, search("sheet sortBy dc.title"))
    items = await near.library.read(OPERATOR, results, 0, 15)
    far.library.kept.clear()
    items += await near.library.read(OPERATOR, results, 15, 100)
    assert [each.title for each in items] == [f"Sheet {n:02d}" for n in range(35)]


async def test_a_guarded_peer(pair, caplog):
    caplog.set_level(logging.DEBUG)
    rules = '[collections.maps.allow]\nlist = "staff"\nfull_report = "admins"'
    near, _ = await pair("maps", rules, user="ann", password=PASSWORDS["ann"])
    [item] = await found(near, "goleta")
    assert (item.source.format, item.title.split()[0]) == ("adl_buckets", "Goleta")
    near, _ = await pair("maps", rules, user="ann", password="mistaken")
    with pytest.raises(Unavailable, match=r"offers no (sub)?collection 'maps'") as failure:
        await found(near, "goleta")
    for secret in ("mistaken", PASSWORDS["ann"], basic("ann")["Authorization"]):
        assert secret not in caplog.text + str(failure.value)


async def test_cancel_reaches_the_peer(pair, samples):
    near, far = await pair("slow")
    far.library.configured = [slow := Held("slow", samples.collections()[0])]
    results = await near.library.start_search(OPERATOR, search("santa"))
    await asyncio.wait_for(slow.asked.wait(), 20)
    results.cancel()
    await asyncio.wait_for(slow.cancelled.wait(), 20)


@pytest.mark.parametrize("is_cancelled", [False, True])
async def test_a_total_that_is_not_known_yet_is_waited_for(gateway, samples, mounting, is_cancelled):
    far = await gateway(samples)
    far.library.configured = [
        slow := Held("slow", next(c for c in samples.collections() if c.name == "maps"))
    ]
    slow.is_local = True
    near = await mounting("sdlip", far.url("/sdlip"))
    results = await near.library.start_search(OPERATOR, search("dc.title = goleta"))
    await until(lambda: any(b"getSessionInfo" in (each._read_bytes or b"") for each in far.requests))
    if is_cancelled:
        results.cancel()
        await asyncio.wait_for(slow.cancelled.wait(), 20)
    else:
        slow.released.set()
        await results.wait()
        assert results.total == len(await found(far, "dc.title = goleta", "Default")) > 1


async def test_close_frees_the_peers_result_set(pair):
    near, far = await pair("sheets")
    results = await near.library.search(OPERATOR, search("sheet"))
    key = await near.library.kept.keep(results)
    assert len(far.library.kept._kept) == 1
    await near.library.kept.discard(OPERATOR, key)
    del results
    await until(lambda: not far.library.kept._kept)


@pytest.mark.parametrize("back", PATHS)
async def test_gateways_that_mount_each_other_do_not_loop(gateway, samples, mounting, made_up, kind, back):
    async def on_to_near(request):
        raise web.HTTPTemporaryRedirect(near.url(request.path_qs))

    relay = (await made_up(on_to_near)).rstrip("/") + PATHS[back]
    far = await gateway(samples, f'[collections.ring]\ntype = "{back}"\nurl = "{relay}"\ncollection = "far"')
    near = await mounting(kind, far.url(PATHS[kind]), collection="ring")
    for attempt in (found(near, "santa"), near.library.item(OPERATOR, "far:1")):
        with pytest.raises(GatewayError, match="loop"):
            await attempt
    assert (await near.client.get("/adl/collection?collection=far")).status == 200
    assert len(far.requests) < 20
    assert {each.health.state for each in near.library.configured} == {"up"}


async def test_probe_gives_a_table_that_works(gateway, samples, mounting, kind):
    far = await gateway(samples, '[collections.datasets]\nallow = "nobody"')
    settings, other = (PeerSettings, SdlipTargetSettings)[:: 1 if kind == "adl" else -1]
    url = far.url("/" if kind == "adl" else "/sdlip")
    probed = await settings.probe(url.replace("//", "//ann:mistaken@"), SURROUNDINGS)
    assert "mistaken" not in repr(probed)
    assert await found(await mounting(kind, **probed.table), "goleta")
    assert await other.probe(url, SURROUNDINGS) is None
    assert await settings.probe("z3950://127.0.0.1:1/Default", SURROUNDINGS) is None
