"""Every limit, declared once. These are the keys of `[limits]` in the configuration."""

from typing import Annotated

from msgspec import Meta, Struct

from core.errors import LimitExceeded

Count = Annotated[int, Meta(gt=0)]
Seconds = Annotated[float, Meta(gt=0)]

MIB = 1024 * 1024


class Limits(Struct, frozen=True, forbid_unknown_fields=True):
    request_bytes: Count = 1 * MIB
    record_bytes: Count = 32 * MIB
    unpacked_bytes: Count = 64 * 1024 * MIB
    unpacked_ratio: Count = 1_000
    # libxml2 goes no deeper than 2,048, and the protocols' own documents need a few dozen levels.
    xml_depth: Annotated[int, Meta(ge=32, le=2_000)] = 1_024
    ber_depth: Annotated[int, Meta(ge=32)] = 4_096
    query_constraints: Count = 2_000
    query_depth: Count = 64
    query_words: Count = 5_000
    query_places: Count = 100
    polygon_vertices: Count = 10_000
    page_records: Count = 1_000
    connections: Count = 1_000
    requests: Count = 128
    queued_requests: Count = 1_000
    running_searches: Count = 500
    result_sets: Count = 10_000
    result_set_seconds: Seconds = 1_800
    kept_hits: Count = 100_000
    saved_results: Count = 1_000
    personal_collections: Count = 100
    personal_items: Count = 100_000
    discovery_libraries: Count = 10_000
    discovery_collections: Count = 1_000
    search_seconds: Seconds = 60
    queue_seconds: Seconds = 30
    request_seconds: Seconds = 30
    reply_seconds: Seconds = 60
    idle_seconds: Seconds = 900
    shutdown_seconds: Seconds = 8

    def check(self, name: str, amount: float, what: str) -> None:
        """Refuse `amount` if it is past the limit called `name`."""
        allowed = getattr(self, name)
        if amount > allowed:
            raise LimitExceeded(f"{what} exceeds the limit of {allowed:,} (limits.{name})", name)
