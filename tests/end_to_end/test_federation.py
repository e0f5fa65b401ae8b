"""One gateway over local maps, Zebra, yaz-ztest, a peer and a dead port."""

import asyncio
import gzip
import json
import re
import sqlite3
import threading
import tomllib
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace
from urllib.parse import urlencode
from urllib.request import Request, urlopen

import pytest
from lxml import etree
from typer.testing import CliRunner

from core import query as tree
from core.errors import GatewayError
from core.footprints import Box
from core.matching import matches
from crosswalks.arrivals import Arrival, Arrivals
from gateway.cli import app
from gateway.config import read_config
from gateway.server import listen, serving
from gateway.site import open_site
from tests.outside import shared
from tests.yaz import control_numbers, diagnostic, found, yaz_client, zoomsh
from tests.zebra import free_port, running_zebra, running_ztest

SECRET = "s3cr3t-word"


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert SECRET not in done.output
    return done


def answer(*arguments):
    return json.loads(command(*arguments, "--json").stdout)


@contextmanager
def in_a_thread(site, sockets):
    loop, stop, ready = asyncio.new_event_loop(), asyncio.Event(), threading.Event()

    async def serve():
        async with serving(site, *sockets):
            ready.set()
            await stop.wait()

    thread = threading.Thread(target=loop.run_until_complete, args=[serve()], daemon=True)
    thread.start()
    try:
        assert ready.wait(60)
        yield
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join(30)
        loop.close()


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """Zebra has the first 300 real maps. The hub has 60 of those, and the peer 100 others."""
    with gzip.open(shared("data/marc/gpo-maps.utf8.mrc.gz")) as file:
        records = [each + b"\x1d" for each in file.read(2_000_000).split(b"\x1d")[:400]]
    with ExitStack() as stack:
        zebra = stack.enter_context(running_zebra(b"".join(records[:300]), tmp_path_factory.mktemp("zebra")))
        ztest = stack.enter_context(running_ztest())
        sockets = {
            name: [stack.enter_context(listen("127.0.0.1", 0, "")) for _ in "hz"] for name in ("hub", "peer")
        }
        at = {name: [f"127.0.0.1:{each.getsockname()[1]}" for each in both] for name, both in sockets.items()}
        targets = {
            "zebra": ("z3950", zebra.z3950, ""),
            "zebra-sru": ("sru", zebra.sru, ""),
            "few": ("z3950", zebra.z3950, "filter_records = 3"),
            "ztest": ("z3950", ztest.z3950, ""),
            "peer": ("adl", f"http://{at['peer'][0]}/adl/", 'collection = "maps"'),
            "dead": ("z3950", f"z3950://reader:{SECRET}@127.0.0.1:{free_port()}/Default", ""),
            "loop": ("z3950", f"z3950://{at['hub'][1]}/loop+loop-sru", "timeout = 0.5"),
            "loop-sru": ("sru", f"http://{at['hub'][0]}/sru/loop-sru,loop", "timeout = 0.5"),
        }
        tables = (
            f'[collections.{n}]\ntype = "{t}"\nurl = "{u}"\n{more}\n' for n, (t, u, more) in targets.items()
        )
        sites, options = {}, {}
        for name, own, text in (("hub", records[:60], "".join(tables)), ("peer", records[300:], "")):
            folder = tmp_path_factory.mktemp(name)
            (folder / "maps.mrc").write_bytes(b"".join(own))
            (folder / "gateway.toml").write_text(text)
            options[name] = ["--data", folder / "data", "--config", folder / "gateway.toml"]
            command("load", "maps", folder / "maps.mrc", *options[name])
            config = read_config(folder / "gateway.toml")
            sites[name] = stack.enter_context(open_site(str(folder / "data"), config))
            stack.enter_context(in_a_thread(sites[name], sockets[name]))
        yield SimpleNamespace(
            zebra=zebra,
            web=f"http://{at['hub'][0]}",
            z3950=at["hub"][1],
            peer=f"http://{at['peer'][0]}",
            options=options["hub"],
            library=sites["hub"].library,
            items={each.local_id: each for each in (Arrivals("zebra").item(Arrival(r)) for r in records)},
        )


def get(address, **parameters):
    with urlopen(f"{address}?{urlencode(parameters)}", timeout=60) as reply:
        body = reply.read()
    assert SECRET.encode() not in body
    return body


def sru(world, names, query, **parameters):
    return etree.fromstring(get(f"{world.web}/sru/{names}", query=query, **parameters))


def texts(root, name):
    return [each.text for each in root.iter(f"{{*}}{name}")]


TITLE = (
    "<textual-constraint><bucket>adl:titles</bucket><operator>contains-all-words</operator>"
    "<text>map</text></textual-constraint>"
)
WEST = Box(-125, 30, -100, 50)
IN_THE_WEST = (
    "<spatial-constraint><bucket>adl:geographic-locations</bucket><operator>overlaps</operator>"
    "<box><north>50</north><south>30</south><east>-100</east><west>-125</west></box></spatial-constraint>"
)
GEO_WEST = '@attr geo-attset 1=2060 @attr geo-attset 4=201 @attr geo-attset 2=7 "50 -125 30 -100"'


