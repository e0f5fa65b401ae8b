"""The ways a request can travel, and the ways it can be wrong."""

import pytest
from aiohttp import FormData
from lxml import etree
from yarl import URL

from core.library import Library
from core.limits import Limits
from protocols.sru import soap
from protocols.sru.server import z3950_port_application
from tests.protocols.sru.catalogue import NAMESPACES, VERSIONS, Client, Reply

SEARCH = {"operation": "searchRetrieve", "query": "harbor"}
SCAN = {"operation": "scan", "scanClause": "dc.title = a"}

FAULTS = [
    ({"operation": "update"}, 4, "update"),
    ({"operation": "searchRetrieve"}, 7, "query"),
    ({"operation": "scan"}, 7, "scanClause"),
    ({"operation": "explain", "recordPacking": "zip"}, 71, "zip"),
    (SEARCH | {"query": " "}, 7, "query"),
    (SEARCH | {"startRecord": "0"}, 6, "startRecord"),
    (SEARCH | {"startRecord": "9" * 5000}, 6, "startRecord"),
    (SEARCH | {"maximumRecords": "-1"}, 6, "maximumRecords"),
    (SEARCH | {"maximumRecords": "ten"}, 6, "maximumRecords"),
    (SEARCH | {"Query": "tides"}, 6, "query"),
    (SEARCH | {"renderedBy": "server"}, 6, "renderedBy"),
    (SEARCH | {"httpAccept": "application/json"}, 6, "httpAccept"),
    (SEARCH | {"facetLimit": "dc.subject"}, 6, "facetLimit"),
    (SEARCH | {"facetLimit": "1", "facetSort": "size"}, 6, "facetSort"),
    (SEARCH | {"facetLimit": "1:dc.date"}, 16, "dc.date"),
    (SEARCH | {"maxRecords": "1"}, 8, "maxRecords"),
    (SEARCH | {"queryType": "xquery"}, 11, "xquery"),
    (SEARCH | {"query": "a b"}, 10, "end of query"),
    (SEARCH | {"query": 'dc.<&\x01"'}, 14, "7"),
    (SEARCH | {"query": "dc.titel = a"}, 16, "dc.titel"),
    (SEARCH | {"query": "(a or (b and " * 40 + "c" + "))" * 40}, 38, "query_depth"),
    (SEARCH | {"query": "cql.resultSetId = 7"}, 51, "7"),
    (SEARCH | {"query": "cql.resultSetId = seven"}, 51, "seven"),
    (SEARCH | {"recordSchema": "unimarc"}, 66, "unimarc"),
    (SEARCH | {"recordPacking": "zip"}, 71, "zip"),
    (SEARCH | {"recordXMLEscaping": "zip"}, 71, "zip"),
    (SEARCH | {"recordXPath": "/a"}, 72, "/a"),
    (SEARCH | {"sortKeys": "colour"}, 88, "colour"),
    (SEARCH | {"sortKeys": "title,,up"}, 90, "up"),
    (SEARCH | {"sortKeys": "title,,1,1"}, 91, "respectCase"),
    (SEARCH | {"sortKeys": "title,,1,0,omit"}, 92, "missingValue=omit"),
    (SEARCH | {"sortKeys": "title", "query": "a sortBy date"}, 96, "sortKeys"),
    (SEARCH | {"queryType": "pqf", "query": "@and a"}, 10, "end of query"),
    (SEARCH | {"queryType": "pqf", "query": "a b"}, 10, "b"),
    (SEARCH | {"queryType": "pqf", "query": '"a'}, 10, '"a'),
    (SEARCH | {"queryType": "pqf", "query": "@attrset exp1 a"}, 15, "exp1"),
    (SEARCH | {"queryType": "pqf", "query": "@attr 1=9999 a"}, 16, "9999"),
    (SEARCH | {"queryType": "pqf", "query": "@attr 2=100 a"}, 19, "100"),
    (SEARCH | {"queryType": "pqf", "query": "@attr 5=102 a"}, 28, "102"),
    (SEARCH | {"queryType": "pqf", "query": "@attr 7=1 a"}, 48, "7=1"),
    (SCAN | {"scanClause": "a and b"}, 10, "a and b"),
    (SCAN | {"scanClause": "dc.date = 1990"}, 16, "dc.date"),
    (SCAN | {"scanClause": "dc.title <> a"}, 19, "<>"),
    (SCAN | {"scanClause": "bath.notes == a"}, 22, "bath.notes =="),
    (SCAN | {"maximumTerms": "0"}, 6, "maximumTerms"),
    (SCAN | {"responsePosition": "22"}, 120, "22"),
    (SCAN | {"responsePosition": "-1"}, 120, "-1"),
    (SCAN | {"maximumTerms": "1001"}, 121, "1000"),
]


@pytest.mark.parametrize(("parameters", "number", "details"), FAULTS)
async def test_diagnostic(sru, parameters, number, details):
    for version in VERSIONS:
        assert (await sru.get(version=version, **parameters)).diagnostics == [(number, details)]


