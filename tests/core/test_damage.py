"""A damaged index is noticed and rebuilt. A damaged database is named, with what to do."""

import shutil
import sqlite3
import threading
from contextlib import closing
from random import Random

import pytest

from core import query as tree
from core.buckets import Bucket
from core.embedded.index import seals
from core.embedded.index.documents import document_for
from core.embedded.store import DATABASE_FILE, EmbeddedStore
from core.embedded.verifying import verify
from core.errors import GatewayError, StorageError, Unavailable
from core.findings import Severity
from core.footprints import Box
from core.library import Library
from core.values import Value
from tests.stores import delete, found, made_up, put

SHEETS = tree.TextConstraint(bucket="titles", text="sheet")
LIVE = sorted(f"a:{number}" for number in range(1, 30))
KINDS = (
    "*.idx",
    "*.pos",
    "*.term",
    "*.store",
    "*.fast",
    "*.fieldnorm",
    "*.del",
    "meta.json",
    ".managed.json",
)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    place = Value(Bucket.LOCATIONS, "test:box", Box(0, 0, 1, 1))
    with closing(EmbeddedStore(tmp_path_factory.mktemp("original"))) as store:
        put(store, *(made_up(f"a:{number}", f"Sheet {number}", place) for number in range(30)))
        delete(store, "a:0")
    return store.folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "data")


def flip(path, at, bit=0):
    with path.open("r+b") as file:
        file.seek(at)
        byte = file.read(1)[0]
        file.seek(at)
        file.write(bytes([byte ^ 1 << bit]))


HARMS = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "flipped": lambda path: flip(path, 0),
}


def largest(folder, kind):
    return max((folder / "index").glob(kind), key=lambda path: path.stat().st_size)


def faults(folder):
    return [each.message for each in verify(folder, lambda _: None) if each.severity is Severity.FAULT]


def execute(folder, statement, file=DATABASE_FILE):
    with closing(sqlite3.connect(folder / file)) as connection, connection:
        connection.execute(statement)


async def sheets(store):
    return sorted(await found(Library(store), SHEETS))


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("kind", KINDS)
async def test_damage_before_the_start(folder, kind, harm, caplog):
    HARMS[harm](largest(folder, kind))
    # tantivy begins a new list of its files, and a folder without its meta.json is just no index.
    if not (harm == "deleted" and kind.endswith(".json")):
        assert "adl-gateway reindex" in faults(folder)[0]
    with closing(EmbeddedStore(folder)) as store:
        assert await sheets(store) == LIVE
    assert ("building it anew" in caplog.text) == ((kind, harm) != (".managed.json", "deleted"))
    assert not faults(folder)


@pytest.mark.parametrize("harm", ["deleted", "emptied", "flipped"])
@pytest.mark.parametrize("kind", KINDS)
async def test_damage_while_serving(folder, kind, harm, monkeypatch):
    monkeypatch.setattr(seals, "_LOOK_SECONDS", 0)
    with closing(EmbeddedStore(folder)) as store:
        assert await sheets(store) == LIVE
        HARMS[harm](largest(folder, kind))
        if harm == "deleted" or kind.endswith(".json"):
            assert await sheets(store) == LIVE
        else:
            with pytest.raises(Unavailable, match="being rebuilt"):
                await sheets(store)
        store.refresh()
        assert await sheets(store) == LIVE
        put(store, made_up("a:99", "Sheet"))
        assert await sheets(store) == [*LIVE, "a:99"]
    assert not faults(folder)


def test_no_count_in_the_file_without_a_checksum_is_believed(folder):
    commit = folder / "index" / "meta.json"
    written = commit.read_bytes()
    for name in (b'"max_doc": ', b'"num_deleted_docs": '):
        at = written.index(b",", written.index(name)) - 1
        flip(commit, at)
        assert "is damaged" in faults(folder)[0]
        flip(commit, at)


@pytest.mark.parametrize("finder", ["upkeep", "writer"])
async def test_decay_of_a_file_that_is_taken_on_trust(folder, monkeypatch, finder):
    monkeypatch.setattr(seals, "_REMEMBERED_BYTES", 0)
    # Decay leaves a file's times as they were.
    monkeypatch.setattr(seals, "_state", lambda status: (status.st_ino, status.st_size, 0, 0))
    EmbeddedStore(folder).close()
    flip(decayed := largest(folder, "*.pos"), 0)
    assert "does not match its checksum" in faults(folder)[0]
    with closing(EmbeddedStore(folder)) as store:
        assert decayed.exists()
        if finder == "writer":
            put(store, made_up("a:1", "Sheet"))
        while store.tidy():
            continue
        store.refresh()
        assert not decayed.exists()
        assert await sheets(store) == LIVE


async def test_a_remembered_file_that_was_changed_is_read(folder, monkeypatch):
    monkeypatch.setattr(seals, "_REMEMBERED_BYTES", 0)
    EmbeddedStore(folder).close()
    flip(changed := largest(folder, "*.pos"), 0)
    EmbeddedStore(folder).close()
    assert not changed.exists()


async def test_files_that_were_only_touched_are_kept(folder):
    with closing(EmbeddedStore(folder)) as store:
        (terms := largest(folder, "*.term")).touch()
        store.refresh()
        assert await sheets(store) == LIVE
        assert terms.exists()


async def test_searches_stay_complete_during_a_rebuild(folder, monkeypatch):
    monkeypatch.setattr("core.storage.reads.CHUNK", 10)
    monkeypatch.setattr("core.embedded.writer._UNWATCHED_PUBLISH_SECONDS", 0)
    counts = []
    with closing(EmbeddedStore(folder)) as server, closing(EmbeddedStore(folder)) as other:

        def look(_):
            server.refresh()
            counts.append(server.collections()[0].snapshot.change)

        before = largest(folder, "*.term")
        other.reindex(print, look)
        assert counts == [31] * 3
        assert not before.exists()
        assert await sheets(server) == LIVE
        server.refresh()
        assert await sheets(server) == LIVE


