import asyncio
import sys
import time
from pathlib import Path

import pytest
from sqlalchemy import text

from core import query as tree
from core.errors import GatewayError, Unavailable, UnsupportedQuery
from core.listing import SortBy, SortKey
from core.search import Search
from core.sql.driver.database import Refused
from core.sql.driver.urls import database_url, open_database
from tests import postgres
from tests.databases import execute, ids, items_of, new_database

TITLE = {"bucket": "titles", "paradigm": "like", "column": "title"}
TABLE = (
    "CREATE TABLE t (id TEXT PRIMARY KEY, title TEXT); INSERT INTO t VALUES ('1', 'B map'), ('2', 'A map')"
)
ENDLESS = text("WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n")
ALL = tree.Everything()


async def test_the_database_itself_refuses_writes(url):
    execute(url, TABLE)
    database = open_database("a", database_url(url), 30)
    with pytest.raises(Refused, match=r"read-?only"):
        await database.run(lambda session: session.rows(text("DELETE FROM t RETURNING id")))
    await database.close()


async def test_a_statement_has_a_time_limit(url):
    execute(url, TABLE)
    database = open_database("a", database_url(url), 0.05)
    with pytest.raises(Unavailable, match=r"longer than 0.05 seconds \(collections.a.timeout\)"):
        await database.run(lambda session: session.rows(ENDLESS))
    await database.close()


async def test_cancel_reaches_the_database(url):
    execute(url, TABLE)
    database, loop = open_database("a", database_url(url), 20), asyncio.get_running_loop()
    began, ended = asyncio.Event(), loop.create_future()

    def work(session):
        loop.call_soon_threadsafe(began.set)
        try:
            session.rows(ENDLESS)
        except Exception as error:
            loop.call_soon_threadsafe(ended.set_result, str(error))
            raise

    task = asyncio.create_task(database.run(work))
    await began.wait()
    await asyncio.sleep(0.1)
    task.cancel()
    said = await asyncio.wait_for(ended, 10)
    assert "interrupted" in said or "user request" in said
    assert await database.run(lambda session: session.rows(text("SELECT 1"))) == [(1,)]
    await database.close()


async def test_postgresql_goes_down_and_comes_back(publish, caplog):
    url = postgres.cluster().new_database().replace("postgres@", "postgres:s3cret@")
    collection = publish(url, TABLE, TITLE)
    assert await ids(collection, ALL) == ["1", "2"]
    with postgres.cluster().stopped(), pytest.raises(Unavailable) as raised:
        await ids(collection, ALL)
    assert await ids(collection, ALL) == ["1", "2"]
    with postgres.cluster().stopped():
        pass
    assert await ids(collection, ALL) == ["1", "2"]
    assert "the database of a is unavailable: connection" in caplog.text
    assert "s3cret" not in caplog.text + str(raised.value)


async def test_an_sqlite_file_goes_and_is_replaced(tmp_path, publish):
    url = new_database("sqlite", tmp_path)
    collection, file = publish(url, TABLE, TITLE), Path(url.removeprefix("sqlite:///"))
    assert await ids(collection, ALL) == ["1", "2"]
    file.rename(tmp_path / "old")
    with pytest.raises(Unavailable):
        await ids(collection, ALL)
    assert not file.exists()
    execute(url, TABLE.replace("'2'", "'3'"))
    assert await ids(collection, ALL) == ["1", "3"]


async def test_a_result_set_does_not_change(url, publish):
    collection = publish(url, TABLE, TITLE)
    hits, revision = await collection.search(Search(ALL)), await collection.revision()
    execute(url, "INSERT INTO t VALUES ('0', 'A new map'); DELETE FROM t WHERE id = '1'")
    assert [(item.local_id, item.deleted) for item in await items_of(hits)] == [("1", True), ("2", False)]
    assert [item.local_id for item in await items_of(await hits.sorted([SortKey(SortBy.TITLE)]))] == [
        "2",
        "1",
    ]
    # PostgreSQL counts a session's writes as it ends.
    deadline = time.monotonic() + 20
    while await collection.revision() == revision:
        assert time.monotonic() < deadline
        await asyncio.sleep(0.05)


async def test_a_column_that_goes_is_named_until_it_is_back(url, publish):
    collection = publish(url, TABLE, TITLE)
    await ids(collection, ALL)
    execute(url, "ALTER TABLE t RENAME title TO titel")
    with pytest.raises(
        Unavailable, match=r"buckets\[1\]: there is no column 'title' in t; did you mean 'titel'"
    ):
        await ids(collection, ALL)
    execute(url, "ALTER TABLE t RENAME titel TO title")
    assert await ids(collection, ALL) == ["1", "2"]


@pytest.mark.parametrize("typed", ["1' OR '1'='1", "%(id)s $1 :x ?", "1\0", "\ud800x", "\\", "_"])
async def test_what_users_type_stays_a_value(tmp_path, url, publish, typed):
    identifier = {"bucket": "identifiers", "paradigm": "identifier", "column": "title"}
    collection = publish(url, TABLE, TITLE, identifier)
    query = tree.Or((
        tree.HasId(typed),
        tree.TextConstraint(bucket="titles", text=f"x {typed}"),
        tree.IdentifierConstraint(bucket="identifiers", identifier=typed, truncated=True),
    ))  # fmt: skip
    assert await ids(collection, query) == []


async def test_the_widest_and_deepest_queries_are_answered_or_refused(url, publish):
    collection = publish(url, TABLE, TITLE)
    many = [
        tree.TextConstraint(bucket="titles", text=word) for word in ("b", *(f"w{n}" for n in range(1_100)))
    ]
    assert await ids(collection, tree.any_of(many)) == ["1"]
    deep = many[0]
    for depth in range(62):
        deep = tree.AndNot(ALL, deep) if depth % 2 else tree.Or((many[1], deep))
    try:
        assert await ids(collection, deep) == ["2"]
    except UnsupportedQuery as error:
        assert (url[:6], str(error)) == ("sqlite", "the query is too complex for the database of a")


def test_a_missing_driver_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(GatewayError, match=r"pip install 'adl-gateway\[postgres\]'"):
        open_database("a", database_url("postgresql:///photos"), 30)


async def test_sqlite_is_not_given_a_statement_that_takes_minutes_to_prepare(tmp_path):
    execute(url := new_database("sqlite", tmp_path), TABLE)
    database = open_database("a", database_url(url), 30)
    with pytest.raises(UnsupportedQuery, match="too complex"):
        await database.run(lambda session: session.rows(text("SELECT 1" + " " * 1_500_000)))
    await database.close()


async def test_an_old_database_is_unavailable_and_the_log_says_why(url, monkeypatch, caplog):
    execute(url, TABLE)
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 31, 1))
    monkeypatch.setattr("core.sql.driver.postgresql_database.OLDEST_SERVER", 99)
    database = open_database("a", database_url(url), 30)
    with pytest.raises(Unavailable):
        await database.run(lambda session: session.rows(text("SELECT 1")))
    await database.close()
    assert "or later" in caplog.text
