import asyncio
import functools
import logging
import socket

import pytest
from aiohttp import ClientSession, web

from core.library import Library
from core.limits import Limits
from protocols.z3950 import codec, oids, server
from protocols.z3950 import messages as m
from protocols.z3950.messages import CloseReason
from tests.protocols.z3950.client import (
    AND,
    OR,
    contents,
    indefinite,
    init_request,
    joined,
    listening,
    search_request,
    term,
)
from tests.waiting import until


def isbns(count):
    return [*(term(f"{number:010d}", use=7) for number in range(count - 1)), term("0306406152", use=7)]


@pytest.mark.parametrize("form", [bytes, indefinite])
@pytest.mark.parametrize("lean", ["left", "right"])
@pytest.mark.parametrize("count", [500, 2_000])
async def test_a_long_chain_of_isbns_works(client, form, lean, count):
    tree = functools.reduce(lambda a, b: joined(OR, *((a, b) if lean == "left" else (b, a))), isbns(count))
    assert (await client.ask(form(codec.encode(search_request(tree))))).hits == 1


async def test_a_query_a_little_past_a_limit_gets_a_diagnostic(client):
    too_long = functools.reduce(functools.partial(joined, OR), isbns(2_001))
    too_deep = term("river")
    for level in range(1_500):
        too_deep = joined((AND, OR)[level % 2], too_deep, term("river"))
    for tree, number, limit in [
        (too_long, 6, b"query_constraints"),
        (too_deep, 6, b"query_depth"),
        (term(" ".join(map(str, range(5_001)))), 5, b"query_words"),
    ]:
        diagnostic = (await client.search(tree)).diagnostic
        assert diagnostic.number == number
        assert limit in diagnostic.text
    assert (await client.search(term("river"))).succeeded


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (b"\0\1\2", "not a Z39.50 message"),
        (b"GETTING", "not a Z39.50 message"),
        (b"\xb6\x83\x20\0\0" + bytes(300_000), "larger than"),
        (b"\xb6\x80" + b"\xa1\x80" * 300_000, "nested more than"),
        (b"\xb6\x02\x01\x00", "not valid"),
        (codec.encode(search_request()), "before Init"),
    ],
    ids=["noise", "text", "oversized", "deep", "bad BER", "before Init"],
)
async def test_a_protocol_error_ends_that_connection_only(port, client, data, complaint):
    rude = await port.connect()
    rude.send(data)
    reason, message = await rude.last_words()
    assert reason == CloseReason.PROTOCOL_ERROR
    assert complaint in message
    assert (await client.search()).hits == 7


async def test_a_response_is_not_a_request(client):
    client.send(m.DeleteResponse(0))
    assert await client.last_words() == (CloseReason.PROTOCOL_ERROR, "DeleteResponse is not a request")


async def test_version_2_has_no_close(port):
    old = await port.open(versions=(0, 1))
    assert await old.ask(b"\0") is None


async def test_requests_in_one_packet_are_answered_in_order_even_after_a_half_close(port):
    client = await port.connect()
    requests = [init_request(reference=b"a"), m.TriggerRequest(), search_request(reference=b"b")]
    client.send(b"".join(map(codec.encode, [*requests, m.PresentRequest(b"1", 1, 2, reference=b"c")])))
    client.writer.write_eof()
    responses = [await client.receive() for _ in range(3)]
    assert [each.reference for each in responses] == [b"a", b"b", b"c"]
    assert len(contents(responses[2])) == 2
    assert await client.receive() is None


async def test_close_is_answered(client):
    assert await client.ask(m.Close(0, reference=b"z")) == m.Close(CloseReason.FINISHED, reference=b"z")
    assert await client.receive() is None


async def test_shutdown_says_so(port, client):
    await port.server.close()
    assert (await client.last_words())[0] == CloseReason.SHUTDOWN
    assert not port.server.places.all


async def test_an_idle_or_trickling_connection_is_closed(catalogue):
    async with listening(Library(catalogue, limits=Limits(idle_seconds=0.2))) as port:
        silent, trickling = await port.connect(), await port.connect()
        trickling.send(b"\xb4\x83\x01\0\0")
        closing = asyncio.ensure_future(trickling.last_words())
        while not closing.done():
            trickling.send(b"\0")
            await asyncio.sleep(0.02)
        assert closing.result()[0] == (await silent.last_words())[0] == CloseReason.INACTIVITY


async def test_a_slow_search_is_not_idleness_and_stops_when_its_client_goes(catalogue, monkeypatch):
    monkeypatch.setattr(server, "PARTING_SECONDS", 0.05)
    events = []

    class Slow(Library):
        async def search(self, caller, search):
            try:
                await asyncio.sleep(1.2)
                events.append("outlasted the idle time")
                await asyncio.Event().wait()
            finally:
                events.append("stopped")

    async with listening(Slow(catalogue, limits=Limits(idle_seconds=1))) as port:
        client = await port.connect()
        client.send(codec.encode(init_request()) + codec.encode(search_request()))
        await until(lambda: events)
        assert events == ["outlasted the idle time"]
        client.writer.close()
        await until(lambda: "stopped" in events and not port.server.places.all)


async def test_connections_past_the_limit_are_turned_away(catalogue):
    async with listening(Library(catalogue, limits=Limits(connections=2))) as port:
        first, _ = await port.open(), await port.open()
        third = await port.connect()
        third.send(init_request())
        assert await third.last_words() == (
            CloseReason.RESOURCES,
            "too many connections (limits.connections)",
        )
        await first.ask(m.Close(0))
        assert (await (await port.open()).search()).succeeded


async def test_idle_connections_have_no_task_and_no_delay(port):
    before = len(asyncio.all_tasks())
    clients = [await port.open() for _ in range(200)]
    assert len(asyncio.all_tasks()) == before
    assert (await clients[0].search()).hits == 7
    sock = next(iter(port.server.places.all)).connection.transport.get_extra_info("socket")
    assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


async def test_a_client_that_never_reads_holds_one_response_and_is_dropped(catalogue):
    async with listening(Library(catalogue, limits=Limits(reply_seconds=0.3))) as port:
        await never_read(port, await port.open())


async def never_read(port, client):
    await client.search()
    client.writer.transport.pause_reading()
    [connection] = port.server.places.connections()
    connection.transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4_096)
    client.send(codec.encode(m.PresentRequest(b"1", 1, 7, syntax=oids.TEXT_XML)) * 200_000)
    waiting = []

    def is_dropped():
        waiting.append(connection.transport.get_write_buffer_size())
        return not port.server.places.all

    await until(is_dropped)
    assert 0 < max(waiting) < 100_000


async def test_http_is_handed_over_however_it_is_split(catalogue, caplog):
    async def echo(request):
        return web.Response(text=request.method + await request.text())

    runner = web.ServerRunner(web.Server(echo))
    await runner.setup()
    async with listening(Library(catalogue), runner.server) as port, ClientSession() as http:
        async with http.post(f"http://127.0.0.1:{port.number}/", data="x" * 200_000) as response:
            assert await response.text() == "POST" + "x" * 200_000
        slow = await port.connect()
        for byte in b"GET / HTTP/1.0\r\n\r\n":
            slow.send(bytes([byte]))
            await asyncio.sleep(0.002)
        assert (await slow.reader.read()).endswith(b"\r\n\r\nGET")
        await until(lambda: len(port.server.places.all) == 1)
        assert (await (await port.open()).search()).hits == 7
    await runner.cleanup()
    assert not [each for each in caplog.records if each.levelno >= logging.WARNING]
