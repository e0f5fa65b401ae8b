from core.items import Item, Source
from core.values import Description, Link, LinkKind
from crosswalks.xmltools import serialise
from protocols.adl.item_reports import report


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
