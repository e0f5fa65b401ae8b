"""What the library needs of a store of local collections."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from core.access import Owner
from core.collection import CollectionSource
from core.items import Item
from core.registry import Registry


class Moment(NamedTuple):
    """A consistent view of how far the store has got."""

    # Every change after `last_change` has, or will have, a datestamp of at least this.
    time: int
    last_change: int
    earliest_datestamp: int
    # Whether each collection is still there. A deleted one is remembered for the sake of its tombstones.
    collections: Mapping[str, bool]
    # The stored form of each saved set's query; None for a set that is no longer defined.
    saved_sets: Mapping[str, str | None]
    # Of the personal collections, deleted ones too.
    owners: Mapping[str, Owner]


class ChangeRange(NamedTuple):
    """Changes are numbered in the order of their datestamps. An item appears at its latest change only."""

    collections: Sequence[str]
    after: int
    through: int
    # Datestamps, both inclusive.
    since: int | None = None
    until: int | None = None
    # Only the items that are in this set, or once were. Those that have left it come as tombstones.
    set_name: str = ""


class Listed(NamedTuple):
    item: Item
    # Beside its collection. A tombstone is still in the sets that it was deleted from.
    sets: Sequence[str]


class SetEntry(NamedTuple):
    name: str
    title: str


class Store(CollectionSource, Protocol):
    """Every method but `collections` may block."""

    # The same in every process and on every node of one library.
    library_id: str

    @property
    def registry(self) -> Registry: ...

    def moment(self) -> Moment: ...

    def changes(self, wanted: ChangeRange, limit: int) -> list[Item]: ...

    def listed(self, wanted: ChangeRange, limit: int) -> list[Listed]:
        """As `changes`, with each item's sets."""

    def count_changes(self, wanted: ChangeRange) -> int: ...

    def item(self, collection: str, local_id: str) -> Item | None: ...

    def sets_of(self, item: Item) -> list[str]: ...

    def source_sets(self, collections: Sequence[str], after: str, limit: int) -> list[SetEntry]:
        """The sets that these collections have at their sources, as `collection:set`, in order of name."""
