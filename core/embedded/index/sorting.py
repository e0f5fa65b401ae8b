"""Hits in the order of their relevance, or of their titles, authors or dates."""

from collections.abc import Sequence
from typing import Any

import tantivy

from core.collection import Hit
from core.embedded.index import layout
from core.embedded.index.files import Snapshot
from core.listing import SortKey, sort_order

# Makes a named tuple in half the time.
_new = tuple.__new__


def best_hits(
    snapshot: Snapshot, query: tantivy.Query, keys: Sequence[SortKey], count: int
) -> tuple[int, list[Hit]]:
    """The number of matching items, and at least `count` of the first."""
    if not keys:
        total, scores, numbers = snapshot.columns(query, count)
        return total, [_new(Hit, ((-score,), number)) for score, number in zip(scores, numbers, strict=True)]
    if len(keys) == 1:
        return _by_key(snapshot, query, keys[0], count)
    # tantivy sorts by one key only, so for several every hit is read.
    total = snapshot.count(query)
    orders: dict[int, tuple[Any, ...]] = {}
    for key in keys if total else ():
        for hit in _by_key(snapshot, query, key, total)[1]:
            orders[hit.key] = orders.get(hit.key, ()) + hit.order
    return total, sorted(Hit(order, number) for number, order in orders.items())


def _by_key(snapshot: Snapshot, query: tantivy.Query, key: SortKey, count: int) -> tuple[int, list[Hit]]:
    order = tantivy.Order.Desc if key.descending else tantivy.Order.Asc
    total, found = snapshot.search(query, count, order_by_field=layout.SORT_FIELDS[key.by], order=order)
    return total, [Hit(sort_order(value, key), number) for value, number in found]
