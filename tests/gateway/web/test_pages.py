"""The pages without scripts, over the demo's records."""

import csv
import io
import json
import re
from urllib.parse import quote

import pymarc
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.buckets import Bucket
from core.embedded.store import EmbeddedStore
from core.errors import BadValue
from core.items import Source
from core.storage.packing import pack
from core.values import Description, Link, LinkKind, Role, Value
from gateway.web.settings import WebSettings
from gateway.web.timelines import timeline
from tests.gateway.web.browsing import client_of, read, tally, texts, titles
from tests.samples import SAMPLES, load_files, load_samples

MARKUP = '</script><script>alert(1)</script><img src=x onerror="alert(1)">'
ODD_ID = "odd:a/b c?d#é%2F"
PICTURE = "https://pictures.example.org/1.jpg"


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    store = EmbeddedStore(tmp_path_factory.mktemp("pages"))
    load_samples(store)
    assert load_files(store, "surveys", SAMPLES / "surveys.csv").is_clean
    values = [
        Value(Bucket.TITLES, "test:title", f"Odd {MARKUP}", Role.TITLE),
        Value(Bucket.ORIGINATORS, "test:creator", MARKUP, Role.CREATOR),
        Value(Bucket.SUBJECT_TEXT, "test:abstract", MARKUP, Role.ABSTRACT),
        Value(Bucket.SUBJECT_TEXT, "test:note", "javascript:alert(1)"),
    ]
    links = [
        Link(LinkKind.PAGE, "javascript:alert(1)", MARKUP),
        Link(LinkKind.DOWNLOAD, "ftp://files.example.org/1.zip"),
        Link(LinkKind.THUMBNAIL, PICTURE),
    ]
    record = pack(ODD_ID.partition(":")[2], Source("test", MARKUP.encode()), Description(values, links), None)
    with store.writer() as writer, writer.transaction("odd") as transaction:
        transaction.put([record])
    yield store
    store.close()


@pytest.fixture
async def client(aiohttp_client, held, tmp_path):
    return await client_of(aiohttp_client, held, tmp_path)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("q=glaciers&collection=surveys", ["Glaciers of Mount Rainier", "Ice caps of Iceland"]),
        ("place=Iceland&collection=surveys", ["Ice caps of Iceland"]),
        ("bbox=170,-25,-170,-10&relation=within&collection=surveys", ["Reefs and passages of Fiji"]),
        ("polygon=170,-25,190,-25,180,0&relation=within&collection=surveys", ["Reefs and passages of Fiji"]),
        ("bbox=-19,64,0,-18,65,9&relation=covers&collection=surveys,photos", ["Ice caps of Iceland"]),
        ("datetime=../1890-01-01T00:00:00Z&collection=surveys", ["Harbours of Alexandria"]),
        ("from=2020&type=vector+data&format=geojson", ["Shorelines of Great Salt Lake"]),
        ("originator=Example+Underwriters&type=city+maps,globes", ["Streetcar lines of Los Angeles"]),
        (
            "value1=glaciers&join2=or&value2=reefs&join3=not&bucket3=types&value3=images&collection=surveys",
            ["Ice caps of Iceland", "Reefs and passages of Fiji"],
        ),
        ("value1=glaciers&field1=csv:title", ["Glaciers of Mount Rainier"]),
        ("bucket1=scale&op1=less-than&value1=1:1,000", ["Fire insurance plan of Sacramento"]),
    ],
)
async def test_searches(client, query, expected):
    assert sorted(titles(await read(client, f"/?{query}"))) == expected


async def test_each_facet_finds_as_many_as_it_says(client):
    page = await read(client, "/?place=California")
    assert texts(page, "//aside//h2") == ["When", "Collection", "Type", "Format", "Originator"]
    for link in page.xpath("//aside//li/a"):
        count = link.find("span[@class='count']").text
        assert tally(await read(client, link.get("href"))).split()[0] == count, link.get("href")


async def test_pages_follow_each_other_in_order(client):
    address, seen = ["/?collection=surveys&sort=oldest"], []
    while address:
        page = await read(client, address[0])
        seen += texts(page, "//p[@class='byline']/b")
        address = page.xpath("//a[@rel='next']/@href")
    assert len(seen) == 38 and seen == sorted(seen, key=lambda text: text[:4])
    assert len(json.loads(page.xpath("//@data-sample")[0])) == 4 * 38
    assert titles(await read(client, "/?collection=surveys&sort=oldest&page=99")) == titles(page)


