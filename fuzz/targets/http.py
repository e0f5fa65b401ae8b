"""Requests through the real HTTP server and its routes, over a transport in memory.

An input is a request as a person would write it: the method and the address, headers, an empty line, a body.
"""

import asyncio
import json
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from http.client import HTTPResponse
from io import BytesIO
from types import SimpleNamespace
from typing import Any
from urllib.parse import quote_from_bytes

import msgspec
from aiohttp import web
from lxml import etree

from fuzz import library
from fuzz.target import Target, encoded, pieces
from fuzz.targets.queries import ADL, BASIC_SEARCH, CQL, KNF, PQF
from gateway.applications import http_application
from gateway.site import Site
from protocols.knf.sessions import Session, Sessions
from protocols.oai import tokens
from protocols.oai.protocol import OaiError
from protocols.sdlip.old_clients import MendedHead

# Longer than the listener waits for the rest of a body.
_PATIENCE_SECONDS = 2


class _Wire(asyncio.Transport):
    def __init__(self, protocol: Any) -> None:
        super().__init__({"peername": (library.PROXY, 50_000), "sockname": ("192.0.2.2", 8080)})
        self.protocol = protocol
        self.written = bytearray()
        self.closed = asyncio.Event()
        protocol.connection_made(self)

    def set_protocol(self, protocol: asyncio.BaseProtocol) -> None:
        self.protocol = protocol

    def write(self, data: bytes | bytearray | memoryview) -> None:
        self.written += data

    def get_write_buffer_size(self) -> int:
        return 0

    def is_closing(self) -> bool:
        return self.closed.is_set()

    def close(self) -> None:
        self.closed.set()

    abort = close

    def pause_reading(self) -> None:
        pass

    resume_reading = pause_reading


@cache
def _server(site_id: int) -> tuple[web.Server, bytes]:
    """With the id of a KNF session."""

    async def start(site: Site) -> tuple[web.Server, bytes]:
        runner = web.AppRunner(http_application(site, 2100), access_log=None)
        await runner.setup()
        assert runner.server
        return runner.server, (await Sessions(site.library).open(Session("", "", ""), "")).encode()

    return library.finish(start(library.site()))


def _framed(data: bytes) -> bytes:
    head, _, body = data.partition(b"\n\n")
    line, *headers = head.split(b"\n")
    method, _, address = line.partition(b" ")
    if b"host:" not in head.lower():
        headers.append(b"Host: gateway.example.org")
    line = b"%b %b HTTP/1.1" % (method, quote_from_bytes(address, "/?&=%+:,;@[]*").encode())
    return b"\r\n".join([line, b"Connection: close", b"Content-Length: %d" % len(body), *headers, b"", body])


def request(data: bytes) -> int:
    """The reply's status."""
    server, session_id = _server(id(library.site()))

    async def exchange() -> bytes:
        wire = _Wire(server())
        wire.protocol.data_received(_framed(data.replace(b"SESSION", session_id)))
        await wire.closed.wait()
        wire.protocol.connection_lost(None)
        return bytes(wire.written)

    written = BytesIO(library.finish(exchange()))
    reply = HTTPResponse(SimpleNamespace(makefile=lambda mode: written), method=data[:4].decode("latin-1"))  # type: ignore[arg-type]
    reply.begin()
    body, kind = reply.read(), reply.headers.get_content_type()
    # SOAP has that status for a client's fault too.
    assert reply.status != 500 or b"soap:Client" in body, body[:200]
    if body and kind.endswith("xml"):
        etree.fromstring(body, etree.XMLParser(huge_tree=True, resolve_entities=False))
    elif body and kind.endswith("json"):
        json.loads(body, parse_constant=int)
    return reply.status


class _Recorder(asyncio.Protocol):
    received = b""

    def data_received(self, data: bytes) -> None:
        self.received += data


def listener(data: bytes) -> None:
    async def passed_on(chunks: Iterable[bytes]) -> bytes:
        wire = _Wire(MendedHead(http := _Recorder()))
        for chunk in chunks:
            wire.protocol.data_received(chunk)
        await library.skip(_PATIENCE_SECONDS)
        wire.protocol.connection_lost(None)
        return http.received

    def meaning(chunks: Iterable[bytes]) -> list[bytes]:
        """A recounted length takes in whatever came with the body, so only its presence is compared."""
        head, _, body = library.finish(passed_on(chunks)).partition(b"\r\n\r\n")
        assert data.endswith(body) or not head, "the body was changed"
        lines = head.split(b"\r\n")
        return [b"length" if line.lower().startswith(b"content-length") else line for line in lines] + [body]

    whole = meaning([data])
    assert b"/sdlip" in data or library.finish(passed_on([data])) in (data, b""), (
        "another request was changed"
    )
    for chunks in pieces(data):
        assert meaning(chunks) == whole, "what is passed on depends on how the bytes arrive"


