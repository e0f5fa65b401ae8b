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


class Statistics(Struct, frozen=True):
    items: int
    buckets: dict[str, BucketCounts]
    places: SpatialHistogram
    dates: TemporalHistogram
