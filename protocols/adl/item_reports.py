"""The reports on one item, and the names by which a client asks for them."""

import re
from collections.abc import Callable

from lxml import etree

from core.access import View
from core.buckets import Bucket
from core.dates import DateRange
from core.errors import InvalidQuery
from core.footprints import envelope
from core.items import Item
from core.values import Link, LinkKind, Relationship, Role
from core.vocabularies import Term
from crosswalks import adl_buckets
from crosswalks.converts import PART_OF
from crosswalks.formats import formats, writer_for
from crosswalks.xmltools import Element, add, parse_xml

VIEW_LIST = "adl:view-list"

_MEDIA_TYPE = re.compile(r"(?:application|audio|image|model|text|video)/[\w.+-]+")
_ACCESS_POINTS = {
    LinkKind.DOWNLOAD: ("download", "format"),
    LinkKind.SERVICE: ("service", "protocol"),
    LinkKind.PAGE: ("web-interface", ""),
}


def view_name(written: str) -> str:
    """Clients from before 2003 leave the prefix out."""
    name = written.strip().lower()
    return f"adl:{name}" if f"adl:{name}" in (*STANDARD_VIEWS, VIEW_LIST) else name


def shown_by(written_view: str) -> tuple[View, ...]:
    """What a caller must be allowed to see for `report` to give that view."""
    view = view_name(written_view)
    if view in STANDARD_VIEWS:
        return (STANDARD_VIEWS[view],)
    if view == VIEW_LIST:
        return ()
    if view not in _format_views():
        allowed = ", ".join([*STANDARD_VIEWS, *_format_views(), VIEW_LIST])
        raise InvalidQuery(f"there is no view {written_view[:50]!r}; allowed: {allowed}")
    return (View.FULL,)


def report(item: Item, written_view: str) -> Element:
    view, shown = view_name(written_view), shown_by(written_view)
    if view == VIEW_LIST:
        root = about("ADL-view-list", item)
        for name in (*STANDARD_VIEWS, *_format_views()):
            add(root, "view", name)
        return root
    return REPORTS[shown[0]](item) if view in STANDARD_VIEWS else parse_xml(writer_for(view).record(item))


def about(tag: str, item: Item) -> Element:
    root = etree.Element(tag)
    add(root, "identifier", item.id)
    return root


def _format_views() -> list[str]:
    written = ((name, each.writer) for name, each in formats().items() if name != "adl_buckets")
    return [name for name, writer in written if writer and writer.media_type.endswith("xml")]


def _scan_report(item: Item) -> Element:
    """The older client finds its elements by their bare start tags, so they have no attributes."""
    root = about("ADL-scan-report", item)
    add(root, "collection", item.collection)
    if title := item.title:
        add(root, "title", title)
    if footprints := item.footprints:
        root.append(parse_xml(adl_buckets.footprint_xml(envelope(footprints)).encode()))
    if dates := item.data(Bucket.DATES, DateRange, Role.CONTENT) or item.dates:
        root.append(parse_xml(adl_buckets.dates_xml(dates[0]).encode()))
    # An item with a feature type and no other is a place, and that is its type.
    for term in item.data(Bucket.TYPES, Term) or item.data(Bucket.FEATURE_TYPES, Term):
        add(root, "type", term.text)
    for term in item.data(Bucket.FORMATS, Term):
        add(root, "format", term.text)
    for related in item.data(Bucket.RELATIONS, Relationship):
        if related.relation == PART_OF:
            add(root, "parent", (item.collection if related.target.startswith(":") else "") + related.target)
    return root


def _full_report(item: Item) -> Element:
    # It imports the readers of MARC and of spreadsheets.
    from crosswalks.full_report import full_report

    return full_report(item)


def _browse_report(item: Item) -> Element:
    root = about("ADL-browse-report", item)
    for kind in (LinkKind.THUMBNAIL, LinkKind.IMAGE):
        for link in (link for link in item.links if link.kind is kind):
            image = add(root, "image")
            add(image, "url", link.url)
            if link.format:
                add(image, "format", link.format)
    return root


def _access_report(item: Item) -> Element:
    root = about("ADL-access-report", item)
    links = [link for link in item.links if link.kind in _ACCESS_POINTS]
    rights = " ".join(item.data(Bucket.SUBJECT_TEXT, str, Role.RIGHTS))
    if len(links) == 1:
        _add_access_point(root, links[0], rights)
    elif links:
        alternatives = add(root, "alternatives")
        if rights:
            add(alternatives, "rights", rights)
        for link in links:
            _add_access_point(alternatives, link)
    return root


def _add_access_point(parent: Element, link: Link, rights: str = "") -> None:
    tag, format_tag = _ACCESS_POINTS[link.kind]
    point = add(parent, tag)
    if link.title:
        add(point, "title", link.title)
    if rights:
        add(point, "rights", rights)
    add(point, "url", link.url)
    if link.format and format_tag:
        add(point, format_tag, link.format)
    if link.kind is LinkKind.DOWNLOAD and _MEDIA_TYPE.fullmatch(link.format):
        add(point, "mime-type", link.format)


# In the order in which a result holds them.
REPORTS: dict[View, Callable[[Item], Element]] = {
    View.BUCKET: lambda item: parse_xml(adl_buckets.report(item)),
    View.BROWSE: _browse_report,
    View.ACCESS: _access_report,
    View.SCAN: _scan_report,
    View.FULL: _full_report,
}
STANDARD_VIEWS = {f"adl:{view}": view for view in REPORTS}
