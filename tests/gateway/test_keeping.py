"""Backups, restores, and the upkeep of a library in PostgreSQL."""

import json
import shutil
import sqlite3
import stat
import threading
from contextlib import closing
from itertools import count

import pytest
from typer.testing import CliRunner

from core import query as tree
from core.access import OPERATOR
from core.embedded.database import Database
from core.embedded.store import DATABASE_FILE, EmbeddedStore
from core.errors import StorageError
from core.findings import Severity
from core.library import Library
from core.search import Search
from core.storage.packing import pack
from gateway import keeping
from gateway.cli import app
from gateway.config import Config
from tests.postgres import cluster, connect
from tests.repositories import items
from tests.stores import delete, found, made_up, postgres_store, put

SHEETS = tree.TextConstraint(bucket="titles", text="sheet")


def ignore(*_):
    pass


def back_up(data, destination):
    return keeping.back_up(str(data), Config(), destination, ignore)


def faults(data):
    findings = keeping.verify(str(data), Config(), ignore)
    return [each.message for each in findings if each.severity is Severity.FAULT]


def fill(store):
    put(store, *(made_up(f"a:{number}", f"Sheet {number}") for number in range(4)))
    delete(store, "a:0")
    store.registry.put("kind", "key", b"document")
    store.notes.write("harvests/a.login", b"secret", is_secret=True)
    return store


def everything(store):
    listed = [(i.id, i.change, i.datestamp, i.source, i.deleted) for i in items(store, "a")]
    kept = store.registry.entries("kind"), store.notes.read("harvests/a.login")
    return store.library_id, store.moment()[1:], listed, kept


