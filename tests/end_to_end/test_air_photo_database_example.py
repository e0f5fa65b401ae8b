import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from owslib.ogcapi.records import Records
from sickle import Sickle

from tests.outside import program
from tests.processes import run, started
from tests.yaz import zoomsh

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "air-photo-database"
SETTING_UP, CLIENTS = re.findall(r"```sh\n(.*?)```", (EXAMPLE / "README.md").read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "copy"
    shutil.copytree(EXAMPLE, folder, ignore=shutil.ignore_patterns("*.sqlite", "adl-data"))
    make, check, serve = SETTING_UP.splitlines()
    subprocess.run(make.replace("python3", sys.executable), shell=True, check=True, cwd=folder)
    assert run(*check.split()[1:], cwd=folder).stdout.splitlines() == [
        "note  photos  items read: 4",
        "0 faults",
    ]
    with started(*serve.split()[1:], cwd=folder) as running:
        yield running


def test_the_commands_of_its_readme(server):
    program("yaz-client"), program("curl")
    clients = CLIENTS.replace("127.0.0.1:2100", server.z3950).replace("http://127.0.0.1:8080", server.url)
    by_box, since_may = (
        subprocess.run(line, shell=True, capture_output=True, text=True, timeout=60).stdout
        for line in clients.splitlines()
    )
    assert "Number of hits: 1," in by_box
    assert re.search(r"^245 .*Goleta Slough", by_box, re.MULTILINE)
    assert re.findall(r"photos:(\d)</identifier>", since_may) == ["3", "4"]


def test_sru_and_words_in_two_rows(server):
    found = zoomsh(
        f"{server.url}/sru/photos",
        "search cql:dc.subject=wetlands and dc.subject=oregon",
        "show 0 1",
        sru="get",
    )
    assert ": 1 hits" in found
    assert "Columbia" in found


@pytest.mark.parametrize("prefix", ["oai_dc", "marc21", "mods", "fgdc", "iso19139", "adl_buckets"])
def test_sickle_harvests_every_format(server, prefix):
    records = list(Sickle(f"{server.url}/oai").ListRecords(metadataPrefix=prefix, set="photos"))
    assert len(records) == 4
    assert "Goleta Slough" in records[0].raw


def test_the_json_api(server):
    client = Records(f"{server.url}/api")
    page = client.collection_items("photos", q="goleta", bbox=[-121, 34, -119, 35])
    assert page["isComplete"] and "Goleta" in str(page["features"])
    first = page["features"][0]
    assert client.collection_item("photos", first["id"])["geometry"] == first["geometry"]
