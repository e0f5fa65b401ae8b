"""examples/deployment: nginx is run, with outside clients. The other files are held against the product."""

import configparser
import json
import re
import shlex
import subprocess
from urllib.parse import quote

import pytest
import typer
from sickle import Sickle

from core.embedded.store import EmbeddedStore
from gateway.cli import app
from tests.guards import PASSWORDS, guarded_config
from tests.nginx import EXAMPLE, nginx_before
from tests.outside import program
from tests.processes import started
from tests.stores import made_up, put
from tests.yaz import diagnostic, zoomsh

# The reading room is another address of the loopback network.
ROOM = "127.0.0.9"
CONFIGURATION = f"""
[server]
proxies = ["127.0.0.1"]

[gatekeepers.room]
type = "ip"
networks = ["{ROOM}"]

[collections.licensed]
allow = "room or staff"
"""


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deployment")
    store = EmbeddedStore(folder / "data")
    put(store, *(made_up(f"{name}:1", f"Roads {name}") for name in ("open", "licensed")))
    store.close()
    with started("serve", "--data", folder / "data", "--config", guarded_config(folder, CONFIGURATION)) as up:
        yield up


@pytest.fixture(scope="module")
def front(gateway):
    with nginx_before(f"server {gateway.url.removeprefix('http://')};", gateway.z3950) as front:
        front.url = f"https://127.0.0.1:{front.https}"
        yield front


@pytest.fixture
def curl(front):
    def run(url, *options):
        command = [
            program("curl"),
            "-sS",
            "--noproxy",
            "*",
            "--cacert",
            front.folder / "ca.pem",
            *options,
            url,
        ]
        return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout

    return run


def test_a_harvester_is_told_the_public_address(front, curl):
    harvester = Sickle(f"{front.url}/oai", verify=str(front.folder / "ca.pem"))
    assert harvester.Identify().baseURL == f"{front.url}/oai"
    assert [each.metadata["title"] for each in harvester.ListRecords(metadataPrefix="oai_dc")] == [
        ["Roads open"]
    ]
    plain = f"http://127.0.0.1:{front.http}/oai"
    claims = (
        "Forwarded: host=other.example.org",
        "X-Forwarded-Host: other.example.org",
        "X-Forwarded-Prefix: /x",
    )
    assert f"<baseURL>{plain}</baseURL>" in curl(f"{plain}?verb=Identify", *(f"-H{each}" for each in claims))


def test_a_long_query_passes(front, curl):
    query = " or ".join([*(f'dc.title = "sheet number {n} of the series"' for n in range(500)), "roads"])
    assert "Roads open" in curl(f"{front.url}/sru?query={quote(query)}")


def test_gatekeepers_see_the_clients_own_address_and_password(front, curl):
    search = "/sru/licensed?query=roads"
    assert "Roads licensed" in curl(front.url + search, "--interface", ROOM)
    password = quote(PASSWORDS["ann"])
    assert "Roads licensed" in curl(f"{front.url}{search}&x-username=ann&x-password={password}")
    for base in (front.url, f"http://127.0.0.1:{front.z3950}"):
        for claim in (f"X-Forwarded-For: {ROOM}", f"Forwarded: for={ROOM}"):
            assert "there is no collection" in curl(base + search, "-H", claim)
    log = (front.folder / "adl-gateway.log").read_text()
    assert f"{ROOM} [" in log and "secret" not in log


def test_z3950_passes_with_and_without_tls(front):
    assert ": 1 hits" in zoomsh(f"127.0.0.1:{front.z3950}", "search roads")
    secured = f"ssl:127.0.0.1:{front.z3950_tls}/licensed"
    assert diagnostic(zoomsh(secured, "search roads"))[0] == 235
    assert ": 1 hits" in zoomsh(secured, "search roads", user="ann", password=PASSWORDS["ann"])


def test_the_metrics_stay_inside_and_have_what_the_alerts_and_the_manual_name(gateway, front, curl):
    assert "403 Forbidden" in curl(f"{front.url}/metrics")
    served = set(re.findall(r"^# TYPE (\w+)", curl(f"{gateway.url}/metrics"), re.MULTILINE))
    alerted = set(re.findall(r"adl_gateway_\w+", (EXAMPLE / "alerts.yml").read_text()))
    assert alerted and alerted <= served
    manual = (EXAMPLE.parents[1] / "docs/deploying.md").read_text("utf-8")
    assert [name for name in served if f"`{name.removeprefix('adl_gateway_')}`" not in manual] == []


def test_the_units_and_the_image_run_commands_that_exist():
    commands = [json.loads(re.search(r"^CMD (.*)", (EXAMPLE / "Dockerfile").read_text(), re.MULTILINE)[1])]
    for path in EXAMPLE.glob("*.service"):
        (unit := configparser.ConfigParser(strict=False, interpolation=None)).read(path)
        words = shlex.split(re.search(r"bin/adl-gateway ([^']*)", unit["Service"]["ExecStart"])[1])
        commands.append(words)
    assert len(commands) == 3
    for name, *arguments in commands:
        typer.main.get_command(app).commands[name].make_context(name, arguments)
