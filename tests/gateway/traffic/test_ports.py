"""Too many connections, and clients that are slow to speak or to read."""

import asyncio
import gzip
import socket
from contextlib import suppress

import pytest

from protocols.z3950.messages import CloseReason
from tests.protocols.z3950.client import init_request
from tests.waiting import until

TLS = 'certificate = "server.pem"\n'
SEARCH = b"GET /sru?query=roads HTTP/1.1\r\nHost: x\r\n\r\n"
BOTH_PORTS = pytest.mark.parametrize("port", ["http", "z3950"])


@BOTH_PORTS
async def test_http_past_the_limit_gets_a_diagnostic(serve, port):
    served = await serve(connections=2)
    for _ in range(2):
        last = await served.connect(port, SEARCH)
        assert (await served.reply(last))[0] == 200
    status, head, body = await served.reply(refused := await served.connect(port, SEARCH))
    assert (status, await refused.receive()) == (503, None)
    assert "Retry-After: 5" in head
    assert "diagnostic/1/2<" in body
    assert "limits.connections" in body
    assert (await served.http.get("/healthz")).status == 200
    last.writer.close()
    await until(lambda: served.workload.connections[port] == 1)
    assert (await served.reply(await served.connect(port, SEARCH)))[0] == 200


async def test_the_address_with_the_most_makes_way(serve):
    served = await serve(connections=4)
    greedy = [await served.catalogue() for _ in range(4)]
    for oldest in greedy[:2]:
        assert (await (await served.catalogue(source="127.0.0.2")).search()).hits == 20
        assert (await oldest.last_words())[0] == CloseReason.RESOURCES
    third = await served.connect("z3950", source="127.0.0.2")
    assert (await third.ask(init_request())).reason == CloseReason.RESOURCES


async def test_a_proxy_never_makes_way(serve):
    served = await serve('proxies = "127.0.0.2"', connections=3)
    proxied = [await served.connect("http", source="127.0.0.2") for _ in range(3)]
    assert (await served.reply(await served.connect("http", SEARCH)))[0] == 503
    for client in proxied:
        client.send(SEARCH)
        assert (await served.reply(client))[0] == 200


@pytest.mark.parametrize("more", ["", "require_tls = true"])
async def test_unfinished_handshakes_count_and_make_way(serve, more):
    served = await serve(TLS + more, connections=3)
    stuck = [await served.connect("http", begun) for begun in (b"\x16\x03", b"", b"\x16\x03")]
    await until(lambda: served.workload.connections["http"] == 3)
    assert (await served.reply(await served.connect("http", SEARCH, tls=True, source="127.0.0.2")))[0] == 200
    with suppress(ConnectionError):
        assert await asyncio.wait_for(stuck[0].reader.read(), 30) == b""
    assert served.workload.refusals["connections"] == 1


async def test_silent_handshakes_end(serve):
    served = await serve(TLS + "require_tls = true", request_seconds=0.2)
    client = await served.connect("z3950", b"\x16\x03")
    assert await asyncio.wait_for(client.reader.read(), 30) == b""
    await until(lambda: not served.workload.connections["z3950"])


async def dribbling(client, answer):
    waiting = asyncio.ensure_future(answer)
    while not waiting.done():
        client.send(b"a")
        await asyncio.sleep(0.02)
    return waiting.result()


async def test_slow_senders_are_refused_on_every_front_end(serve):
    served = await serve(request_seconds=0.5)
    paths = "/sru /oai /adl/query /knf/query /sdlip /gazetteer /thesaurus/ /discovery /sign-in /healthz"
    post = "POST {} HTTP/1.1\r\nHost: x\r\n{}\r\n\r\n"
    chunked = post.format("/sru", "Transfer-Encoding: chunked") + "fffff\r\n"
    form = post.format("/sru", "Content-Type: multipart/form-data; boundary=b\r\nContent-Length: 99999")
    beginnings = [
        *(("http", post.format(path, "Content-Length: 99999")) for path in paths.split()),
        *(
            (port, text)
            for port in served.ports
            for text in ("GET /", "GET / HTTP/1.1\r\nX: ", chunked, form)
        ),
        ("http", "SEARCH /sdlip HTTP/1.0\nContent-Length: 99999\n\n"),
    ]

    async def slowly(port, text):
        client = await served.connect(port, text.encode())
        status, _, body = await dribbling(client, served.reply(client))
        return status, "limits.request_seconds" in body

    assert await asyncio.gather(*(slowly(*each) for each in beginnings)) == [(408, True)] * len(beginnings)
    assert served.workload.in_hand == 0


async def test_a_later_request_has_the_same_deadline_and_a_rest_has_not(serve):
    served = await serve(request_seconds=0.5)
    web, catalogue, resting = (
        await served.connect("http", SEARCH),
        await served.catalogue(),
        await served.catalogue(),
    )
    silent = await served.connect("http")
    assert (await served.reply(web))[0] == 200
    web.send(b"GET /")
    catalogue.send(b"\xb4\x83\x01\0\0")
    reply, words = await asyncio.gather(
        dribbling(web, served.reply(web)), dribbling(catalogue, catalogue.receive())
    )
    assert reply[0] == (await served.reply(silent))[0] == 408
    assert b"limits.request_seconds" in words.message
    assert (await resting.search()).hits == 20


async def test_an_idle_http_connection_is_closed(serve):
    served = await serve(idle_seconds=0.5)
    assert (await served.reply(client := await served.connect("http", SEARCH)))[0] == 200
    assert await asyncio.wait_for(client.reader.read(), 30) == b""


@BOTH_PORTS
async def test_size_counts_however_a_request_is_sent(serve, port):
    served = await serve(request_bytes=10_000)
    packed, head = gzip.compress(b"a" * 5_000_000), b"POST /sru HTTP/1.1\r\nHost: x\r\n"
    for wanted, request in [
        (413, head + b"Content-Length: 10001\r\n\r\n"),
        (413, head + b"Transfer-Encoding: chunked\r\n\r\n" + b"1\r\na\r\n" * 10_001),
        (413, head + b"Content-Encoding: gzip\r\nContent-Length: %d\r\n\r\n" % len(packed) + packed),
        (414, b"GET /" + b"a" * 200_000),
    ]:
        status, _, body = await served.reply(await served.connect(port, request))
        assert (status, "limits.request_bytes" in body) == (wanted, True)


async def test_an_old_sdlip_body_of_no_characters_is_not_gathered_for_ever(serve):
    served = await serve()
    client = await served.connect("http", b"SEARCH /sdlip HTTP/1.0\nContent-Length: 10\n\n")
    reply = asyncio.ensure_future(served.reply(client))
    while not reply.done():
        client.send(b"\xff" * 8)
        await asyncio.sleep(0.02)
    assert reply.result()[0] == 400


@pytest.mark.parametrize(("port", "tls"), [("http", False), ("z3950", False), ("http", True)])
async def test_a_client_that_never_reads_is_dropped(serve, port, tls):
    served = await serve(TLS, reply_seconds=0.3)
    client = await served.connect(port, tls=tls)
    client.writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4_096)
    client.writer.transport.pause_reading()
    path = b"/sru?query=roads&maximumRecords=20&recordSchema=marcxml"
    client.send(b"GET %b HTTP/1.1\r\nHost: x\r\n\r\n" % path * 5_000)
    await until(lambda: served.workload.connections[port])
    await until(lambda: not served.workload.connections[port])
    assert served.workload.in_hand == 0
