"""A folded heading as a record has it. The index leaves that out, since long terms are most of its cost."""

from typing import Any

import tantivy

from core.buckets import BucketType, searched_buckets
from core.embedded.index import layout
from core.embedded.index.clauses import every, members_of, some
from core.embedded.index.compiler import Searched
from core.embedded.index.layout import SCHEMA, lane_code
from core.embedded.index.term_lists import lanes_for
from core.listing import Facet, Scan, TermCount
from core.words import heading

_KEPT_SPELLINGS = 50_000


def spelled(collection: Searched, wanted: Scan | Facet, terms: list[TermCount]) -> list[TermCount]:
    snapshot, buckets = collection.snapshot, searched_buckets(wanted.bucket)
    lanes = tuple(map(lane_code, lanes_for(snapshot, collection.id, wanted, BucketType.TEXTUAL)))
    known = snapshot.spellings.setdefault((collection.id, lanes), {})
    if len(known) > _KEPT_SPELLINGS:
        known.clear()
    addresses = {}
    for key in (each.term for each in terms if each.term not in known):
        anywhere = some(
            tantivy.Query.term_query(SCHEMA, layout.HEADINGS, code + key, "basic") for code in lanes
        )
        if hits := snapshot.searcher.search(
            every((anywhere, members_of(collection.id))), 1, count=False
        ).hits:
            addresses[key] = hits[0][1]
        else:
            known[key] = key
    numbers: Any = snapshot.column(layout.NUMBER, list(addresses.values()))
    distinct = sorted(set(numbers))
    items = dict(zip(distinct, collection.numbered_items(distinct), strict=True))
    for key, item in zip(addresses, map(items.__getitem__, numbers), strict=True):
        seen = (v.data for v in item.values if v.bucket in buckets and wanted.admits(v.field, v.role))
        known[key] = next((text for text in seen if isinstance(text, str) and heading(text) == key), key)
    return [TermCount(each.term, known.get(each.term, each.term), each.items) for each in terms]
