"""Every HTTP route and Z39.50 service, against a guarded collection, as each kind of caller.

Two libraries differ only in that one holds the guarded collection `vault`. Whoever may not see it must get
the same reply from both, and the right user must get something that shows the request to be a real one. In a
third, only the access report is guarded, and no reply to a stranger may hold the link.

A new route needs a line in `ROWS`.
"""

import re
from contextlib import AsyncExitStack
from dataclasses import dataclass
from typing import NamedTuple

import pytest
import pytest_asyncio
from aiohttp.test_utils import TestClient, TestServer

from core.embedded.store import EmbeddedStore
from gateway.applications import http_application, z3950_port_application
from protocols.z3950 import codec
from protocols.z3950 import messages as m
from tests.guards import basic, caller, guarded_site
from tests.protocols.adl.asking import document, title
from tests.protocols.sdlip.asking import compare, operation, request, wrapped
from tests.protocols.z3950.client import attributed, init_request, listening, search_request, term
from tests.repositories import prepared, save_sets, store_records

pytestmark = pytest.mark.asyncio(loop_scope="module")

RIGHT = ("root", None)
OTHERS = {"a stranger": ("", None), "a wrong user": ("bob", None), "a wrong password": ("root", "guess")}
LINK = "http://files.example.org/plans.zip"
SECRET_FIELDS = f"""<dc:creator>Quillfeather Survey</dc:creator><dc:identifier>{LINK}</dc:identifier>
<dc:subject>Zymurgy</dc:subject><dc:type>map</dc:type><dc:date>1871</dc:date>"""
SECRET = "Quillfeather"
SETS = '[oai.sets.all-roads]\nname = "Roads"\nwords = "roads"\n'
RULES = {
    "guarded": '[collections.vault]\ntitle = "Strongroom"\nallow = "campus or admins"',
    "without": "",
    "links guarded": '[collections.vault]\nallow.access_report = "admins"',
}


class Row(NamedTuple):
    """In a request, these words stand for ids.

    SET and LEASE: a result set of the right user, in ADL and in SDLIP. OWN: one of the caller.
    SESSION: the caller's session in KNF.
    """

    route: str
    # A pattern that the reply to the right user must match.
    shows: str
    address: str = ""
    body: str | dict | None = None


def adl(service, shows, **arguments):
    return Row(f"/adl/{service}", shows, body=arguments)


def oai(arguments, shows):
    return Row("/oai", shows, f"/oai?verb={arguments}")


def sru(address, shows, route="/sru"):
    return Row(route, shows, address)


def api(address, shows, route=None):
    return Row(f"/api{{boxes}}{route or address.partition('?')[0]}{{slash}}", shows, f"/api{address}")


def api_collection(name, rest, shows, route=None):
    route = f"/collections/{{collectionId}}{route or rest.partition('?')[0]}"
    return api(f"/collections/{name}{rest}", shows, route)


def knf(interface, method, shows):
    return Row(f"/knf/{interface}", shows, body=method.replace(" ", " SESSION ", 1))


def sdlip(body, shows):
    return Row("/sdlip", shows, body=body)


