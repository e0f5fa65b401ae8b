import base64
import zlib

import pytest

from core.access import OPERATOR
from core.buckets import Bucket
from core.collection import About
from core.dates import DateRange
from core.errors import BadValue, Unavailable
from core.footprints import Box
from core.items import Item, Source
from core.library import Library
from core.remote.reading import Surrogate
from core.values import Description, Link, LinkKind, Relationship, Role, Value
from core.vocabularies import Term
from crosswalks.xmltools import parse_xml, serialise
from protocols.adl.collection_report import read_statistics
from protocols.adl.item_reports import report
from protocols.adl.reports import result, result_views
from tests.protocols.adl.asking import NeverAnswers, application, checked, xml
from tests.samples import load_samples
from tests.stores import made_up, put


def linked(*links):
    return Item("a", "1", Source("test", b""), Description([], list(links)))


def test_several_access_points_are_alternatives():
    download = Link(LinkKind.DOWNLOAD, "https://example.org/a.zip?x=1&y=2", "Data", "ZIP")
    assert serialise(report(linked(download), "adl:access")) == (
        b"<ADL-access-report><identifier>a:1</identifier><download><title>Data</title>"
        b"<url>https://example.org/a.zip?x=1&amp;y=2</url><format>ZIP</format></download></ADL-access-report>"
    )
    both = report(linked(download, Link(LinkKind.SERVICE, "https://example.org/wms", format="WMS")), "access")
    assert both.xpath("alternatives/service/protocol/text()") == ["WMS"]


def test_the_thumbnail_is_the_first_browse_image():
    item = linked(Link(LinkKind.IMAGE, "big"), Link(LinkKind.PAGE, "page"), Link(LinkKind.THUMBNAIL, "small"))
    assert report(item, "adl:browse").xpath("image/url/text()") == ["small", "big"]


def test_rights_and_media_types_are_in_the_access_report():
    rights = Value(Bucket.SUBJECT_TEXT, "dc:rights", "Campus only", Role.RIGHTS)
    links = [Link(LinkKind.DOWNLOAD, "https://example.org/a.tif", format="image/tiff")]
    for more in ([], [Link(LinkKind.PAGE, "https://example.org/a")]):
        item = Item("a", "1", Source("test", b""), Description([rights], links + more))
        written = checked(report(item, "access"))
        assert written.xpath("*/rights/text() | //mime-type/text()") == ["Campus only", "image/tiff"]


def test_the_scan_report():
    item = made_up(
        "a:1",
        "Islands & reefs",
        Value(Bucket.LOCATIONS, "t:1", Box(170, -20, 175, -10)),
        Value(Bucket.LOCATIONS, "t:1", Box.point(-175, 5)),
        Value(Bucket.DATES, "t:2", DateRange.from_iso("2010"), Role.PUBLISHED),
        Value(Bucket.DATES, "t:3", DateRange.from_iso("2004/.."), Role.CONTENT),
        Value(Bucket.TYPES, "t:4", Term("maps", "Object Types")),
        Value(Bucket.RELATIONS, "t:5", Relationship("part of", ":series")),
    )
    assert serialise(checked(report(item, "adl:scan"))).decode() == (
        "<ADL-scan-report><identifier>a:1</identifier><collection>a</collection>"
        "<title>Islands &amp; reefs</title>"
        "<box><north>5</north><south>-20</south><east>-175</east><west>170</west></box>"
        "<range><begin>2004</begin><end/></range><type>maps</type><parent>a:series</parent></ADL-scan-report>"
    )


def pairs(source):
    full = checked(parse_xml(serialise(report(Item("a", "1", source), "full"))))
    return [
        ("/".join(pair.xpath("ancestor-or-self::*/@name")), pair.findtext("value"))
        for pair in full.iter("pair")
    ]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (
            Source("mrk", b"=LDR  00000nem a2200000 a 4500\n=001  x1\n=245  1\\$aRoads :$bold <& new>\n"),
            {
                "leader": "00000nem a2200000 a 4500",
                "001": "x1",
                "245/ind1": "1",
                "245/a": "Roads :",
                "245/b": "old <& new>",
            }.items(),
        ),
        (
            Source("fgdc", b'<metadata><a id="1">one <b>two</b> three</a><empty><c/></empty></metadata>'),
            [
                ("metadata/a/@id", "1"),
                ("metadata/a/a", "one"),
                ("metadata/a/b", "two"),
                ("metadata/a/a", "three"),
            ],
        ),
        (
            Source(
                "geojson",
                b'{"p": {"n": ["x", 2.5, false, null], "\\u0001": "y\\u0002"}, "c": [[1, 0]], "e": {}}',
            ),
            [("p/n", "x"), ("p/n", "2.5"), ("p/n", "false"), ("p/", "y"), ("c/c", "1"), ("c/c", "0")],
        ),
        (Source("csv", b'{"cells": {"Sheet name": "Goleta", "Note": ""}}'), [("Sheet name", "Goleta")]),
        (Source("a-local-one", b"<frame><roll>7</roll></frame>"), [("frame/roll", "7")]),
        (Source("a-local-one", b'{"roll": 7}'), [("roll", "7")]),
    ],
)
def test_the_full_report_has_the_source_record(source, expected):
    assert pairs(source) == list(expected)


