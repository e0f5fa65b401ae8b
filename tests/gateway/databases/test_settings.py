"""Configuration, `check` and `probe`, on the example's database."""

import json
import re
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from core import query as tree
from core.access import OPERATOR
from core.embedded.store import EmbeddedStore
from core.errors import GatewayError
from core.plugins import plugin_names
from crosswalks.formats import formats
from crosswalks.full_report import full_report
from gateway.cli import app
from gateway.config import read_config
from gateway.databases.settings import SqlSettings
from gateway.site import open_site
from tests import postgres
from tests.databases import collection_over, execute, ids, new_database

PROJECT = Path(__file__).resolve().parents[3]
EXAMPLE = PROJECT / "examples" / "air-photo-database"
SCRIPT = (EXAMPLE / "photos.sql").read_text()


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(
        EXAMPLE, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.sqlite", "adl-data")
    )
    execute(f"sqlite:///{tmp_path}/photos.sqlite", SCRIPT)
    return tmp_path


def change(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def checked(folder, severity, status):
    arguments = ["check", "--config", f"{folder}/gateway.toml", "--data", f"{folder}/data", "--json"]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == status
    return [each["message"] for each in json.loads(done.stdout)["findings"] if each["severity"] == severity]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('table = "photos"', 'table = "photo"', "items: there is no table 'photo'; did you mean 'photos'?"),
        ('column = "word"', 'column = "wort"', "buckets[9]: there is no column 'wort' in keywords; did you"),
        ('"modified"', '"changed"', "items.datestamp: there is no column 'changed' in photos"),
        ('id = "id"', 'id = "film"', "the identifier 'BW' stands in more than one row"),
        ('"zero-or-more"', '"one"', "buckets[9]: the cardinality is one, but the item '1' has several rows"),
        ('"zero-or-more"', '"many"', "buckets[9]: cardinality: it cannot be 'many'"),
        ('id = "photo_id"', "", "which column of keywords holds the item's identifier?"),
        ('"like"', '"box"', "buckets[1]: unknown key 'column'"),
        ('"like"', '"date"', "adl:titles is textual, and the paradigm date is temporal"),
        ('"like"', '"lik"', "there is no paradigm 'lik'; did you mean 'like'?"),
        ('"like"', '"postgresql-text"', "the paradigm postgresql-text is for postgresql only"),
        ('north = "north"', "", "the paradigm box needs the key 'north'"),
        ('term = "aerial photographs"', 'term = "aerial photograhs"', "did you mean 'aerial photographs'?"),
        ("on = {", "onn = {", "buckets[8]: joins[1]: unknown key 'onn'; did you mean 'on'?"),
        ("[items]", "[items", "mapping.toml: not valid TOML"),
    ],
)
def test_faults_are_named(folder, old, new, said):
    change(folder / "mapping.toml", old, new)
    assert said in "\n".join(checked(folder, "fault", 1))


def test_bad_values_and_missing_indexes_are_warnings(folder):
    script = "UPDATE photos SET north = 95 WHERE id > 2; DROP INDEX keywords_photo"
    execute(f"sqlite:///{folder}/photos.sqlite", script)
    index, values = checked(folder, "warning", 0)
    assert index.startswith("keywords.photo_id has no index")
    assert values.endswith("left out: 2, such as in item '3': latitude 95 is outside -90 to 90")


def test_a_missing_file_is_named_and_not_created(folder):
    (folder / "photos.sqlite").unlink()
    assert checked(folder, "fault", 1) == [
        f"the database cannot be read: {folder}/photos.sqlite: No such file or directory"
    ]
    assert not (folder / "photos.sqlite").exists()


def test_a_database_without_postgis(folder):
    execute(url := postgres.cluster().new_database(), "CREATE TABLE t (id INT PRIMARY KEY, g TEXT)")
    change(folder / "gateway.toml", "sqlite:///photos.sqlite", url)
    (folder / "mapping.toml").write_text(
        'items = { table = "t", id = "id" }\n'
        'buckets = [{ bucket = "place", paradigm = "postgis", column = "g" }]'
    )
    assert checked(folder, "fault", 1) == [
        "buckets[1]: the database lacks PostGIS (CREATE EXTENSION postgis)"
    ]


@pytest.mark.parametrize(
    "url",
    [
        "mysql://me:s3cret@localhost/x",
        "postgresql://me:s3cret@localhost:port/x",
        "me:s3cret",
        "postgresql://me:a@s3cret@localhost/x",
    ],
)
def test_a_bad_url_is_refused_without_its_password(folder, url):
    change(folder / "gateway.toml", "sqlite:///photos.sqlite", url)
    with pytest.raises(GatewayError, match=r"collections.photos: url ") as raised:
        read_config(folder / "gateway.toml")
    assert "s3cret" not in str(raised.value)


