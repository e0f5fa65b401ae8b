"""The back ends. Each is a function that puts the items in the collection `a` and yields a library."""

import asyncio
from contextlib import contextmanager
from functools import partial
from random import Random
from typing import NamedTuple

import pytest

from core.access import OPERATOR
from core.embedded.store import EmbeddedStore
from core.library import Library
from core.query import Everything
from core.search import Search
from tests.core import generated
from tests.core.conformance import normalised
from tests.databases import collection_over, new_database
from tests.stores import postgres_store, put


@contextmanager
def embedded(folder, items):
    store = EmbeddedStore(folder)
    put(store, *items)
    yield Library(store)
    store.close()


@contextmanager
def postgresql(folder, items):
    store = postgres_store()
    put(store, *items)
    yield Library(store)
    store.close()


@contextmanager
def driver(kind, folder, items):
    url = new_database(kind, folder, postgis=True)
    normalised.fill(url, items)
    store = EmbeddedStore(folder / "store")
    library = Library(store, others=[collection_over(url, normalised.mapping(url))])
    yield library
    asyncio.run(library.close())
    store.close()


BACK_ENDS = {
    "embedded": embedded,
    "postgresql": postgresql,
    "driver-sqlite": partial(driver, "sqlite"),
    "driver-postgresql": partial(driver, "postgresql"),
}


class BackEnd(NamedTuple):
    library: Library
    given: list
    # The same items as the back end shows them.
    items: list

    async def search(self, query, **options):
        return await self.library.search(OPERATOR, Search(query, ("a",), **options))

    async def read(self, results):
        return await self.library.read(OPERATOR, results, 0, results.size)


@pytest.fixture(scope="session", params=BACK_ENDS)
def back_end(request, tmp_path_factory):
    random = Random(1)
    given = [generated.item(random, "a", str(number)) for number in range(70)]
    with BACK_ENDS[request.param](tmp_path_factory.mktemp("back-end"), given) as library:
        opened = BackEnd(library, given, [])

        async def everything():
            return await opened.read(await opened.search(Everything()))

        yield opened._replace(items=asyncio.run(everything()))
