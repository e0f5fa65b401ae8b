"""What a search response says of each database, and the database name that asks for merged duplicates."""

import re
from collections.abc import Callable, Iterable

from core.outcomes import Outcome
from core.remote.hits import RemoteHits
from core.results import ResultSet
from protocols.z3950.ber import element, oid
from protocols.z3950.messages import External, Note

# No collection's name begins so, and any client can add a database.
MERGED = "_merged"
_NAME = re.compile(r"[^+, ]+")
_SEARCH_RESULT_1 = oid("1.2.840.10003.10.1")

Encode = Callable[[str], bytes]


def chosen(databases: Iterable[str]) -> tuple[tuple[str, ...], bool]:
    """The collections, and whether duplicates are to be merged. yaz-client sends `a+b` as one name."""
    names = dict.fromkeys(name for each in databases for name in _NAME.findall(each) or [each])
    collections = tuple(each for each in names if each.lower() != MERGED)
    return collections, len(collections) < len(names)


def statuses(results: ResultSet, encode: Encode) -> tuple[Note, ...]:
    """A line for each database that fell short. With a remote one among several, the count of each too."""
    outcomes = results.outcomes
    lines = [line for each in outcomes if (line := _shortcoming(each))]
    if results.may_have_duplicates:
        lines.append("not all hits were compared, so some duplicates may be left")
    notes = [Note(encode(line)) for line in lines]
    if len(outcomes) > 1 and any(isinstance(each.hits, RemoteHits) for each in outcomes):
        report = b"".join(_count(encode(each.collection), each.total) for each in outcomes if each.hits)
        notes.append(Note(external=External(_SEARCH_RESULT_1, element(b"\x30", report))))
    return tuple(notes)


def _shortcoming(outcome: Outcome) -> str:
    name = outcome.collection
    if outcome.error:
        what = "did not give all its records" if outcome.hits else "was not searched"
        return f"{name} {what}: {outcome.error}"
    return outcome.note and f"{name} may have more hits: {outcome.note}"


def _count(database: bytes, hits: int) -> bytes:
    """One entry of SearchResult-1. YAZ shows its id and count, and other clients read resultsByDB."""
    number = hits.to_bytes(hits.bit_length() // 8 + 1)
    databases = element(b"\xa1", element(b"\xa2", element(b"\x9f\x69", database)))
    by_database = element(b"\xa8", element(b"\x30", databases + element(b"\x82", number)))
    is_whole_query = element(b"\x82", b"\xff")
    return element(
        b"\x30", element(b"\x81", database) + is_whole_query + element(b"\x86", number) + by_database
    )
