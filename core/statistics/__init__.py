"""What a collection holds, in numbers."""

from core.statistics.counts import BucketCounts, Statistics
from core.statistics.histograms import Histogram, SpatialHistogram, TemporalHistogram
from core.statistics.kept import KeptStatistics

__all__ = [
    "BucketCounts",
    "Histogram",
    "KeptStatistics",
    "SpatialHistogram",
    "Statistics",
    "TemporalHistogram",
]
