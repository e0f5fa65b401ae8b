import pytest
from aiohttp import web

from core.embedded.store import EmbeddedStore
from core.library import Library
from core.limits import Limits
from protocols.sdlip.server import routes
from tests.protocols.sdlip.asking import Held, asker
from tests.samples import load_samples


@pytest.fixture(scope="package")
def samples(tmp_path_factory):
    store = EmbeddedStore(tmp_path_factory.mktemp("samples"))
    load_samples(store)
    yield store
    store.close()


@pytest.fixture
def slow(samples):
    return Held("slow", next(each for each in samples.collections() if each.name == "photos"))


@pytest.fixture
async def library(samples, slow):
    opened = Library(samples, limits=Limits(page_records=10), others=[slow])
    yield opened
    opened.kept.clear()


@pytest.fixture
async def client(aiohttp_client, library):
    application = web.Application(client_max_size=50_000)
    application.add_routes(routes(library))
    return await aiohttp_client(application)


@pytest.fixture
def ask(client):
    return asker(client)