def adl_search(world, names, constraint):
    named = "".join(f"<collection>{name}</collection>" for name in names)
    query = f"<ADL-query><collections>{named}</collections>{constraint}</ADL-query>"
    read = {"id": get(f"{world.web}/adl/query", query=query).decode().strip()}
    status = etree.fromstring(get(f"{world.web}/adl/results", op="wait", **read))
    read |= {"from": 0, "to": status.findtext("result-count"), "views": "adl:bucket"}
    reports = etree.fromstring(get(f"{world.web}/adl/results", op="multiget", **read))
    outcomes = {each.get("collection"): each for each in status.iter("outcome")}
    return outcomes, [each.findtext("identifier") for each in reports.iter("ADL-bucket-report")]


def test_an_adl_query_gets_merged_reports_and_a_status_for_each(world):
    answering = ["maps", "zebra", "zebra-sru", "ztest", "peer"]
    numbered = TITLE.replace(">map<", ">7<")
    outcomes, identifiers = adl_search(world, [*answering, "dead"], f"<or>{numbered}{TITLE}</or>")
    states = {name: each.get("state") for name, each in outcomes.items()}
    assert states == dict.fromkeys(answering, "answered") | {"dead": "failed"}
    assert "refused" in outcomes["dead"].text
    sources = [each.partition(":")[0] for each in identifiers]
    assert {name: sources.count(name) for name in answering} == {
        name: int(outcomes[name].get("hits")) for name in answering
    }
    assert (set(sources), sources.count("ztest")) == (set(answering), 7)
    assert sources.count("zebra") == len(found(world.zebra.address, "@or @attr 1=4 7 @attr 1=4 map", 300))
    assert len(set(sources[:20])) > 2


@pytest.mark.parametrize("name", ["zebra", "zebra-sru"])
def test_a_title_and_a_box_give_what_matches_picks_from_zebras_title_hits(world, name):
    by_title = found(world.zebra.address, "@attr 1=4 map", 300)
    place = tree.SpatialConstraint(bucket="adl:geographic-locations", region=WEST)
    expected = sorted(each for each in by_title if matches(place, world.items[each]))
    assert 3 < len(expected) < len(by_title)
    _, identifiers = adl_search(world, [name], f"<and>{TITLE}{IN_THE_WEST}</and>")
    assert sorted(identifiers) == [f"{name}:{each}" for each in expected]
    assert sorted(found(f"{world.z3950}/{name}", f"@and @attr 1=4 map {GEO_WEST}", 300)) == expected


def test_an_sdlip_client_searches_zebra(world):
    body = (
        b'<searchrequest xmlns="DAV:" xmlns:dc="http://purl.org/metadata/dublin_core#"><basicsearch>'
        b"<select><prop><dc:Identifier/></prop></select><from><scope><href>zebra</href></scope></from>"
        b"<where><eq><prop><dc:Title/></prop><literal>map</literal></eq></where></basicsearch></searchrequest>"
    )
    with urlopen(Request(f"{world.web}/sdlip", body, {"Content-Type": "text/xml"}, method="SEARCH")) as reply:
        listed = set(re.findall(r">zebra:(\w+)<", reply.read().decode()))
    assert listed == set(found(world.zebra.address, "@attr 1=4 map", 300))


def test_z3950_gives_a_count_for_each_database_and_any_format(world):
    output = yaz_client(
        f"open {world.z3950}/maps+ztest+dead", "find @attr 1=4 7", "format xml", "elements mods", "show 1"
    )
    assert "subset" in output and re.search(r"SearchResult-1:.*cnt=7 id=ztest", output), output
    assert "http://www.loc.gov/mods/v3" in output
    number, reason = diagnostic(zoomsh(f"{world.z3950}/zebra", f"search {GEO_WEST}"))
    assert (number, "nothing of this query can be sent" in reason) == (3, True)
    assert "subset" in yaz_client(f"open {world.z3950}/few", f"find @and @attr 1=4 map {GEO_WEST}")


def test_sru_says_what_failed_and_when_a_count_is_a_lower_bound(world):
    reply = sru(
        world, "maps,few,dead", 'dc.title = map and dc.language = eng and geo.bounds within "90 -180 -90 180"'
    )
    assert texts(reply, "resultCountPrecision")[0].endswith("/minimum")
    assert texts(reply, "details") == ["few", "dead"]
    assert "only the first 3" in texts(reply, "message")[0]
    assert sum(map(int, texts(reply, "collection"))) == int(texts(reply, "numberOfRecords")[0])


