"""Facets of items that are in hand, with the terms that the index would give."""

from collections import Counter
from collections.abc import Iterable, Iterator

from core.buckets import Bucket, searched_buckets
from core.identifiers import Identifier, identifier_key
from core.items import Item
from core.listing import Facet, TermCount
from core.vocabularies import Term, vocabulary_named
from core.words import heading


def facet_of(items: Iterable[Item], wanted: Facet) -> list[TermCount]:
    counts: Counter[str] = Counter()
    displays: dict[str, str] = {}
    for item in items:
        terms = dict(_terms(item, wanted))
        counts.update(term for term in terms if term and (wanted.only is None or term in wanted.only))
        for term, display in terms.items():
            displays.setdefault(term, display)
    commonest = sorted(counts.items(), key=lambda each: (-each[1], each[0]))[: wanted.limit]
    return [TermCount(term, displays[term], count) for term, count in commonest]


def _terms(item: Item, wanted: Facet) -> Iterator[tuple[str, str]]:
    buckets = searched_buckets(wanted.bucket)
    for value in item.values:
        if not (value.searchable and value.bucket in buckets and wanted.admits(value.field, value.role)):
            continue
        if isinstance(data := value.data, str) and value.bucket != Bucket.SUBJECT_TEXT:
            yield heading(data), data
        elif isinstance(data, Identifier):
            key = identifier_key(data.text, data.namespace)
            yield key, key
        elif isinstance(data, Term):
            vocabulary = vocabulary_named(data.vocabulary)
            known = vocabulary.find(data.text)
            yield from (
                (key, key) for key in (vocabulary.lineage(known.text) if known else [heading(data.text)])
            )
