"""Made-up records, asked for over HTTP."""

from contextlib import AsyncExitStack

import pytest
import pytest_asyncio
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer
from openapi_spec_validator import validate

from core.buckets import Bucket
from core.dates import DateRange
from core.embedded.store import EmbeddedStore
from core.footprints import Box
from core.identifiers import Identifier
from core.items import Item
from core.library import Library
from core.limits import Limits
from core.values import Description, Link, LinkKind, Role, Value
from core.vocabularies import OBJECT_TYPES
from gateway.applications import http_application
from protocols.records_api import server
from tests.fake_targets import remote
from tests.guards import basic, guarded_site
from tests.stores import made_up, put

pytestmark = pytest.mark.asyncio(loop_scope="module")

ODD_ID = "http://x.example.org/a b?c#d,e%20{f}"
ITEMS = "/api/collections/Default/items"
BROWSER = {"Accept": "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"}


def sample(identifier, title, box, dates, kind="maps", *more):
    values = [
        Value(Bucket.DATES, "test:date", DateRange.from_iso(dates)),
        Value(Bucket.TYPES, "test:type", OBJECT_TYPES.term(kind)),
        *([Value(Bucket.LOCATIONS, "test:box", box)] if box else []),
    ]
    return made_up(identifier, title, *values, *more)


def linked(item, *links):
    return Item(item.collection, item.local_id, item.source, Description(item.values, list(links)))


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def client(tmp_path_factory):
    store = EmbeddedStore(tmp_path_factory.mktemp("api") / "data")
    isbn = Value(Bucket.IDENTIFIERS, "test:isbn", Identifier("0-607-61992-9", "ISBN"))
    author = Value(Bucket.ORIGINATORS, "test:author", "Buckeye Survey", Role.ORGANIZATION)
    put(
        store,
        sample("maps:ohio", "Roads of Ohio", Box(-84, 39, -81, 41), "1950", "road maps", isbn, author),
        sample("maps:fiji", "Fiji reefs", Box(177, -19, -178, -16), "1990-05-17"),
        linked(
            sample("maps:well", "Ohio well log", Box.point(-83, 40), "2001/..", "tables"),
            Link(LinkKind.SERVICE, "http://x.example.org/wms", format="WMS"),
            Link(LinkKind.PAGE, "javascript:alert(1)"),
        ),
        sample(f"texts:{ODD_ID}", "Ancient roads", None, "-0500", "books"),
    )
    others = [remote("far", 3), remote("down", 3, is_down=True), remote("breaking", 9, breaks_at=2)]
    library = Library(store, limits=Limits(page_records=50), others=others)
    await library.refresh()
    application = web.Application()
    application.add_routes(server.routes(library))
    async with AsyncExitStack() as stack:
        stack.callback(store.close)
        stack.push_async_callback(library.close)
        yield await stack.enter_async_context(TestClient(TestServer(application)))


async def get(client, address, status=200, **options):
    reply = await client.session.get(address if "://" in address[:8] else client.make_url(address), **options)
    assert reply.status == status, await reply.text()
    return await reply.json(content_type=None)


def hrefs(document):
    return {each["rel"].rpartition("/")[2]: each["href"] for each in document["links"]}


def local_ids(page):
    return [each["id"].partition(":")[2].replace(ODD_ID, "odd") for each in page["features"]]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("q=ROADS", "ohio odd"),
        ("q=ohio roads", "ohio"),
        ('q="ohio roads"', ""),
        ('q="roads, of ohio",reef*', "ohio fiji"),
        ("q=&bbox=&type=", "ohio fiji well odd"),
        ("bbox=-83.5,39.5,-82,40.5", "ohio well"),
        ("bbox=-83.5,39.5,0,-82,40.5,100", "ohio well"),
        ("bbox=179,-20,-179,0", "fiji"),
        ("bbox=181,-20,185,0", "fiji"),
        ("bbox=0,-20,170,0", ""),
        ("datetime=1950-06-01T12:00:00Z", "ohio"),
        ("datetime=1990-05-17T23:59:59.5+02:00/..", "fiji well"),
        ("datetime=/1960", "ohio odd"),
        ("datetime=../..", "ohio fiji well odd"),
        ("type=map", "ohio fiji"),
        ("type=dataset,books", "well odd"),
        ("ids=maps:fiji,well", "fiji well"),
        ("externalIds=0607619929", "ohio"),
        ("externalids=isbn:9780607619928,other", "ohio"),
        ("externalIds=ISSN:0607619929", ""),
        ("place=Ohio&type=maps&datetime=1900/2000", "ohio"),
    ],
)
async def test_searches(client, query, expected):
    page = await get(client, f"{ITEMS}?{query}")
    assert sorted(local_ids(page)) == sorted(expected.split())
    assert page["numberMatched"] == page["numberReturned"] == len(expected.split())


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ("title", "odd fiji well ohio"),
        ("-date", "well fiji ohio odd"),
        ("+creator,-title", "ohio well fiji odd"),
    ],
)
async def test_following_next_gives_every_record_once_in_order(client, order, expected):
    address, seen = f"{ITEMS}?sortby={order}&limit=3", []
    while address:
        page = await get(client, address)
        seen += local_ids(page)
        address = hrefs(page).get("next")
    assert seen == expected.split()
    assert local_ids(await get(client, hrefs(page)["prev"])) == seen[:3]