def resumption_token(data: bytes) -> None:
    """The seal is a checksum, which anybody can make, so what is inside it is fuzzed too."""
    sealed = tokens._sealed(data, 7)
    for token in (data.decode(errors="replace"), sealed):
        with suppress(OaiError):
            tokens.position_of(token, tokens.SetsPosition, 7)
        with suppress(OaiError):
            position = tokens.position_of(token, tokens.ListPosition, 7)
            assert tokens.position_of(tokens.token_for(position, 7), tokens.ListPosition, 7) == position


def _posted(address: str, bodies: Iterable[bytes]) -> list[bytes]:
    return [b"POST %b\nContent-Type: text/xml\n\n%b" % (address.encode(), body) for body in bodies]


_SDLIP = [
    *BASIC_SEARCH,
    *encoded(
        '<searchrequest xmlns:s="http://interlib.org/SDLIP/1.0#"><s:SearchRequest><s:subcols>'
        "<s:subcolName>maps"
        "</s:subcolName></s:subcols><s:numDocs>1</s:numDocs><s:stateTimeoutReq>0</s:stateTimeoutReq>"
        "<s:query><cql>santa</cql></s:query></s:SearchRequest></searchrequest>",
        "<getDocs><serverSID>1</serverSID><reqID>2</reqID><docSelection>1,3-4,6-</docSelection></getDocs>",
        "<extendStateTimeout><serverSID>1</serverSID><stateTimeoutReq>-1</stateTimeoutReq>"
        "</extendStateTimeout>",
        "<getPropertyInfo><subcolName>maps</subcolName></getPropertyInfo>",
    ),
]
_GAZETTEER = [
    '<gazetteer-service xmlns:gml="http://www.opengis.net/gml"><query-request><gazetteer-query>'
    f"{query}</gazetteer-query><report-format>standard</report-format></query-request></gazetteer-service>".encode()
    for query in (
        '<and><name-query operator="matches-pattern" text="Golet?*"/>'
        '<place-status-query status="current"/></and>',
        '<footprint-query operator="within"><gml:Box><gml:coordinates>-120,34 -119.9,34.1</gml:coordinates>'
        "</gml:Box></footprint-query>",
        '<or><identifier-query identifier="US.OH"/><code-query scheme="FIPS" code="39049"/></or>',
    )
]
_XML_SERVICES = [
    *_posted("/sdlip", _SDLIP),
    *_posted("/adl/query", ADL[:3]),
    *_posted("/discovery?limit=2", ADL[:1]),
    *_posted("/gazetteer", _GAZETTEER),
    b"POST /knf/query\n\n(start-query SESSION 2 (expression %b) (collections maps))" % KNF[4],
    *encoded(
        'POST /knf/session\n\n(get-session-id (user-data "ann" "secret") "a client")',
        "POST /knf/query\n\n(stop-query SESSION 81530417)",
        "POST /knf/result\n\n(get-results (session-id SESSION) photos:frame-101 maps:2)",
        "GET /adl/results?id=81530417&op=multiget&from=0&to=2&views=adl:scan",
        "GET /adl/metadata?id=photos:frame-101&view=adl:full",
        "GET /adl/collection?collection=maps&statistics=false",
        "GET /thesaurus/feature-types/get-broader?starting-term=ditches&max-levels=2&format=term",
        "GET /thesaurus/feature-types/query?text=lake&operator=equals&fuzzy=true",
    ),
]
_SRU_AND_OAI = [
    *(
        b"GET /sru/maps?version=1.2&operation=searchRetrieve&maximumRecords=1&query=" + each
        for each in CQL[:4]
    ),
    b"GET /sru?version=1.1&operation=searchRetrieve&x-pquery=" + PQF[1],
    *encoded(
        "GET /sru?query=santa&startRecord=2&maximumRecords=1&recordSchema=mods&recordXMLEscaping=string"
        "&sortKeys=title,,0&facetLimit=3&stylesheet=/a.xsl&resultSetTTL=5&httpAccept=text/xml",
        "GET /sru?version=1.2&operation=scan&scanClause=dc.title=s&maximumTerms=3&responsePosition=2",
        "POST /sru\nContent-Type: text/xml\n\n"
        '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>'
        "<searchRetrieveRequest><version>1.1</version><query>goleta</query></searchRetrieveRequest>"
        "</Body></Envelope>",
        "POST /sru\nContent-Type: multipart/form-data; boundary=b\n\n"
        '--b\r\nContent-Disposition: form-data; name="query"\r\n\r\ngoleta\r\n--b--\r\n',
        "GET /oai?verb=ListIdentifiers&metadataPrefix=oai_dc&set=maps&from=2001-02-03&until=2999-01-01",
        "GET /oai?verb=ListRecords&metadataPrefix=mods&set=datasets&from=2001-02-03T04:05:06Z",
        "POST /oai\nContent-Type: application/x-www-form-urlencoded\n\nverb=ListSets&resumptionToken=kwGgAA",
        "GET /oai?verb=GetRecord&metadataPrefix=marc21&identifier=photos:frame-101",
    ),
]
_HEADERS = encoded(
    "GET /oai?verb=Identify\nHost: [2001:db8::1]:80\nX-Forwarded-For: 198.51.100.7:80, ::ffff:192.0.2.1\n"
    "X-Forwarded-Proto: https\nX-Forwarded-Host: maps.example.org\nX-Forwarded-Prefix: /a/",
    'GET /api/conformance\nForwarded: for="[2001:db8::2]:1";proto=https;host=a.example.org, for=192.0.2.1\n'
    "Accept: text/html;q=0.2, application/json;q=0.9\nAccept-Encoding: gzip",
    "GET /adl/metadata?id=photos:frame-101&view=adl:scan\nAuthorization: Basic YW5uOnNlY3JldA=="
    "\nADL-Via: a, b",
    "POST /sign-out\nCookie: adl_session=abc\nOrigin: http://gateway.example.org\nHost: gateway.example.org",
    "POST /knf/session\nContent-Type: text/plain; charset=latin-1\n\n(get-session-info SESSION)",
    'GET /static/site.css\nIf-None-Match: W/"1"\nRange: bytes=1-2',
    "GET /sru?query=goleta&maximumRecords=0\nAccept: application/sru+xml;q=0.5",
)
_API_AND_PAGES = encoded(
    'GET /api/collections/maps/items?q=santa,"b* c"&bbox=170,-20,-119,40'
    "&datetime=1950-01-02T03:04:05Z/..&limit=1",
    "GET /api/collections/photos/items?type=maps,images&ids=frame-101&externalIds=ISBN:1"
    "&sortby=-date&offset=1",
    "GET /api/collections/photos/items/frame-101?f=json",
    "GET /api/places?q=gole&limit=2",
    "GET /?q=goleta&bbox=-121,34,-119,35&relation=within&from=1900&to=1999-12&sort=newest&page=1"
    "\nAccept: text/html",
    "GET /search/query?polygon=0,0,4,0,2,3&type=maps&originator=a&series=b&parent=c&datetime=1950/1960",
    "GET /search/preview?value1=24000&bucket1=scale&op1=less-than&join2=not&value2=1950&bucket2=adl:dates",
    "GET /search/download?place=Ohio&collection=photos&as=csv",
    "GET /items/photos:frame-101?as=mods",
    "GET /sign-in?next=/saved",
    "GET /map?bbox=-120,34,-119,35&box=-119.9,34.2,-119.5,34.6&width=32&height=24&layers=graticule&format=svg"
    "&projection=mercator",
)
_OLD_CLIENTS = [
    b"SEARCH /sdlip HTTP/1.1\nContent-Length: %d\n\n%b" % (len(_SDLIP[0].decode()), _SDLIP[0]),
    b"GET http://a/sdlip/?b HTTP/1.0\r\nHost: a\r\nContent-Encoding: UTF-8\r\ncontent-length: 4\r"
    b"\n\r\n<\xc3\xa9/>",
    b"SEARCH /sdlip HTTP/1.1\r\nHost: a\r\nContent-Length: 4\r\n\r\n<a/>",
    b"GET /oai HTTP/1.1\r\nHost: a\r\n\r\n",
]
_POSITIONS = [
    tokens.ListPosition("oai_dc", "maps", 0, None, 5, 100, 250, 9),
    tokens.SetsPosition("maps", 100),
]
_TOKENS = [*map(msgspec.msgpack.encode, _POSITIONS), tokens.token_for(tokens.SetsPosition(), 7).encode()]

_XML_SERVERS = [f"protocols.{name}" for name in ("sdlip", "adl", "knf", "gazetteer", "thesaurus")]
TARGETS = [
    Target("sdlip-listener", listener, _OLD_CLIENTS, ["protocols.sdlip.old_clients"]),
    Target("sdlip-adl-knf-requests", request, _XML_SERVICES, _XML_SERVERS),
    Target("sru-oai-requests", request, _SRU_AND_OAI, ["protocols.sru", "protocols.oai", "protocols.http"]),
    Target(
        "api-web-requests",
        request,
        _API_AND_PAGES,
        ["protocols.records_api", "protocols.json_http", "gateway.web"],
    ),
    Target("headers", request, _HEADERS, ["protocols.http", "protocols.proxies", "protocols.via"]),
    Target("resumption-tokens", resumption_token, _TOKENS, ["protocols.oai.tokens"]),
]
