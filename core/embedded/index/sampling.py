"""Where and when a search's hits are, from an even sample of them."""

from typing import Any

import tantivy

from core.collection import Sketch
from core.embedded.index import layout
from core.embedded.index.files import Snapshot
from core.listing import SortBy


def sketches(snapshot: Snapshot, hits: tantivy.Query, most: int) -> list[Sketch]:
    import numpy as np

    found = snapshot.searcher.search(hits, max(1, most), count=False, order_by_field=layout.SHUFFLED).hits
    addresses = [address for _, address in found[:most]]
    numbers = np.array(snapshot.column(layout.NUMBER, addresses), np.int64)
    days: Any = snapshot.column(layout.SORT_FIELDS[SortBy.DATE], addresses)
    order = np.argsort(numbers)
    boxes, tags = snapshot.places.look_up(numbers[order])
    edges = zip(*(column.tolist() for column in boxes), strict=True)
    return [
        Sketch(box if tag else None, days[at])
        for box, tag, at in zip(edges, tags.tolist(), order.tolist(), strict=True)
    ]
