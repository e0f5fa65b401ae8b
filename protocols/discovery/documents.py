"""The replies of `/discovery`. Their grammars are served with ADL's."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import TYPE_CHECKING, NamedTuple

from lxml import etree

from crosswalks.xmltools import Element, add

if TYPE_CHECKING:
    from core.discovery.ranking import Estimate


class Home(NamedTuple):
    """Where a collection can be searched directly."""

    url: str
    library: str
    collection: str


class LibraryRow(NamedTuple):
    url: str
    name: str
    registered: float
    # Zero if it never has.
    answered: float
    collections: int
    problems: list[str]


def ranking(rows: Iterable[tuple["Estimate", Home]], considered: int, unrated: Iterable[str]) -> Element:
    root = etree.Element("ADL-collection-ranking", considered=str(considered))
    for estimate, home in rows:
        facts = {
            "name": estimate.name,
            "estimate": f"{max(estimate.hits, 0.01):.2f}".rstrip("0").rstrip("."),
            "basis": "joint" if estimate.is_joint else "separate",
            "items": str(estimate.items),
        }
        add(element := add(root, "collection", None, facts), "title", estimate.title or home.collection)
        add(element, "library", home.library, {"url": home.url, "collection": home.collection})
    for name in unrated:
        add(root, "unrated", name)
    return root


def libraries(rows: Iterable[LibraryRow]) -> Element:
    root = etree.Element("ADL-registered-libraries")
    for row in rows:
        facts = {"url": row.url, "name": row.name, "collections": str(row.collections)}
        times = {"registered": _time(row.registered), "answered": _time(row.answered)}
        element = add(root, "library", None, facts | times)
        for problem in row.problems:
            add(element, "problem", problem)
    return root


def _time(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}" if seconds else ""
