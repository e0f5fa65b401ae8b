"""A load that recognises records must do and say just what one that maps them all does."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.embedded.store import DATABASE_FILE, EmbeddedStore
from core.errors import StorageError
from core.storage import compression
from core.store import ChangeRange
from crosswalks.formats import ReadOptions
from crosswalks.mapping import load_mapping
from gateway.loading import preparing, recognising, workers
from gateway.loading.load import Load, load
from gateway.loading.progress import Progress
from gateway.loading.report import Report
from tests.crosswalks.marc.made_up import record
from tests.samples import load_files
from tests.stores import delete, made_up, put

RECORDS = [
    record(number="1", title="One").as_marc(),
    record("034 1_ $dW0800000$eW0790000$fN0400000$gN0390000", number="1", title="One, located").as_marc(),
    record(number="1", leader="00000dem a2200000 i 4500").as_marc(),
    record("856 40 $unot a link", number="2").as_marc(),
    record("500 __ $aPaved", number="", title="Roads").as_marc(),
    record("500 __ $aUnpaved", number="", title="Roads").as_marc(),
    b"00030not a record at all ....\x1d",
]


@pytest.fixture
def mapped(monkeypatch):
    """The entries that this process has mapped."""
    seen, map_entry = [], preparing.map_entry
    monkeypatch.setattr(preparing, "map_entry", lambda e, mapping: seen.append(e) or map_entry(e, mapping))
    return seen


@pytest.fixture
def path(tmp_path):
    (tmp_path / "in.mrc").write_bytes(RECORDS[1] + RECORDS[3] + RECORDS[4])
    return tmp_path / "in.mrc"


def contents(store, name):
    items = store.changes(ChangeRange([name], 0, store.moment().last_change), 10_000)
    return [(each.local_id, each.source, each.description, each.rendered("oai_dc")) for each in items]


def rows_in(store, table):
    with closing(sqlite3.connect(store.folder / DATABASE_FILE)) as connection:
        return connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def test_any_run_of_loads_ends_as_it_would_without_fingerprints(store, path):
    names = iter(range(1_000))
    files = st.lists(st.sampled_from(RECORDS), min_size=1, max_size=6)

    def outcomes(loads):
        name, said = f"c{next(names)}", []
        for records, replace in loads:
            path.write_bytes(b"".join(records))
            before, messages = store.moment().last_change, []
            report = Report(name, messages.append)
            load(store, Load((str(path),), ReadOptions("marc"), replace), report, Progress())
            figures = report.as_json() | {"seconds": 0, "collection": ""}
            said.append((figures, messages, store.moment().last_change - before, contents(store, name)))
        return said

    @settings(max_examples=12)
    @given(files, files, st.booleans())
    def check(first, second, replace):
        loads = [(first, False), (second + first, False), (first[::-1], replace)]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(recognising.Recogniser, "_fingerprint", lambda self, entry: None)
            plain = outcomes(loads)
        assert outcomes(loads) == plain

    check()


def test_an_unchanged_file_is_not_mapped_and_warns_as_before(store, path, mapped):
    first = load_files(store, "a", path)
    mapped.clear()
    again = load_files(store, "a", path)
    assert (mapped, again.unchanged, again.with_footprint) == ([], 3, 1)
    assert again.warnings == first.warnings != {}


def test_a_derived_identifier_that_now_clashes_is_told_apart(store, path):
    load_files(store, "a", path)
    path.write_bytes(RECORDS[5] + RECORDS[4])
    report = load_files(store, "a", path)
    assert (report.added, report.changed) == (1, 1)
    assert {source.data for _, source, _, _ in contents(store, "a")} >= {RECORDS[4], RECORDS[5]}


def test_another_mapping_encoding_vocabulary_or_release_maps_again(
    store, path, mapped, monkeypatch, tmp_path
):
    def count(**options):
        mapped.clear()
        load_files(store, "a", path, options=ReadOptions(**options))
        return len(mapped)

    (tmp_path / "m.toml").write_text('extends = "marc"')
    mapping = load_mapping(tmp_path / "m.toml")
    assert [count(), count(), count(mapping=mapping), count(mapping=mapping)] == [3, 0, 3, 0]
    assert count(encoding="utf-8") == 3
    monkeypatch.setattr("gateway.loading.recipe.vocabularies_digest", lambda: "edited")
    assert count() == 3
    for release in (b"2", b"3", b"4"):
        monkeypatch.setattr("gateway.loading.recipe._installed", lambda release=release: release)
        assert [count(), count()] == [3, 0]
    assert rows_in(store, "fingerprints") == 3


def test_an_edit_to_a_plug_in_changes_the_recipe(tmp_path):
    (tmp_path / "local-1.dist-info").mkdir()
    (tmp_path / "local-1.dist-info/METADATA").write_text("Name: local\nVersion: 1\n")
    (tmp_path / "local-1.dist-info/entry_points.txt").write_text(
        "[adl_gateway.formats]\nx = local_format:X\n"
    )
    program = """
import pathlib, sys
from gateway.loading import recipe
for text in ("X = 1", "X = 1", "X = 2"):
    pathlib.Path(sys.argv[1], "local_format.py").write_text(text)
    sys.path_importer_cache.clear()
    recipe._installed.cache_clear()
    print(recipe.recipe("").hex())
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path], env=environment).split()
    assert printed[0] == printed[1] != printed[2]


def test_an_item_that_was_changed_or_deleted_since_is_put_back(store, path):
    load_files(store, "a", path)
    put(store, made_up("a:1", "Edited"))
    delete(store, "a:2")
    report = load_files(store, "a", path)
    assert (report.added, report.changed, report.unchanged) == (1, 1, 1)


def test_so_is_one_that_changes_while_the_load_waits_its_turn(store, path, monkeypatch):
    load_files(store, "a", path)
    writer = store.writer

    def after_another(*arguments):
        monkeypatch.undo()
        put(store, made_up("a:1", "Edited"))
        return writer(*arguments)

    monkeypatch.setattr(store, "writer", after_another)
    assert load_files(store, "a", path).changed == 1
    assert store.item("a", "1").title == "One, located"


def test_a_long_load_trains_a_dictionary_that_an_open_reader_finds(store, path, monkeypatch):
    # Batches this small are prepared in this process.
    monkeypatch.setattr(workers, "_BATCH_RECORDS", 10)
    monkeypatch.setattr(workers, "_SAMPLE_RECORDS", 100)

    def write(word):
        records = [record(number=f"n{n}", title=f"{word} {n**7}").as_marc() for n in range(200)]
        path.write_bytes(b"".join(records))
        return records

    with closing(EmbeddedStore(store.folder)) as reader:
        for word, counts in (("Sheet", (200, 0)), ("Chart", (0, 200))):
            records = write(word)
            report = load_files(store, "a", path)
            assert ((report.added, report.changed), rows_in(store, "dictionaries")) == (counts, 1)
            assert sorted(source.data for _, source, _, _ in contents(reader, "a")) == sorted(records)
        with closing(sqlite3.connect(store.folder / DATABASE_FILE)) as connection:
            [frame] = connection.execute("SELECT source FROM items WHERE local_id = 'n199'").fetchone()
    with store.writer() as writer, writer.transaction("a") as transaction:
        transaction.delete_collection()
    assert (rows_in(store, "dictionaries"), rows_in(store, "fingerprints")) == (0, 0)
    compression._dictionary.cache_clear()
    compression._own.decompressor.cache_clear()
    with pytest.raises(StorageError, match="needs the compression dictionary"):
        compression.decompress(frame)
