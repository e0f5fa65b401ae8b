import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import create_engine

from core import query as tree
from core.embedded.index import layout
from core.embedded.store import DATABASE_FILE, EmbeddedStore
from core.errors import StorageError
from core.library import Library
from core.storage import schema
from core.storage.packing import pack
from core.store import ChangeRange
from tests.stores import delete, found, made_up, put

DIES_BEFORE_THE_INDEX_COMMITS = """
import os, sys
from pathlib import Path
from core.storage.packing import pack
from core.embedded.store import EmbeddedStore
from tests.stores import made_up

item = made_up("a:2", "Changed")
with EmbeddedStore(Path(sys.argv[1])).writer() as writer, writer.transaction("a") as transaction:
    transaction.put([pack(name, item.source, item.description) for name in ("2", "3")])
    transaction.delete(["1"])
    writer._publish_if_due = lambda: os._exit(9)
"""


def titled(words):
    return tree.TextConstraint(bucket="titles", text=words)


async def reopened(folder, query):
    with closing(EmbeddedStore(folder)) as store:
        return sorted(await found(Library(store), query))


async def test_the_index_catches_up_after_a_crash(store):
    put(store, made_up("a:1", "First"), made_up("a:2", "Second"))
    died = subprocess.run(
        [sys.executable, "-c", DIES_BEFORE_THE_INDEX_COMMITS, store.folder], cwd=Path(__file__).parents[2]
    )
    assert died.returncode == 9
    assert await found(Library(store), titled("first")) == ["a:1"]
    store.refresh()
    assert sorted(await found(Library(store), tree.Everything())) == ["a:2", "a:3"]
    assert await reopened(store.folder, titled("changed")) == ["a:2", "a:3"]
    assert await reopened(store.folder, titled("second")) == []


@pytest.mark.parametrize("harm", ["missing", "garbled", "segments lost", "older layout", "another library's"])
async def test_an_index_that_cannot_be_trusted_is_rebuilt(store, tmp_path, monkeypatch, harm):
    put(store, made_up("a:1", "First"))
    index = store.folder / "index"
    if harm == "garbled":
        (index / "meta.json").write_text("{")
    elif harm == "segments lost":
        for file in index.glob("*.term"):
            file.unlink()
    elif harm == "older layout":
        monkeypatch.setattr(layout, "VERSION", layout.VERSION + 1)
    else:
        shutil.rmtree(index)
    if harm == "another library's":
        with closing(EmbeddedStore(tmp_path / "other")) as other:
            put(other, made_up("a:1", "Other"))
        shutil.copytree(tmp_path / "other" / "index", index)
    assert await reopened(store.folder, titled("first")) == ["a:1"]


async def test_a_failed_transaction_leaves_no_trace(store):
    def records(*names):
        return [
            pack(name, item.source, item.description) for name in names for item in [made_up("a:0", name)]
        ]

    with store.writer() as writer:
        with writer.transaction("a") as transaction:
            transaction.put(records("kept"))
        with pytest.raises(KeyError), writer.transaction("a") as transaction:
            transaction.put(records("lost"))
            raise KeyError
        with writer.transaction("a") as transaction:
            transaction.put(records("later"))
    assert sorted(await found(Library(store), tree.Everything())) == ["a:kept", "a:later"]
    assert await found(Library(store), titled("lost")) == []


async def test_writers_take_turns(store):
    def write(name):
        with closing(EmbeddedStore(store.folder)) as own:
            for number in range(3):
                put(own, made_up(f"{name}:{number}", "Title"))

    threads = [threading.Thread(target=write, args=[name]) for name in "abc"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(await reopened(store.folder, titled("title"))) == 9


def test_changes_come_once_each_at_their_latest(store):
    put(store, made_up("a:1", "One"), made_up("a:2", "Two"), made_up("a:3", "Three"))
    put(store, made_up("a:1", "Uno"))
    delete(store, "a:2")
    changes = store.changes(ChangeRange(["a"], 0, store.moment().last_change), 10)
    assert [(item.local_id, item.deleted) for item in changes] == [("3", False), ("1", False), ("2", True)]


def test_the_time_told_to_harvesters_waits_for_an_open_transaction(store, monkeypatch):
    item = made_up("a:1", "One")
    with store.writer() as writer, writer.transaction("a") as transaction:
        transaction.put([pack("1", item.source, item.description)])
        later = time.time() + 100
        monkeypatch.setattr(time, "time", lambda: later)
        during = store.moment()
    assert during.last_change == 0
    assert during.time <= store.item("a", "1").datestamp
    assert store.moment().time == int(later)


def test_the_migrations_make_the_declared_schema(store):
    engine = create_engine(f"sqlite:///{store.folder / DATABASE_FILE}")
    with engine.connect() as connection:
        assert (
            compare_metadata(
                MigrationContext.configure(connection, opts={"compare_type": False}), schema.metadata
            )
            == []
        )
    engine.dispose()


def test_a_newer_format_is_refused_untouched(store):
    store.close()
    path = store.folder / DATABASE_FILE
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '99'")
    before = path.read_bytes()
    with pytest.raises(StorageError, match="format version 99"):
        EmbeddedStore(store.folder)
    assert path.read_bytes() == before


def test_a_folder_that_is_not_a_library(tmp_path):
    (tmp_path / DATABASE_FILE).write_text("not a database, but long enough to be taken for one")
    with pytest.raises(StorageError, match="not a database"):
        EmbeddedStore(tmp_path)
    with pytest.raises(StorageError, match="cannot be used"):
        EmbeddedStore(tmp_path / DATABASE_FILE)


async def test_a_reader_sees_a_long_write_before_it_ends(store, monkeypatch):
    monkeypatch.setattr("core.embedded.writer._PUBLISH_SECONDS", 0)
    item = made_up("a:1", "One")
    with closing(EmbeddedStore(store.folder)) as reader, store.writer() as writer:
        for name in "12":
            with writer.transaction("a") as transaction:
                transaction.put([pack(name, item.source, item.description)])
            reader.refresh()
        assert len(await found(Library(reader), titled("one"))) == 2
