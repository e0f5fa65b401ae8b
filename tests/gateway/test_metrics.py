"""/metrics, read by prometheus_client's parser."""

import json
import os
import signal
from pathlib import Path
from urllib.request import urlopen

import pytest
from aiohttp import web
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.proc import children, stat_fields
from core.embedded.store import EmbeddedStore
from core.errors import StorageError
from gateway.applications import http_application
from gateway.harvesting.logbook import LastRun, Logbook
from protocols.sru import server as sru
from tests.guards import ACCESS, basic, guarded_site
from tests.processes import started
from tests.protocols.adl.asking import document, title
from tests.protocols.sdlip.asking import request as sdlip_search
from tests.protocols.z3950.client import init_request, listening, search_request, term
from tests.stores import made_up, put
from tests.waiting import eventually

SOURCE = '[collections.eprints]\ntype = "oai"\nurl = "http://127.0.0.1/oai"\n'


def parsed(text):
    """By the name without its prefix, followed by the labels' values."""
    return {
        " ".join([each.name.removeprefix("adl_gateway_"), *each.labels.values()]): each.value
        for family in text_string_to_metric_families(text)
        for each in family.samples
    }


def by_label(metrics, name):
    return {key.partition(" ")[2]: value for key, value in metrics.items() if key.startswith(f"{name} ")}


def counted(metrics, name):
    return {label: value for label, value in by_label(metrics, name).items() if value}


@pytest.fixture
def store(tmp_path):
    store = EmbeddedStore(tmp_path / "data")
    put(store, made_up("maps:1", "Roads"), made_up("maps:2", "Rivers"))
    yield store
    store.close()


@pytest.fixture
async def serve(store, tmp_path, aiohttp_client):
    libraries = []

    async def serve(more="", access=ACCESS):
        site = guarded_site(store, tmp_path, more, access)
        client = await aiohttp_client(http_application(site, 0))
        libraries.append(site.library)

        async def scrape(user=""):
            reply = await client.get("/metrics", headers=basic(user) if user else {})
            assert reply.status == 200
            return parsed(await reply.text())

        return site.library, client, scrape

    yield serve
    for library in libraries:
        await library.close()


async def test_requests_are_counted_by_protocol_and_clients_make_no_labels(serve):
    library, client, scrape = await serve()
    before = await scrape()
    for address in ("/sru?query=roads", "/sru/none?query=(", "/oai", "/adl/none", "/made-up", "/healthz"):
        await client.get(address)
    await client.post("/adl/query", data={"query": document(title("roads"), ["maps"])})
    async with listening(library) as port:
        session = await port.connect()
        await session.ask(init_request())
        await session.ask(search_request(term("roads"), b"1", (b"none",)))
    metrics = await scrape()
    assert metrics.keys() == before.keys()
    assert counted(metrics, "requests_total") == {"sru": 2, "oai": 1, "adl": 2, "web": 1, "z3950": 2}
    assert counted(metrics, "request_failures_total") == {}
    assert (
        counted(metrics, "request_duration_seconds_sum").keys() == counted(metrics, "requests_total").keys()
    )
    assert metrics["result_sets"] == 1


async def test_durations_fall_into_their_classes(serve):
    library, _, scrape = await serve()
    for seconds in (0.0005, 0.1, 0.11, 90):
        library.traffic.count("knf", seconds, has_failed=False)
    classes = by_label(await scrape(), "request_duration_seconds_bucket")
    assert [classes[f"{bound} knf"] for bound in ("0.001", "0.1", "0.25", "60.0", "+Inf")] == [1, 2, 3, 3, 4]


@pytest.mark.parametrize("error", [StorageError("the disk has gone"), RuntimeError("a bug")])
async def test_a_failure_counts_whatever_status_its_protocol_gives(serve, monkeypatch, error):
    library, client, scrape = await serve()

    def fail(*arguments):
        raise error

    monkeypatch.setattr(library, "start_search", fail)
    await client.get("/sru?query=roads")
    await client.post("/sdlip", data=sdlip_search())
    await client.post("/adl/query", data={"query": document(title("roads"), ["maps"])})
    async with listening(library) as port:
        session = await port.connect()
        await session.ask(init_request())
        await session.search(term("roads"))
    assert counted(await scrape(), "request_failures_total") == dict.fromkeys(
        ("z3950", "sru", "sdlip", "adl"), 1
    )


