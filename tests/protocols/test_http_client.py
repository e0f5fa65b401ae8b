import asyncio
import gzip
import subprocess
import sys

import pytest
from aiohttp import web

from core.errors import Unavailable
from gateway.remote.settings import RemoteSettings
from protocols.credentials import Credentials, split_credentials
from protocols.http_client import HttpClient

LOGIN = Credentials("reader", "s3cr3t")


async def answer(request):
    match request.path:
        case "/away":
            raise web.HTTPFound(request.query["to"])
        case "/round":
            raise web.HTTPFound("/round")
        case "/bomb":
            return web.Response(body=gzip.compress(b" " * 100_000), headers={"Content-Encoding": "gzip"})
        case "/slow":
            await asyncio.sleep(5)
        case "/drop":
            request.transport.abort()
    said = f"{request.method} {request.headers.get('Authorization')} {await request.text()}"
    return web.Response(status=422, text=said + request.query.get("q", ""))


@pytest.fixture
async def start(aiohttp_server):
    async def started():
        application = web.Application()
        application.router.add_route("*", "/{path:.*}", answer)
        return str((await aiohttp_server(application)).make_url("/"))

    return started


@pytest.fixture
async def client():
    opened = HttpClient(LOGIN, 1, 10_000)
    yield opened
    await opened.close()


async def test_credentials_follow_a_redirect_only_within_the_origin(start, client):
    one, other = await start(), await start()
    near = await client.request("SEARCH", f"{one}away", parameters={"to": f"{one}?q=%2B"}, body=b"x")
    assert (near.status, near.body.decode()) == (422, f"SEARCH {LOGIN.basic} x+")
    assert (
        await client.get(f"{one}away?key=1", {"to": other, "q": "a+b é"})
    ).body.decode() == "GET None a+b é"


@pytest.mark.parametrize(
    ("path", "reason"),
    [
        ("bomb", "limit of 10,000 bytes"),
        ("slow", "within 1 seconds"),
        ("round", "redirects"),
        ("drop", "lost"),
    ],
)
async def test_a_failure_says_why(start, client, path, reason):
    with pytest.raises(Unavailable, match=reason):
        await client.get(await start() + path)


@pytest.mark.parametrize(
    ("url", "address", "login"),
    [
        ("http://u:p%40ss@example.org/x", "http://example.org/x", ("u", "p@ss")),
        ("http://u:p@ss@example.org/x", "http://example.org/x", ("u", "p@ss")),
        ("z3950://u:p/s#s@example.org:210/x", "z3950://example.org:210/x", ("u", "p/s#s")),
        ("u:p@example.org/x", "example.org/x", ("u", "p")),
        ("http://example.org:80/x?mail=a@example.org", "http://example.org:80/x?mail=a@example.org", None),
    ],
)
def test_credentials_are_taken_out_of_an_address(url, address, login):
    assert split_credentials(url) == (address, login)
    settings = RemoteSettings(url=url, password="s3cr3t")
    assert (repr(settings), settings.credentials.password) == (f"<RemoteSettings {address}>", "s3cr3t")
    assert "s3cr3t" not in repr(settings.credentials)


def test_making_a_client_does_not_import_aiohttp():
    code = "import sys, protocols.http_client as m; m.HttpClient(); sys.exit('aiohttp' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
