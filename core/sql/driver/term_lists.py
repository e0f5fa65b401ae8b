"""Scans and facets, counted here from the values that the database gives, and folded as in the store."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

from core.buckets import Bucket
from core.identifiers import Identifier, identifier_key
from core.listing import Facet, Scan, ScanResult, TermCount
from core.values import Description, Value
from core.vocabularies import Term, vocabulary_named
from core.words import heading, tokens

_LONGEST_HEADING = 2_000


def counted(descriptions: Iterable[Description], wanted: Scan | Facet) -> list[TermCount]:
    """In order of term. Each is displayed in its commonest spelling."""
    items: Counter[str] = Counter()
    spellings: Counter[tuple[str, str]] = Counter()
    for description in descriptions:
        found = {each for value in description.values for each in _terms(value, wanted) if each[0]}
        items.update({term for term, _ in found})
        spellings.update(each for each in found if each[1])
    displays = {term: display for (term, display), _ in sorted(spellings.items(), key=lambda e: e[::-1])}
    return sorted(TermCount(term, displays.get(term, term), count) for term, count in items.items())


def scanned(terms: list[TermCount], wanted: Scan, of_identifiers: bool) -> ScanResult:
    start = identifier_key(wanted.start, wanted.namespace) if of_identifiers else heading(wanted.start)
    at = bisect_left(terms, start, key=lambda each: each.term)
    return ScanResult(terms[max(0, at - wanted.before) : at], terms[at : at + wanted.after])


def commonest(terms: list[TermCount], wanted: Facet) -> list[TermCount]:
    kept = (each for each in terms if wanted.only is None or each.term in wanted.only)
    return sorted(kept, key=lambda each: -each.items)[: wanted.limit]


def _terms(value: Value, wanted: Scan | Facet) -> Iterator[tuple[str, str]]:
    """Each with its spelling, if it has one of its own."""
    data = value.data
    if isinstance(data, Identifier):
        if isinstance(wanted, Facet) or wanted.namespace.upper() in ("", data.namespace.upper()):
            yield identifier_key(data.text, data.namespace), ""
    elif isinstance(data, Term):
        yield from ((each, "") for each in _lineage(data))
    elif isinstance(data, str):
        if isinstance(wanted, Scan) and not wanted.headings:
            yield from ((each, "") for each in tokens(data))
        elif value.bucket != Bucket.SUBJECT_TEXT and len(data) <= _LONGEST_HEADING:
            yield heading(data), data


@lru_cache(maxsize=10_000)
def _lineage(term: Term) -> list[str]:
    vocabulary = vocabulary_named(term.vocabulary)
    known = vocabulary.find(term.text)
    return vocabulary.lineage(known.text) if known else [heading(term.text)]
