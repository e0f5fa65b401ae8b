"""Made-up databases, and collections over them."""

import sqlite3
import tomllib
from contextlib import closing

from core.search import Search
from core.sql.driver.collection import SqlCollection
from core.sql.driver.mapping import mapping_from
from core.sql.driver.urls import database_url, open_database
from gateway.databases.cells import source_of
from tests import postgres


def new_database(kind, folder, **options):
    if kind == "sqlite":
        return f"sqlite:///{folder / 'made-up.sqlite'}"
    return postgres.cluster().new_database(**options)


def execute(url, script="", **tables):
    """Runs the script, then puts each keyword's rows in the table of that name."""
    is_sqlite = url.startswith("sqlite")
    opened = sqlite3.connect(url.removeprefix("sqlite:///")) if is_sqlite else postgres.connect(url)
    with closing(opened) as connection:
        if script:
            (connection.executescript if is_sqlite else connection.execute)(script)
        for table, rows in tables.items():
            places = ", ".join(["?" if is_sqlite else "%s"] * len(rows[0])) if rows else ""
            if places:
                connection.cursor().executemany(f"INSERT INTO {table} VALUES ({places})", rows)
        connection.commit()


def collection_over(url, mapping, name="a", *, seconds=30, most_checked=50_000):
    tables = tomllib.loads(mapping) if isinstance(mapping, str) else mapping
    database = open_database(name, database_url(url), seconds)
    return SqlCollection(database, mapping_from(tables), source_of, most_checked)


async def items_of(hits):
    return await hits.items(await hits.page(0, hits.total))


async def ids(collection, query, **options):
    return [item.local_id for item in await items_of(await collection.search(Search(query, **options)))]
