"""How Z39.50 and SRU tell of a target that goes wrong after it has answered."""

import asyncio

import pytest
from aiohttp import web
from lxml import etree

from core.buckets import BucketType
from core.library import Library
from crosswalks.records import BrokenRecord
from protocols.sru.server import routes
from protocols.z3950.messages import PresentStatus
from tests.fake_targets import FakeTarget, made, remote
from tests.protocols.z3950.client import listening, term


class Learning(FakeTarget):
    async def prepare(self):
        self.buckets = self.buckets | {"shelf": BucketType.TEXTUAL}


@pytest.fixture
def far():
    return remote("far", [made("far", 0), BrokenRecord("not MARC"), made("far", 2)], claims=9)


async def test_z3950(store, far):
    async with listening(Library(store, others=[far])) as port:
        client = await port.open()
        assert (await client.search(term("map"), databases=(b"far",))).hits == 9
        page = await client.present(1, 9)
        assert (page.returned, page.next_position, page.present_status) == (3, 0, PresentStatus.SERVER_LIMIT)
        assert b"far: not MARC" in page.records[1]
        assert "reported 9 hits" in str((await client.present(4, 1)).diagnostic)
        assert far.target.open_cursors == 1
        client.writer.close()
        for _ in range(200):
            await asyncio.sleep(0.01 * far.target.open_cursors)
        assert far.target.open_cursors == 0


async def test_sru(store, far, aiohttp_client):
    application = web.Application()
    application.add_routes(routes(Library(store, others=[far])))
    client = await aiohttp_client(application)
    reply = etree.fromstring(await (await client.get("/sru/far?query=map")).read())
    assert (reply.findtext("{*}numberOfRecords"), reply.find("{*}nextRecordPosition")) == ("3", None)
    assert [each.text.rpartition("/")[2] for each in reply.iter("{*}uri")] == ["63", "59"]
    assert far.target.open_cursors == 0


@pytest.mark.parametrize("query", ["", "?query=shelf%3Db"])
async def test_a_targets_own_bucket_is_known_from_the_first_request(store, far, aiohttp_client, query):
    far.target.__class__ = Learning
    application = web.Application()
    application.add_routes(routes(Library(store, others=[far])))
    reply = await (await (await aiohttp_client(application)).get(f"/sru/far{query}")).text()
    assert len(far.target.searches) == 1 if query else ">shelf<" in reply, reply
