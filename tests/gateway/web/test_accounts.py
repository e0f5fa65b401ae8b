"""Signing in, saving, and the pages that are guarded."""

import pytest

from gateway.harvesting.logbook import LastRun, Logbook
from gateway.web.sessions import COOKIE
from tests.gateway.web.browsing import OWN, client_of, read, tally, texts, titles
from tests.guards import PASSWORDS, basic
from tests.samples import SAMPLES, load_files

GUARDED = '[collections.photos]\nallow = "staff"'
FRAME = "photos:frame-101"


@pytest.fixture
def serve(aiohttp_client, store, tmp_path):
    load_files(store, "photos", SAMPLES / "photos.csv")
    return lambda more=GUARDED: client_of(aiohttp_client, store, tmp_path, more)


async def sign_in(client, user="ann", password=None, **more):
    form = {"user": user, "password": password or PASSWORDS[user], **more}
    return await client.post("/sign-in", data=form, headers=OWN, allow_redirects=False)


async def test_a_session_holds_in_another_process_until_it_is_ended(serve, store):
    first, second = await serve(), await serve()
    refusal = await first.get(f"/items/{FRAME}")
    assert refusal.status == 404 and "WWW-Authenticate" not in refusal.headers
    assert (await sign_in(first, password="guess")).status == 403
    cookie = (await sign_in(first)).cookies[COOKIE]
    assert cookie["httponly"] and cookie["samesite"] == "Lax"
    [kept] = store.registry.entries("web-session").items()
    assert "secret" not in repr(kept) + cookie.value and cookie.value not in repr(kept)
    session = {"Cookie": f"{COOKIE}={cookie.value}"}
    assert tally(await read(second, "/", headers=session)) == "3 items"
    assert (await second.get(f"/map?item={FRAME}&width=32", headers=session)).status == 200
    assert (await second.get("/adl/personal/list", headers=session)).status == 401
    await first.post("/sign-out", headers=OWN)
    await read(second, f"/items/{FRAME}", 404, headers=session)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("/?q=a", "/?q=a"),
        ("//example.org", "/"),
        ("/\\example.org", "/"),
        ("https://example.org", "/"),
        ("/\t/x", "/"),
    ],
)
async def test_signing_in_leads_only_to_this_server(serve, given, expected):
    assert (await sign_in(await serve(), next=given)).headers["Location"] == expected


async def test_forms_from_other_sites_are_refused(serve):
    client = await serve()
    own = str(client.make_url("")).rstrip("/")
    for headers, status in [
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Origin": own}, 403),
        ({"Origin": f"{own}0"}, 403),
        ({"Origin": "null"}, 403),
        ({}, 403),
        ({"Origin": own}, 200),
    ]:
        reply = await client.post(
            "/saved", data={"action": "item", "id": FRAME}, headers=headers | basic("ann")
        )
        assert reply.status == status, headers
        assert ("1 item" in await (await client.get("/saved", headers=basic("ann"))).text()) == (
            status == 200
        )


async def test_saving_items_and_searches(serve):
    client = await serve()
    await sign_in(client)

    async def do(action, **form):
        assert (await client.post("/saved", data={"action": action, **form}, headers=OWN)).status == 200
        return await read(client, "/saved")

    await do("item", id=FRAME)
    await do("results", query="?q=harbor")
    page = await do("search", name="From 1938", query="?to=1940")
    collection, search = page.xpath("//ul[@class='rows']//a/@href")
    assert len(titles(await read(client, collection))) == 2
    assert tally(await read(client, "/")) == "3 items"
    opened = await read(client, search)
    assert len(titles(opened)) == 2 and opened.xpath("//p[@class='lead']/a/@href") == ["/?to=1940"]
    name = collection.partition("=")[2]
    copy = (await read(client, collection)).xpath("//li[@class='card']//a/@href")[0]
    await do("remove", collection=name, id=(await read(client, copy)).xpath("//input[@name='id']/@value")[0])
    assert len(titles(await read(client, collection))) == 1
    await do("forget", name="From 1938")
    await do("delete", collection=name)
    assert texts(await do("create", name="Field trip"), "//ul[@class='rows']//a") == ["Field trip"]


async def test_only_the_allowed_reports_are_shown(serve):
    client = await serve('[collections.photos]\nallow.bucket_report = "staff"')
    for address in ("/?q=slough", f"/items/{FRAME}"):
        stranger = await (await client.get(address)).text()
        assert "Goleta Slough" in stranger and "made-up" not in stranger
        assert "made-up" in await (await client.get(address, headers=basic("ann"))).text()
    for address in (f"/items/{FRAME}?as=csv", "/search/download"):
        await read(client, address, 403)


async def test_the_status_page(serve, store, tmp_path):
    (tmp_path / "faulty.csv").write_text("id,title,date\n1,Undated,<b>never</b>\n")
    load_files(store, "faulty", tmp_path / "faulty.csv")
    logbook = Logbook(store, "eprints")
    with logbook.running():
        logbook.note(LastRun("", 0, 1, {"added": 1_234}, warnings=[("odd box", 7, "record 9")]))
        logbook.note(LastRun("", 60, 61, {}, "it did not answer"))
    client = await serve(
        '[collections.eprints]\ntype = "oai"\nurl = "http://eprints.example.org/oai"\n'
        '[collections.union]\ntype = "sru"\nurl = "http://catalog.example.org/sru"'
    )
    await read(client, "/status", 403, headers=basic("ann"))
    rows = "\n".join(texts(await read(client, "/status", headers=basic("root")), "//tr"))
    assert rows.index("it did not answer") < rows.index("1,234")
    assert "union Untried" in rows and "<b>never</b>" in rows
