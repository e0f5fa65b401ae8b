"""The fields of the index, and how values of each type are spelled as its terms."""

import base64
import struct
from functools import lru_cache
from hashlib import blake2b

import tantivy

from core.buckets import Bucket
from core.dates import BEFORE_ALL
from core.listing import SortBy
from core.storage.lanes import Lane

# Raise this whenever the fields, the terms or the folding of words change. The index is then rebuilt.
VERSION = 4

NUMBER, COLLECTION = "number", "collection"
# Documents that are no items: the index's marker and its blocks of footprints, each under a number.
ANNEX, CONTENT = "annex", "content"
# The items in an order that has nothing to do with what they are, for taking samples.
SHUFFLED = "shuffled"
# Each core text bucket has a field of its own, for plain searches and for ranking.
TEXT_FIELDS = {
    Bucket.TITLES: "titles",
    Bucket.ASSIGNED_TERMS: "terms",
    Bucket.SUBJECT_TEXT: "text",
    Bucket.ORIGINATORS: "originators",
}
# Every word again, and every value that is not text, each prefixed with the code of its lane.
LANE_WORDS, LANE_KEYS = "lane_words", "lane_keys"
# Whole values, folded, for scans and facets, each prefixed with the code of its lane.
HEADINGS = "headings"
# The facets that every page of results shows are columns, which cost by the hit and not by the term.
# An item has each originator as a value of its own, and its terms of a hierarchy together as one.
FACET_FIELDS = {Bucket.ORIGINATORS: "by_originator", Bucket.TYPES: "by_type", Bucket.FORMATS: "by_format"}
SORT_FIELDS = {by: f"sort_{by}" for by in SortBy}
# Of the items whose only footprint is a box that does not cross 180°.
EDGES = ("west", "south", "east", "north")
# Stands before and after each value: it anchors phrases, and keeps them from spanning two values.
BOUNDARY = "|"

DAY_DIGITS, NUMBER_DIGITS = 10, 16


@lru_cache(maxsize=10_000)
def lane_code(lane: Lane) -> str:
    return short_hash("\0".join(lane), 5)


def short_hash(text: str, size: int = 10) -> str:
    return base64.b32encode(blake2b(text.encode(errors="replace"), digest_size=size).digest()).decode()


def day_key(day: int) -> str:
    """Keys of days and numbers have a fixed width and sort as their values do."""
    return f"{day - BEFORE_ALL:0{DAY_DIGITS}x}"


def number_key(number: float) -> str:
    (bits,) = struct.unpack(">Q", struct.pack(">d", number + 0.0))  # adding zero turns -0.0 into 0.0
    return f"{bits ^ (2**64 - 1) if bits >> 63 else bits | 1 << 63:0{NUMBER_DIGITS}x}"


def _schema() -> tantivy.Schema:
    builder = tantivy.SchemaBuilder()
    builder.add_unsigned_field(NUMBER, indexed=True, fast=True)
    builder.add_unsigned_field(COLLECTION, indexed=True)
    builder.add_unsigned_field(SHUFFLED, fast=True)
    builder.add_integer_field(ANNEX, indexed=True)
    builder.add_bytes_field(CONTENT, stored=True)
    for field in (*TEXT_FIELDS.values(), LANE_WORDS):
        builder.add_text_field(field, tokenizer_name="whitespace")
    builder.add_text_field(LANE_KEYS, tokenizer_name="whitespace", index_option="basic")
    builder.add_text_field(HEADINGS, tokenizer_name="raw", index_option="basic")
    for field in (SORT_FIELDS[SortBy.TITLE], SORT_FIELDS[SortBy.AUTHOR], *FACET_FIELDS.values()):
        builder.add_text_field(field, fast=True, tokenizer_name="raw", index_option="basic")
    builder.add_integer_field(SORT_FIELDS[SortBy.DATE], fast=True)
    for edge in EDGES:
        builder.add_float_field(edge, fast=True)
    return builder.build()


SCHEMA = _schema()
