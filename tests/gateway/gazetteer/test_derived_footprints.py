import asyncio
import json

import pytest
from typer.testing import CliRunner

from core.access import OPERATOR
from core.gazetteer.deriving import DERIVED, Deriver, Heading
from core.gazetteer.resolving import Gazetteer
from core.library import Library
from gateway.cli import app
from gateway.collection_settings import LocalSettings
from gateway.config import Config
from gateway.gazetteer.additions import additions_for
from gateway.harvesting.schedule import run_schedule
from gateway.harvesting.settings import HarvestSettings
from gateway.site import site_over
from tests import repositories
from tests.places import PLACES, load_places
from tests.samples import load_files

BOOKS = """id,title,place,lat,lon
1,Mills,Quillton (Ohio),,
2,Roads,Ohio--Franklin County,,
3,Fairs,Springfield,,
4,Wells,Ohio,10,10
"""


@pytest.mark.parametrize(
    ("field", "texts", "meant"),
    [
        ("marc:651", ["Springfield (Ohio)--Maps", "Ohio--Maps", "United States"], ["Springfield"]),
        ("marc:650", ["Ohio--Franklin County"], ["Franklin County"]),
        ("marc:650", ["Ohio--Nowhere Township"], ["Ohio"]),
        ("marc:651", ["Nowhere (Ohio)"], []),
        ("marc:651", ["Ohio--Quillton"], ["Ohio"]),
        ("marc:651", ["Federstadt"], []),
        ("marc:752", ["United States--Ohio--Greene--Quillton"], ["Quillton"]),
        ("marc:651", ["Georgia"], []),
        ("dc:coverage", ["Springfield"], []),
        ("dc:coverage", ["Quillton"], []),
        ("dc:coverage", ["Quillton", "Oregon"], ["Quillton"]),
        ("dc:coverage", ["Quill Creek"], ["Quill Creek"]),
        ("dc:coverage", ["Quill Creek", "France"], ["France"]),
        ("dc:coverage", ["Calif.", "Nevada"], ["California", "Nevada"]),
    ],
)
async def test_only_unambiguous_names_count(store, tmp_path, field, texts, meant):
    load_places(store, tmp_path)
    deriver = Deriver(await Gazetteer.open(Library(store), OPERATOR))
    assert [each.name for each in await deriver.places([Heading(field, each) for each in texts])] == meant


def test_footprints_follow_the_setting_and_the_gazetteer(tmp_path, monkeypatch):
    def run(*arguments):
        done = CliRunner().invoke(app, [*arguments, "--json"])
        assert done.exit_code == 0, (done.output, done.exception)
        return json.loads(done.stdout)

    def in_ohio():
        return sorted(each["id"] for each in run("search", "--place", "Ohio")["items"])

    def configure(setting):
        (tmp_path / "gateway.toml").write_text(f"[collections.books]\n{setting}", "utf-8")

    monkeypatch.chdir(tmp_path)
    (tmp_path / "books.csv").write_text(BOOKS, "utf-8")
    (tmp_path / "places.csv").write_text(PLACES, "utf-8")
    run("load", "books", "books.csv")
    assert in_ohio() == []
    configure("derive_footprints = true")
    run("load", "books", "books.csv")
    assert in_ohio() == ["books:2"]
    run("load", "gazetteer", "places.csv")
    assert in_ohio() == ["books:1", "books:2"]
    assert run("search", "--cql", f'geo.bounds overlaps/field={DERIVED} "90 -180 -90 180"')["total"] == 2
    configure("")
    assert run("load", "books", "books.csv")["unchanged"] == run("remap", "books")["unchanged"] == 4
    run("delete", "gazetteer")
    assert in_ohio() == ["books:2"]
    configure("derive_footprints = false")
    run("remap", "books")
    assert in_ohio() == []


async def test_a_harvest_derives_footprints(store, aiohttp_server):
    coverage = "<dc:coverage>Springfield (Ohio)</dc:coverage>"
    repositories.store_records(store, "source", repositories.prepared("1", "Mills", coverage))
    store.refresh()
    server = await aiohttp_server(repositories.provider_application(site_over(store, Config())))
    settings = HarvestSettings(url=str(server.make_url("/oai")), set="source", derive_footprints=True)
    site = site_over(store, Config(collections={"mirror": settings}))
    await repositories.harvest(site)
    [item] = repositories.items(store)
    assert [each.field for each in item.values if each.bucket == "adl:geographic-locations"] == [DERIVED]
    assert (await repositories.harvest(site)).changed == 0


async def test_a_server_renews_footprints_when_the_gazetteer_has_changed(store, tmp_path):
    (tmp_path / "books.csv").write_text(BOOKS, "utf-8")
    site = site_over(store, Config(collections={"books": LocalSettings(derive_footprints=True)}))
    load_files(store, "books", tmp_path / "books.csv", additions=additions_for(site, "books"))
    assert not store.item("books", "1").footprints
    load_places(store, tmp_path)
    schedule = asyncio.create_task(run_schedule(site))
    async with asyncio.timeout(30):
        while not store.item("books", "1").footprints:
            await asyncio.sleep(0.02)
    schedule.cancel()
    await asyncio.wait([schedule])