DC = "&metadataPrefix=oai_dc"
ITEM = "oai:adl-gateway.localhost:vault:1"
ROADS = title("roads")
MINE = {"collection": "mine"}
UPLOAD = {"metadata": "id,title\n1,Field notes", "format": "csv"}
ROWS = [
    Row("/", "vault"),
    *(
        Row("/", "Hidden roads", f"/?{each}")
        for each in ("q=roads", "collection=vault", "from=1871", "bucket1=originator&value1=survey")
    ),
    Row("/", "1 result", "/?q=nothing&originator=quillfeather+survey"),
    Row("/advanced", "Strongroom"),
    Row("/search/places", "Ohio", "/search/places?q=ohi"),
    Row("/search/preview", SECRET, "/search/preview?collection=vault"),
    Row("/search/query", "Strongroom", "/search/query?collection=vault"),
    Row("/search/download", "plans.zip", "/search/download?q=roads&as=csv"),
    Row("/search/save", "Strongroom", "/search/save?collection=vault"),
    *(Row("/items/{id}", "plans.zip", f"/items/vault:1{each}") for each in ("", "?as=source", "?as=mods")),
    Row("/collections", "Strongroom"),
    Row("/collections/{name}", "Strongroom", "/collections/vault"),
    Row("/connect", "Strongroom"),
    Row("/status", "vault"),
    Row("/saved", "root_staff.mine"),
    Row("/saved", SECRET, "/saved?search=kept"),
    Row("/saved", "^303", body={"action": "item", "id": "vault:1"}),
    Row("/sign-in", "Password"),
    Row("/sign-out", "^303", body={}),
    Row("/static/{name}", "font", "/static/site.css"),
    Row("/login", "root@staff"),
    Row("/healthz", "ok"),
    Row("/metrics", 'items{collection="vault"} 1'),
    *(Row("/map", "PNG", f"/map?width=32&{each}") for each in ("item=vault:1", "collection=vault")),
    Row("/map/outlines.json", "^400", "/map/outlines.json?detail=vault"),
    *(api(path, "^200") for path in ("", "/conformance", "/openapi", "/places?q=oh")),
    api("/collections", "Strongroom"),
    *(api_collection("vault", rest, "^200") for rest in ("", "/queryables", "/sortables")),
    *(api_collection(name, "/items?q=roads", SECRET) for name in ("vault", "Default", "open,vault")),
    *(api_collection(name, "/items/vault:1", SECRET, "/items/{recordId}") for name in ("vault", "Default")),
    Row("/api{rest}", "^404", "/api/vault"),
    oai("Identify", "sampleIdentifier"),
    oai("ListSets", "Strongroom"),
    oai(f"ListMetadataFormats&identifier={ITEM}", "oai_dc"),
    oai(f"GetRecord{DC}&identifier={ITEM}", SECRET),
    oai(f"ListIdentifiers{DC}", "vault:1"),
    *(
        oai(f"ListRecords{DC}{more}", SECRET)
        for more in ("", "&set=vault", "&set=vault:inner", "&set=all-roads")
    ),
    Row("/oai/", SECRET, f"/oai/?verb=ListRecords{DC}"),
    Row("/oai/style.css", "font"),
    Row("/oai/{prefix}.xsd", "schema", "/oai/adl_buckets.xsd"),
    sru("/sru", "Strongroom"),
    sru("/sru?query=roads", SECRET),
    sru("/sru?query=roads&version=2.0&maximumRecords=0&facetLimit=20", "(?i)zymurgy"),
    sru("/sru?operation=scan&version=1.2&scanClause=dc.creator%3Da", "(?i)quillfeather"),
    sru("/sru?operation=scan&version=1.2&scanClause=dc.identifier%3Da", "plans.zip"),
    sru("/sru?query=cql.resultSetId%3DSET", SECRET),
    sru("/sru/vault", "Strongroom", "/sru/{database}"),
    sru("/sru/vaul?query=roads", "vault", "/sru/{database}"),
    sru("/sru/open,vault?query=roads", SECRET, "/sru/{database}"),
    sru("/sru?query=roads", SECRET, "z3950 /sru"),
    sru("/sru/vault?query=roads", SECRET, "z3950 /sru/{database}"),
    sru("/vault?query=roads", SECRET, "z3950 /{database}"),
    adl("configuration", "vault"),
    adl("status", "vault"),
    adl("collection", "Strongroom", collection="vault"),
    adl("collection", "open", collection="open"),
    adl("identifiers", "vault:1", collection="vault"),
    adl("query", r"^200\s.*\n\d+\n$", query=document(ROADS, ["vault"])),
    *(adl("results", "vault", id=key, op="status") for key in ("SET", "OWN")),
    *(adl("results", SECRET, id=key, op="multiget", to=9, **{"from": 0}) for key in ("SET", "OWN")),
    adl("results", "plans.zip", id="OWN", op="multiget", views="adl:access", to=9, **{"from": 0}),
    adl("results", "roads", id="SET", op="get-query"),
    adl("cancel", "DONE", id="SET"),
    *(
        adl("metadata", "vault:1", id="vault:1", view=f"adl:{view}")
        for view in ("scan", "browse", "view-list")
    ),
    *(adl("metadata", SECRET, id="vault:1", view=f"adl:{view}") for view in ("bucket", "full")),
    adl("metadata", "plans.zip", id="vault:1", view="adl:access"),
    adl("thumbnail", "PNG", id="vault:1"),
    adl("browse", "PNG", id="vault:1"),
    adl("access", "plans.zip", id="vault:1"),
    adl("originals", "^200", item="vault:1"),
    adl("originals", "vault", id="OWN", to=9, **{"from": 0}),
    adl("reference", "^200", op="list"),
    Row("/adl/grammars/{name}", "ELEMENT", "/adl/grammars/ADL-query.dtd"),
    Row("/adl/{service}", "^501", "/adl/vault"),
    adl("personal/list", "root_staff.mine"),
    adl("personal/create", "^200", collection="vault"),
    adl("personal/update", "Renamed", collection="user.root_staff.mine", title="Renamed"),
    adl("personal/add", "^200", collection="user.root_staff.mine", **UPLOAD),
    adl("personal/edit", "^200", collection="user.root_staff.mine", id="1", **UPLOAD),
    adl("personal/remove", "^200", collection="user.root_staff.mine", id="2"),
    adl("personal/delete", "^200", collection="user.root_staff.spare"),
    adl("personal/import", "^200", id="vault:1", **MINE),
    adl("personal/import", "^200", results="SET", **MINE),
    adl("personal/save-results", "^200", name="copy", results="SET"),
    adl("personal/open-results", "^200", name="kept"),
    adl("personal/delete-results", "^200", name="spare"),
    knf("session", "(get-session-info )", "vault"),
    knf("query", "(start-query 9 (title (contains-all-words roads)))", "vault:1"),
    knf("query", "(stop-query 7)", "stopped"),
    knf("result", '(get-results "vault:1")', SECRET),
    knf("browse", '(get-browse-graphic "vault:1")', "PNG"),
    *(sdlip(request(compare("like", "Title", "%roads%"), scope), SECRET) for scope in ("", "vault")),
    sdlip(wrapped("<cql>roads</cql>", resSet="LEASE"), SECRET),
    sdlip(operation("getDocs", serverSID="LEASE", docSelection="1-"), SECRET),
    sdlip(operation("getSessionInfo", serverSID="LEASE"), "^207"),
    sdlip(operation("getSubcollectionInfo"), "Strongroom"),
    sdlip(operation("getPropertyInfo", subcolName="vault"), "^207"),
    Row("/discovery", "Strongroom", body={"query": document(ROADS, ["Default"])}),
    Row("/discovery", "Strongroom", body={"query": document(ROADS, ["vault"])}),
    Row("/discovery/", "ADL-registered-libraries"),
    Row("/discovery/search", "Strongroom", body={"query": document(ROADS, ["Default"])}),
    *(
        Row(f"/discovery/{each}", "^403", body={"url": "http://127.0.0.1"})
        for each in ("register", "withdraw")
    ),
    Row("/gazetteer", "gazetteer-capabilities"),
    Row("/gazetteer/", "gazetteer-capabilities"),
    Row("/gazetteer/gazetteer-service.xsd", "xs:schema"),
    Row("/thesaurus", "feature-types"),
    Row("/thesaurus/{path}", "streams", "/thesaurus/feature-types/get-narrower"),
    Row("/sdlip/", SECRET, body=request(scope="vault")),
]

