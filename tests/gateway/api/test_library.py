"""`Library`, `AsyncLibrary` and `crosswalk`, as a program uses them."""

import asyncio
import dataclasses
import io
import json
import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date

import pytest
from typer.testing import CliRunner

import gateway
from core.embedded.store import EmbeddedStore
from crosswalks.formats import formats
from gateway.cli import app
from tests.gateway.api.installing import run_python
from tests.postgres import postgis_url  # noqa: F401
from tests.repositories import Repository
from tests.samples import SAMPLES

MAPS = SAMPLES / "maps.xml"


def sheets(path, count):
    rows = (f"{n},Sheet {n},{1900 + n % 90},-83.2,39.8,-82.8,40.1\n" for n in range(count))
    path.write_text("id,title,date,west,south,east,north\n" + "".join(rows))
    return path


def ids(results):
    return [record.id for record in results]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return tmp_path_factory.mktemp("api") / "data"


@pytest.fixture(scope="module")
def library(data):
    with gateway.Library(data, create=True) as opened:
        opened.load("maps", MAPS)
        opened.load("photos", str(SAMPLES / "photos.csv"))
        yield opened


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"words": "geolog*"}, ["geolog*"]),
        ({"box": (-125, 32, -114, 42), "dates": "1950/"}, ["--box=-125,32,-114,42", "--dates", "1950/"]),
        (
            {"place": "California", "relation": "is-contained-in", "collections": "photos"},
            ["--place", "California", "--relation", "is-contained-in", "--collection", "photos"],
        ),
        ({"cql": "dc.date > 1950 sortBy dc.title"}, ["--cql", "dc.date > 1950 sortBy dc.title"]),
        ({"pqf": "@attr 1=4 map", "rank": "date"}, ["--pqf", "@attr 1=4 map", "--rank", "date"]),
        ({"title": "map", "type": "maps"}, ["--title", "map", "--type", "maps"]),
    ],
)
def test_a_search_finds_what_the_command_finds(library, data, options, flags):
    printed = json.loads(CliRunner().invoke(app, ["search", *flags, "--data", str(data), "--json"]).stdout)
    found = library.search(**options)
    assert 0 < found.total == printed["total"] < library.search().total
    plain = json.loads(json.dumps([dataclasses.asdict(record) for record in found]))
    shared = ("id", "title", "format", "boxes", "dates")
    assert [[each[key] for key in shared] for each in plain] == [
        [each[key] for key in shared] for each in printed["items"]
    ]
    assert (found.place or "").startswith("California") == ("place" in options)


def test_pages_fit_together(library):
    whole = library.search(limit=None)
    assert len(whole.records) == whole.total > 10
    pages = [library.search(start=start, limit=7) for start in range(0, whole.total + 7, 7)]
    assert [each for page in pages for each in ids(page)] == ids(whole)
    assert (library.search(limit=0).records, pages[-1].total) == ((), whole.total)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"box": (1, 2, 3)}, "is not a box"),
        ({"box": ()}, "is not a box"),
        ({"box": (0, float("nan"), 1, 1)}, "latitude"),
        ({"dates": "last year"}, "is not a date"),
        ({"place": "Nowhereshire-upon-Sea"}, "has no place"),
        ({"place": ""}, "not the name of a place"),
        ({"relation": "near"}, "use overlaps"),
        ({"collections": ["mpas"]}, "did you mean 'maps'"),
        ({"cql": "dc.title = ("}, "."),
        ({"cql": "a", "pqf": "a"}, "only one"),
        ({"rank": "best"}, "no ranker"),
        ({"start": -1}, "negative"),
    ],
)
def test_a_bad_search_names_its_cause(library, options, cause):
    with pytest.raises(gateway.GatewayError, match=cause):
        library.search(**options)


def test_threads_share_it(library):
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda _: ids(library.search("map")), range(8)))
    assert found[0] and found == [found[0]] * 8


