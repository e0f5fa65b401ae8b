"""The commands and two nodes on PostgreSQL, met by outside clients."""

import asyncio
import json
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

import pytest
from sickle import Sickle
from typer.testing import CliRunner

from core.errors import GatewayError
from core.store import ChangeRange
from gateway.cli import app
from gateway.harvesting import schedule
from gateway.harvesting.logbook import Logbook
from gateway.harvesting.sources import next_run
from tests import yaz
from tests.nginx import nginx_before
from tests.postgres import Cluster, cluster
from tests.processes import started
from tests.repositories import Repository, harvest, provider_application, save_sets, site_of, titles
from tests.samples import SAMPLES, load_files, load_samples
from tests.stores import delete, postgres_store
from tests.waiting import until

SHEETS = 1_600
QUERY = (
    "<ADL-query><collections><collection>sheets</collection></collections><textual-constraint>"
    "<bucket>adl:titles</bucket><operator>contains-all-words</operator><text>sheet</text>"
    "</textual-constraint></ADL-query>"
)
CONFIG = """
[gatekeepers.staff]
type = "password"
file = "staff.passwords"

[access]
personal = "staff"
"""
ANN = {"Authorization": "Basic YW5uOmxvbmcgZW5vdWdo"}


def ask(address, body=None, headers=(), **parameters):
    try:
        with urlopen(Request(f"{address}?{urlencode(parameters)}", body, dict(headers)), timeout=60) as reply:
            return reply.status, reply.read().decode()
    except HTTPError as refusal:
        return refusal.code, refusal.read().decode()


def command(*arguments, **options):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def url():
    return cluster().new_database(postgis=True)


def balancer_before(nodes, stack):
    """With the manual's lines in the example's configuration."""
    manual = (Path(__file__).parents[2] / "docs/postgresql.md").read_text("utf-8")
    servers = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
    for node in nodes:
        servers = re.sub(r"10\.0\.0\.\d+:8080", node.url.removeprefix("http://"), servers, count=1)
    return f"http://127.0.0.1:{stack.enter_context(nginx_before(servers)).http}"


def test_clients_go_on_through_the_loss_of_a_node_and_of_the_database(tmp_path):
    (tmp_path / "sheets.csv").write_text("id,title\n" + "".join(f"s{n},Sheet {n}\n" for n in range(SHEETS)))
    (config := tmp_path / "gateway.toml").write_text(CONFIG)
    command("password", tmp_path / "staff.passwords", "ann", input="long enough\n")
    with ExitStack() as stack:
        stack.callback((database := Cluster()).remove)
        data = ("--data", database.url() + "&password=s3cret", "--config", config)
        command("load", "sheets", tmp_path / "sheets.csv", *data)
        first, second = (stack.enter_context(started("serve", *data)) for _ in range(2))
        front = balancer_before([first, second], stack)

        harvester = Sickle(f"{first.url}/oai")
        records = harvester.ListRecords(metadataPrefix="oai_dc")
        harvested = [next(records).header.identifier]
        assert records.resumption_token.token
        results = ask(f"{first.url}/adl/query", query=QUERY)[1].strip()

        def hits(node, start, end):
            status, reply = ask(
                f"{node.url}/adl/results", id=results, op="multiget", to=end, **{"from": start}
            )
            assert status == 200, reply
            return list(dict.fromkeys(re.findall(r"sheets:s\d+", reply)))

        ask(f"{first.url}/adl/results", id=results, op="wait")
        seen = hits(first, 0, 800)
        session = ask(f"{first.url}/knf/session", b'(get-session-id () "test")')[1].split()[-1]
        assert ask(f"{first.url}/adl/personal/create", b"collection=trips", ANN)[0] == 200
        first.process.kill()
        first.process.wait()

        harvester.endpoint = f"{second.url}/oai"
        harvested += (each.header.identifier for each in records)
        assert len(harvested) == len(set(harvested)) == SHEETS
        assert hits(second, 0, 800) == seen
        assert len({*seen, *hits(second, 800, SHEETS)}) == SHEETS
        assert ask(f"{second.url}/knf/session", f"(get-session-info {session})".encode())[0] == 200
        assert "trips" in ask(f"{second.url}/adl/personal/list", None, ANN)[1]
        for _ in range(4):
            assert f"numberOfRecords>{SHEETS}<" in ask(f"{front}/sru", query="sheet")[1]

        with database.stopped():
            assert ask(f"{second.url}/healthz")[0] == 503
            assert ask(f"{second.url}/oai", verb="Identify")[0] == 503
            assert "\nadl_gateway_store_up 0.0\n" in ask(f"{second.url}/metrics")[1]
            assert ask(f"{second.url}/adl/query", query=QUERY)[0] == 503
            assert ask(f"{second.url}/api/collections/sheets/items")[0] == 503
            assert "info:srw/diagnostic/1/2<" in (reply := ask(f"{second.url}/sru", query="sheet")[1])
            assert str(database.folder) not in reply
            assert yaz.diagnostic(yaz.zoomsh(second.z3950, "search sheet"))[0] == 2
        assert ask(f"{second.url}/healthz")[0] == 200
        metrics = ask(f"{second.url}/metrics")[1]
        assert f'adl_gateway_items{{collection="sheets"}} {SHEETS}.0' in metrics
        for protocol in ("oai", "adl", "api", "sru", "z3950"):
            assert f'adl_gateway_request_failures_total{{protocol="{protocol}"}} 1.0' in metrics
        assert f": {SHEETS} hits" in yaz.zoomsh(second.z3950, "search sheet")