VAULT, BY_TITLE = (b"vault",), m.SortSpecification(codec.encode_part(m.SortElement(b"title")), 0, 1)
# Each follows a search of everything, which is the set `1`.
Z3950_ROWS = [
    (m.InitRequest, "accepted=True"),
    (search_request(term("roads"), b"2", VAULT, (9, 10, 0)), SECRET),
    (search_request(term("quillfeather"), b"2"), "hits=[1-9]"),
    (search_request(term("roads"), b"2", (b"vaul",)), "number=235"),
    (m.PresentRequest(b"1", 1, 9), SECRET),
    (m.ScanRequest(VAULT, attributed("a", use=1003), 9), "(?i)quillfeather"),
    (m.ScanRequest((b"Default",), attributed("a", use=1003), 9), "(?i)quillfeather"),
    (m.SortRequest((b"1",), b"2", (BY_TITLE,)), "hits=[2-9]"),
    (m.DeleteRequest(0, (b"1",)), "status=0"),
    (m.TriggerRequest(), "status=0"),
    (m.ExtendedRequest(), "read-only"),
    (m.Close(m.CloseReason.FINISHED), "Close"),
]


@dataclass
class Served:
    http: TestClient
    sru_on_z3950: TestClient
    z3950: object

    async def send(self, who, address, body=None, *, client=None):
        headers = {"Sec-Fetch-Site": "same-origin"} | (basic(*who) if who[0] else {})
        method = "GET" if body is None else "POST"
        reply = await (client or self.http).request(
            method, address, data=body, headers=headers, allow_redirects=False
        )
        shown = [reply.headers.get(each) for each in ("Location", "WWW-Authenticate", "Cache-Control")]
        assert "private" in shown[-1]
        return f"{reply.status} {shown}\n{(await reply.read()).decode(errors='replace')}"

    async def result_set(self, who):
        return (await self.send(who, "/adl/query", {"query": document(ROADS, ["Default"])})).split()[-1]

    async def answer(self, row, who):
        numbers = {}
        for name, owner in (("SET", RIGHT), ("OWN", who)):
            if name in repr(row[2:]):
                numbers[name] = await self.result_set(owner)
        if "LEASE" in repr(row.body):
            reply = await self.send(RIGHT, "/sdlip", wrapped("<cql>roads</cql>", stateTimeoutReq=600))
            numbers["LEASE"] = re.search(r"serverSID>(\d+)", reply)[1]
        if "SESSION" in repr(row.body):
            numbers["SESSION"] = (await self.send(who, "/knf/session", '(get-session-id () "x")')).split()[-1]

        def filled(text):
            return re.sub("SET|LEASE|OWN|SESSION", lambda found: numbers[found[0]], str(text))

        if isinstance(body := row.body, dict):
            body = {key: filled(value) for key, value in body.items()}
        client = self.sru_on_z3950 if row.route.startswith("z3950") else self.http
        body = filled(body) if isinstance(body, str) else body
        return await self.send(who, filled(row.address or row.route), body, client=client)

    async def answer_z3950(self, asked, who):
        account = m.Account(who[0].encode(), caller(*who).password.encode())
        init = init_request(credentials=m.Credentials(account=account) if who[0] else None)
        client = await self.z3950.connect()
        replies = [await client.ask(init), await client.search(term("roads"))]
        client.send(init if asked is m.InitRequest else asked)
        if isinstance(asked, m.TriggerRequest):
            client.send(m.DeleteRequest(1))
        return timeless(repr(await client.receive())), repr(replies)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def libraries(tmp_path_factory):
    async with AsyncExitStack() as stack:
        yield {
            name: await serve(stack, tmp_path_factory.mktemp("matrix"), rules)
            for name, rules in RULES.items()
        }


