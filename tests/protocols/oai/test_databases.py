"""Harvesting a database that names a datestamp column, beside the store."""

import base64
import zlib

import msgspec
import pytest
from aiohttp import web

from core.access import Service
from core.library import Library
from protocols.oai import provider
from protocols.oai.settings import ProviderSettings
from protocols.oai.tokens import ListPosition, position_of
from tests.databases import collection_over, execute, new_database
from tests.protocols.oai.asking import ask, headers, listed, pages, select, text
from tests.repositories import prepared, store_records

MAPPING = """
items = { table = "t", id = "id", datestamp = "changed" }
buckets = [{ bucket = "titles", paradigm = "like", column = "title" }]
"""
MAY = "2020-05-01 10:00:00"
ROWS = [
    (9, "2020-06-01 00:00:00.25"),
    (5, MAY),
    (3, MAY),
    (4, MAY),
    (8, None),
    (7, None),
    (6, None),
    (1, "2020-07-01"),
]
IN_ORDER = [f"db:{number}" for number in (6, 7, 8, 3, 4, 5, 9, 1)]


class Closed:
    def __init__(self):
        self.names = set()

    async def allows(self, caller, service, collection):
        return not (service is Service.HARVEST and collection in self.names)


@pytest.fixture(params=["sqlite", "postgresql"])
async def client(request, store, tmp_path, aiohttp_client):
    url = new_database(request.param, tmp_path)
    execute(
        url,
        "CREATE TABLE t (id INTEGER PRIMARY KEY, changed TIMESTAMP, title TEXT)",
        t=[(*row, "Photo") for row in ROWS],
    )
    store_records(store, "maps", *(prepared(name, f"Map {name}") for name in "abc"))
    undated = collection_over(url, MAPPING.replace(', datestamp = "changed"', ""), "undated")
    library = Library(
        store, others=[collection_over(url, MAPPING, "db"), undated], policy=(policy := Closed())
    )
    application = web.Application()
    application.add_routes(provider.routes(library, ProviderSettings("example.org", 2, {})))
    client = await aiohttp_client(application)
    client.url, client.policy = url, policy
    yield client
    await library.close()


async def test_lists(client):
    found = await pages(client, "ListRecords")
    assert headers(*found) == ["maps:a", "maps:b", "maps:c", *IN_ORDER]
    assert {each for page in found for each in select(page, "//@completeListSize")} == {"11"}
    assert await listed(client, set="db") == IN_ORDER
    assert await listed(client, set="maps") == ["maps:a", "maps:b", "maps:c"]
    assert (
        await listed(client, **{"from": "2020-05-01T10:00:00Z", "until": "2020-06-01T00:00:00Z"})
        == IN_ORDER[3:7]
    )
    assert await listed(client, set="db", **{"from": "2020-05-01T10:00:01Z"}) == IN_ORDER[6:]
    assert await listed(client, until="2020-01-01") == IN_ORDER[:3]
    assert select(await ask(client, verb="ListSets"), "//o:setSpec/text()") == ["db", "maps"]
    record = await ask(client, verb="GetRecord", identifier="oai:example.org:db:3", metadataPrefix="marc21")
    assert text(record, "datestamp") == "2020-05-01T10:00:00Z"


async def test_changes_during_a_list_are_in_it(client, store):
    found = await pages(client)
    execute(client.url, "UPDATE t SET changed = '2021-01-01' WHERE id = 3; DELETE FROM t WHERE id IN (5, 9)")
    store_records(store, "maps", prepared("d", "Map d"))
    rest, page = [], found[3]
    while token := text(page, "resumptionToken"):
        rest += headers(page := await ask(client, verb="ListIdentifiers", resumptionToken=token))
    assert rest == ["maps:d", "db:1", "db:3"]


async def test_identify_and_a_guarded_database(client):
    identify = await ask(client, verb="Identify")
    assert (text(identify, "deletedRecord"), text(identify, "earliestDatestamp")[:4]) == ("transient", "1970")
    client.policy.names.add("db")
    assert text(await ask(client, verb="Identify"), "deletedRecord") == "persistent"
    assert await listed(client) == ["maps:a", "maps:b", "maps:c"]
    assert await listed(client, set="db") == []
    record = await ask(client, verb="GetRecord", identifier="db:3", metadataPrefix="oai_dc")
    assert select(record, "//o:error/@code") == ["idDoesNotExist"]


async def test_a_list_never_ends_without_a_database_that_has_failed(client):
    token = text((await pages(client))[2], "resumptionToken")
    execute(client.url, "ALTER TABLE t RENAME TO away")
    response = await client.get("/oai", params={"verb": "ListIdentifiers", "resumptionToken": token})
    assert (response.status, response.headers["Retry-After"]) == (503, "10")
    execute(client.url, "ALTER TABLE away RENAME TO t")
    assert headers(await ask(client, verb="ListIdentifiers", resumptionToken=token)) == ["db:3", "db:4"]


def test_tokens_from_before_there_were_marks():
    data = msgspec.msgpack.encode([0, "oai_dc", "maps", None, None, 7, 2, 5, 9])
    token = base64.urlsafe_b64encode(data + zlib.crc32(data, 42).to_bytes(4)).decode().rstrip("=")
    position = position_of(token, ListPosition, 42)
    assert position == ListPosition("oai_dc", "maps", None, None, 7, 2, 5, 9)