@pytest.mark.parametrize(
    ("query", "field", "says"),
    [
        ("q=%21%21", "q", "no words"),
        ("from=soon", "from", "Not a date"),
        ("from=2000&to=1900", "to", "ends before it begins"),
        ("place=Califronia", "place", "no place"),
        ("place=Ohio&relation=near", "relation", "overlaps, within, covers"),
        ("bucket1=dates&value1=soon", "value1", "not a date"),
        ("bucket1=dates&op1=phrase&value1=1900", "value1", "choose among"),
        ("bucket1=titels&value1=x", "value1", "no bucket"),
    ],
)
async def test_a_bad_field_gets_its_message(client, query, field, says):
    page = await read(client, f"/?{query}", 400)
    [marked] = page.xpath("//*[@aria-invalid]")
    assert marked.get("name") == field and says in marked.getparent().text_content()


@pytest.mark.parametrize(
    "query",
    [
        "bbox=1,2,3",
        "bbox=0,nan,1,1",
        "bbox=0,9,1,1",
        "polygon=1,2",
        "page=0",
        "sort=x",
        "type=zz",
        "collection=zz",
    ],
)
async def test_a_bad_parameter_without_a_field_can_be_left_out(client, query):
    page = await read(client, f"/?q=reefs&{query}", 400)
    [address] = page.xpath("//p[@class='notice bad']/a/@href")
    assert tally(await read(client, address)) == "2 results"


async def test_no_hits_says_what_to_loosen(client):
    page = await read(client, "/?q=iceland&to=1900&type=data+sets")
    assert texts(page, "//ul[@class='loosenings']/li") == ["Leave out Dates: until 1900 1 result"]


async def test_markup_stays_text_and_only_safe_addresses_are_links(client):
    results = await read(client, "/?collection=odd")
    [address] = results.xpath("//li[@class='card']//a/@href")
    assert address == f"/items/{quote(ODD_ID, safe=':')}"
    item = await read(client, address)
    asked = [await read(client, f"{path}?q={quote(MARKUP)}") for path in ("/", "/advanced", "/search/query")]
    for page in (results, item, *asked, await read(client, f"/items/{quote(MARKUP, safe='')}", 404)):
        assert not page.xpath("//*[@onerror or @style] | //style | //script[not(@src or @type)]")
        assert all(re.match("/|#|ftp:|https?:", each) for each in page.xpath("//@href | //@src"))
    assert texts(item, "//h1") == [f"Odd {MARKUP}"]
    assert json.loads(item.xpath("//script[@type]/text()")[0])["description"] == MARKUP
    source = await client.get(f"{address}?as=source")
    assert source.headers["Content-Disposition"].startswith("attachment")
    assert "default-src 'none'" in source.headers["Content-Security-Policy"]


@pytest.mark.parametrize("is_on", [False, True])
async def test_images_of_other_hosts_are_a_setting(aiohttp_client, held, tmp_path, is_on):
    client = await client_of(aiohttp_client, held, tmp_path, f"[web]\nremote_images = {str(is_on).lower()}")
    assert (PICTURE in (await read(client, "/?collection=odd")).xpath("//img/@src")) == is_on
    assert ("https:" in (await client.get("/")).headers["Content-Security-Policy"]) == is_on


def test_a_tile_server_enters_the_policy():
    settings = WebSettings(tiles="https://{s}.tiles.example.org/{z}/{x}/{y}.png")
    assert "img-src 'self' data: https://*.tiles.example.org;" in settings.content_security_policy
    for wrong in (
        "https://tiles.example.org/",
        "https://a;script-src/{z}/{x}/{y}",
        "//x.example/{z}/{x}/{y}",
    ):
        with pytest.raises(BadValue):
            WebSettings(tiles=wrong)


