"""The facets that have a column of their own. They give what `term_lists.facet` gives, sooner."""

from collections import Counter
from typing import Any

import tantivy

from core.buckets import BucketType
from core.embedded.index import layout
from core.embedded.index.files import Snapshot
from core.embedded.index.term_lists import hierarchy_keys
from core.listing import Facet, TermCount
from core.vocabularies import cached_for_vocabularies

# tantivy's bound on the terms of one answer.
_MOST_TERMS = 65_000


def has_column(wanted: Facet) -> bool:
    return wanted.bucket in layout.FACET_FIELDS and not (wanted.fields or wanted.roles)


def facet(snapshot: Snapshot, hits: tantivy.Query, wanted: Facet, kind: BucketType) -> list[TermCount] | None:
    """None if the column cannot tell for certain."""
    field = layout.FACET_FIELDS[wanted.bucket]

    def counted(size: int, **more: Any) -> tuple[Counter[str], int]:
        """With how many items a term that is not listed might have."""
        terms = {"field": field, "size": size, "segment_size": size, **more}
        answer = snapshot.searcher.aggregate(hits, {"terms": {"terms": terms}})["terms"]
        counts = Counter({each["key"]: each["doc_count"] for each in answer["buckets"]})
        cut = min(counts.values(), default=0) if answer["sum_other_doc_count"] else 0
        return counts, cut + answer.get("doc_count_error_upper_bound", 0)

    if kind is BucketType.HIERARCHICAL:
        combinations, unlisted = counted(_MOST_TERMS)
        counts: Counter[str] = Counter()
        for combination, items in combinations.items():
            counts.update(dict.fromkeys(_terms_of(combination), items))
        return None if unlisted else _commonest(counts, wanted)
    if wanted.only is not None:
        return (
            _commonest(counted(len(wanted.only), include=sorted(wanted.only))[0], wanted)
            if wanted.only
            else []
        )
    # Each segment names only its own commonest, so the candidates are counted again.
    for size in (20 * wanted.limit + 1, 300 * wanted.limit + 1):
        counts, unlisted = counted(min(size, _MOST_TERMS))
        if unlisted:
            counts = counted(len(counts), include=sorted(counts))[0]
        best = _commonest(counts, wanted)
        if not unlisted or not best or best[-1].items > unlisted:
            return best
    return None


@cached_for_vocabularies
def _terms_of(combination: str) -> frozenset[str]:
    pairs = (line.rpartition("\t") for line in combination.split("\n"))
    return frozenset(term for vocabulary, _, key in pairs for term in hierarchy_keys(vocabulary, key))


def _commonest(counts: Counter[str], wanted: Facet) -> list[TermCount]:
    kept = ((-items, key) for key, items in counts.items() if wanted.only is None or key in wanted.only)
    return [TermCount(key, key, -items) for items, key in sorted(kept)[: wanted.limit]]