def test_the_commands(url, tmp_path):
    def report(*arguments):
        return json.loads(command(*arguments, "--data", url, "--json"))

    (two := tmp_path / "two.csv").write_text("id,title\na,Goleta\nb,Ojai\n")
    (one := tmp_path / "one.csv").write_text("id,title\na,Goleta Point\n")
    added = report("load", "maps", SAMPLES / "maps.xml")["added"]
    assert report("load", "MAPS", SAMPLES / "maps.xml")["unchanged"] == added > 0
    assert report("remap", "maps")["unchanged"] == added
    report("load", "towns", two)
    replaced = report("load", "towns", one, "--replace")
    assert (replaced["changed"], replaced["deleted"]) == (1, 1)
    assert "Goleta Point" in command("export", "towns", "--to", "csv", "--data", url)
    assert "towns:a" in command("search", "goleta", "point", "--data", url)
    assert "maps:" in command("search", "--place", "Santa Barbara County", "--data", url)
    assert report("delete", "towns")["deleted"] == 1
    assert re.findall("maps|towns", command("collections", "--data", url)) == ["maps"]
    assert report("check")["faults"] == 0


@pytest.mark.parametrize(
    "given", ["mysql://ann:s3cret@/db", "postgresql://ann:s3cret@x@/db", "postgresql://ann:s3cret@/db?port=x"]
)
def test_a_wrong_url_is_refused_without_its_password(given):
    with pytest.raises(GatewayError) as raised:
        command("collections", "--data", given)
    assert "s3cret" not in str(raised.value)


def test_the_driver_is_needed_only_for_postgresql(tmp_path):
    def run(data, prelude):
        code = f"import sys; {prelude}; from gateway.cli import main; main()"
        arguments = ["load", "maps", SAMPLES / "maps.xml", "--data", data]
        return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)

    assert (
        "pip install 'adl-gateway[postgres]'" in run(cluster().url(), "sys.modules['psycopg'] = None").stderr
    )
    blocked = "sys.modules.update(dict.fromkeys(['psycopg', 'core.postgres']))"
    assert run(tmp_path, blocked).returncode == 0


def test_remote_collections_need_no_data_folder(tmp_path):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"z3950://127.0.0.1:{unanswered.getsockname()[1]}/Default"
        (config := tmp_path / "gateway.toml").write_text(
            f'[collections.far]\ntype = "z3950"\nurl = "{address}"'
        )
        options = ("--data", tmp_path / "data", "--config", config)
        assert "far" in command("collections", *options)
        with pytest.raises(GatewayError, match=r"connect|refused"):
            command("search", "map", "--collection", "far", *options)
    assert not (tmp_path / "data").exists()


