"""The `ADL-personal` document."""

from collections.abc import Iterable

from lxml import etree
from msgspec.structs import asdict

from core.saved_results import SavedResult
from crosswalks.xmltools import Element, add
from gateway.personal.collections import Changes, PersonalCollection

_COUNTS = ("added", "changed", "unchanged", "deleted", "skipped")


def holdings(collections: Iterable[PersonalCollection] = (), saved: Iterable[SavedResult] = ()) -> Element:
    root = etree.Element("ADL-personal")
    for name, is_published, about, items in collections:
        attributes = {"name": name, "published": str(is_published).lower(), "items": str(items)}
        collection = add(root, "collection", attributes=attributes)
        for key, text in asdict(about).items():
            if text:
                add(collection, key, text)
    for each in saved:
        attributes = {"name": each.name, "saved": str(int(each.saved * 1000)), "size": str(each.size)}
        add(root, "saved-result-set", attributes=attributes)
    return root


def changed(changes: Changes) -> Element:
    root = etree.Element("ADL-personal")
    counts = {name: str(getattr(changes, name)) for name in _COUNTS}
    holder = add(root, "changes", attributes={"collection": changes.collection, **counts})
    for identifier in changes.identifiers:
        add(holder, "identifier", identifier)
    for message in changes.skips:
        add(holder, "skipped-record", message)
    for group in changes.warnings.values():
        add(holder, "warning", group.example, {"count": str(group.count)})
    for message in changes.errors:
        add(holder, "error", message)
    return root
