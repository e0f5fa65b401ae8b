"""A target's scan as ours."""

from collections.abc import Collection, Iterable

from core.buckets import Bucket
from core.errors import UnsupportedQuery
from core.identifiers import identifier_key
from core.listing import Scan, ScanResult, TermCount, summed
from core.words import heading
from protocols.outgoing.points import points_for


def scanned_point(wanted: Scan, offered: Collection[str], target: str) -> str:
    """Where several indexes stand in for a bucket, none of them lists its terms."""
    names = points_for(wanted, wanted.namespace, offered)
    if len(names) != 1:
        raise UnsupportedQuery(f"{target} has no one index of {wanted.bucket} to scan", wanted.bucket)
    return names[0]


def around_start(wanted: Scan, entries: Iterable[TermCount]) -> ScanResult:
    """The terms are folded and sorted here, since targets differ in both, and in where they put the start."""

    def folded(term: str) -> str:
        return (
            identifier_key(term, wanted.namespace) if wanted.bucket == Bucket.IDENTIFIERS else heading(term)
        )

    start = folded(wanted.start)
    terms = summed([[each._replace(term=key) for each in entries if (key := folded(each.term))]])
    before = [each for each in terms if each.term < start]
    after = terms[len(before) : len(before) + wanted.after]
    return ScanResult(before[-wanted.before :] if wanted.before else [], after)