def files(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def command(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return result.exit_code, result.stdout


async def test_a_backup_is_a_private_data_folder(store, tmp_path):
    made = back_up(fill(store).folder, copy := tmp_path / "copies" / "one")
    assert (made.collections, made.items, made.tombstones) == (1, 3, 1)
    assert {stat.S_IMODE(path.stat().st_mode) for path in (copy, *copy.rglob("*"))} == {0o700, 0o600}
    assert list(copy.parent.iterdir()) == [copy]
    before = files(copy)
    assert not faults(copy)
    assert files(copy) == before
    with closing(EmbeddedStore(copy)) as restored:
        assert everything(restored) == everything(store)
        assert sorted(await found(Library(restored), SHEETS)) == ["a:1", "a:2", "a:3"]


def test_a_backup_has_whole_transactions_only(store, tmp_path):
    item, stop, begun = made_up("a:0", "Sheet"), threading.Event(), threading.Semaphore(0)

    def write():
        with store.writer() as writer:
            for batch in count():
                with writer.transaction("a") as transaction:
                    for number in range(7):
                        transaction.put([pack(f"{batch}.{number}", item.source, item.description)])
                begun.release()
                if stop.wait(0.02):
                    return

    (thread := threading.Thread(target=write)).start()
    try:
        assert begun.acquire(timeout=60)
        counts = [back_up(store.folder, tmp_path / "copy").items for _ in range(4)]
    finally:
        stop.set()
        thread.join()
    assert counts[0] < counts[-1]
    assert [each % 7 for each in counts] == [0] * 4


def test_only_an_unchanged_backup_of_the_same_library_is_replaced(store, tmp_path):
    fill(store)
    (empty := tmp_path / "empty").mkdir()
    back_up(store.folder, empty)
    EmbeddedStore(empty).close()
    put(store, made_up("a:9", "Sheet"))
    assert back_up(store.folder, empty).items == 4

    (tmp_path / "papers").mkdir()
    (tmp_path / "papers" / "thesis").write_text("mine")
    back_up(store.folder, tmp_path / "annotated")
    (tmp_path / "annotated" / "note").write_text("mine")
    back_up(store.folder, tmp_path / "used")
    with closing(EmbeddedStore(tmp_path / "used")) as used:
        put(used, made_up("a:10", "Only here"))
    with closing(EmbeddedStore(tmp_path / "other")) as other:
        back_up(other.folder, tmp_path / "of other")
    for name, message in {
        "papers": "is no backup",
        "papers/thesis": "is no backup",
        "other": "is no backup",
        "annotated": "has changed",
        "used": "has changed",
        "of other": "another library",
        "store": "own folder",
        "store/copies/one": "own folder",
    }.items():
        before = files(tmp_path)
        with pytest.raises(StorageError, match=message):
            back_up(store.folder, tmp_path / name)
        assert files(tmp_path).keys() == before.keys()


def test_an_unsound_copy_does_not_replace_a_sound_one(store, tmp_path):
    back_up(fill(store).folder, copy := tmp_path / "copies" / "one")
    before = files(copy.parent)
    with closing(sqlite3.connect(store.folder / DATABASE_FILE)) as connection, connection:
        connection.execute("UPDATE items SET source = x'00' WHERE number = 2")
    with pytest.raises(StorageError, match=r"not sound: 1 item cannot be read.*adl-gateway check"):
        back_up(store.folder, copy)
    assert files(copy.parent) == before


def test_what_a_killed_backup_left_is_no_library_and_is_removed(store, tmp_path):
    copies, left = tmp_path / "copies", tmp_path / "left"
    keeping.back_up(
        str(fill(store).folder), Config(), copies / "one", lambda _: shutil.copytree(copies, left)
    )
    assert list(left.iterdir())
    assert not list(left.rglob(DATABASE_FILE))
    back_up(store.folder, left / "two")
    assert list(left.iterdir()) == [left / "two"]


@pytest.mark.parametrize("name", ["search", "collections", "check"])
def test_the_wrong_folder_does_not_pass_for_an_empty_library(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gateway.toml").write_text('[collections.maps]\ntitle = "Maps"')
    done = CliRunner().invoke(app, [name], catch_exceptions=False)
    assert (done.exit_code, "in adl-data" in done.output) == (0, True)


def test_a_library_that_cannot_be_written_says_what_to_do(store):
    with (
        closing(Database(store.folder / DATABASE_FILE)) as database,
        pytest.raises(StorageError, match=r"read-only.*run as its owner"),
        database.connection() as connection,
    ):
        # Root is not held back by a file's mode; SQLite gives the same error for this.
        connection.exec_driver_sql("PRAGMA query_only = ON")
        connection.exec_driver_sql("DELETE FROM items")


def test_the_commands(store, tmp_path):
    data = ("--data", fill(store).folder)
    made = [json.loads(command("backup", *data, "--json")[1]) for _ in range(2)]
    assert sorted(map(str, tmp_path.glob("store-backup-2*"))) == [each["to"] for each in made]
    assert made[0] | {"to": ""} == {"to": "", "collections": 1, "items": 3, "tombstones": 1}
    assert command("backup", "postgresql:///maps", *data)[0] == 2
    store.close()
    next((store.folder / "index").glob("*.term")).write_bytes(b"")
    status, said = command("check", *data)
    assert (status, "run `adl-gateway reindex`" in said) == (1, True)
    assert json.loads(command("reindex", *data, "--json")[1])["items"] == 3
    status, said = command("check", *data)
    assert (status, "3 items and 1 tombstone in 1 collection" in said) == (0, True)
    (store.folder / DATABASE_FILE).unlink()
    assert command("check", *data)[0] == 1
    status, said = command("check", "--data", tmp_path / "none")
    assert (status, "is --data right?" in said) == (1, True)
    for name in ("backup", "reindex"):
        with pytest.raises(StorageError, match="there is no library"):
            command(name, "--data", tmp_path / "none")
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("file", "statement"),
    [
        (DATABASE_FILE, "UPDATE alembic_version SET version_num = '99'"),
        ("registry.sqlite", "PRAGMA user_version = 99"),
    ],
)
def test_every_command_refuses_a_newer_format_untouched(store, tmp_path, file, statement):
    fill(store).close()
    with closing(sqlite3.connect(store.folder / file)) as connection, connection:
        connection.execute(statement)
    (store.folder / "write.lock").unlink()
    shutil.rmtree(store.folder / "index")
    before = files(tmp_path)
    for arguments in (["backup"], ["reindex"], ["search"], ["collections"], ["delete", "a"], ["export"]):
        with pytest.raises(StorageError, match="format version 99"):
            command(*arguments, "--data", store.folder)
    status, said = command("check", "--data", store.folder)
    assert (status, "format version 99" in said) == (1, True)
    assert files(tmp_path) == before


async def test_a_library_in_postgresql_is_backed_up_and_restored(tmp_path):
    url, restored_url = (cluster().new_database(postgis=True) for _ in range(2))
    assert not list(keeping.verify(url, Config(), ignore))
    with closing(postgres_store(url)) as store:
        assert back_up(url, tmp_path / "empty").items == 0
        fill(store)
        assert back_up(url, tmp_path / "copy").items == 3
        assert command("move", restored_url, "--data", tmp_path / "copy")[0] == 0
        with closing(postgres_store(restored_url)) as restored:
            assert everything(restored) == everything(store)
            assert sorted(await found(Library(restored), SHEETS)) == ["a:1", "a:2", "a:3"]
    assert not faults(restored_url)


async def test_a_library_in_postgresql_is_checked_and_reindexed(monkeypatch):
    monkeypatch.setattr("core.postgres.index.rebuilding.CHUNK", 2)
    url = cluster().new_database(postgis=True)
    with closing(postgres_store(url)) as store, connect(url) as connection:
        library = Library(fill(store))
        with store.writer() as writer, writer.transaction("a") as transaction:
            transaction.restamp()
        earlier = await library.search(OPERATOR, Search(SHEETS))
        assert not faults(url)
        connection.execute("UPDATE adl_gateway.entries SET number = 77 WHERE number = 4")
        assert faults(url) == ["it disagrees with the database on 2 items; run `adl-gateway reindex`"]
        assert keeping.reindex(url, Config(), ignore, ignore) == 3
        assert not faults(url)
        assert sorted(await found(library, SHEETS)) == ["a:1", "a:2", "a:3"]
        assert len(await library.read(OPERATOR, earlier, 0, 3)) == 3
        connection.execute("UPDATE adl_gateway.items SET source = 'x' WHERE number = 2")
        assert "1 item cannot be read (1)" in faults(url)[0]
