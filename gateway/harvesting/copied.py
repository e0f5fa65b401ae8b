"""What a collection remembers that is a copy of a query's results at a target."""

from typing import Any

import msgspec
from msgspec import Struct

from core.storage.reads import CollectionRow

COPY_KEY = "copy"


class Copied(Struct, frozen=True):
    # An address without credentials, or the name of a remote collection.
    source: str
    query: str
    # The items that the last run did not meet, and yet did not delete.
    held_back: int = 0

    @staticmethod
    def of(collection: CollectionRow | None) -> "Copied | None":
        stored = collection.state.get(COPY_KEY) if collection else None
        return msgspec.convert(stored, Copied) if stored else None

    def as_json(self) -> Any:
        return msgspec.to_builtins(self)
