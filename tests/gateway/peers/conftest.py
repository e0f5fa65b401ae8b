"""Gateways in this process, each with a library of its own, and made-up servers for them to ask."""

from typing import NamedTuple

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient

from core.embedded.store import EmbeddedStore
from gateway.applications import http_application
from gateway.site import Site
from tests.guards import guarded_site
from tests.samples import load_files, load_samples

SHEETS = 35


class Gateway(NamedTuple):
    site: Site
    client: TestClient
    # Each request that it has had.
    requests: list

    @property
    def library(self):
        return self.site.library

    def url(self, path):
        return str(self.client.make_url(path))


@pytest.fixture(scope="package")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("peer")
    store = EmbeddedStore(folder / "store")
    load_samples(store)
    rows = (f"s{n:02d},Sheet {n:02d}\n" for n in range(SHEETS))
    (folder / "sheets.csv").write_text("id,title\n" + "".join(rows))
    load_files(store, "sheets", folder / "sheets.csv")
    yield store
    store.close()


@pytest.fixture
async def gateway(aiohttp_client, tmp_path):
    sites = []

    async def start(store, config="", **how):
        sites.append(site := guarded_site(store, tmp_path, config, **how))
        application, requests = http_application(site, 0), []

        @web.middleware
        async def note(request, handler):
            requests.append(request)
            return await handler(request)

        application.middlewares.append(note)
        return Gateway(site, await aiohttp_client(application), requests)

    yield start
    for site in reversed(sites):
        await site.library.close()


@pytest.fixture
async def mounting(gateway, store):
    """Starts a gateway whose collection `far` has these keys."""

    async def start(kind, url, **keys):
        table = "".join(f"{key} = {value!r}\n" for key, value in {"type": kind, "url": url, **keys}.items())
        return await gateway(store, f"[collections.far]\n{table}")

    return start


@pytest.fixture
async def made_up(aiohttp_server):
    async def start(handler):
        application = web.Application()
        application.router.add_route("*", "/{name:.*}", handler)
        return str((await aiohttp_server(application)).make_url("/"))

    return start
