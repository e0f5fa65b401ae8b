"""Building blocks for tantivy queries."""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

from tantivy import Index, Occur, Query

from core.embedded.index import layout
from core.embedded.index.layout import SCHEMA, lane_code
from core.storage.lanes import Lane

# tantivy's regular expressions may have 1,000 states, and each lane's code takes eight.
_LANES_PER_PATTERN = 32
_HEX = "0123456789abcdef"


def every(clauses: Iterable[Query]) -> Query:
    required = list(clauses)
    return (
        required[0] if len(required) == 1 else Query.boolean_query([(Occur.Must, each) for each in required])
    )


def some(clauses: Iterable[Query]) -> Query:
    options = list(clauses)
    if not options:
        return Query.empty_query()
    return (
        options[0] if len(options) == 1 else Query.boolean_query([(Occur.Should, each) for each in options])
    )


def without(wanted: Query, unwanted: Query) -> Query:
    return Query.boolean_query([(Occur.Must, wanted), (Occur.MustNot, unwanted)])


def unscored(clause: Query) -> Query:
    return Query.const_score_query(clause, 0.0)


@lru_cache(maxsize=1_024)
def members_of(collection_id: int) -> Query:
    return unscored(Query.term_query(SCHEMA, layout.COLLECTION, collection_id, "basic"))


def numbered(numbers: Sequence[int]) -> Query:
    return Query.term_set_query(SCHEMA, layout.NUMBER, numbers)


def has_key(keys: Iterable[str]) -> Query:
    return some(Query.term_query(SCHEMA, layout.LANE_KEYS, key, "basic") for key in keys)


def has_any_key(keys: Sequence[str]) -> Query:
    """For many keys, most of which no item has."""
    return Query.term_set_query(SCHEMA, layout.LANE_KEYS, keys)


def keys_between(low: str, high: str) -> Query:
    """For keys of letters and digits. Only tantivy's parser makes a range of text terms."""
    return _parser().parse_query(f"{layout.LANE_KEYS}:[{low} TO {high}]")


@cache
def _parser() -> Index:
    return Index(SCHEMA)


def in_lanes(field: str, lanes: Sequence[Lane], pattern: str) -> Query:
    """Items with a term in one of the lanes whose rest matches a regular expression."""
    codes = [lane_code(lane) for lane in lanes]
    groups = (
        "|".join(codes[at : at + _LANES_PER_PATTERN]) for at in range(0, len(codes), _LANES_PER_PATTERN)
    )
    return some(Query.regex_query(SCHEMA, field, f"({group})({pattern})") for group in groups)


def literal(text: str) -> str:
    return "".join(c if c.isalnum() else f"\\x{{{ord(c):x}}}" for c in text)


def hex_at_least(key: str, *, strictly: bool = False) -> str:
    """A pattern for the hexadecimal keys of the same width that sort from `key` on."""
    return _hex_range(key, [_HEX[_HEX.index(digit) + 1 :] for digit in key], strictly)


def hex_at_most(key: str, *, strictly: bool = False) -> str:
    return _hex_range(key, [_HEX[: _HEX.index(digit)] for digit in key], strictly)


def _hex_range(key: str, beyond: list[str], strictly: bool) -> str:
    """Such keys agree with `key` up to some place, and there have a digit beyond it."""
    options = [
        f"{key[:at]}[{digits}][0-9a-f]{{{len(key) - at - 1}}}" for at, digits in enumerate(beyond) if digits
    ]
    return f"({'|'.join(options if strictly else [key, *options])})"
