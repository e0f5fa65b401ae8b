"""The commands as a user meets them: output, exit status and one-line errors."""

import json
import os
import pty
import socket
import subprocess
import time
from contextlib import suppress
from urllib.request import Request, urlopen

import pytest

from gateway.cli.serve import collection_name_for
from tests.processes import ANY_PORTS, COMMAND, run, run_json, started
from tests.samples import SAMPLES


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Commands run here use the default data folder, which has the sample maps."""
    made = tmp_path_factory.mktemp("commands")
    done = run("load", "maps", SAMPLES / "maps.xml", cwd=made)
    assert done.stdout.startswith(
        "maps: 8 added, 0 changed, 0 unchanged, 0 deleted, 0 skipped; 8 with a footprint"
    )
    assert done.stderr == ""
    (made / "picture.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0")
    return made


@pytest.mark.parametrize(
    ("arguments", "numbers"),
    [
        (["santa", "geolog*"], [3]),
        (['"barbara channel"', "--dates", "1980/"], [2]),
        (["--box", "175,50,190,60"], [5, 8]),
        (["--box", "-121,33,-119,35", "--relation", "is-contained-in", "--type", "nautical chart"], [2]),
        (
            ["--author", "hydrographic", "--subject", "alaska", "--title", "islands", "--collection", "MAPS"],
            [5],
        ),
    ],
)
def test_search(folder, arguments, numbers):
    result = run_json("search", *arguments, cwd=folder)
    assert sorted(item["id"] for item in result["items"]) == [f"maps:sample{n:03d}" for n in numbers]
    assert result["total"] == len(numbers)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["load", "maps", "nowhere.mrc"], 1, "nowhere.mrc: no such file"),
        (["load", "maps", "picture.png"], 1, "picture.png: the format is not recognised"),
        (["load", "my maps", "picture.png"], 2, "cannot name a collection"),
        (["load", "maps", "picture.png", "--format", "marc2"], 2, "did you mean 'marc'"),
        (["load", "maps", "picture.png", "--encoding", "runes"], 2, "runes"),
        (["crosswalk", "picture.png", "--to", "pdf"], 2, "not a format that can be written"),
        (["search", "--box", "34,-120,35,-119"], 2, "WEST,SOUTH,EAST,NORTH"),
        (["search", "--dates", "soon"], 2, "'soon' is not a date"),
        (["search", "--collection", "mpas"], 1, "did you mean 'maps'"),
        (["search", "--data", "elsewhere"], 1, "there is no library in elsewhere"),
        (["delete", "maps", "sample001", "sample999"], 1, "nothing was deleted"),
        (["serve", "picture.png", *ANY_PORTS], 1, "the format is not recognised"),
        (["collections", "--config", "nowhere.toml"], 1, "nowhere.toml"),
    ],
)
def test_a_failure_is_one_line(folder, arguments, status, message):
    done = run(*arguments, status=status, cwd=folder)
    [line] = done.stderr.splitlines()
    assert message in line
    assert done.stdout == ""


@pytest.mark.parametrize(("busy", "other"), [("--port", "--z3950-port"), ("--z3950-port", "--port")])
def test_a_busy_port(folder, busy, other):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = run("serve", busy, port, other, 0, status=1, cwd=folder)
    assert done.stderr == f"error: port {port} on 127.0.0.1 is already in use; choose another with {busy}\n"


def test_export_then_crosswalk_from_standard_input(folder):
    run("export", "maps", "--to", "marc", "--output", "out.mrc", cwd=folder)
    with (folder / "out.mrc").open("rb") as exported:
        lines = [
            json.loads(line)
            for line in run("crosswalk", "-", "--to", "json", stdin=exported).stdout.splitlines()
        ]
    assert len(lines) == 8
    assert {key: lines[4][key] for key in ("id", "boxes", "dates", "warnings")} == {
        "id": "sample005",
        "boxes": [[172, 51, -163, 55.5]],
        "dates": [["1959", "1959"]],
        "warnings": [],
    }


def test_warnings_are_grouped_listed_and_strict(tmp_path):
    (tmp_path / "odd.csv").write_text("title,west,south,east,north\nA,1,5,2,4\nB,1,7,2,6\nC,1,2,3,4\n")
    done = run("load", "odd", "odd.csv", "--warnings", "all.txt", "--strict", status=1, cwd=tmp_path)
    [line] = done.stderr.splitlines()
    assert line.startswith("warning: 2 × north was below south")
    assert line.count("north was below south") == 1 and "odd.csv" in line
    assert len((tmp_path / "all.txt").read_text().splitlines()) == 2
    assert run_json("load", "odd", "odd.csv", cwd=tmp_path)["unchanged"] == 3


def test_a_load_brings_earlier_items_up_to_a_changed_mapping(tmp_path):
    (tmp_path / "gateway.toml").write_text('[collections.a]\nmapping = "mapping.toml"')
    for number, subject in enumerate(("before", "after")):
        (tmp_path / "mapping.toml").write_text(f'[[fields]]\nbucket = "assigned-terms"\nvalue = "{subject}"')
        (tmp_path / "rows.csv").write_text(f"id,title\n{number},Sheet\n")
        run("load", "a", "rows.csv", cwd=tmp_path)
    assert run_json("search", "--subject", "after", cwd=tmp_path)["total"] == 2


def test_a_running_server_shows_loads_and_deletions(tmp_path):
    def becomes(expected):
        deadline, home = time.monotonic() + 30, Request(server.url, headers={"Accept": "text/plain"})
        while f"Collections: {expected}\n" not in urlopen(home).read().decode():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    with started("serve", cwd=tmp_path) as server:
        assert urlopen(f"{server.url}/healthz").status == 200
        becomes("none yet")
        run("load", "photos", SAMPLES / "photos.csv", cwd=tmp_path)
        becomes("photos")
        assert (
            run("delete", "photos", "frame-101", "photos:frame-102", cwd=tmp_path).stdout
            == "photos: 2 deleted\n"
        )
        [listed] = run_json("collections", cwd=tmp_path)
        assert (listed["items"], listed["deleted"]) == (1, 2)
        assert run_json("delete", "photos", cwd=tmp_path)["deleted"] == 1
        becomes("none yet")
    assert server.process.returncode == 0


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "load", "maps", SAMPLES / "maps.xml"]
    with subprocess.Popen(
        command, stderr=theirs, stdout=subprocess.DEVNULL, cwd=tmp_path, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
            while more := terminal.read(4096):
                shown += more
    assert b"100%" in shown
    assert b"8 records" in shown


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("in/City Maps.utf8.mrc.gz", "city-maps"),
        ("Cartes_été.csv", "cartes-ete"),
        ("地図.mrc", "records"),
        ("-", "records"),
    ],
)
def test_serve_names_a_collection_after_its_file(path, name):
    assert collection_name_for(path) == name