def test_records_outlive_the_library_in_every_format(tmp_path):
    with gateway.Library(tmp_path, create=True) as library:
        library.load("maps", MAPS)
        [record] = pickle.loads(pickle.dumps(library.search(limit=1)))
    for name in (name for name, each in formats().items() if each.writer):
        assert record.title.split()[0].encode() in record.to(name), name
    with pytest.raises(dataclasses.FrozenInstanceError):
        record.title = ""
    with pytest.raises(gateway.GatewayError, match="did you mean 'marcxml'"):
        record.to("marcxm")
    with pytest.raises(gateway.GatewayError, match="is closed"):
        library.search()


def test_nothing_is_left_open(tmp_path):
    def use():
        with gateway.Library(tmp_path, create=True) as library:
            library.load("maps", MAPS)
            library.search("map")
        library.close()
        return len(os.listdir("/dev/fd")), {each.name for each in threading.enumerate()}  # noqa: PTH208

    files, _ = use()
    later_files, threads = use()
    assert later_files <= files
    assert sum(name == "gateway" for name in threads) <= 1  # The module's own library.


def test_opening_fails_clearly_and_makes_nothing(tmp_path):
    with pytest.raises(gateway.GatewayError, match=r"no library in .*typo; create=True"):
        gateway.Library(tmp_path / "typo")
    with pytest.raises(gateway.GatewayError, match=r"none\.toml: No such file"):
        gateway.Library(tmp_path / "new", config=tmp_path / "none.toml", create=True)
    assert list(tmp_path.iterdir()) == []


def test_loads_are_reported_and_failures_raised(tmp_path):
    (tmp_path / "odd.csv").write_text("id,title,west,south,east,north\n1,Swapped,-83,41,-82,40\n")
    (tmp_path / "junk.bin").write_bytes(bytes(range(256)))
    with gateway.Library(tmp_path / "data", create=True) as library:
        assert library.load("a", sheets(tmp_path / "a.csv", 3)).added == 3
        with pytest.raises(gateway.RunFailed, match="left as it was"):
            library.load("a", tmp_path / "odd.csv", replace=True, strict=True)
        assert library.search().total == 3
        report = library.load("a", tmp_path / "odd.csv", replace=True)
        assert (report.changed, report.deleted, report.warnings, report.errors) == (1, 2, 1, ())
        assert "odd.csv" in report.messages[0] and str(report).startswith("a: 0 added, 1 changed")
        with pytest.raises(gateway.RunFailed, match=r"junk\.bin: the format is not recognised") as failure:
            library.load("b", tmp_path / "junk.bin", tmp_path / "a.csv")
        assert pickle.loads(pickle.dumps(failure.value)).report.added == 3
        for arguments, cause in [
            (("c",), "no file"),
            (("c", ""), "empty"),
            (("c", tmp_path / "none"), "no such file"),
            (("c d", MAPS), "cannot name a collection"),
        ]:
            with pytest.raises(gateway.GatewayError, match=cause):
                library.load(*arguments)