async def test_an_index_of_another_history_is_rebuilt(folder, tmp_path):
    restored = shutil.copytree(folder, tmp_path / "restored")
    with closing(EmbeddedStore(folder)) as store:
        put(store, made_up("a:lost", "Sheet"))
    shutil.copytree(folder / "index", tmp_path / "ahead")
    shutil.copy(restored / DATABASE_FILE, folder)
    with closing(EmbeddedStore(folder)) as store:
        assert await sheets(store) == LIVE
        put(store, made_up("a:other", "Chart"))
    # Now the database has as many changes as that index, and another last one.
    execute(folder, "UPDATE commits SET datestamp = datestamp + 60 WHERE last_change = 32")
    shutil.rmtree(folder / "index")
    shutil.copytree(tmp_path / "ahead", folder / "index")
    with closing(EmbeddedStore(folder)) as store:
        assert await sheets(store) == LIVE


@pytest.mark.parametrize("harm", ["lacks", "twice", "deleted", "other words"])
def test_check_compares_the_index_with_the_items(folder, harm):
    document = document_for(made_up("a:5", "Other").values)
    with closing(EmbeddedStore(folder)) as store, store.writer() as writer:
        if harm in ("lacks", "other words"):
            writer._update.remove(5)
        if harm != "lacks":
            writer._update.add(1 if harm == "deleted" else 5, 1, document)
        writer._update.publish()
    assert faults(folder) == ["it disagrees with the database on 1 item; run `adl-gateway reindex`"]
    with closing(EmbeddedStore(folder)) as store:
        store.reindex(print, lambda _: None)
    assert not faults(folder)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("DELETE FROM items WHERE number = 5", "30 item numbers, but has 29"),
        ("DELETE FROM commits WHERE last_change = 31", "ends at change 30"),
        ("UPDATE items SET collection_id = 9 WHERE number = 5", "1 item of no collection"),
        ("UPDATE collections SET deleted = 1", "29 items in a deleted collection"),
        ("UPDATE items SET deleted = 1 WHERE number = 5", "1 tombstone with content"),
        ("UPDATE items SET digest = NULL WHERE number = 5", "without a digest"),
        ("UPDATE items SET datestamp = 1 WHERE number = 5", "datestamp is not"),
        ("UPDATE commits SET datestamp = 1 WHERE last_change = 31", "dated before"),
        ("INSERT INTO members VALUES (5, 1, 5, 1)", "1 set member out of step"),
        ("UPDATE items SET source = substr(source, 1, 12) WHERE number = 5", "1 item cannot be read (4)"),
        ("UPDATE collections SET state = '{'", "state cannot be read"),
        ("DELETE FROM library", "which library"),
        ("DELETE FROM alembic_version", "which format"),
    ],
)
def test_check_finds_rows_that_disagree(folder, statement, message):
    execute(folder, statement)
    assert any(message in each and "restore" in each for each in faults(folder)), faults(folder)


async def test_a_damaged_item_is_named_and_can_be_replaced(folder, caplog):
    execute(folder, "UPDATE items SET source = x'00', description = x'00' WHERE local_id = '4'")
    shutil.rmtree(folder / "index")
    with closing(EmbeddedStore(folder)) as store:
        assert "left out of the search index" in caplog.text
        with pytest.raises(StorageError, match="a:4 is damaged"):
            store.item("a", "4")
        delete(store, "a:4")
        put(store, made_up("a:4", "Sheet 4"))
        assert await sheets(store) == LIVE
    assert not faults(folder)


@pytest.mark.parametrize("harm", ["emptied", "truncated", "zeroed", "flipped"])
def test_a_damaged_database_is_not_taken_for_a_new_one(folder, harm):
    HARMS[harm](folder / DATABASE_FILE)
    with pytest.raises(StorageError, match=r"library\.sqlite is (damaged|empty).*restore"):
        EmbeddedStore(folder)
    assert "restore" in faults(folder)[0]


async def test_flipped_bits_in_the_database_give_only_our_own_errors(original, tmp_path):
    random, content = Random(1), (original / DATABASE_FILE).read_bytes()
    used = [at for at, byte in enumerate(content) if byte]
    noticed = 0
    for number in range(25):
        folder = shutil.copytree(original, tmp_path / str(number))
        flip(folder / DATABASE_FILE, random.choice(used), random.randrange(8))
        noticed += (is_noticed := bool(faults(folder)))
        try:
            with closing(EmbeddedStore(folder)) as store:
                assert await sheets(store) == LIVE or is_noticed
        except GatewayError:
            assert is_noticed
    assert noticed > 10


def test_a_damaged_registry_may_be_deleted(folder):
    (folder / "registry.sqlite").write_text("no database, though it is long enough to be taken for one")
    with pytest.raises(StorageError, match=r"registry\.sqlite is damaged.*or delete it"):
        EmbeddedStore(folder)
    assert "registry.sqlite is damaged" in faults(folder)[0]
    (folder / "registry.sqlite").unlink()
    EmbeddedStore(folder).close()


def test_a_writer_that_has_to_wait_says_so(folder, monkeypatch):
    monkeypatch.setattr("core.storage.store._PATIENCE_SECONDS", 0)
    waiting, indexed = threading.Event(), []
    with closing(EmbeddedStore(folder)) as first, closing(EmbeddedStore(folder)) as second:
        with first.writer():
            thread = threading.Thread(target=second.reindex, args=(waiting.set, indexed.append))
            thread.start()
            assert waiting.wait(60)
            assert not indexed
        thread.join()
    assert indexed == [30]
