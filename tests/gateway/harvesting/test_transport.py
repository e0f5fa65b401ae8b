"""The harvester's HTTP."""

import asyncio
import base64
import gzip
import json
import socket
import ssl
import subprocess

import pytest
from aiohttp import web
from yarl import URL

from core.errors import GatewayError
from gateway.harvesting.sources import standing
from protocols.oai import transport
from protocols.oai.settings import ClientSettings
from tests.outside import program
from tests.repositories import harvest, items, site_of, titles, xml


@pytest.fixture
def redirecting(aiohttp_raw_server):
    async def start(location):
        async def redirect(request):
            return web.Response(status=302, headers={"Location": location(request)})

        return str((await aiohttp_raw_server(redirect)).make_url("/old"))

    return start


async def test_requests_give_the_contact_address_and_accept_gzip(store, source):
    source.fault = lambda request, number, body: xml(gzip.compress(body), **{"Content-Encoding": "gzip"})
    assert (
        await harvest(site_of(store, library={"admin_email": "maps@example.org"}), source.url)
    ).added == 10
    for request in source.requests:
        assert "maps@example.org" in request.headers["User-Agent"]
        assert request.headers["Accept-Encoding"] == "gzip, identity;q=0.5"


@pytest.mark.parametrize("keeps_query", [True, False])
async def test_redirects_are_followed_but_credentials_stay_with_their_host(
    site, source, redirecting, keeps_query
):
    url = await redirecting(lambda request: f"{source.url}?{request.rel_url.raw_query_string * keeps_query}")
    assert (await harvest(site, url.replace("://", "://user:secret@"))).added == 10
    assert not any("Authorization" in each.headers for each in source.requests)


@pytest.mark.parametrize(
    ("location", "said"), [("/old", "more than 8 times"), ("gopher:hole", "not a web address")]
)
async def test_a_redirect_that_leads_nowhere_is_an_error(site, redirecting, location, said):
    assert said in (await harvest(site, await redirecting(lambda request: location), fails=True)).errors[0]


def test_a_public_repository_cannot_redirect_to_a_private_address():
    with pytest.raises(GatewayError, match="private address"):
        transport._redirected(URL("http://example.org/oai"), "http://127.0.0.1/oai")


async def test_a_password_in_the_address_is_sent_remembered_and_never_shown(site, source):
    right = "Basic " + base64.b64encode("ann:p@ss wörd".encode()).decode()
    source.fault = lambda request, *_: (
        None if request.headers.get("Authorization") == right else xml(b"", 401)
    )
    assert "user and password" in (await harvest(site, source.url, fails=True)).errors[0]
    await harvest(site, source.url.replace("://", "://ann:p%40ss%20wörd@"))
    assert (await harvest(site, full=True)).unchanged == 10
    assert "ann" not in json.dumps([standing(site, "mirror"), site.store.collection_row("mirror").state])
    assert items(site.store)[0].origin.url == source.url
    assert (site.store.folder / "harvests/mirror.login").stat().st_mode & 0o077 == 0
    configured = site_of(site.store, other={"url": source.url, "user": "ann", "password": "p@ss wörd"})
    assert (await harvest(configured, name="other")).added == 10


async def test_the_environments_proxy_is_used(site, source, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}/oai"
        monkeypatch.setenv("http_proxy", source.url.removesuffix("/oai"))
        assert (await harvest(site, url)).added == 10
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        report = await harvest(site, fails=True)
    assert report.errors == [f"{url}: cannot connect: connection refused"]
    assert not report.told


async def test_requests_to_one_host_are_spaced(source, monkeypatch):
    now, sleep = [0.0], asyncio.sleep

    async def pass_time(seconds):
        now[0] += seconds
        await sleep(0)

    monkeypatch.setattr(transport, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    async with transport.Transport(ClientSettings(delay=2), "a@example.org") as http:
        monkeypatch.setattr(asyncio, "sleep", pass_time)
        await asyncio.gather(*(http.get(URL(f"{source.url}?verb=Identify"), None, 60) for _ in range(4)))
        monkeypatch.undo()
    assert now == [6]


async def endless(request, chunk, pause):
    response = web.StreamResponse()
    await response.prepare(request)
    while request.transport and not request.transport.is_closing():
        await response.write(chunk)
        await asyncio.sleep(pause)
    return response


@pytest.mark.parametrize(
    ("answer", "limit"),
    [
        (lambda request: endless(request, b" " * 65_536, 0), "response_bytes"),
        (lambda request: xml(b" " * 300_000), "response_bytes"),
        (lambda request: xml(gzip.compress(b" " * 20_000_000)), "response_bytes"),
        (lambda request: endless(request, b" ", 0.05), "timeout"),
    ],
)
async def test_an_endless_or_oversized_response_is_an_error_that_costs_nothing_stored(
    store, source, answer, limit
):
    site = site_of(store, oai={"harvest": {"response_bytes": 200_000, "timeout": 2, "retries": 0}})
    source.fault = lambda request, number, body: answer(request) if number == 3 else None
    [message] = (await harvest(site, source.url, fails=True)).errors
    assert message.startswith(source.url)
    assert f"oai.harvest.{limit}" in message
    assert len(titles(store)) == 6


async def test_a_tls_failure_is_named(site, source, aiohttp_server, tmp_path):
    pem = tmp_path / "self-signed.pem"
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost"
    await asyncio.to_thread(
        subprocess.run,
        [program("openssl"), *make.split(), "-keyout", pem, "-out", pem],
        check=True,
        capture_output=True,
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    untrusted = str((await aiohttp_server(web.Application(), ssl=context)).make_url("/oai"))
    for url in (untrusted, source.url.replace("http:", "https:")):
        assert (
            (await harvest(site, url, fails=True)).errors[0].startswith(f"{url}: the TLS connection failed: ")
        )
