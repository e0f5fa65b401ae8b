"""Bytes on a socket, shaped as the original toolkits send them."""

import asyncio

import pytest
from aiohttp import web

from protocols.adl import server as adl
from protocols.sdlip.old_clients import MendedHead
from protocols.sdlip.server import routes
from tests.protocols.sdlip.asking import DECLARED, compare, operation, request, xpaths

BERKELEY = """<?xml version="1.0"?>
<d:searchrequest xmlns:d="DAV:" xmlns:dc="DublinCore:"><d:basicsearch>
<d:select><d:prop><d:allprop/></d:prop></d:select>
<d:from><d:scope><d:href>sdlip://localhost:8888/maps</d:href></d:scope></d:from>
<d:where><d:eq><d:prop><dc:title/></d:prop><d:literal> goleta </d:literal></d:eq></d:where>
</d:basicsearch></d:searchrequest>"""
ACCENTED = request(compare("eq", "Title", "São Pâúlô"))


@pytest.fixture
async def send(library):
    application = web.Application()
    application.add_routes([*routes(library), *adl.routes(library)])
    runner = web.AppRunner(application)
    await runner.setup()
    server = await asyncio.get_running_loop().create_server(
        lambda: MendedHead(runner.server()), "127.0.0.1", 0
    )

    async def exchange(*pieces):
        """The head and the body, read as the toolkit reads them: to the end of the connection."""
        reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname())
        for piece in pieces:
            writer.write(piece)
            await asyncio.sleep(0.002)
        head, _, body = (await asyncio.wait_for(reader.read(), 20)).partition(b"\r\n\r\n")
        writer.close()
        return head.decode(), body

    yield exchange
    server.close()
    await runner.cleanup()


def toolkit(body, line_end="\n", start="SEARCH /sdlip", encoding="utf-8"):
    lines = [f"{start} HTTP/1.1", "Content-Type: text/xml", "Content-Encoding: utf-8"]
    return line_end.join([*lines, f"Content-Length: {len(body)}", "", body]).encode(encoding)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("start", ["SEARCH /sdlip", "GET /sdlip/", "SEARCH http://localhost:8080/sdlip"])
async def test_a_search_and_its_reply(send, line_end, start):
    head, body = await send(toolkit(BERKELEY, line_end, start))
    lines = head.split("\r\n")
    assert lines[0].startswith("HTTP/1.1 207")
    assert {"Content-Type: text/xml", "Connection: close", f"Content-Length: {len(body)}"} <= set(lines)
    assert xpaths(body)("//dc:Identifier[1]/text()") == ["maps:sample001"]


@pytest.mark.parametrize("cut", [3, 30, -4, -3, -1])
@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
async def test_a_length_in_characters_however_the_bytes_arrive(send, cut, encoding):
    data = toolkit(ACCENTED, encoding=encoding)
    _, body = await send(data[:cut], data[cut:])
    assert xpaths(body)("//dc:Identifier[1]/text()") == ["maps:sample007"]


async def test_a_length_in_bytes(send):
    _, body = await send(toolkit(ACCENTED.encode().decode("latin-1"), encoding="latin-1"))
    assert xpaths(body)("//dc:Identifier[1]/text()") == ["maps:sample007"]


async def test_a_whole_session(send):
    options = "<d:limit><d:nresults>2</d:nresults></d:limit><s:stateTimeoutReq>60</s:stateTimeoutReq>"
    sid = xpaths((await send(toolkit(request(rest=options))))[1])("string(//s:serverSID)")
    _, docs = await send(toolkit(operation("getDocs", serverSID=sid, reqID=1, docSelection="3-4")))
    assert xpaths(docs)("s:doc/s:DID/text()") == ["3", "4"]
    head, body = await send(toolkit(operation("cancelRequest", serverSID=sid, reqID=0)))
    assert (head.split()[1], body) == ("207", b"")
    head, body = await send(
        toolkit(f"<s:getSessionInfo {DECLARED}><s:serverSID>{sid}</s:serverSID></s:getSessionInfo>")
    )
    assert (head.split()[1], xpaths(body)("string(//s:exceptionCode)")) == ("400", "453")


@pytest.mark.parametrize(
    "start", ["GET /adl/configuration", "SEARCH /adl/configuration", "SEARCH /sdlip/../adl/configuration"]
)
@pytest.mark.parametrize("rest", ["\r\n\r\n", "\nHost: x\nConnection: close\n\n"])
async def test_other_addresses_stay_strict(send, start, rest):
    head, _ = await send(f"{start} HTTP/1.1{rest}".encode())
    assert head.split()[1] == "400"


async def test_an_overlong_head_is_not_mended_even_if_it_comes_in_one_piece(send):
    head, _ = await send(b"SEARCH /sdlip HTTP/1.1\n" + b"A: %b\n" % (b"a" * 4_000) * 5 + b"\n")
    assert head.split()[1] == "400" and "text/xml" not in head
