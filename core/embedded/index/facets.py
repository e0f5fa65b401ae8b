"""The commonest terms among the hits of one collection, or of several in one index."""

from collections.abc import Sequence
from typing import NamedTuple

import tantivy

from core.buckets import CORE_TYPES, BucketType
from core.embedded.index import facet_columns, term_lists
from core.embedded.index.clauses import some
from core.embedded.index.compiler import Searched
from core.embedded.index.spellings import spelled
from core.listing import Facet, TermCount


class Part(NamedTuple):
    collection: Searched
    hits: tantivy.Query
    total: int


def of_one(part: Part, wanted: Facet, kind: BucketType) -> list[TermCount]:
    if (terms := from_columns([part], wanted)) is not None:
        return terms
    collection = part.collection
    terms = term_lists.facet(collection.snapshot, collection.id, part.hits, wanted, kind)
    return spelled(collection, wanted, terms) if kind is BucketType.TEXTUAL else terms


def from_columns(parts: Sequence[Part], wanted: Facet) -> list[TermCount] | None:
    if not facet_columns.has_column(wanted):
        return None
    snapshot, kind = parts[0].collection.snapshot, CORE_TYPES[wanted.bucket]
    parts = sorted((part for part in parts if part.total), key=lambda part: -part.total)
    total = sum(part.total for part in parts)
    terms = facet_columns.facet(snapshot, some(part.hits for part in parts), total, wanted, kind)
    if terms is None or kind is not BucketType.TEXTUAL:
        return terms
    shown = {each.term: each for each in terms}
    for part in parts:
        if unspelled := [each for each in shown.values() if each.display == each.term]:
            shown.update((each.term, each) for each in spelled(part.collection, wanted, unspelled))
    return list(shown.values())