def test_a_script_needs_no_guard_and_prints_nothing(tmp_path):
    """So many records go to worker processes. The configuration's encoding is worth a logged warning."""
    sheets(tmp_path / "sheets.csv", 1_600)
    (tmp_path / "gateway.toml").write_bytes('[library]\nname = "Cartothèque de Genève"'.encode("cp1252"))
    (tmp_path / "script.py").write_text(
        "import sys, gateway, gateway.plugins\n"
        "assert not {'core', 'aiohttp', 'sqlalchemy'} & set(sys.modules)\n"
        "print('begun')\n"
        "library = gateway.Library(create=True)\n"
        "print(library.load('sheets', 'sheets.csv').added, library.search('sheet').total)\n"
    )
    done = run_python("script.py", cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("begun\n1600 1600\n", "")


def test_postgresql(postgis_url):  # noqa: F811
    with gateway.Library(postgis_url, create=True) as library:
        assert library.load("maps", MAPS).added == library.search(limit=0).total > 0


async def test_harvests(tmp_path, aiohttp_server):
    source = await Repository().fill(5).start(aiohttp_server)
    async with gateway.AsyncLibrary(tmp_path, create=True) as library:
        assert (await library.harvest("mirror", source.url)).added == 5
        source.put("r000", None)
        assert (await library.harvest("mirror")).deleted == 1
        assert (await library.search("sheet")).total == 4
        source.put("r009", "Roads", "roads")
        report = await library.harvest("roads", source.url, sets="roads", since=date(2024, 1, 1))
        assert report.added == 1
        with pytest.raises(gateway.RunFailed, match="404"):
            await library.harvest("other", source.url + "-gone")
        with pytest.raises(gateway.GatewayError, match="no repository is known"):
            await library.harvest("unknown")


@pytest.mark.parametrize(
    ("name", "arguments", "said"),
    [
        ("copy", {"full": True, "since": "2024-01-01"}, "takes no `since` or `until`"),
        ("copy", {"query": "roads", "sets": "maps"}, "`sets`, `prefix`, `since` and `until` are for OAI-PMH"),
        ("copy", {"query": "roads"}, "`query` needs a target: give `url` too"),
        ("copy", {"url": "z3950://127.0.0.1:1/Default"}, "such as query='dc.title"),
        ("", {"sets": "maps"}, "collection"),
    ],
)
async def test_a_wrong_harvest_is_told_in_arguments_and_not_in_flags(tmp_path, name, arguments, said):
    async with gateway.AsyncLibrary(tmp_path, create=True) as library:
        with pytest.raises(gateway.GatewayError, match=said) as caught:
            await library.harvest(name, **arguments)
    assert "--" not in str(caught.value)


async def test_a_blocking_library_works_beside_a_running_loop_and_sees_other_writers(tmp_path):
    async with gateway.AsyncLibrary(tmp_path, create=True) as reader:
        assert (await reader.search()).total == 0
        with gateway.Library(tmp_path) as writer:
            added = writer.load("maps", MAPS).added
        assert (await reader.search()).total == added > 0
    with pytest.raises(gateway.GatewayError, match="not open"):
        await reader.search()


async def test_a_waiting_load_leaves_the_loop_free_and_can_be_ended(tmp_path):
    async with asyncio.timeout(120):
        with closing(EmbeddedStore(tmp_path)) as other, other.writer():
            async with gateway.AsyncLibrary(tmp_path) as library:
                cancelled, closed = (asyncio.create_task(library.load(name, MAPS)) for name in "ab")
                await asyncio.sleep(0.3)
                assert (await library.search()).total == 0
                cancelled.cancel()
                with pytest.raises(asyncio.CancelledError):
                    await cancelled
            with pytest.raises(gateway.GatewayError, match="closed during the call"):
                await closed
        async with library:
            assert (await library.search()).total == 0


async def test_a_cancelled_replacement_leaves_the_collection_as_it_was(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    async with asyncio.timeout(120), gateway.AsyncLibrary(tmp_path / "data", create=True) as library:
        await library.load("a", sheets(tmp_path / "a.csv", 3))
        load = asyncio.create_task(library.load("a", pipe, replace=True))
        with await asyncio.to_thread(pipe.open, "w") as file:
            load.cancel()
            await asyncio.sleep(0.05)
            file.write("id,title\n9,Other\n")
        with pytest.raises(asyncio.CancelledError):
            await load
        assert sorted(ids(await library.search())) == ["a:0", "a:1", "a:2"]


def test_crosswalk(tmp_path):
    memory, file = io.BytesIO(), tmp_path / "maps.mrc"
    report = gateway.crosswalk(MAPS, to="marc", output=file)
    assert gateway.crosswalk(str(file), to="MARC", output=memory).added == report.added > 0
    assert memory.getvalue() == CliRunner().invoke(app, ["crosswalk", str(MAPS), "--to", "marc"]).stdout_bytes
    (tmp_path / "empty").touch()
    for source, output, cause in [
        (file, file, "also an input"),
        (tmp_path / "empty", file, "is empty"),
        (MAPS, tmp_path / "no/folder", "No such file"),
    ]:
        with pytest.raises(gateway.GatewayError, match=cause):
            gateway.crosswalk(source, to="marc", output=output)
    assert file.read_bytes() == memory.getvalue()
