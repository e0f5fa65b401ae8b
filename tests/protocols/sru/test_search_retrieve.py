import logging

import pytest
from lxml import etree

from core.access import Service
from core.buckets import CORE_TYPES
from core.collection import Collection
from core.errors import Unavailable
from core.items import Item, Source
from core.library import Library
from core.limits import Limits
from protocols.sru.record_schemas import record_schemas
from protocols.sru.responses import DIAGNOSTIC_SCHEMA
from tests.protocols.sru.catalogue import UNDATED, VERSIONS
from tests.stores import delete, made_up, put

EVERYTHING = "cql.allRecords = 1"
BY_TITLE = f"{EVERYTHING} sortBy dc.title"


@pytest.mark.parametrize("version", VERSIONS)
async def test_pages(sru, version):
    first = await sru.search(BY_TITLE, version=version, maximumRecords=3)
    assert first.is_2 == (version == "2.0")
    assert first.text("version") == (None if first.is_2 else version)
    assert (first.total, first.ids) == (4, [UNDATED, "m1", "s1"])
    assert first.texts("records/record/recordPosition") == ["1", "2", "3"]
    last = await sru.search(BY_TITLE, version=version, startRecord=first.text("nextRecordPosition"))
    assert (last.ids, last.text("nextRecordPosition")) == (["m2"], None)
    beyond = await sru.search(BY_TITLE, version=version, startRecord=5)
    assert (beyond.total, beyond.diagnostics) == (4, [(61, "5")])


async def test_no_hits_and_no_records_wanted_are_not_errors(sru):
    nothing, counted = await sru.search("zebra"), await sru.search("harbor", maximumRecords=0)
    assert (nothing.total, nothing.diagnostics, nothing.text("nextRecordPosition")) == (0, [], None)
    assert (counted.total, counted.diagnostics, counted.records) == (3, [], [])


@pytest.mark.parametrize("limits", [Limits(page_records=1), Limits(record_bytes=100)])
async def test_a_page_past_a_limit_is_cut_short(client_of, catalogue_store, limits):
    sru = await client_of(Library(catalogue_store, limits=limits))
    reply = await sru.search(BY_TITLE, maximumRecords=10**9)
    assert (reply.ids, reply.text("nextRecordPosition"), reply.diagnostics) == ([UNDATED], "2", [])


async def test_without_a_schema_the_reply_names_marcxml_in_full(sru):
    reply = await sru.search("tides", version="1.1")
    assert reply.texts("records/record/recordSchema") == ["info:srw/schema/1/marcxml-v1.1"]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("name", ["marcxml", "dc", "oai_dc", "mods", "fgdc", "iso19139", "adl_buckets"])
async def test_every_schema_in_both_packings(sru, version, name):
    identifier = record_schemas()[name].identifier
    packed = await sru.search(EVERYTHING, "/sru", version, recordSchema=name)
    assert packed.texts("records/record/recordSchema") == [identifier] * 6
    assert any('Flight <one> & "two"' in "".join(record.itertext()) for record in packed.records)
    escaping = "recordXMLEscaping" if version == "2.0" else "recordPacking"
    escaped = await sru.search(EVERYTHING, "/sru", version, recordSchema=identifier, **{escaping: "string"})
    assert escaped.texts(f"records/record/{escaping}") == ["string"] * 6
    unescaped = map(etree.fromstring, escaped.texts("records/record/recordData"))
    assert list(map(_canonical, unescaped)) == list(map(_canonical, packed.records))


def _canonical(element):
    return etree.tostring(element, method="c14n", exclusive=True)


@pytest.mark.parametrize(
    ("asked", "root", "inside"),
    [
        ("info:srw/schema/1/mods-v3.3", "{http://www.loc.gov/mods/v3}mods", "http://www.loc.gov/mods/v3"),
        ("MARC21-xml", "{http://www.loc.gov/MARC21/slim}record", "http://www.loc.gov/MARC21/slim"),
        ("DC", "{info:srw/schema/1/dc-schema}dc", "http://purl.org/dc/elements/1.1/"),
        ("fgdc", "metadata", None),
    ],
)
async def test_records_keep_their_namespace(sru, asked, root, inside):
    [record] = (await sru.search("charts", recordSchema=asked)).records
    assert record.tag == root
    assert {etree.QName(each).namespace for each in record.iterdescendants()} == {inside}


@pytest.mark.parametrize(
    ("sort_by", "sort_keys", "expected"),
    [
        ("dc.title", "title", [UNDATED, "m1", "s1", "m2"]),
        ("title/sort.descending", "/dc:dc/dc:title,dc,0", ["m2", "s1", "m1", UNDATED]),
        ("dc.creator/ascending/ignoreCase", '"dc.author",,1,0,highValue', ["m2", UNDATED, "s1", "m1"]),
        ("dc.date/missingHigh dc.title", "date,,1 title", ["s1", "m1", "m2", UNDATED]),
        ("dc.date/descending", "dc.date,,false,,lowValue", ["m2", "m1", "s1", UNDATED]),
    ],
)
async def test_sorting(sru, sort_by, sort_keys, expected):
    assert await sru.found(f"{EVERYTHING} sortby {sort_by}") == expected
    assert await sru.found(EVERYTHING, version="1.1", sortKeys=sort_keys) == expected


