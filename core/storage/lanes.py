"""Lanes, by which both stores' indexes drill down."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from core.buckets import BucketType, searched_buckets
from core.query import BucketValues
from core.words import heading


class Lane(NamedTuple):
    """The values that no query can tell apart by anything but their data."""

    type: BucketType
    bucket: str
    field: str
    role: str
    # The vocabulary, namespace, unit, relation or precision.
    qualifier: str = ""


@lru_cache(maxsize=10_000)
def term_key(text: str) -> str:
    return heading(text).replace(" ", "_")


def seen_by(values: BucketValues, kind: BucketType, lanes: Iterable[Lane]) -> list[Lane]:
    buckets = searched_buckets(values.bucket)
    return [
        lane
        for lane in lanes
        if lane.type is kind and lane.bucket in buckets and values.admits(lane.field, lane.role)
    ]