async def test_items_follow_the_store_and_the_lag_shows_an_index_that_is_behind(serve, store, monkeypatch):
    library, _, scrape = await serve()
    metrics = await scrape()
    assert (metrics["items maps"], metrics["index_lag_seconds maps"], metrics["store_up"]) == (2, 0, 1)
    assert metrics["data_free_bytes"] > 0
    put(other := EmbeddedStore(store.folder), made_up("maps:3", "Lanes"))
    other.close()
    metrics = await scrape()
    assert metrics["items maps"] == 3 and 0 < metrics["index_lag_seconds maps"] < 600
    await library.refresh()
    assert (await scrape())["index_lag_seconds maps"] == 0


async def test_harvests(serve, store):
    _, _, scrape = await serve(SOURCE)
    assert (await scrape())["harvest_last_success_timestamp_seconds eprints"] == 0
    logbook = Logbook(store, "eprints")
    logbook.note(LastRun("", 10, 20, {"added": 7}))
    assert by_label(await scrape(), "harvest_records") == {"eprints added": 7}
    for _ in range(2):
        logbook.note(LastRun("", 30, 40, {"added": 0}, "it is down"))
    metrics = await scrape()
    assert metrics["harvest_last_success_timestamp_seconds eprints"] == 20
    assert metrics["harvest_failures_in_a_row eprints"] == 2


async def test_sources_show_how_they_last_answered(serve, store, tmp_path, aiohttp_server):
    peer, _, _ = await serve()
    [good, bad] = [await aiohttp_server(each) for each in (sru_application(peer), web.Application())]
    mapping = (Path(__file__).parents[2] / "examples/air-photo-database/mapping.toml").as_posix()
    _, client, scrape = await serve(
        f'[collections.good]\ntype = "sru"\nurl = "{good.make_url("/sru")}"\n'
        f'[collections.bad]\ntype = "sru"\nurl = "{bad.make_url("/sru")}"\n'
        f'[collections.gone]\ntype = "sql"\nurl = "sqlite:///gone.db"\nmapping = "{mapping}"\n'
    )
    assert by_label(await scrape(), "source_up") == {}
    for name in ("good", "bad", "gone"):
        await client.get(f"/sru/{name}?query=roads")
    assert by_label(await scrape(), "source_up") == {"good": 1, "bad": 0, "gone": 0}


def sru_application(library):
    (application := web.Application()).add_routes(sru.routes(library))
    return application


@pytest.mark.parametrize("key", ["list", "describe", "metrics"])
async def test_a_guarded_collection_shows_only_to_whoever_may_see_it(serve, key):
    rule = f'allow.{key} = "staff"\n'
    _, client, scrape = await serve(f"{SOURCE}{rule}[collections.maps]\n{rule}")
    created = await client.post("/adl/personal/create", data={"collection": "mine"}, headers=basic("ann"))
    assert created.status == 200
    for user, expected in (("", set()), ("ann", {"maps", "eprints"})):
        names = " ".join(await scrape(user))
        assert {each for each in ("maps", "eprints", "mine") if each in names} == expected


async def test_the_service_can_be_guarded(serve):
    _, client, scrape = await serve(access='[access]\nmetrics = "admins"')
    assert (await client.get("/metrics")).status == 401
    assert (await client.get("/metrics", headers=basic("ann"))).status == 403
    assert (await scrape("root"))["items maps"] == 2


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs /proc to find the workers")
def test_totals_take_in_every_worker_and_outlast_one(tmp_path):
    def get(path):
        with urlopen(server.url + path, timeout=60) as reply:
            return reply.read().decode()

    with started("serve", "--workers", 2, "--log-format", "json", cwd=tmp_path) as server:
        assert all(json.loads(line)["level"] == "info" for line in server.output.splitlines())
        eventually(lambda: parsed(get("/metrics"))["processes"] >= 2, pause=0.2)
        [worker] = children(first := server.process.pid)
        # A process that is stopped leaves every request to the other.
        for stopped, total in ((worker, 3), (first, 6)):
            os.kill(stopped, signal.SIGSTOP)
            try:
                eventually(lambda pid=stopped: stat_fields(pid)[0] == "T")
                for _ in range(3):
                    get("/oai?verb=Identify")
                metrics = parsed(get("/metrics"))
            finally:
                os.kill(stopped, signal.SIGCONT)
            assert metrics["requests_total oai"] == total
        assert "1" in counted(metrics, "process_resident_memory_bytes")
        os.kill(worker, signal.SIGKILL)
        assert parsed(get("/metrics"))["requests_total oai"] == 6
