import io
from importlib.resources import files
from urllib.parse import quote_plus

import pytest
from aiohttp import web
from lxml import etree

from core.items import Item
from core.library import Library
from core.limits import Limits
from core.values import Description, Link, LinkKind
from protocols.knf.server import routes
from tests.guards import PASSWORDS, guarded_site
from tests.protocols.adl.test_services import NeverAnswers
from tests.samples import load_samples
from tests.stores import made_up, put

GRAMMAR = etree.DTD(str(files("protocols.adl") / "grammars" / "KNF-results.dtd"))
EVERYWHERE = "(geographic-location (overlaps (rectangle (coord -180 -90) (coord 180 90))))"


@pytest.fixture
def serve(aiohttp_client, store):
    load_samples(store)

    async def client_of(library):
        application = web.Application()
        application.add_routes(routes(library))
        return await aiohttp_client(application)

    return client_of


async def call(client, interface, text, status=200):
    response = await client.post(f"/knf/{interface}", data=text)
    body = await response.text()
    assert (response.status, response.content_type) == (status, "text/plain"), body
    assert body.count("\n") == body.count("\r\n")
    answers = {}
    for name, _, value in (line.partition(": ") for line in body.splitlines()):
        answers.setdefault(name, []).append(value)
    return answers


async def session_of(client, user_data="()"):
    return (await call(client, "session", f'(get-session-id {user_data} "test 1.0")'))["session-id"][0]


async def test_a_session_works_on_any_process(serve, store):
    first, second = await serve(Library(store)), await serve(Library(store))
    session = await session_of(first)
    info = await call(second, "session", quote_plus(f"(get-session-info {session})"))
    assert info["query-url"] == [str(second.make_url("/knf/query"))]
    assert (info["client"], info["collection"]) == (["test 1.0"], ["datasets", "maps", "photos"])
    query = f"""(start-query (session-id {session}) (maximum-results 3)
        (collections maps) (expression {EVERYWHERE}))"""
    hits = await call(second, "query", query)
    assert next(iter(hits)) == "query-id"
    assert (hits["total"], hits["result-count"], len(hits["title"])) == (["8"], ["3"], 3)
    asked = " ".join(f'"{each}"' for each in [*hits["object-id"], "maps:none"])
    response = await first.post("/knf/result", data=f"(get-results {session} ({asked}))")
    GRAMMAR.assertValid(root := etree.fromstring(await response.read()))
    assert root.xpath("object/section/group[@name='adl:titles']/pair[1]/value/text()") == hits["title"]
    assert root.xpath("object[error]/@id") == ["maps:none"]


async def test_the_id_comes_at_once_and_stops_the_query(serve, store):
    slow = NeverAnswers()
    client = await serve(Library(store, others=[slow]))
    session = await session_of(client)
    running = await client.post(
        "/knf/query", data=f"(start-query {session} 5 {EVERYWHERE} (collections slow))"
    )
    key = (await running.content.readline()).decode().removeprefix("query-id: ").strip()
    await call(client, "query", f"(stop-query {session} {key})")
    assert await running.content.read() == b"error: the query was stopped\r\n"
    assert slow.stopped


async def test_a_session_carries_its_users_rights_and_stores_no_password(serve, store, tmp_path):
    client = await serve(guarded_site(store, tmp_path, '[collections.maps]\nallow = "staff"').library)
    ann = await session_of(client, f'(user-data ann "{PASSWORDS["ann"]}")')
    assert (await call(client, "session", f"(get-session-info {ann})"))["user"] == ["ann@staff"]
    query = f"1 {EVERYWHERE} (collections maps)"
    assert (await call(client, "query", f"(start-query {ann} {query})"))["total"] == ["8"]
    for session in (await session_of(client), await session_of(client, "(ann wrong)")):
        assert (
            "no collection"
            in (await call(client, "query", f"(start-query {session} {query})", 400))["error"][0]
        )
        await call(client, "browse", f"(get-browse-graphic {session} maps:sample001)", 400)
    stored = store.registry.entries("knf-session")
    assert not any(b"secret" in each for each in stored.values())
    assert not any(ann[-32:] in key for key in stored)


async def test_sessions_are_bounded(serve, store):
    client = await serve(Library(store, limits=Limits(result_sets=2)))
    oldest, *others = [await session_of(client) for _ in range(3)]
    for session, status in ((oldest, 403), ("made-up", 403), *((each, 200) for each in others)):
        await call(client, "session", f"(get-session-info {session})", status)


async def test_browse_graphics_and_titles_that_look_like_lines(serve, store):
    plain = made_up("maps:plain", "Forged\r\nerror: none")
    link = Link(LinkKind.IMAGE, "https://maps.example.org/1.png")
    put(store, plain, Item("maps", "shown", plain.source, Description([], [link])))
    client = await serve(Library(store))
    session = await session_of(client)
    response = await client.post("/knf/browse", data=f"(get-browse-graphic {session} maps:plain)")
    assert (await response.read()).startswith(b"\x89PNG")
    response = await client.post(
        "/knf/browse", data=f"(get-browse-graphic {session} maps:shown)", allow_redirects=False
    )
    assert response.headers["Location"] == link.url
    hits = await call(client, "query", f"(start-query {session} 9 (title (contains-all-words forged)))")
    assert (hits["title"], "error" in hits) == (["Forged error: none"], False)


async def test_errors(serve, store):
    client = await serve(Library(store))
    session = await session_of(client)
    for interface, text, status, message in (
        ("session", "(start-query)", 400, "allowed: get-session-id, get-session-info"),
        ("query", f"(start-query {session} ten {EVERYWHERE})", 400, "maximum-results is a whole number"),
        ("query", f"(start-query {session} 1)", 400, "takes one expression, not 0"),
        ("query", f"(stop-query {session} 1 2)", 400, "has no place for '2'"),
        ("query", f"(start-query {session} 1 (colour (contains-phrase red)))", 501, "has no bucket 'colour'"),
        ("result", f"(get-results {session} {'x ' * 1_001})", 400, "page_records"),
        ("result", io.BytesIO(b"(" * 1_100_000), 413, "request_bytes"),
    ):
        assert message in (await call(client, interface, text, status))["error"][0]