async def test_a_moved_library_is_the_same_to_its_harvesters(store, url, aiohttp_server, aiohttp_client):
    source = Repository().fill(10)
    source.put("r001", "River", "wet:rivers")
    await source.start(aiohttp_server)
    settings = {
        "oai": {"page_size": 4, "sets": {"rivers": {"title": "river"}}},
        "mirror": {"url": source.url},
    }
    load_samples(store)
    await harvest(old := site_of(store, **settings))
    save_sets(old)
    delete(store, "mirror:r002")
    store.registry.put("peer-like", "key", b"document")
    Logbook(store, "mirror").keep_login(source.url, "ann", "secret")

    async def get(client, **arguments):
        return re.sub(
            "(?s)<responseDate>.*?</request>", "", await (await client.get("/oai", params=arguments)).text()
        )

    before = await aiohttp_client(provider_application(old))
    token = re.findall(
        ">([^<]+)</resumptionToken>", await get(before, verb="ListRecords", metadataPrefix="oai_dc")
    )
    await asyncio.to_thread(command, "move", url, "--data", store.folder)
    with pytest.raises(GatewayError, match="has a library already"):
        await asyncio.to_thread(command, "move", url, "--data", store.folder)
    with closing(postgres_store(url)) as moved:
        after = await aiohttp_client(provider_application(new := site_of(moved, **settings)))
        for arguments in (
            {"verb": "ListIdentifiers", "metadataPrefix": "oai_dc", "set": "rivers"},
            {"verb": "ListSets"},
            {"verb": "ListRecords", "resumptionToken": token[0]},
        ):
            pages = [
                re.sub('<resumptionToken.*|http://127[^ "<]*', "", await get(each, **arguments))
                for each in (before, after)
            ]
            assert pages[0] == pages[1] and "<error" not in pages[0]

        def everything(of):
            listed = of.listed(ChangeRange(list(of.moment().collections), 0, 2**60), 1_000)
            return [
                (it.id, it.datestamp, it.change, it.source, it.values, sorted(sets)) for it, sets in listed
            ]

        assert everything(moved) == everything(store)
        assert (moved.library_id, moved.collection_rows()) == (store.library_id, store.collection_rows())
        assert moved.registry.get("peer-like", "key") == b"document"
        assert Logbook(moved, "mirror").login(source.url) == ("ann", "secret")
        assert "mirror:r001" in await asyncio.to_thread(command, "search", "river", "--data", url)
        assert load_files(moved, "maps", SAMPLES / "maps.xml").added == 0
        assert load_files(moved, "more", SAMPLES / "photos.csv").added == 3
        source.put("r001", "Road", "dry")
        source.put("r003", None)
        report = await harvest(new)
        assert "from" in source.lists[-1]
        assert (report.changed, report.deleted) == (1, 1)
        assert moved.sets_of(moved.item("mirror", "r001")) == ["mirror:dry"]
        del source.records["r004"]
        assert not (await harvest(new, full=True)).failed
        assert titles(moved) == source.titles


async def test_one_node_runs_a_scheduled_harvest_and_another_takes_over(
    url, aiohttp_server, monkeypatch, tmp_path
):
    async def hang_on_the_third_page(request, number, body):
        if len(source.lists) == 3:
            await never.wait()

    monkeypatch.setattr(schedule, "_LOOK_SECONDS", 0.02)
    source, never = (
        await Repository(fault=hang_on_the_third_page).fill(10).start(aiohttp_server),
        asyncio.Event(),
    )
    (config := tmp_path / "gateway.toml").write_text(
        f'[collections.mirror]\ntype = "oai"\nurl = "{source.url}"'
    )
    with ExitStack() as stack:
        first = await asyncio.to_thread(
            stack.enter_context, started("serve", "--data", url, "--config", config)
        )
        stores = [stack.enter_context(closing(postgres_store(url))) for _ in range(2)]
        await until(lambda: len(source.lists) == 3 and len(titles(stores[0])) == 6)
        sites = [site_of(each, mirror={"url": source.url}) for each in stores]
        tasks = [asyncio.create_task(schedule.run_schedule(site)) for site in sites]
        await asyncio.sleep(0.5)
        assert len(source.lists) == 3
        first.process.kill()
        await until(Logbook(stores[0], "mirror").last_run)
        await asyncio.sleep(0.5)
        never.set()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        assert titles(stores[1]) == source.titles
        # The third page again, and the fourth.
        assert len(source.lists) == 5

        # To a node whose clock is an hour slow, the run is as recent as it is to the others.
        slow = SimpleNamespace(time=lambda: time.time() - 3_600, monotonic=time.monotonic)
        for module in ("core.postgres.store", "gateway.harvesting.sources"):
            monkeypatch.setattr(f"{module}.time", slow)
        assert next_run(sites[0], "mirror") - slow.time() == pytest.approx(86_400, abs=120)