def test_a_very_deep_record_gives_a_report_that_can_be_parsed():
    assert pairs(Source("fgdc", b"<a>" * 255 + b"x" + b"</a>" * 255))[0][1] == "x"
    assert len(pairs(Source("geojson", b'{"a":' * 400 + b"1" + b"}" * 400))) == 1


def test_bucket_values_stand_in_for_a_record_of_no_known_syntax():
    full = checked(
        report(made_up("a:1", "Goleta", Value(Bucket.LOCATIONS, "t:box", Box(1, 2, 3, 4))), "full")
    )
    assert full.xpath("group/pair/value/text()") == ["Goleta", "[1,2,3,4]"]


async def test_holdings_redirect_to_safe_addresses_only(aiohttp_client, store):
    unsafe = [
        "javascript:alert(1)",
        "data:image/png,x",
        "file:///a.png",
        "//example.org/a",
        "http:///a",
        "http://[",
    ]
    links = {
        "both": [
            (LinkKind.IMAGE, "https://example.org/big"),
            (LinkKind.THUMBNAIL, "HTTP://example.org/small"),
        ],
        "one": [(LinkKind.IMAGE, "ftp://example.org/a b%20é\r\nX: y?q=1&r=2")],
        "data": [(LinkKind.PAGE, "https://example.org/page"), (LinkKind.DOWNLOAD, "https://example.org/zip")],
        "unsafe": [(kind, url) for kind in LinkKind for url in unsafe],
    }
    described = {name: Description([], [Link(*each) for each in given]) for name, given in links.items()}
    put(store, *(Item("a", name, Source("test", b""), each) for name, each in described.items()))
    client = await aiohttp_client(application(Library(store)))

    async def get(service, name):
        return await client.get(f"/adl/{service}", params={"id": f"a:{name}"}, allow_redirects=False)

    for service, name, target in [
        ("thumbnail", "both", "HTTP://example.org/small"),
        ("browse", "both", "https://example.org/big"),
        ("thumbnail", "one", "ftp://example.org/a%20b%20%C3%A9%0D%0AX:%20y?q=1&r=2"),
        ("access", "data", "https://example.org/zip"),
    ]:
        response = await get(service, name)
        assert (response.status, response.headers["Location"]) == (302, target)
    for service, name in (("thumbnail", "unsafe"), ("browse", "data")):
        response = await get(service, name)
        assert (response.status, response.content_type) == (200, "image/png")
        assert (await response.read()).startswith(b"\x89PNG")
    assert checked(parse_xml(await (await get("access", "unsafe")).read())).tag == "ADL-access-report"
    assert (await get("thumbnail", "missing")).status == 400


async def test_the_collection_report(aiohttp_client, store):
    load_samples(store)
    about = About(title="Map room", scope="The world", contact="Example Library")
    library = Library(store, described={"maps": about}, others=[NeverAnswers()])
    client = await aiohttp_client(application(library))
    written = await xml(client, "collection", collection="Maps")
    told = [
        written.findtext(tag) for tag in ("collection", "title", "scope", "responsible-party", "item-count")
    ]
    assert told == ["maps", "Map room", "The world", "Example Library", "8"]
    assert written.xpath("//bucket[@name='adl:assigned-terms']/field[@uri='marc:650']/@items") == ["7"]
    assert written.xpath("//term[@name='maps']/@items | //term[@name='nautical charts']/@items") == ["8", "2"]
    statistics = read_statistics(written)
    assert statistics == await library.statistics(OPERATOR, "maps")
    assert statistics.places.count(Box(179, 50, -179, 60)) == 2
    assert statistics.dates.count(DateRange.from_iso("1950/1959")) == 2
    for arguments in ({"collection": "slow"}, {"collection": "maps", "statistics": "false"}):
        bare = await xml(client, "collection", **arguments)
        assert read_statistics(bare) is None
        assert bare.xpath("//bucket[@name='adl:types']//term[@name='maps']") and not bare.xpath("//@items")
    table = written.find("spatial-histogram/table")
    for damage in (
        "AAAA",
        "A",
        base64.b64encode(zlib.compress(bytes(5_000_000))),
        base64.b64encode(zlib.compress(bytes(8))),
    ):
        table.text = damage
        with pytest.raises(BadValue):
            read_statistics(written).places.count(Box(0, 0, 1, 1))


def test_a_remote_record_that_could_not_be_had_does_not_look_deleted():
    unread = result(Surrogate("union", 0, Unavailable("the target went away")), result_views(None))
    assert checked(unread).findtext("exception") == "the target went away"
