"""How the index names each lane, and in which column it keeps a lane's text."""

from functools import lru_cache
from hashlib import blake2b

from core.buckets import Bucket, BucketType
from core.storage.lanes import Lane

CODE_LENGTH = 8
# The columns of text, each with the letter that its words begin with in the index.
LETTERS = {"titles": "T", "terms": "A", "originators": "O", "notes": "N", "others": "X"}
_COLUMNS = {
    Bucket.TITLES: "titles",
    Bucket.ASSIGNED_TERMS: "terms",
    Bucket.ORIGINATORS: "originators",
    Bucket.SUBJECT_TEXT: "notes",
}
# A collection has this one if an item has more words than PostgreSQL can index. Its code is that item's key.
OVERFLOW = Lane(BucketType.TEXTUAL, "", "", "", "overflow")


@lru_cache(maxsize=10_000)
def code_of(lane: Lane) -> str:
    """In capitals, which no folded word has."""
    digest = blake2b("\0".join(lane).encode(errors="replace"), digest_size=CODE_LENGTH).digest()
    return "".join(chr(ord("A") + byte % 26) for byte in digest)


def column_of(lane: Lane) -> str:
    return _COLUMNS.get(lane.bucket, "others")