async def test_collections_in_the_path(sru):
    paths = {"/sru": 4, "/sru/": 4, "/sru/Default": 4, "/sru/PHOTOS/": 1, "/sru/photos+charts": 4}
    assert {path: (await sru.search("harbor", path)).total for path in paths} == paths
    assert await sru.found("dc.title = harbor sortBy title", "/sru/photos,charts") == [
        UNDATED,
        "m1",
        "p1",
        "s1",
    ]


@pytest.mark.parametrize("version", VERSIONS)
async def test_a_bucket_that_only_some_collections_have(sru, version):
    reply = await sru.search("altitude > 1000", "/sru", version)
    assert (reply.ids, reply.diagnostics) == (["p1"], [(59, "charts")])
    assert (await sru.search("altitude > 1000", "/sru/charts", version)).diagnostics == [(16, "altitude")]
    reply = await sru.search("dc.language = eng", "/sru/photos", version)
    assert (reply.ids, reply.diagnostics) == ([], [])


class Down(Collection):
    name, buckets = "down", CORE_TYPES

    async def search(self, search):
        raise Unavailable("the connection was refused", self.name)

    async def item(self, local_id):
        return None


async def test_a_collection_that_cannot_answer(client_of, catalogue_store):
    sru = await client_of(Library(catalogue_store, others=[Down()]))
    reply = await sru.search("tides", "/sru/charts,down", "2.0")
    assert (reply.ids, reply.diagnostics) == (["s1"], [(59, "down")])
    assert reply.text("resultCountPrecision").endswith("/minimum")
    assert (await sru.search("tides", "/sru/down")).diagnostics == [(2, "down")]


@pytest.mark.parametrize("version", VERSIONS)
async def test_surrogates_stand_in_for_broken_and_deleted_records(client_of, store, version):
    items = [made_up(f"maps:{title}", title) for title in "abcd"]
    items[1] = Item("maps", "b", Source("marc", b"not a record"), items[1].description)
    put(store, *items)
    library = Library(store)
    await library.refresh()
    sru = await client_of(library)
    kept = (await sru.search(BY_TITLE, "/sru", version, resultSetTTL=60)).text("resultSetId")
    delete(store, "maps:c")
    await library.refresh()
    reply = await sru.search(f"cql.resultSetId = {kept}", "/sru", version)
    assert (reply.total, reply.ids, reply.diagnostics) == (4, ["a", "d"], [])
    assert reply.texts("records/record/recordSchema")[1:3] == [DIAGNOSTIC_SCHEMA] * 2
    assert [each.findtext("{*}uri")[-2:] for each in reply.records[1:3]] == ["67", "65"]
    assert reply.texts("records/record/recordPosition") == ["1", "2", "3", "4"]


async def test_result_sets_are_operands_and_can_be_sorted(sru):
    assert (await sru.search("harbor")).text("resultSetId") is None
    kept = await sru.search("harbor", resultSetTTL=5)
    assert kept.text("resultSetIdleTime") == "1800"
    name = f"cql.resultSetId = {kept.text('resultSetId')}"
    assert await sru.found(f"{name} sortBy title/descending") == ["s1", "m1", UNDATED]
    assert sorted(await sru.found(f"harbor not {name} or islands", "/sru")) == ["m2", "p1"]
    # A long query is read in another thread.
    assert await sru.found(f"{name} and (tides{' or zebra' * 300})") == ["s1"]


class StaffOnly:
    def __init__(self, *services):
        self._services = services

    async def allows(self, caller, service, collection):
        guarded = collection == "photos" and service in self._services
        return not guarded or (caller.user, caller.password) == ("staff", "pass")


async def test_a_hidden_collection_leaks_nothing(client_of, catalogue_store):
    sru = await client_of(Library(catalogue_store, policy=StaffOnly(Service.LIST)))
    replies = [
        await sru.get(),
        await sru.search("harbor", "/sru", "2.0", facetLimit=50),
        await sru.search("altitud > 1", "/sru"),
        await sru.search("harbor", "/sru/photo"),
        await sru.scan('dc.title = ""', "/sru"),
    ]
    assert not [
        word for word in (b"photos", b"altitude", b"flight") for r in replies if word in r.body.lower()
    ]
    assert (await sru.search("air", "/sru/photos")).diagnostics == [(235, "photos")]
    assert await sru.found("air", "/sru/photos", headers={"Authorization": "Basic c3RhZmY6cGFzcw=="}) == [
        "p1"
    ]
    assert await sru.found("air", "/sru/photos", **{"x-username": "staff", "x-password": "pass"}) == ["p1"]


@pytest.mark.parametrize(("service", "total", "number"), [(Service.SEARCH, 0, 3), (Service.READ, 1, 68)])
async def test_a_guarded_service(client_of, catalogue_store, service, total, number):
    sru = await client_of(Library(catalogue_store, policy=StaffOnly(service)))
    reply = await sru.search("air", "/sru/photos")
    assert (reply.total, reply.records, reply.diagnostics) == (total, [], [(number, "photos")])


async def test_queries_are_logged_on_one_line(sru, caplog):
    with caplog.at_level(logging.INFO, "protocols.queries"):
        await sru.search("dc.title =\ntides")
        await sru.search("colour = red", "/sru")
    assert caplog.messages == [
        'SRU 127.0.0.1 "charts" "dc.title =\\ntides" -> adl:titles contains-phrase "tides"',
        '''SRU 127.0.0.1 "Default" "colour = red" -> refused: "there is no index 'colour'"''',
    ]