@pytest.mark.parametrize("parameters", [SEARCH, SCAN, {"operation": "explain"}])
async def test_unknown_version_and_collection(sru, parameters):
    reply = await sru.get(version="3.0", **parameters)
    assert reply.root.tag.endswith(parameters["operation"] + "Response")
    assert reply.diagnostics == [(5, "2.0")]
    for version in VERSIONS:
        assert (await sru.get("/sru/atlases", version=version, **parameters)).diagnostics == [
            (235, "atlases")
        ]


@pytest.mark.parametrize(
    ("address", "is_2"),
    [
        ("query=%C5%A0umperk", True),
        ("query=sump%E9rk&version=1.1", False),
        ("OPERATION=searchretrieve&Query=sumperk&recordSchema=&x-anything=1", False),
        ("query=sumperk&query=sumperk&recordPacking=unpacked", True),
        ("version=1.2&x-pquery=%40attr+1%3D4+sumperk", False),
    ],
)
async def test_as_people_write_it(sru, address, is_2):
    by_get = await sru.http.get(URL(f"/sru?{address}", encoded=True))
    by_post = await sru.http.post("/sru", data=address, headers={"Content-Type": "text/xml"})
    for response in (by_get, by_post):
        reply = Reply(await response.read())
        assert (reply.ids, reply.is_2) == (["m2"], is_2)


@pytest.mark.parametrize(
    ("charset", "term"), [("windows-1250", "%8Aumperk"), ("ISO-8859-2", "%A9umperk"), ("hex", "sump%E9rk")]
)
async def test_a_posted_form_names_its_character_set(sru, charset, term):
    headers = {"Content-Type": f"application/x-www-form-urlencoded; charset={charset}"}
    response = await sru.http.post("/sru", data=f"query={term}".encode(), headers=headers)
    assert Reply(await response.read()).ids == ["m2"]


async def test_multipart_form(sru):
    response = await sru.http.post("/sru", data=FormData({"query": "tides"}, default_to_multipart=True))
    assert Reply(await response.read()).ids == ["s1"]


async def test_media_type_of_2_0(sru):
    by_header = await sru.http.get("/sru", headers={"Accept": "application/sru+xml"})
    by_parameter = await sru.http.get("/sru?httpAccept=application/sru+xml")
    assert by_header.content_type == by_parameter.content_type == "application/sru+xml"
    assert Reply(await by_parameter.read()).diagnostics == []


async def test_a_stylesheet_stays_text(sru):
    reply = await sru.search("tides", stylesheet='/a.xsl"?><b/>')
    instruction = reply.root.getprevious()
    assert instruction.text == 'type="text/xsl" href="/a.xsl&quot;?&gt;&lt;b/&gt;"'


@pytest.mark.parametrize("envelope", [soap.SOAP_1_1, soap.SOAP_1_2])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-2"])
async def test_soap(sru, envelope, encoding):
    document = (
        f'<?xml version="1.0" encoding="{encoding}"?><e:Envelope xmlns:e="{envelope}"><e:Header/><e:Body>'
        '<searchRetrieveRequest xmlns="http://www.loc.gov/zing/srw/"><version>1.1</version>'
        "<query>Šumperk</query><extraRequestData><a>b</a></extraRequestData></searchRetrieveRequest>"
        "</e:Body></e:Envelope>"
    )
    reply = Reply(await (await sru.http.post("/sru", data=document.encode(encoding))).read())
    assert (reply.ids, reply.text("version")) == (["m2"], "1.1")
    assert reply.root.getparent().tag == f"{{{envelope}}}Body"


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ("<a", "well-formed"),
        ("<a/>", "SOAP envelope"),
        (f'<Envelope xmlns="{soap.SOAP_1_1}"/>', "no request"),
    ],
)
async def test_soap_fault(sru, document, cause):
    response = await sru.http.post("/sru", data=document)
    assert response.status == 500
    assert cause in etree.fromstring(await response.read()).findtext(".//faultstring")


async def test_unreadable_requests(client_of, catalogue_store):
    sru = await client_of(Library(catalogue_store, limits=Limits(request_bytes=2000)))
    for data, status, number in (("query=" + "a" * 2000, 413, 12), ("a=1&" * 300, 400, 6)):
        response = await sru.http.post("/sru", data=data)
        assert (response.status, Reply(await response.read()).diagnostics[0][0]) == (status, number)


async def test_a_fault_of_ours_is_diagnostic_1(sru, monkeypatch, caplog):
    monkeypatch.setattr(Library, "search", None)
    assert (await sru.search("tides")).diagnostics == [(1, None)]
    assert "TypeError" in caplog.text


async def test_on_the_z3950_port_the_path_is_the_database(aiohttp_client, catalogue_store):
    sru = Client(await aiohttp_client(z3950_port_application(Library(catalogue_store))))
    paths = {"/": 4, "/Default": 4, "/photos": 1, "/charts+photos": 4, "/sru": 4, "/sru/photos": 1}
    assert {path: (await sru.search("harbor", path)).total for path in paths} == paths
    for path, database in (("/", "Default"), ("/photos", "photos")):
        assert (await sru.get(path)).root.xpath("//zr:database/text()", namespaces=NAMESPACES) == [database]
