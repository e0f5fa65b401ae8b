"""Opening a database, and several nodes on one."""

import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import pytest

from core.errors import StorageError, Unavailable
from core.library import Library
from core.query import Everything
from core.storage import schema
from core.storage.packing import pack
from core.store import ChangeRange
from tests.postgres import Cluster, cluster, connect
from tests.stores import found, made_up, postgres_store, put


def packed(local_id, title="title"):
    item = made_up(f"a:{local_id}", title)
    return pack(local_id, item.source, item.description)


def end_connections(url):
    with connect(url) as connection:
        connection.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND application_name = 'adl-gateway'"
        )


def test_nodes_that_start_together_make_one_library_with_the_shared_tables(url):
    code = "import sys; from core.postgres.store import *; print(PostgresStore(sys.argv[1]).library_id)"
    nodes = [subprocess.Popen([sys.executable, "-c", code, url], stdout=subprocess.PIPE) for _ in range(2)]
    assert len({node.communicate()[0] for node in nodes}) == 1
    assert [node.returncode for node in nodes] == [0, 0]
    with connect(url) as connection:
        for table in schema.metadata.tables.values():
            columns = connection.execute(f"SELECT * FROM adl_gateway.{table.name}").description
            assert [each.name for each in columns] == table.columns.keys()


def test_a_newer_schema_is_refused_untouched(store, url):
    with connect(url) as connection:
        connection.execute("UPDATE adl_gateway.alembic_version SET version_num = '99'")
        with pytest.raises(StorageError, match=r"format version 99.*upgrade"):
            postgres_store(url)
        assert connection.execute("TABLE adl_gateway.alembic_version").fetchall() == [("99",)]


def test_a_database_that_will_not_do_is_named_and_left_empty():
    url = cluster().new_database()
    with connect(url) as connection:
        name = connection.info.dbname
        connection.execute(f"CREATE ROLE {name} LOGIN; ALTER DATABASE {name} OWNER TO {name}")
        own = url.replace("postgres@", f"{name}:s3cret@")
        with pytest.raises(StorageError, match=f"{name}.*lacks PostGIS.*CREATE EXTENSION postgis") as raised:
            postgres_store(own)
        assert "s3cret" not in str(raised.value)
        assert connection.execute("SELECT to_regnamespace('adl_gateway')").fetchone() == (None,)
        # Once PostGIS is there, wherever it is, the owner needs no other rights.
        connection.execute("CREATE SCHEMA gis; GRANT USAGE ON SCHEMA gis TO public")
        connection.execute("CREATE EXTENSION postgis SCHEMA gis")
    with pytest.raises(StorageError, match="there is no library"):
        postgres_store(own, create=False)
    with closing(postgres_store(own)) as store:
        assert put(store, *(made_up(f"a:{n}", "title") for n in range(1_000))) == {"added": 1_000}
    with pytest.raises(StorageError, match="encoding is LATIN1"):
        postgres_store(cluster().new_database(encoding="LATIN1"))
    with pytest.raises(StorageError, match='"absent" does not exist') as raised:
        postgres_store(cluster().url("absent") + "&password=s3cret")
    assert "s3cret" not in str(raised.value)


def test_the_time_stays_behind_an_open_transaction(store, other_node):
    with store.writer() as writer, writer.transaction("a") as transaction:
        transaction.put([packed("1")])
        time.sleep(1.1)
        during = other_node.moment()
    assert during.last_change == 0
    assert during.time <= store.item("a", "1").datestamp < other_node.moment().time


def test_concurrent_writers_cannot_make_a_harvester_miss_a_change(store, other_node):
    def write(node, name):
        for n in range(6):
            with node.writer() as writer, writer.transaction(name) as transaction:
                transaction.put([packed(str(n)), packed("again", f"version {n}")])
                time.sleep(0.12)

    copy, since, is_over = {}, None, False
    with ThreadPoolExecutor() as threads:
        writers = [
            threads.submit(write, *each) for each in ((store, "a"), (other_node, "b"), (other_node, "c"))
        ]
        while not is_over:
            is_over = all(each.done() for each in writers)
            moment = store.moment()
            changes = store.changes(ChangeRange("abc", 0, moment.last_change, since), 100)
            copy |= {item.id: item.title for item in changes}
            since = moment.time
            time.sleep(0.02)
    assert [each.result() for each in writers] == [None] * 3
    assert copy == {item.id: item.title for item in store.changes(ChangeRange("abc", 0, 99), 100)}
    assert len(copy) == 21


