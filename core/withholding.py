"""Records often give a link as an identifier, or in a note, where it would show in the bucket report."""

from collections.abc import Collection

from core.access import View
from core.identifiers import Identifier
from core.items import Item
from core.values import Description, LinkKind, Relationship, Value

LINK_VIEWS = (View.BROWSE, View.ACCESS)

_PICTURES = (LinkKind.THUMBNAIL, LinkKind.IMAGE)


def without_links(item: Item, views: Collection[View]) -> Item:
    """Without the links of these reports, and without any value that holds one."""
    hidden = [
        link for link in item.links if (View.BROWSE if link.kind in _PICTURES else View.ACCESS) in views
    ]
    if not hidden:
        return item
    values = [value for value in item.values if not any(link.url in _text(value) for link in hidden)]
    description = Description(values, [link for link in item.links if link not in hidden])
    return Item(
        item.collection,
        item.local_id,
        item.source,
        description,
        datestamp=item.datestamp,
        change=item.change,
        origin=item.origin,
    )


def _text(value: Value) -> str:
    match value.data:
        case str(text) | Identifier(text) | Relationship(_, text):
            return text
    return ""
