"""Copies of other collections' items, and the record of where they came from.

A copy's identifier tells nothing of its source, since even the tombstones of a collection get published.
"""

import hashlib
import secrets
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from msgspec.structs import replace

from core.items import Item
from core.storage.packing import PackedRecord, pack
from core.values import Relationship, Value

# Keys of a personal collection's state.
SALT, SOURCES = "import-salt", "import-sources"


class Provenance(NamedTuple):
    collection: str
    # Whether anyone could read it when the copy was made.
    was_open: bool


def new_salt() -> str:
    return secrets.token_hex(16)


def salt_in(state: Mapping[str, Any]) -> str:
    """A deleted collection that `load` has brought back keeps its owner, but has none."""
    return str(state.get(SALT, ""))


def prefix_for(source: Provenance, salt: str) -> str:
    """The local ids of all copies from one source begin with it and a hyphen."""
    return _digest(f"{source.collection.lower()} {source.was_open}", salt, 6)


def copy_of(item: Item, source: Provenance, salt: str) -> PackedRecord:
    """It keeps its bucket values, which may come from a mapping that only its own collection has."""
    assert item.source
    local_id = f"{prefix_for(source, salt)}-{_digest(item.local_id, salt, 8)}"
    values = [_with_full_target(value, item.collection) for value in item.values]
    return pack(local_id, item.source, replace(item.description, values=values))


def sources_of(local_ids: Iterable[str], state: Mapping[str, Any]) -> set[Provenance]:
    known = state.get(SOURCES, {})
    prefixes = {local_id.partition("-")[0] for local_id in local_ids}
    return {Provenance(*known[prefix]) for prefix in prefixes & known.keys()}


def _with_full_target(value: Value, collection: str) -> Value:
    if isinstance(value.data, Relationship) and value.data.target.startswith(":"):
        return replace(value, data=replace(value.data, target=collection + value.data.target))
    return value


def _digest(text: str, salt: str, size: int) -> str:
    return hashlib.blake2b(
        text.encode(errors="surrogatepass"), key=salt.encode(), digest_size=size
    ).hexdigest()
