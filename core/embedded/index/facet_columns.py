"""The facets that have a column of their own. They give what `term_lists.facet` gives, sooner."""

from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import tantivy

from core.buckets import BucketType
from core.embedded.index import layout
from core.embedded.index.files import Snapshot
from core.embedded.index.term_lists import hierarchy_keys
from core.listing import Facet, TermCount
from core.vocabularies import cached_for_vocabularies

# tantivy's bound on the terms of one answer.
_MOST_TERMS = 65_000
# So few hits have so few terms that listing them all is quicker than counting the commonest twice.
_FEW_HITS = 20_000


def has_column(wanted: Facet) -> bool:
    return wanted.bucket in layout.FACET_FIELDS and not (wanted.fields or wanted.roles)


class _Counted(NamedTuple):
    counts: Counter[str]
    # By how much each count may be too low, since each segment names only its own commonest terms.
    error: int
    # How many items a term that is not listed may have.
    unlisted: int


def facet(
    snapshot: Snapshot, hits: tantivy.Query, total: int, wanted: Facet, kind: BucketType
) -> list[TermCount] | None:
    """None if the column cannot tell for certain."""

    def counted(size: int, segment_size: int, **more: Any) -> _Counted:
        terms = {
            "field": layout.FACET_FIELDS[wanted.bucket],
            "size": size,
            "segment_size": segment_size,
            **more,
        }
        answer = snapshot.searcher.aggregate(hits, {"terms": {"terms": terms}})["terms"]
        counts = Counter({each["key"]: each["doc_count"] for each in answer["buckets"]})
        cut = min(counts.values(), default=0) if answer["sum_other_doc_count"] else 0
        error = answer.get("doc_count_error_upper_bound", 0)
        return _Counted(counts, error, cut + error)

    def among(terms: Collection[str]) -> Counter[str]:
        return counted(len(terms), len(terms), include=sorted(terms)).counts if terms else Counter()

    if kind is BucketType.HIERARCHICAL:
        combinations = counted(_MOST_TERMS, _MOST_TERMS)
        counts: Counter[str] = Counter()
        for combination, items in combinations.counts.items():
            counts.update(dict.fromkeys(_terms_of(combination), items))
        return None if combinations.unlisted else _commonest(counts, wanted)
    if wanted.only is not None:
        return _commonest(among(wanted.only), wanted)
    for size in (min(_MOST_TERMS, factor * wanted.limit + 1) for factor in (20, 500)):
        found = counted(size, _MOST_TERMS if total <= _FEW_HITS else size)
        best = _commonest(among(found.counts) if found.error else found.counts, wanted)
        if not found.unlisted or not best or best[-1].items > found.unlisted:
            return best
    return None


@cached_for_vocabularies
def _terms_of(combination: str) -> frozenset[str]:
    pairs = (line.rpartition("\t") for line in combination.split("\n"))
    return frozenset(term for vocabulary, _, key in pairs for term in hierarchy_keys(vocabulary, key))


def _commonest(counts: Counter[str], wanted: Facet) -> list[TermCount]:
    kept = ((-items, key) for key, items in counts.items() if wanted.only is None or key in wanted.only)
    return [TermCount(key, key, -items) for items, key in sorted(kept)[: wanted.limit]]