async def test_a_limit_that_is_too_high_is_lowered(client):
    assert "limit=50&" in hrefs(await get(client, f"{ITEMS}?limit=99999"))["self"]
    assert (await get(client, f"{ITEMS}?offset=99"))["features"] == []


@pytest.mark.parametrize(
    "query",
    [
        *("bbox=1,2,3", "bbox=nan,0,1,1", "bbox=0,95,1,99", "bbox=0,5,1,4", "bbox=1e999,0,1,1"),
        *("datetime=soon", "datetime=2001/1999", "datetime=2001-02-30", "datetime=2001-02-03T25:00:00Z"),
        *("limit=0", "limit=x", "offset=-1", "offset=" + "9" * 30, "limit=1&limit=2"),
        *("type=mapz", "type=,", "sortby=size", "q=!!", "externalIds=ISBN:", "f=xml", "filter=a", "bbx=1"),
    ],
)
async def test_a_bad_parameter_is_named(client, query):
    assert query.partition("=")[0] in (await get(client, f"{ITEMS}?{query}", 400))["description"]


async def test_what_is_not_there(client):
    for path in (
        "/collections/mapz/items",
        "/collections/maps/items/9",
        "/collections/texts/items/maps:ohio",
        "/x",
    ):
        assert (await get(client, f"/api{path}", 404))["code"] == "NotFound"
    assert (await client.post(ITEMS)).status == 405


async def test_records(client):
    odd, fiji, well, ohio = (await get(client, f"{ITEMS}?sortby=title"))["features"]
    assert (odd["geometry"], odd["time"], odd["properties"]["date"]) == (None, None, "-0500/-0500")
    assert fiji["bbox"] == [177, -19, -178, -16] and fiji["time"] == {"date": "1990-05-17"}
    assert [ring[0][0] for [ring] in fiji["geometry"]["coordinates"]] == [177, -180]
    assert well["time"] == {"interval": ["2001-01-01", ".."]}
    assert "javascript" not in str(well) and "OGC:WMS" in str(well["links"])
    assert ohio["time"] == {"interval": ["1950-01-01", "1950-12-31"]}
    assert ohio["properties"]["contacts"] == [{"organization": "Buckeye Survey", "roles": ["creator"]}]
    assert ohio["properties"]["externalIds"] == [{"scheme": "ISBN", "value": "0-607-61992-9"}]
    assert hrefs(ohio)["preview"].endswith("/map?item=maps:ohio")
    for each in (odd, ohio):
        alone = await get(client, hrefs(each)["self"])
        assert alone["properties"] == each["properties"] and "profile" in hrefs(alone)
    assert local_ids(await get(client, ITEMS, params={"ids": odd["id"]})) == ["odd"]
    assert (await get(client, "/api/collections/MAPS/items/ohio"))["id"] == "maps:ohio"


async def test_under_boxes_every_geometry_is_one_rectangle(client):
    page = await get(client, "/api/boxes/collections/maps/items?sortby=title&limit=2")
    rings = [each["geometry"]["coordinates"][0] for each in page["features"]]
    assert [(*ring[0], *ring[2]) for ring in rings] == [(177, -19, 182, -16), (-83, 40, -83, 40)]
    assert "/api/boxes/" in hrefs(page)["next"]


async def test_the_links_lead_to_every_description(client):
    landing = hrefs(await get(client, "/api/"))
    assert any(
        each.endswith("record-core") for each in (await get(client, landing["conformance"]))["conformsTo"]
    )
    listed = (await get(client, landing["data"]))["collections"]
    assert [each["id"] for each in listed][:3] == ["Default", "maps", "texts"]
    for each in listed:
        assert (await get(client, hrefs(each)["self"])).items() >= each.items()
        assert (each["type"], each["itemType"]) == ("Collection", "record")
    maps = await client.get("/api/collections/maps", headers={"Accept": "application/ogc-catalog+json"})
    assert maps.content_type == "application/ogc-catalog+json"
    maps = await maps.json(content_type=None)
    assert maps["extent"]["spatial"]["bbox"] == [[176, -20, -80, 42]]
    assert maps["extent"]["temporal"]["interval"] == [["1950-01-01T00:00:00Z", None]]
    for kind, parameter in (("sortables", "sortby={}"), ("queryables", "{}=maps")):
        schema = await get(client, hrefs(maps)[kind])
        assert schema["$id"] == hrefs(maps)[kind] and schema["properties"]
        for name in schema["properties"]:
            await get(client, f"{hrefs(maps)['items']}?{parameter.format(name)}")