async def serve(stack, folder, rules):
    store = EmbeddedStore(folder / "data")
    stack.callback(store.close)
    if rules:
        store_records(store, "vault", prepared("1", "Hidden roads", SECRET_FIELDS, sets=["inner"]))
    store_records(store, "open", prepared("1", "Open roads", "<dc:creator>Public Works</dc:creator>"))
    site = guarded_site(store, folder, SETS + rules)
    save_sets(site)
    await site.library.refresh()
    stack.push_async_callback(site.library.close)
    applications = http_application(site, 210), z3950_port_application(site)
    clients = [await stack.enter_async_context(TestClient(TestServer(each))) for each in applications]
    served = Served(*clients, await stack.enter_async_context(listening(site.library)))
    await served.send(OTHERS["a wrong user"], "/adl/personal/create", MINE)
    if rules:
        key = await served.result_set(RIGHT)
        for service, arguments in [
            *(("create", {"collection": name}) for name in ("mine", "spare")),
            ("add", MINE | UPLOAD | {"metadata": "id,title\n1,Private roads\n2,Private lanes"}),
            *(("save-results", {"name": name, "results": key}) for name in ("kept", "spare")),
        ]:
            assert (await served.send(RIGHT, f"/adl/personal/{service}", arguments)).startswith("200")
    return served


@pytest.fixture(autouse=True)
def no_delays(monkeypatch):
    monkeypatch.setattr("core.gatekeepers.logins.LONGEST_DELAY", 0)


def timeless(reply):
    """Without times, ports, random ids, and the values of metrics that are no collection's."""
    reply = re.sub(r"(?m)^((?:adl_gateway|process)_(?!.*collection=).*) \S+$", r"\1", reply)
    return re.sub(r"\d{4}-\d\d-\d\d[T ][\d:]+|[0-9a-f]{16,}|\d{5,}", "…", reply)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.address or row.route)
async def test_http(libraries, row):
    guarded, without, links_guarded = libraries.values()
    for name, who in OTHERS.items():
        reply = await guarded.answer(row, who)
        assert SECRET not in reply and timeless(reply) == timeless(await without.answer(row, who)), name
        assert "plans.zip" not in await links_guarded.answer(row, who), name
    assert re.search(row.shows, await guarded.answer(row, RIGHT))


@pytest.mark.parametrize(("asked", "shows"), Z3950_ROWS, ids=lambda each: type(each).__name__)
async def test_z3950(libraries, asked, shows):
    guarded, without, links_guarded = libraries.values()
    for name, who in OTHERS.items():
        assert await guarded.answer_z3950(asked, who) == await without.answer_z3950(asked, who), name
        assert "plans.zip" not in repr(await links_guarded.answer_z3950(asked, who)), name
    assert re.search(shows, (await guarded.answer_z3950(asked, RIGHT))[0])


async def test_every_route_is_in_the_matrix(libraries):
    served = libraries["guarded"]
    routes = {
        port + each.canonical
        for port, client in (("", served.http), ("z3950 ", served.sru_on_z3950))
        for each in client.app.router.resources()
    }
    assert routes == {row.route for row in ROWS}


async def test_every_z3950_service_is_in_the_matrix():
    services = {kind for name, kind in vars(m).items() if name.endswith("Request")} | {m.Close}
    assert services == {asked if asked is m.InitRequest else type(asked) for asked, _ in Z3950_ROWS}