def test_duplicates_are_merged_on_request(world):
    own, all_of_them = (found(f"{world.z3950}/{name}", "@attr 1=4 map", 300) for name in ("maps", "zebra"))
    output = zoomsh(
        f"{world.z3950}/zebra+maps+_merged",
        "search @attr 1=4 map",
        "show 0 300",
        preferredRecordSyntax="usmarc",
    )
    merged = control_numbers(output)
    assert len(merged) == len(set(merged)) <= len({*own, *all_of_them})
    assert 0 < output.count("database=maps") <= len(own)
    reply = sru(world, "zebra,maps", "dc.title = map", **{"x-merge-duplicates": "true"})
    assert texts(reply, "numberOfRecords") == [str(len(merged))]
    assert texts(reply, "resultCountPrecision")[0].endswith("/exact")


def test_a_gateway_that_is_its_own_target_comes_to_rest(world):
    loops = [each for each in world.library.configured if each.name.startswith("loop")]
    for _ in range(3):
        reply = sru(world, "maps,loop,loop-sru", "dc.title = map")
        assert (texts(reply, "details"), len(texts(reply, "recordPosition")) > 0) == (
            ["loop", "loop-sru"],
            True,
        )
    assert [each.health.state for each in loops] == ["resting", "resting"]
    assert sum(each.health.failures_in_a_row for each in loops) < 50


@pytest.mark.parametrize(
    ("kind", "url"),
    [
        ("z3950", "z3950://reader:{secret}@{zebra.address}/Default"),
        ("sru", "http://{zebra.address}/Default"),
        ("adl", "{peer}"),
        ("sdlip", "{peer}/sdlip"),
        ("oai", "{peer}/oai"),
    ],
)
def test_the_block_that_probe_prints_works_as_pasted(world, tmp_path, kind, url):
    printed = command("probe", url.format(secret=SECRET, **vars(world))).stdout
    (tmp_path / "gateway.toml").write_text(block := printed[printed.index("[collections.") :])
    [(name, table)] = tomllib.loads(block)["collections"].items()
    assert table["type"] == kind
    options = ["--data", tmp_path / "data", "--config", tmp_path / "gateway.toml"]
    command("harvest" if kind == "oai" else "collections", *options)
    hits = answer("search", "--title", "map", "--collection", name, *options)
    assert hits["total"] >= len(hits["items"]) > 0


def test_probe_drafts_a_mapping_that_works_as_pasted(tmp_path):
    with closing(sqlite3.connect(tmp_path / "sheets.db")) as database:
        database.executescript(
            "create table sheets (id integer primary key, title text); insert into sheets values (1, 'A map')"
        )
    printed = command("probe", f"sqlite:///{tmp_path}/sheets.db").stdout
    assert command("probe", f"{tmp_path}/sheets.db").stdout == printed
    mapping, block = re.search(
        r"beside the configuration:\n(.*)# For gateway.toml:(.*)", printed, re.S
    ).groups()
    (tmp_path / "mapping.toml").write_text(mapping)
    (tmp_path / "gateway.toml").write_text(block)
    options = ["--data", tmp_path / "data", "--config", tmp_path / "gateway.toml"]
    assert [each["type"] for each in answer("collections", *options)] == ["sql"]
    assert answer("search", "--title", "map", "--collection", "sheets", *options)["total"] == 1


def test_probe_says_when_nothing_answers(world):
    with pytest.raises(GatewayError, match="answers as"):
        command("probe", f"{world.peer}/healthz")
    assert command("probe", "ftp://127.0.0.1/").exit_code == 2


@pytest.mark.parametrize("source", ["z3950://reader:{secret}@{zebra.address}/Default", "{zebra.sru}", "few"])
def test_harvest_copies_a_query_and_repeats_it(world, tmp_path, source):
    options = ["--data", tmp_path, *world.options[2:]]
    expected = len(found(world.zebra.address, "@attr 1=4 map", 300))
    source = source.format(secret=SECRET, **vars(world))
    assert answer("harvest", "copy", source, "--query", "dc.title = map", *options)["added"] == expected
    [again] = answer("harvest", *options)
    assert (again["unchanged"], again["changed"], again["added"]) == (expected, 0, 0)
    assert "dc.title = map" in command("collections", *options).stdout
    narrower = ["--query", 'dc.title = map and geo.bounds within "50 -125 30 -110"']
    held_back = answer("harvest", "copy", *narrower, *options)["held_back"]
    assert 0 < held_back == answer("harvest", "copy", "--confirm-removal", *options)["deleted"] < expected


def test_commands_for_stored_records_refuse_a_live_collection(world):
    listed = {each["name"]: each for each in answer("collections", *world.options)}
    assert (listed["maps"]["items"], listed["dead"]["type"], listed["dead"]["items"]) == (60, "z3950", None)
    for name, *more in (["load", __file__], ["delete"], ["export"], ["harvest"], ["remap"]):
        with pytest.raises(GatewayError, match=f"zebra is searched live.*`{name}` does not apply"):
            command(name, "Zebra", *more, *world.options)
