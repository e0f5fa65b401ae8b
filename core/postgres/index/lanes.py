"""Lanes: the values that no query can tell apart by anything but their data."""

from collections.abc import Iterable
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

from core.buckets import Bucket, BucketType, searched_buckets
from core.query import BucketValues

CODE_LENGTH = 8
# The columns of text, each with the letter that its words begin with in the index.
LETTERS = {"titles": "T", "terms": "A", "originators": "O", "notes": "N", "others": "X"}
_COLUMNS = {
    Bucket.TITLES: "titles",
    Bucket.ASSIGNED_TERMS: "terms",
    Bucket.ORIGINATORS: "originators",
    Bucket.SUBJECT_TEXT: "notes",
}


class Lane(NamedTuple):
    type: BucketType
    bucket: str
    field: str
    role: str
    # The vocabulary, namespace, unit or relation.
    qualifier: str = ""

    @property
    def code(self) -> str:
        """In capitals, which no folded word has."""
        return code_of(self)

    @property
    def column(self) -> str:
        """For text."""
        return _COLUMNS.get(self.bucket, "others")


# A collection has this one if an item has more words than PostgreSQL can index. Its code is that item's key.
OVERFLOW = Lane(BucketType.TEXTUAL, "", "", "", "overflow")


@lru_cache(maxsize=10_000)
def code_of(lane: Lane) -> str:
    """In capitals, which no folded word has."""
    digest = blake2b("\0".join(lane).encode(errors="replace"), digest_size=CODE_LENGTH).digest()
    return "".join(chr(ord("A") + byte % 26) for byte in digest)


def seen_by(values: BucketValues, kind: BucketType, lanes: Iterable[Lane]) -> list[Lane]:
    buckets = searched_buckets(values.bucket)
    return [
        lane
        for lane in lanes
        if lane.type is kind and lane.bucket in buckets and values.admits(lane.field, lane.role)
    ]
