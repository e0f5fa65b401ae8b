"""Scans, and facets of any bucket, from the index's term dictionaries."""

import string
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from heapq import merge
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

import tantivy

from core.buckets import BucketType, searched_buckets
from core.embedded.index import layout
from core.embedded.index.clauses import every, members_of, some
from core.embedded.index.files import Snapshot
from core.embedded.index.layout import BOUNDARY, SCHEMA, lane_code
from core.identifiers import identifier_key
from core.listing import Facet, Scan, ScanResult, TermCount
from core.storage.lanes import Lane, seen_by
from core.vocabularies import vocabulary_named
from core.words import heading

# tantivy lists terms by prefix only, so a scan reads a block of them: all those that begin with one letter.
# The last block has the terms that begin with no ASCII letter or digit.
_BLOCKS = [*string.digits, *string.ascii_lowercase, "\x80"]
_CACHED_TERMS = 1_000_000


class _Dictionary(NamedTuple):
    field: str
    prefix: str = ""


class _Posting(NamedTuple):
    """A term in one dictionary."""

    key: str
    items: int
    field: str
    term: str


def scan(snapshot: Snapshot, collection_id: int, wanted: Scan, kind: BucketType) -> ScanResult:
    lanes = lanes_for(snapshot, collection_id, wanted, kind)
    if kind is BucketType.IDENTIFICATION:
        lanes = [lane for lane in lanes if wanted.namespace.upper() in ("", lane.qualifier)]
        start, dictionaries = identifier_key(wanted.start, wanted.namespace), _in(layout.LANE_KEYS, lanes)
    elif wanted.headings:
        start, dictionaries = heading(wanted.start), _in(layout.HEADINGS, lanes)
    elif wanted.fields or wanted.roles or searched_buckets(wanted.bucket)[0] not in layout.TEXT_FIELDS:
        start, dictionaries = heading(wanted.start), _in(layout.LANE_WORDS, lanes)
    else:
        fields = (layout.TEXT_FIELDS[bucket] for bucket in searched_buckets(wanted.bucket))
        start, dictionaries = heading(wanted.start), [_Dictionary(field) for field in fields]

    def walk(count: int, backwards: bool) -> list[TermCount]:
        walks = (_walk(snapshot, collection_id, each, start, backwards) for each in dictionaries)
        groups = islice(groupby(merge(*walks, reverse=backwards), itemgetter(0)), count)
        return [_counted(snapshot, members_of(collection_id), list(postings)) for _, postings in groups]

    return ScanResult(walk(wanted.before, True)[::-1], walk(wanted.after, False))


def facet(
    snapshot: Snapshot, collection_id: int, hits: tantivy.Query, wanted: Facet, kind: BucketType
) -> list[TermCount]:
    """Commonest first. A hierarchical term counts the items of its narrower terms too."""
    field = layout.HEADINGS if kind is BucketType.TEXTUAL else layout.LANE_KEYS
    by_key: dict[str, list[_Posting]] = {}
    for lane in lanes_for(snapshot, collection_id, wanted, kind):
        for posting in _postings(snapshot, _Dictionary(field, lane_code(lane)), "", hits):
            is_term = kind is BucketType.HIERARCHICAL
            keys = hierarchy_keys(lane.qualifier, posting.key) if is_term else [posting.key]
            for key in keys if wanted.only is None else wanted.only.intersection(keys):
                by_key.setdefault(key, []).append(posting._replace(key=key))
    best: list[TermCount] = []
    # An item may have a term in several lanes, so the sum over them is only a bound on its count.
    for bound, key in sorted(
        (-sum(each.items for each in postings), key) for key, postings in by_key.items()
    ):
        if len(best) == wanted.limit and (not best or (-best[-1].items, best[-1].term) <= (bound, key)):
            break
        best.append(_counted(snapshot, hits, by_key[key]))
        best = sorted(best, key=lambda each: (-each.items, each.term))[: wanted.limit]
    return best


def lanes_for(snapshot: Snapshot, collection_id: int, wanted: Scan | Facet, kind: BucketType) -> list[Lane]:
    return seen_by(wanted, kind, snapshot.lanes.get(collection_id, ()))


def _in(field: str, lanes: Sequence[Lane]) -> list[_Dictionary]:
    return [_Dictionary(field, lane_code(lane)) for lane in lanes]


def _walk(
    snapshot: Snapshot, collection_id: int, dictionary: _Dictionary, start: str, backwards: bool
) -> Iterator[_Posting]:
    here = _block_of(start)
    for block in _BLOCKS[here::-1] if backwards else _BLOCKS[here:]:
        postings = _block(snapshot, collection_id, dictionary, block)
        at = bisect_left(postings, start, key=itemgetter(0))
        yield from map(postings.__getitem__, reversed(range(at)) if backwards else range(at, len(postings)))


def _block_of(key: str) -> int:
    return max(0, bisect_left(_BLOCKS, key[:1] + "\0") - 1)


def _block(snapshot: Snapshot, collection_id: int, dictionary: _Dictionary, block: str) -> list[_Posting]:
    cache = snapshot.term_blocks
    if (found := cache.get((collection_id, dictionary, block))) is None:
        members = members_of(collection_id)
        if block == _BLOCKS[-1]:
            found = sorted(each for each in _postings(snapshot, dictionary, "", members) if each.key >= block)
        else:
            found = sorted(_postings(snapshot, dictionary, block, members))
        if sum(map(len, list(cache.values()))) + len(found) > _CACHED_TERMS:
            cache.clear()
        cache[collection_id, dictionary, block] = found
    return found


def _postings(
    snapshot: Snapshot, dictionary: _Dictionary, prefix: str, among: tantivy.Query
) -> list[_Posting]:
    field, skip = dictionary.field, len(dictionary.prefix)
    # Counting runs the query; most lanes have no term with most prefixes, which is quicker to find out.
    if not snapshot.searcher.terms_with_prefix(field, dictionary.prefix + prefix, limit=1):
        return []
    return [
        _Posting(key, items, field, term)
        for term, items in snapshot.searcher.terms_with_prefix(field, dictionary.prefix + prefix, among)
        if items and (key := term[skip:]) not in ("", BOUNDARY)
    ]


def _counted(snapshot: Snapshot, among: tantivy.Query, postings: list[_Posting]) -> TermCount:
    key, items = postings[0][:2]
    if len(postings) > 1:
        anywhere = some(tantivy.Query.term_query(SCHEMA, each.field, each.term, "basic") for each in postings)
        items = snapshot.count(every((among, anywhere)))
    return TermCount(key, key, items)


def hierarchy_keys(vocabulary_name: str, key: str) -> list[str]:
    """The terms that an item counts for, given one that it has."""
    vocabulary = vocabulary_named(vocabulary_name)
    term = vocabulary.find(key)
    return vocabulary.lineage(term.text) if term else [key.replace("_", " ")]