async def test_an_item_in_every_format(folder):
    with open_site(str(folder / "data"), read_config(folder / "gateway.toml"), create=True) as site:
        item = await site.library.item(OPERATOR, "photos:1")
        statistics = await site.library.statistics(OPERATOR, "photos")
        await site.library.close()
    assert statistics.items == 4
    assert "Goleta Slough and airfield" in full_report(item).itertext()
    assert item.links[0].url == "https://photos.example.org/small/c4950_12.jpg"
    for each in formats().values():
        assert not each.writer or b"Goleta Slough" in each.writer.record(item), each.name
    assert b"B4" not in item.source.data


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
async def test_a_drafted_mapping_works(tmp_path, kind):
    url = new_database(kind, tmp_path).replace("postgres@", "postgres:s3cret@")
    execute(url, SCRIPT.replace("flown DATE", "flown TEXT").replace("flown", "photo_date"))
    probed = await SqlSettings.probe(url, None)
    assert "s3cret" not in repr(probed)
    collection = collection_over(probed.table["url"], probed.mapping)
    assert collection.has_datestamps
    assert await ids(collection, tree.TextConstraint(bucket="any", text="wetlands pacific columbia")) == ["3"]
    item = await collection.item("4")
    await collection.close()
    assert (item.footprints[0].crosses_180, str(item.dates[0])) == (True, "1981")


async def test_a_draft_sees_through_spaces_and_capitals(tmp_path):
    script = """
        CREATE TABLE "Map Sheets" ("Sheet No." TEXT PRIMARY KEY, mapTitle TEXT, "W Long", "E Long", "N Lat",
            "S Lat", "Pub Date" TEXT, "Last Modified" TEXT, "Notes: general" TEXT);
        CREATE TABLE subjects (id INTEGER PRIMARY KEY, heading TEXT);
        CREATE TABLE "is-about" (sheet TEXT REFERENCES "Map Sheets", subject INT REFERENCES subjects);
        INSERT INTO "Map Sheets" VALUES ('A/1', 'Fiji', 177, '-178', -16, -19, '1987', '2021-01-02', 'torn');
        INSERT INTO subjects VALUES (1, 'Roads');
        INSERT INTO "is-about" VALUES ('A/1', 1)
    """
    execute(url := new_database("sqlite", tmp_path), script)
    collection = collection_over(url, (await SqlSettings.probe(url, None)).mapping)
    assert await ids(collection, tree.TextConstraint(bucket="any", text="fiji roads torn")) == ["A/1"]
    item = await collection.item("A/1")
    await collection.close()
    assert [each.role for each in item.description.values if each.bucket == "adl:dates"] == ["published"]
    assert collection.has_datestamps and item.footprints[0].crosses_180 and str(item.dates[0]) == "1987"


async def test_a_value_with_no_role_has_its_buckets_usual_one(folder):
    mapping = """
        items = { table = "photos", id = "id" }
        [[buckets]]
        bucket = "assigned-terms"
        paradigm = "like"
        column = "title"
        [[buckets]]
        bucket = "originators"
        paradigm = "like"
        column = "title"
        selector = "id"
        fields = [{ when = 1, field = "photos:first" }]
    """
    collection = collection_over(f"sqlite:///{folder}/photos.sqlite", mapping)
    for bucket, role in (("adl:assigned-terms", "topic"), ("adl:originators", "creator")):
        query = tree.TextConstraint(bucket=bucket, text="slough", roles=frozenset({role}))
        assert await ids(collection, query) == ["1"]
    await collection.close()


def test_check_reads_the_files_that_serve_needs(tmp_path):
    (tmp_path / "bad.passwords").write_text("no hash here")
    (tmp_path / "gateway.toml").write_text(
        '[server]\ncertificate = "lost.pem"\n[gatekeepers.staff]\ntype = "password"\nfile = "bad.passwords"'
    )
    EmbeddedStore(tmp_path / "data").close()
    passwords, certificate = checked(tmp_path, "fault", 1)
    assert "bad.passwords" in passwords and "lost.pem" in certificate


async def test_other_addresses_are_not_probed():
    assert await SqlSettings.probe("http://127.0.0.1:1/oai", None) is None


def test_the_manual_has_every_paradigm_and_a_mapping_that_works(folder):
    page = (PROJECT / "docs" / "databases.md").read_text()
    assert [name for name in plugin_names("paradigms") if f"`{name}`" not in page] == []
    config, mapping = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    (folder / "gateway.toml").write_text(config)
    (folder / "mapping.toml").write_text(mapping)
    assert checked(folder, "note", 0) == ["items read: 4"]