async def test_an_item_has_its_sources_and_every_download(client):
    page = await read(client, "/items/maps:sample001")
    assert "marc:245 Title Statement" in texts(page, "//td")
    assert "=245  10$aGoleta Valley" in page.xpath("string(//details/pre)")
    assert texts(page, "//*[@class='citation']//code")[0].startswith(
        "Example Survey Office (1967). Goleta Valley"
    )
    schema = json.loads(page.xpath("//script[@type]/text()")[0])
    assert (schema["@type"], schema["datePublished"]) == ("Map", "1967")
    downloads = page.xpath("//ul[@class='pills']//@href")
    assert len(downloads) > 10
    for address in downloads:
        assert b"Goleta Valley" in await (await client.get(address)).read(), address


async def test_a_sheet_leads_to_its_series_and_back(client):
    sheet = await read(client, "/items/surveys:coast-03")
    series = await read(client, sheet.xpath("//dt[.='Part of']/following::a/@href")[0])
    assert texts(series, "//h1") == ["Pacific coast topographic series"]
    assert tally(await read(client, series.xpath("//dt[.='Parts']/following::a/@href")[0])) == "17 results"


async def test_a_search_is_downloaded_whole(aiohttp_client, held, tmp_path):
    client = await client_of(aiohttp_client, held, tmp_path, "[limits]\npage_records = 10\nkept_hits = 40")

    async def file(name):
        return await (await client.get(f"/search/download?collection=surveys&as={name}")).read()

    assert len(json.loads(await file("geojson"))["features"]) == 38
    assert len(list(csv.DictReader(io.StringIO((await file("csv")).decode("utf-8-sig"))))) == 38
    assert len({each.title for each in pymarc.MARCReader(await file("marc"))}) == 38
    assert "limits.kept_hits" in (await read(client, "/search/download", 400)).text_content()


@pytest.mark.parametrize(
    "query", ["q=quadrangle&place=California&to=1905", "originator=Example+Underwriters"]
)
async def test_the_shown_queries_find_the_same(client, query):
    hits = tally(await read(client, f"/?{query}")).split()[0]
    page = await read(client, f"/search/query?{query}")
    pqf, cql, xml = page.xpath("//pre/text()")
    assert "@attr" in pqf
    assert f"numberOfRecords>{hits}<" in await (await client.get("/sru", params={"query": cql})).text()
    key = (await (await client.post("/adl/query", data={"query": xml})).text()).strip()
    listed = await client.get(f"/adl/results?id={key}&op=multiget&from=0&to=99&views=adl:scan")
    assert (await listed.text()).count("<ADL-scan-report") == int(hits)


async def test_collections(client):
    assert "38 items" in texts(await read(client, "/collections"), "//p[@class='tags']")
    page = await read(client, "/collections/surveys")
    assert "Topographic maps18" in texts(page, "//ul[@class='tallies']/li")
    bar = page.xpath("//svg/a")[3]
    assert tally(await read(client, bar.get("href"))).split()[0] == bar.findtext("title").split()[-2]
    await read(client, "/collections/nothing", 404)


async def test_behind_a_proxy_every_address_has_its_path(aiohttp_client, held, tmp_path):
    base = "https://maps.example.org/gateway"
    client = await client_of(aiohttp_client, held, tmp_path, f'[library]\nbase_url = "{base}"')
    for address in ("/?q=goleta", "/items/maps:sample001", "/collections/maps", "/advanced", "/connect"):
        page = await read(client, address)
        assert all(each.startswith(("/gateway/", "#")) for each in page.xpath("//@href | //@src | //@action"))
    assert {"maps.example.org", "2100", f"{base}/sru", f"{base}/oai", f"{base}/sdlip"} < {
        *texts(page, "//code")
    }


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("*/*", "html"),
        ("text/plain", "plain"),
        ("application/json", "plain"),
        ("text/html;q=0, */*", "plain"),
    ],
)
async def test_the_home_page_is_plain_for_who_wants_no_html(client, accept, expected):
    assert (await client.get("/", headers={"Accept": accept})).content_type == f"text/{expected}"


@given(st.dictionaries(st.integers(-9_000, 9_000), st.integers(1, 10_000), min_size=1))
def test_a_timeline_counts_every_item_once(years):
    bars = timeline(years).bars
    assert len(bars) <= 32 and sum(bar.items for bar in bars) == sum(years.values())
    assert all(bar.dates for bar in bars)
