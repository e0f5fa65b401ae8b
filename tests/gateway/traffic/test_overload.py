"""More work than the server may have in hand, and the end of it at a stop."""

import asyncio

import pytest

from protocols.z3950.messages import CloseReason
from tests.protocols.z3950.client import init_request, search_request
from tests.waiting import until

SEARCH = "/sru?query=roads"
QUERY = (
    "<ADL-query><textual-constraint><bucket>adl:titles</bucket><operator>contains-all-words</operator>"
    "<text>roads</text></textual-constraint></ADL-query>"
)
# What shows that a refusal is in the protocol's own form.
FORMS = {
    "/sru/maps?operation=scan&scanClause=a": "scanResponse",
    SEARCH: "info:srw/diagnostic/1/2<",
    "/oai?verb=Identify": "too busy",
    "/adl/configuration": "too busy",
    "/knf/session": "error: ",
    "/sdlip": ">503<",
    "/api": '"code":"Unavailable"',
    "/gazetteer": "<code>unavailable</code>",
    "/thesaurus/": "<code>503</code>",
    "/discovery": "too busy",
    "/": "too busy",
}


async def test_each_protocol_refuses_in_its_own_form(serve, gate):
    served = await serve(requests=1, queued_requests=1)
    catalogue = await served.catalogue()
    held = [asyncio.ensure_future(served.http.get(SEARCH)) for _ in range(2)]
    await until(lambda: served.workload.queued)
    for path, form in FORMS.items():
        response = await served.http.get(path)
        text = await response.text()
        assert (response.status, response.headers["Retry-After"]) == (503, "5")
        assert form in text
        assert "limits.queued_requests" in text
    refused = await catalogue.search(reference=b"r")
    assert (refused.succeeded, refused.diagnostic.number, refused.reference) == (False, 2, b"r")
    assert (await (await served.connect("z3950")).ask(init_request())).reason == CloseReason.RESOURCES
    assert [(await served.http.get(path)).status for path in ("/healthz", "/metrics")] == [200, 200]
    gate.set()
    assert [each.status for each in await asyncio.gather(*held)] == [200, 200]
    assert (await catalogue.search()).hits == 20
    assert (served.workload.in_hand, served.workload.refusals["queued_requests"]) == (0, len(FORMS) + 2)


async def test_a_wait_ends_and_a_client_that_goes_frees_its_place(serve, gate):
    served = await serve(requests=1, queue_seconds=0.1)
    holder = await served.connect("http", f"GET {SEARCH} HTTP/1.1\r\nHost: x\r\n\r\n".encode())
    await until(lambda: served.workload.in_hand)
    assert "limits.queue_seconds" in await (await served.http.get("/api")).text()
    holder.writer.close()
    await until(lambda: not served.workload.in_hand)


async def test_a_burst_from_one_address_only_waits(serve, gate):
    served = await serve(queue_seconds=120)
    catalogues = [await served.catalogue() for _ in range(250)]
    searches = asyncio.gather(*(each.search() for each in catalogues))
    await until(lambda: (served.workload.in_hand, served.workload.queued) == (96, 154))
    gate.set()
    assert {each.hits for each in await searches} == {20}


async def test_searches_that_outlive_their_requests_are_bounded(serve, gate):
    served = await serve(running_searches=2)
    *started, refused = [await served.http.post("/adl/query", data=QUERY) for _ in range(3)]
    assert (refused.status, refused.headers["Retry-After"]) == (503, "5")
    assert "limits.running_searches" in await refused.text()
    await served.http.get(f"/adl/cancel?id={int(await started[0].text())}")
    assert served.library.kept.running == 1
    assert (await served.http.post("/adl/query", data=QUERY)).status == 200


async def test_a_stop_finishes_the_requests_in_hand(serve, gate):
    served = await serve(shutdown_seconds=60)
    idle, busy = await served.catalogue(), await served.catalogue()
    busy.send(search_request())
    head = b"POST /sru HTTP/1.1\r\nHost: x\r\nContent-Length: 11\r\n\r\n"
    posts = [await served.connect(port, head + b"query=") for port in served.ports]
    searching = asyncio.ensure_future(served.http.get(SEARCH))
    await until(lambda: served.workload.in_hand == 2)
    closing = served.close()
    assert (await idle.last_words())[0] == CloseReason.SHUTDOWN
    for port in served.ports:
        with pytest.raises(ConnectionRefusedError):
            await served.connect(port)
    gate.set()
    for post in posts:
        post.send(b"roads")
        assert "numberOfRecords>20<" in (await served.reply(post))[2]
    assert "numberOfRecords>20<" in await (await searching).text()
    assert (await busy.receive()).hits == 20
    assert (await busy.last_words())[0] == CloseReason.SHUTDOWN
    await asyncio.wait_for(closing, 30)


async def test_a_stop_does_not_wait_for_ever(serve, gate, caplog):
    served = await serve(shutdown_seconds=0.1)
    (busy := await served.catalogue()).send(search_request())
    await until(lambda: served.workload.in_hand)
    await asyncio.wait_for(served.close(), 30)
    assert (await busy.last_words())[0] == CloseReason.SHUTDOWN
    assert "limits.shutdown_seconds" in caplog.text


async def test_a_stop_does_not_wait_for_an_idle_tls_client(serve):
    served = await serve('certificate = "server.pem"', shutdown_seconds=60)
    (idle := await served.catalogue(tls=True)).writer.transport.pause_reading()
    await asyncio.wait_for(served.close(), 20)
    idle.writer.transport.resume_reading()
    assert (await idle.receive()).reason == CloseReason.SHUTDOWN
