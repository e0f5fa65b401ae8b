"""How many items have each of a collection's commonest words, in four bytes a word.

An entry is a little-endian 32-bit integer: the word's `word_key` in its upper 24 bits, and the code of its
count in the lowest 8. The commonest come first, so that a reader may keep as many as it has room for.
"""

import math
from collections import Counter
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from core.buckets import Bucket
from core.errors import BadValue
from core.statistics.counts import WordCounts
from core.words import headings

MOST_WORDS = 8_192
# Subject text takes in titles and assigned terms, as a search does.
WORD_BUCKETS = (Bucket.TITLES, Bucket.ORIGINATORS, Bucket.SUBJECT_TEXT)
# The count that each code stands for, which is at most 5% off.
COUNTS = (2 ** (np.arange(256) / 8)).round().astype(np.float32)
_MOST_PENDING = 100_000


def word_key(bucket: str, word: str) -> int:
    return crc32(f"{bucket} {word}".encode(errors="replace")) & 0xFFFFFF00


class WordTally:
    def __init__(self) -> None:
        self._counts: dict[str, Counter[str]] = {bucket: Counter() for bucket in WORD_BUCKETS}
        self._unlisted = 0

    def add(self, bucket: str, texts: list[str], weight: int) -> None:
        """Each text is all that one item has in the bucket, and stands for `weight` items."""
        found: Counter[str] = Counter()
        for text in headings(texts):
            found.update(set(text.split()))
        counts = self._counts[bucket]
        counts.update({word: items * weight for word, items in found.items()})
        # A sample may pass a word by.
        self._unlisted = max(self._unlisted, weight - 1)
        if len(counts) > _MOST_PENDING:
            kept = counts.most_common(_MOST_PENDING // 2)
            self._counts[bucket] = Counter(dict(kept))
            self._unlisted = max(self._unlisted, kept[-1][1])

    def packed(self) -> WordCounts:
        by_key: dict[int, int] = {}
        for bucket, counts in self._counts.items():
            for word, items in counts.items():
                key = word_key(bucket, word)
                by_key[key] = max(items, by_key.get(key, 0))
        ranked = sorted(by_key.items(), key=lambda entry: (-entry[1], entry[0]))
        entries = [key | min(255, round(8 * math.log2(items))) for key, items in ranked[:MOST_WORDS]]
        unlisted = max(self._unlisted, ranked[MOST_WORDS][1] if len(ranked) > MOST_WORDS else 0)
        return WordCounts(np.array(entries, "<u4").tobytes(), unlisted)


def unpacked_words(words: WordCounts) -> NDArray[np.uint32]:
    """The bytes may be another gateway's."""
    if len(words.entries) % 4 or len(words.entries) > 4 * MOST_WORDS:
        raise BadValue(f"the word counts are cut short, or are of more than {MOST_WORDS:,} words")
    return np.frombuffer(words.entries, "<u4")