def test_a_waiting_writer_can_be_cancelled(store, other_node):
    (cancelled := threading.Event()).set()
    with (
        store.writer(),
        pytest.raises(Unavailable, match="cancelled"),
        other_node.writer(cancelled=cancelled),
    ):
        pass


def test_whoever_has_lost_a_lock_writes_no_more(store, other_node, url):
    with store.exclusive("work") as first:
        with other_node.exclusive("work") as second:
            assert (first, second) == (True, False)
        end_connections(url)
        with other_node.exclusive("work") as second:
            assert second
        with pytest.raises(Unavailable, match="lost its lock"):
            put(store, made_up("a:1", "late"))
    with store.writer() as writer:
        end_connections(url)
        for _ in range(2):
            with pytest.raises(Unavailable), writer.transaction("a"):
                pass
    assert put(store, made_up("a:1", "again")) == {"added": 1}


def test_time_limits_of_the_database_do_not_end_a_load_or_a_harvest(url):
    postgres_store(url).close()
    with connect(url) as connection:
        limits = connection.execute(
            "SELECT name FROM pg_settings WHERE name ~ '(statement|session|transaction)_timeout'"
        )
        for (name,) in limits.fetchall():
            connection.execute(f"ALTER DATABASE {connection.info.dbname} SET {name} = 1000")
    with (
        closing(postgres_store(url)) as store,
        store.exclusive("harvest"),
    ):
        with store.writer() as writer, writer.transaction("a") as transaction:
            time.sleep(1.3)
            transaction.put([packed("1")])
        assert put(store, made_up("a:2", "title")) == {"added": 1}


def test_an_old_server_is_refused(url, monkeypatch):
    monkeypatch.setattr("core.postgres.server.OLDEST_SERVER", 99)
    with pytest.raises(StorageError, match="needs PostgreSQL 99 or later"):
        postgres_store(url)


def test_connections_that_cannot_write_are_not_kept(store, url):
    with connect(url) as connection:
        database = f"ALTER DATABASE {connection.info.dbname}"
        connection.execute(f"{database} SET default_transaction_read_only = on")
        end_connections(url + "&options=-cdefault_transaction_read_only%3Doff")
        with pytest.raises(Unavailable):
            put(store, made_up("a:1", "title"))
        connection.execute(f"{database} RESET default_transaction_read_only")
    assert put(store, made_up("a:1", "title")) == {"added": 1}


def test_the_registry_goes_by_the_clock_of_the_database(store, other_node, monkeypatch):
    behind = time.time() - 3_600
    monkeypatch.setattr("core.postgres.registry.time", SimpleNamespace(time=lambda: behind))
    store.registry.put("kind", "a\0b", b"kept", behind + 60)
    store.registry.put("kind", "a/gone", b"gone", behind - 1)
    store.registry.put("kind", "b", b"first")
    store.registry.put("kind", "b", b"second")
    monkeypatch.undo()
    registry = other_node.registry
    assert registry.entries("kind") == {"a\0b": b"kept", "b": b"second"}
    assert registry.keys("kind", "a") == ["a\0b"]
    assert [registry.delete("kind", key) for key in ("b", "b", "a/gone")] == [True, False, False]


async def test_a_replica_answers_only_when_it_has_caught_up(request):
    # A cluster of its own has few databases to copy.
    request.addfinalizer((primary := Cluster()).remove)
    with closing(postgres_store(url := primary.url())) as store:
        put(store, made_up("a:1", "first"))
    request.addfinalizer((follower := Cluster(following=primary)).remove)
    # Of several hosts, the one that can be written to is the primary.
    both = f"{follower.url()},{primary.folder}"
    with closing(postgres_store(both, replicas=[follower.url()])) as node, connect(follower.url()) as replica:
        library = Library(node)

        async def answers():
            listed = node.listed(ChangeRange(["a"], 0, node.moment().last_change), 10)
            return [each.item.id for each in listed], sorted(await found(library, Everything()))

        replica.execute("SELECT pg_wal_replay_pause()")
        while replica.execute("SELECT pg_get_wal_replay_pause_state()").fetchone() != ("paused",):
            time.sleep(0.01)
        with connect(url) as blocker, blocker.transaction():
            blocker.execute("LOCK adl_gateway.items, adl_gateway.entries")
            assert await answers() == (["a:1"],) * 2
        put(node, made_up("a:2", "second"))
        assert await answers() == (["a:1", "a:2"],) * 2
        follower.stop()
        assert await answers() == (["a:1", "a:2"],) * 2
