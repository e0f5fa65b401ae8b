"""What is known of a collection in numbers. Each counts items, and only by their searchable values."""

from msgspec import Struct

from core.statistics.histograms import SpatialHistogram, TemporalHistogram


class BucketCounts(Struct, frozen=True):
    """A bucket takes in those that it includes, and a term its narrower terms, as a search does."""

    items: int = 0
    # By source field.
    fields: dict[str, int] = {}
    # By vocabulary, then by term.
    terms: dict[str, dict[str, int]] = {}


class Clusters(Struct, frozen=True):
    """Groups of items that are alike in place, time and terms. `core.statistics.clusters` has the layout."""

    rows: bytes
    # The bucket and term of each share in a row.
    terms: tuple[tuple[str, str], ...]
    # False if they were made from a sample of the items.
    is_whole: bool


class WordCounts(Struct, frozen=True):
    """The commonest words. `core.statistics.word_counts` has the layout."""

    entries: bytes
    # About the most items that a word which is not listed may be in.
    unlisted: int


class Statistics(Struct, frozen=True):
    items: int
    buckets: dict[str, BucketCounts]
    places: SpatialHistogram
    dates: TemporalHistogram
    # A report may lack these two.
    clusters: Clusters | None = None
    words: WordCounts | None = None
