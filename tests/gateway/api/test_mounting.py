"""The gateway inside someone's aiohttp application."""

import asyncio
import re
from contextlib import closing
from html import unescape
from urllib.parse import urljoin, urlsplit

import aiohttp
import pytest
from aiohttp import web
from lxml import html

import gateway
from core.embedded.store import EmbeddedStore
from tests.gateway.web.browsing import OWN, read, texts
from tests.guards import PASSWORDS, basic, guarded_config
from tests.outside import program
from tests.repositories import Repository
from tests.samples import SAMPLES, load_files

GUARDED = '[collections.photos]\nallow = "staff"\n[limits]\nrequest_bytes = 2000000\n'
PROTOCOLS = [
    "oai?verb=Identify",
    "oai?verb=ListMetadataFormats",
    "oai/?verb=ListRecords&metadataPrefix=adl_buckets",
    "sru",
    "api",
    "api/openapi",
    "api/collections/maps/items?limit=2",
    "thesaurus/",
    "adl/configuration",
    "gazetteer",
    "?q=map&place=California",
]


@pytest.fixture(scope="module")
def where(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mounted")
    with closing(EmbeddedStore(folder / "data")) as store:
        load_files(store, "maps", SAMPLES / "maps.xml")
        load_files(store, "photos", SAMPLES / "photos.csv")
    return {"data": folder / "data", "config": guarded_config(folder, GUARDED)}


async def own_page(request):
    return web.Response(text="the host's")


async def hosted(aiohttp_client, prefix, where, *middlewares):
    app = web.Application(middlewares=middlewares)
    app.router.add_get("/own", own_page)
    gateway.mount(app, prefix, **where)
    app.router.add_get("/later", own_page)
    return await aiohttp_client(app, cookie_jar=aiohttp.CookieJar(unsafe=True))


async def sign_in(client, root, destination="/"):
    form = {"user": "ann", "password": PASSWORDS["ann"], "next": destination}
    return await client.post(f"{root}/sign-in", data=form, headers=OWN, allow_redirects=False)


def addresses_in(text, media_type, origin):
    """Every link, and whatever else is spelt as an address of this server. Templates are left out."""
    yield from (
        each
        for each in re.findall(rf"{origin}[^\s\"'<>]*", unescape(text))
        if not re.search("[{%]|NAME", each)
    )
    if media_type == "text/html":
        page = html.fromstring(text)
        yield from page.xpath("//@href | //@src | //form[not(@method='post')]/@action")
    elif media_type == "text/css" and "leaflet-pane" not in text[:200]:
        yield from re.findall(r'url\("([^"]+)"\)', text)
    else:
        yield from re.findall(r'<\?xml-stylesheet[^>]*href="([^"]+)"', text)


@pytest.mark.parametrize("root", ["/our/maps", ""])
async def test_every_link_stays_inside_and_leads_somewhere(aiohttp_client, where, root):
    client = await hosted(aiohttp_client, f"{root}/", where)
    origin = str(client.make_url("")).rstrip("/")
    await sign_in(client, root)
    waiting, seen = [f"{origin}{root}/{each}" for each in ["", *PROTOCOLS]], set()
    while waiting:
        url = urlsplit(address := waiting.pop(0))
        assert f"{url.path}/".startswith(f"{root}/"), address
        # One page of each kind.
        path = re.sub(r"/items/.*|/collections/[^/]+", "/*", url.path.removeprefix(root))
        kind = path, tuple(re.findall(r"verb=\w+", url.query)), "?" in address
        if kind in seen:
            continue
        seen.add(kind)
        reply = await client.session.get(address, allow_redirects=False)
        if reply.status == 302:
            waiting.append(urljoin(address, reply.headers["Location"]))
            continue
        # These are named as the bases of services, or are closed to this user.
        assert reply.status == 200 or path in ("/sdlip", "/adl", "/adl/", "/adl/query", "/status"), address
        text = (await reply.read()).decode(errors="replace")
        found = (urljoin(address, each) for each in addresses_in(text, reply.content_type, origin))
        waiting += [each for each in found if each.startswith(origin)]
        if reply.content_type == "text/html":
            assert all(each.startswith(f"{root}/") for each in html.fromstring(text).xpath("//form/@action"))
    paths = {path for path, *_ in seen}
    assert {"/*", "/map", "/connect", "/saved", "/static/site.js", "/static/public-sans.ttf"} <= paths
    assert {"/oai/style.css", "/api/conformance", "/thesaurus/feature-types", "/search/download"} <= paths


async def test_the_protocols_announce_the_prefix(aiohttp_client, where):
    client = await hosted(aiohttp_client, "/maps", where)

    async def text(path, **headers):
        return await (await client.get(path, headers=headers)).text()

    assert f"<baseURL>{client.make_url('/maps/oai')}<" in await text("/maps/oai?verb=Identify")
    assert re.search(r"database>maps/sru<", await text("/maps/sru"))
    behind = {"X-Forwarded-Host": "example.org", "X-Forwarded-Prefix": "/lib"}
    assert "<baseURL>http://example.org/lib/maps/oai<" in await text("/maps/oai?verb=Identify", **behind)
    assert "Z39.50" not in await text("/maps/", Accept="text/plain")
    assert texts(await read(client, "/maps/connect"), "//section/h2")[0] == "SRU"
    reply = await client.get("/maps?q=a%26b")
    assert (reply.status, reply.url.raw_path_qs) == (200, "/maps/?q=a%26b")


@pytest.mark.parametrize("root", ["/maps", ""])
async def test_gatekeepers_and_sessions(aiohttp_client, where, root):
    client = await hosted(aiohttp_client, root, where)
    sru = f"{root}/sru/photos?query=cql.allRecords=1"
    refused, allowed = await client.get(sru), await client.get(sru, headers=basic("ann"))
    assert (refused.status, allowed.status) == (401, 200)
    assert allowed.headers["Cache-Control"].startswith("private")
    listed = await client.get(f"{root}/oai?verb=ListIdentifiers&metadataPrefix=oai_dc", headers=basic("ann"))
    [identifier, *_] = re.findall(r"photos:[\w-]+", await listed.text())
    item, image = f"{root}/items/{identifier}", f"{root}/map?item={identifier}&width=64&height=64"
    assert (await client.get(image)).status == 401
    [link] = (await read(client, item, 404)).xpath("//a[@id='sign-in']/@href")
    [destination] = (await read(client, link)).xpath("//input[@name='next']/@value")
    reply = await sign_in(client, root, destination)
    assert (reply.headers["Location"], reply.cookies["adl_session"]["path"]) == (item, f"{root}/")
    assert [(await client.get(each)).status for each in (item, image)] == [200, 200]
    await client.post(f"{root}/sign-out", headers=OWN)
    assert (await client.get(item)).status == 404


@pytest.mark.parametrize("root", ["/maps", ""])
async def test_the_host_keeps_its_routes_and_middlewares(aiohttp_client, where, root):
    @web.middleware
    async def stamp(request, handler):
        if "peek" in request.headers:
            await request.read()
        try:
            response = await handler(request)
        except web.HTTPNotFound:
            response = web.Response(status=404, text="the host's")
        response.headers["Seen"] = request.path
        return response

    client = await hosted(aiohttp_client, root, where, stamp)
    assert list(client.app.middlewares) == [stamp]
    for path, status in [("/own", 200), ("/later", 200), (f"{root}/none", 404), ("/mapsx/sru", 404)]:
        reply = await client.get(path)
        assert (reply.status, await reply.text()) == (status, "the host's")
        assert "Cache-Control" not in reply.headers
    assert (await client.delete(f"{root}/oai")).status == 405
    for headers in ({}, {"peek": "1"}):
        reply = await client.post(f"{root}/oai", data={"verb": "Identify"}, headers=headers)
        assert reply.headers["Seen"] == f"{root}/oai"
        assert f"{root}/oai</baseURL>" in await reply.text()
    # The gateway's limit is above the host's.
    for size, status in [(1_500_000, 200), (2_000_001, 413)]:
        assert (await client.post(f"{root}/sru", data={"x-padding": "a" * size})).status == status


async def test_inside_a_sub_application(aiohttp_client, where):
    outer, inner = web.Application(), web.Application()
    gateway.mount(inner, "/maps", **where)
    outer.add_subapp("/library", inner)
    reply = await (await aiohttp_client(outer)).get("/library/maps/oai?verb=Identify")
    assert "/library/maps/oai</baseURL>" in await reply.text()


async def test_background_work_lasts_as_long_as_the_application(aiohttp_client, aiohttp_server, tmp_path):
    source = await Repository().fill(4).start(aiohttp_server)
    (config := tmp_path / "gateway.toml").write_text(f'[collections.far]\ntype = "oai"\nurl = "{source.url}"')
    app = web.Application()
    library = gateway.mount(app, "/maps", data=tmp_path / "data", config=config, create=True)
    assert not (tmp_path / "data").exists()
    client = await aiohttp_client(app)
    async with gateway.AsyncLibrary(tmp_path / "data") as other:
        loaded = (await other.load("photos", SAMPLES / "photos.csv")).added
    async with asyncio.timeout(120):
        while (
            f"Records>{loaded + 4}<"
            not in await (await client.get("/maps/sru?query=cql.allRecords=1")).text()
        ):
            await asyncio.sleep(0.1)
    assert (await library.search()).total == loaded + 4
    await client.close()
    assert not [
        each
        for each in asyncio.all_tasks()
        if "/gateway/" in each.get_coro().cr_code.co_filename.replace("tests/gateway", "")
    ]
    with pytest.raises(gateway.GatewayError, match="not open"):
        await library.search()


async def test_what_would_leave_it_unguarded_is_refused(aiohttp_client, where, tmp_path):
    config = guarded_config(tmp_path, '[server]\ncertificate = "server.pem"\nrequire_tls = true')
    client = await hosted(aiohttp_client, "/maps", where | {"config": config})
    assert [(await client.get(each)).status for each in ("/maps/sru", "/own")] == [403, 200]
    (tmp_path / "staff.passwords").unlink()
    (tmp_path / "staff.passwords").mkdir()
    with pytest.raises(gateway.GatewayError, match=r"gatekeepers\.staff"):
        await hosted(aiohttp_client, "/maps", where | {"config": config})


@pytest.mark.parametrize("prefix", ["maps", "/a b", "//maps", "/{name}", "/a/../b", "/maps?x"])
def test_a_bad_prefix(prefix):
    with pytest.raises(gateway.GatewayError, match="cannot be a prefix"):
        gateway.mount(web.Application(), prefix)


async def test_the_addresses_that_scripts_make(aiohttp_client, where):
    from playwright.async_api import async_playwright

    from tests.end_to_end.test_browser import QUIET

    path = program("chromium")
    base, asked = str((await hosted(aiohttp_client, "/maps", where)).make_url("/maps/")), {}
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=path, args=QUIET) as browser,
    ):
        page = await browser.new_page()
        page.on("response", lambda reply: asked.update({reply.url: reply.status}))
        async with page.expect_response(re.compile("outlines.json")):
            await page.goto(base)
        async with page.expect_response(re.compile("search/places")):
            await page.locator("input[name=place]").press_sequentially("Ohio")
        await page.get_by_label("What").fill("map")
        async with page.expect_response(re.compile(r"\?.*q=map")):
            await page.keyboard.press("Enter")
    assert {url: status for url, status in asked.items() if status != 200 or not url.startswith(base)} == {}