async def test_the_definition_is_valid_and_true(client):
    definition = await get(client, hrefs(await get(client, "/api"))["service-desc"])
    validate(definition)
    for path, operations in definition["paths"].items():
        reply = await client.get("/api" + path.format(collectionId="maps", recordId="ohio"))
        [(media_type, content)] = operations["get"]["responses"]["200"]["content"].items()
        assert reply.headers["Content-Type"] in (media_type, "application/json")
        assert set(content["schema"]["required"]) <= set(await reply.json(content_type=None))


async def test_places(client):
    page = await get(client, f"{ITEMS}?place=Springfield")
    assert page["place"]["name"] == "Springfield" and page["place"]["others"]
    assert "Ohio" in str((await get(client, f"{ITEMS}?place=Ohioo", 400))["suggestions"])
    places = (await get(client, "/api/places?q=santa bar&limit=2"))["places"]
    assert len(places) == 2 and all(each["name"].startswith("Santa B") for each in places)


async def test_each_collection_has_a_status_and_a_failure_is_not_zero_hits(client):
    page = await get(client, "/api/collections/far,down/items?q=map")
    assert (page["numberReturned"], page["isComplete"]) == (3, False)
    assert [each["status"] for each in page["collections"]] == ["complete", "failed"]
    assert "refused" in page["collections"][1]["description"]
    assert (await get(client, hrefs(page["features"][0])["self"]))["id"] == "far:0"
    assert (await get(client, "/api/collections/down/items?q=map", 503))["code"] == "Unavailable"
    page = await get(client, "/api/collections/far,breaking/items?q=map")
    assert not page["isComplete"] and page["collections"][1]["status"] != "complete"


@pytest.mark.parametrize(
    ("path", "page"),
    [
        ("", "/"),
        ("/collections", "/collections"),
        ("/collections/maps", "/collections/maps"),
        ("/collections/maps/items/ohio", "/items/maps:ohio"),
        (
            "/collections/Default/items?q=a b&datetime=1950-01-01T00:00:00Z/..",
            "/?q=a+b&datetime=1950-01-01/..",
        ),
        ("/collections/maps,far/items?bbox=1,2,0,3,4,9", "/?bbox=1,2,3,4&collection=maps&collection=far"),
    ],
)
async def test_html_leads_to_the_pages(client, path, page):
    for options in ({"headers": BROWSER}, {"params": {"f": "html"}}):
        reply = await client.get(f"/api{path}", allow_redirects=False, **options)
        assert reply.headers["Location"] == str(client.make_url("")) + page
    await get(client, f"/api{path}", headers=BROWSER, params={"f": "json"})


async def test_a_search_that_no_page_can_state_stays_json(client):
    assert local_ids(await get(client, f"{ITEMS}?ids=fiji", headers=BROWSER)) == ["fiji"]
    await get(client, f"{ITEMS}?ids=fiji&f=html", 400)


async def test_other_origins_may_read(client):
    for reply in (await client.get(ITEMS), await client.get(f"{ITEMS}?x=1"), await client.options(ITEMS)):
        assert reply.headers["Access-Control-Allow-Origin"] == "*"


async def test_other_origins_get_only_what_anyone_may_read(tmp_path):
    store = EmbeddedStore(tmp_path / "data")
    put(store, made_up("open:1", "Roads"), made_up("near:1", "Roads"), made_up("vault:1", "Roads"))
    rules = """[gatekeepers.here]\ntype = "ip"\nnetworks = ["127.0.0.0/8"]\n[collections.near]\nallow = "here"
        [collections.vault]\nallow = "staff"
        [collections.open]\ndescription = "Hush"\nallow.describe = "nobody"\n"""
    site = guarded_site(store, tmp_path, rules)
    await site.library.refresh()
    async with TestClient(TestServer(http_application(site, 0)), headers=basic("ann")) as client:
        own = await client.get(ITEMS)
        assert (await own.json())["numberMatched"] == 3 and "Access-Control-Allow-Origin" not in own.headers
        other = await client.get(ITEMS, headers={"Origin": "https://elsewhere.example.org"})
        assert [each["id"] for each in (await other.json())["features"]] == ["open:1"]
        assert other.headers["Access-Control-Allow-Origin"] == "*" and "Origin" in other.headers["Vary"]
        assert "Hush" not in str([await get(client, f"/api/collections{rest}") for rest in ("", "/open")])
    store.close()
