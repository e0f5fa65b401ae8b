"""What the server does unasked, and mapping again."""

import asyncio
import os
from contextlib import asynccontextmanager

import pytest
import typer
from typer.testing import CliRunner

from core.errors import BadValue
from core.items import Source
from crosswalks.records import RawRecord
from gateway.cli.harvest import remap
from gateway.collection_settings import LocalSettings
from gateway.harvesting import schedule
from gateway.harvesting.logbook import LastRun, Logbook
from gateway.harvesting.settings import duration
from gateway.harvesting.sources import next_run, standing
from gateway.loading.preparing import prepare
from tests.guards import guarded_site
from tests.repositories import harvest, items, prepared, site_of, store_records, titles, xml
from tests.waiting import until

RETITLE = '[[fields]]\nbucket = "titles"\nrole = "title"\nvalue = "{}"\n'


@asynccontextmanager
async def scheduled(site):
    task = asyncio.create_task(schedule.run_schedule(site))
    try:
        yield
    finally:
        assert not task.done()
        task.cancel()
        await asyncio.wait([task])


@pytest.fixture(autouse=True)
def quick_looks(monkeypatch):
    monkeypatch.setattr(schedule, "_LOOK_SECONDS", 0.02)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90s", 90), ("30 min", 1_800), ("1.5H", 5_400), ("2 weeks", 1_209_600), ("never", None)],
)
def test_lengths_of_time(text, seconds):
    assert duration(text) == seconds


@pytest.mark.parametrize("text", ["", "0d", "5", "1 month", "-1h"])
def test_what_is_not_a_length_of_time(text):
    with pytest.raises(BadValue):
        duration(text)


def test_the_wait_doubles_after_each_failure_up_to_the_interval():
    waits = [LastRun("", 0, 0, {}, failures=n).next_due(86_400) for n in (0, 1, 2, 3, 9_999)]
    assert waits == [86_400, 60, 120, 240, 86_400]
    assert LastRun("", 0, 0, {}, failures=1, pause=7_200).next_due(60) == 7_200


async def test_a_source_is_harvested_on_its_schedule_through_a_failure(store, source):
    source.fault = lambda *_: xml(b"", 404)
    site = site_of(
        store, mirror={"url": source.url, "every": "0.05s"}, idle={"url": source.url, "every": "never"}
    )
    async with scheduled(site):
        await until(lambda: "HTTP 404" in (standing(site, "mirror")["error"] or ""))
        source.fault = None
        await until(lambda: titles(store) == source.titles)
        source.put("r000", None)
        await until(lambda: titles(store) == source.titles)
    assert [row.name for row in store.collection_rows()] == ["mirror"]


async def test_a_restart_keeps_the_schedule_unless_the_address_has_changed(store, source):
    site = site_of(store, mirror={"url": source.url})
    await harvest(site)
    finished = Logbook(store, "mirror").last_run().finished
    assert next_run(site, "mirror") == finished + 86_400
    assert next_run(site_of(store, mirror={"url": f"{source.url}2"}), "mirror") < finished + 3_600


async def test_the_server_can_stop_while_a_harvest_waits_for_another_writer(store, source):
    with store.writer():
        async with asyncio.timeout(60), scheduled(site_of(store, mirror={"url": source.url})):
            await until(lambda: len(source.lists) > 1)
    assert not titles(store)


async def test_a_collection_that_is_searched_live_needs_no_looking_after(store, tmp_path):
    live = '[collections.far]\ntype = "z3950"\nurl = "127.0.0.1:9"\nmapping = "own.toml"'
    (tmp_path / "own.toml").write_text('extends = "marc"')
    async with asyncio.timeout(20):
        await schedule.run_schedule(guarded_site(store, tmp_path, live))
    assert store.collection_rows() == []


async def test_the_server_fills_saved_sets(store):
    store_records(store, "maps", prepared("a", "River"), prepared("b", "Road"))
    await schedule.run_schedule(site_of(store, oai={"sets": {"rivers": {"title": "river"}}}))
    assert [store.sets_of(item) for item in items(store, "maps")] == [["rivers"], []]


async def test_a_changed_mapping_is_applied_to_stored_records_even_if_the_source_is_down(
    store, source, tmp_path
):
    (mapping := tmp_path / "mapping.toml").write_text(RETITLE.format("First"))
    site = site_of(store, mirror={"url": source.url, "mapping": str(mapping)})
    await harvest(site)
    assert set(titles(store).values()) == {"First"}
    mapping.write_text(RETITLE.format("Second"))
    source.fault = lambda *_: xml(b"", 404)
    report = await harvest(site, fails=True)
    assert "10 changed" in report.told[0]
    assert titles(store) == dict.fromkeys(source.titles, "Second")
    assert all(item.origin.url == source.url for item in items(store))


async def test_the_server_follows_a_loaded_collections_mapping_and_outlives_a_bad_one(
    store, tmp_path, caplog
):
    store_records(store, "maps", prepared("a", "Own"))
    mapping = tmp_path / "mapping.toml"
    site = site_of(store)
    site.config.collections["maps"] = LocalSettings(mapping=str(mapping))

    def write(text, time):
        mapping.write_text(text)
        os.utime(mapping, (time, time))

    write("not toml", 1)
    async with scheduled(site):
        await until(lambda: "stays mapped as it was" in caplog.text)
        assert titles(store, "maps") == {"a": "Own"}
        write(RETITLE.format("Mapped"), 2)
        await until(lambda: titles(store, "maps") == {"a": "Mapped"})


def test_mapping_again_on_request_keeps_what_fails(store, tmp_path):
    other = prepare([RawRecord(Source("aardvark", b'{"id": "c", "dct_title_s": "Other"}'), "")], "")[0].record
    store_records(store, "maps", prepared("b", "Kept"), other)
    (mapping := tmp_path / "mapping.toml").write_text('extends = "oai_dc"\n' + RETITLE.format("Mapped"))
    (application := typer.Typer()).command()(remap)

    def run(*options):
        return CliRunner().invoke(application, ["maps", "--data", str(store.folder), *options]).stdout

    assert "1 changed, 0 unchanged, 0 deleted, 1 skipped" in run("--mapping", str(mapping))
    assert titles(store, "maps") == {"b": "Mapped", "c": "Other"}
    assert "0 changed, 1 unchanged" in run()
    assert "1 changed, 1 unchanged" in run("--mapping", "")
    assert titles(store, "maps") == {"b": "Kept", "c": "Other"}


async def test_a_mapping_file_reads_a_format_of_the_repositorys_own(store, source, tmp_path):
    source.formats = {"sheets": lambda title: f"<sheet xmlns=''><name>{title}</name></sheet>"}
    (mapping := tmp_path / "mapping.toml").write_text(
        'records = "sheet"\n[[fields]]\nbucket = "titles"\nxpath = "name"\n'
    )
    await harvest(site_of(store, mirror={"url": source.url, "mapping": str(mapping)}))
    assert titles(store) == source.titles
