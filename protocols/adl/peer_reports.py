"""Reads the documents of another ADL server, without I/O."""

from collections.abc import Iterator
from typing import NamedTuple

from core.buckets import BucketType
from core.collection import About
from core.errors import Unavailable
from core.values import Link, LinkKind
from crosswalks.access_points import link
from crosswalks.xmltools import Element, MalformedXml, child, child_text, local_name, parse_xml, text_of

_LONGEST_MESSAGE = 300
_ACCESS_POINTS = {"download": LinkKind.DOWNLOAD, "service": LinkKind.SERVICE, "web-interface": LinkKind.PAGE}


class Configuration(NamedTuple):
    version: str
    collections: list[str]
    rankers: list[str]


class Status(NamedTuple):
    is_complete: bool
    # How many hits can be read.
    hits: int
    is_lower_bound: bool
    exception: str


def document(body: bytes, *roots: str) -> Element:
    try:
        root = parse_xml(body.lstrip())
    except MalformedXml as error:
        raise Unavailable(f"its answer cannot be read: {brief(str(error))}") from None
    if roots and local_name(root) not in roots:
        raise Unavailable(f"it answers with <{local_name(root)[:50]}>, not <{roots[0]}>")
    return root


def brief(message: str) -> str:
    return " ".join(message.split())[:_LONGEST_MESSAGE]


def number(text: str, what: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) < 13):
        raise Unavailable(f"its {what} is {text[:50]!r}, which is not a whole number")
    return int(text)


def configuration(root: Element) -> Configuration:
    collections = [text_of(each) for each in root.iterfind("{*}collections/{*}collection")]
    rankers = [text_of(each) for each in root.iterfind("{*}rankers/{*}ranker")]
    return Configuration(child_text(root, "version"), collections, rankers)


def buckets(report: Element) -> dict[str, BucketType]:
    """None come from a server of 2004, whose collection report has another grammar."""
    listed = {each.get("name", ""): each.get("type", "") for each in report.iterfind("buckets/bucket")}
    known = {name: BucketType(kind) for name, kind in listed.items() if name and kind in list(BucketType)}
    return known if report.tag == "ADL-collection-report" else {}


def about(report: Element) -> About:
    words = {name: child_text(report, name) for name in ("title", "description", "scope", "purpose")}
    return About(**words, contact=child_text(report, "responsible-party"))


def status(root: Element) -> Status:
    count, total = number(child_text(root, "result-count"), "count"), child_text(root, "total-result-count")
    failure = child(root, "exception")
    exception = "" if failure is None else brief(text_of(failure)) or "it reports an exception"
    is_whole = total == str(count) and not exception and root.find("outcomes[@lower-bound='true']") is None
    return Status(child(root, "completion-time") is not None, count, not is_whole, exception)


def links(*reports: Element | None) -> list[Link]:
    """Those of browse and access reports."""
    return [each for report in reports if report is not None for each in _links(report) if each]


def _links(report: Element) -> Iterator[Link | None]:
    # A report lists its thumbnail first.
    for position, image in enumerate(report.iterfind("{*}image")):
        kind = LinkKind.IMAGE if position else LinkKind.THUMBNAIL
        yield link(child_text(image, "url"), "", child_text(image, "format"), kind)
    for point in report.iter(*(f"{{*}}{name}" for name in _ACCESS_POINTS)):
        form = child_text(point, "format") or child_text(point, "protocol") or child_text(point, "mime-type")
        yield link(
            child_text(point, "url"), child_text(point, "title"), form, _ACCESS_POINTS[local_name(point)]
        )
