"""A page of Z39.50 or SRU on which only some records may be read."""

import pytest
from aiohttp import web
from lxml import etree

from core.library import Library
from gateway.config import read_config
from protocols import challenges
from protocols.sru.server import routes
from tests.fake_targets import remote
from tests.guards import guarded_config
from tests.protocols.z3950.client import listening, term


@pytest.fixture
def library(store, tmp_path):
    rules = read_config(guarded_config(tmp_path, '[collections.shut]\nallow.read = "staff"')).rules()
    others = [remote("shut", 2), remote("open", 2), remote("down", 2, is_down=True)]
    return Library(store, rules=rules, others=others)


async def test_z3950(library):
    async with listening(library) as port:
        client = await port.open()
        assert (await client.search(term("map"), databases=(b"shut", b"open"))).hits == 4
        page = await client.present(1, 4)
        assert [b"map" in each for each in page.records] == [False, True, False, True]
        assert (236).to_bytes(2, "big") in page.records[0]
        await client.search(term("map"), databases=(b"shut",))
        assert not (await client.present(1, 2)).records


async def test_sru(library, aiohttp_client):
    application = web.Application()
    application.add_routes(routes(library))
    challenges.install(application, library)
    client = await aiohttp_client(application)
    response = await client.get("/sru/shut,open,down?query=map&recordSchema=dc")
    reply = etree.fromstring(await response.read())
    assert (response.status, [each.text for each in reply.iter("{*}title")]) == (200, ["map", "map"])
    assert [each.text.rpartition("/")[2] for each in reply.iter("{*}uri")] == ["68", "68", "59"]
    assert (await client.get("/sru/shut?query=map")).status == 401
