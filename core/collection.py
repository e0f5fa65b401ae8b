"""The collection interface, which every source of records implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from msgspec import Struct

from core.access import Owner
from core.buckets import Bucket, BucketType
from core.errors import UnsupportedBucket, UnsupportedQuery, suggestion
from core.footprints import envelope
from core.items import Item
from core.listing import Facet, Scan, ScanResult, SortBy, SortKey, TermCount, sort_values
from core.query import Query, constraints
from core.search import Search


class Hit(NamedTuple):
    # Lower comes first; see `Hits.scale`.
    order: tuple[Any, ...]
    # Means something only to the `Hits` that gave it.
    key: int


class Sketch(NamedTuple):
    """Roughly where and when an item is."""

    # West, south, east and north of the box around its footprints. East runs on past 180°.
    edges: tuple[float, float, float, float] | None
    # The day number that it sorts by.
    day: int | None

    @classmethod
    def of(cls, item: Item) -> "Sketch":
        box = envelope(item.footprints) if item.footprints else None
        day = sort_values(item.values).get(SortBy.DATE)
        edges = (box.west, box.south, box.west + box.width, box.north) if box else None
        return cls(edges, day if isinstance(day, int) else None)


class Hits(ABC):
    """One collection's answer to one query. Its size and order do not change."""

    total: int
    # There may be more than `total`: only some of a remote source's records were tested.
    is_lower_bound: bool = False
    # Hits of two collections compare by their `order` if both name the same scale. Otherwise their items are
    # read and `core.ranking.order_of` compares those.
    scale: str = ""

    @abstractmethod
    async def page(self, start: int, count: int) -> Sequence[Hit]:
        """Positions count from 0."""

    @abstractmethod
    async def items(self, hits: Sequence[Hit]) -> list[Item]:
        """One item for each hit, in order. One that was deleted since the search comes as a tombstone."""

    async def identifiers(self, hits: Sequence[Hit]) -> list[str]:
        """The `id` of each of `items`, for a source that can tell them without reading the records."""
        return [item.id for item in await self.items(hits)]

    async def sample(self, most: int) -> list[Sketch]:
        """Of all hits, or of an even sample of at `most` so many. Empty if that would take long."""
        return []

    async def sorted(self, keys: Sequence[SortKey]) -> "Hits":
        """The same items in another order."""
        raise UnsupportedQuery("these hits cannot be sorted")

    def sorted_now(self, keys: Sequence[SortKey]) -> "Hits | None":
        """As `Collection.search_now` is to `search`."""
        return None

    async def facet(self, wanted: Facet) -> list[TermCount]:
        """Commonest first."""
        raise UnsupportedQuery("these hits have no facets")

    async def facet_with(self, others: "Sequence[Hits]", wanted: Facet) -> list[TermCount] | None:
        """The facet of these hits and the others together, if they can be counted in one go."""
        return None


class About(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What a person has said of a collection."""

    title: str = ""
    description: str = ""
    scope: str = ""
    purpose: str = ""
    # The responsible party.
    contact: str = ""


class Collection(ABC):
    name: str
    buckets: Mapping[str, BucketType]
    # Held in this library's own store, rather than searched elsewhere.
    is_local: bool = False
    # Set for a personal collection.
    owner: Owner | None = None
    about: About = About()

    @abstractmethod
    async def search(self, search: Search) -> Hits:
        """The items for which `core.matching.matches` holds, sorted or best first. Can be cancelled."""

    def search_now(self, search: Search) -> Hits | None:
        """What `search` would give, if that can be had in a moment and without waiting for anything."""
        return None

    @abstractmethod
    async def item(self, local_id: str) -> Item | None:
        """The item, its tombstone, or None if there never was one."""

    async def scan(self, wanted: Scan) -> ScanResult:
        raise UnsupportedQuery(f"the collection {self.name} cannot be scanned", self.name)

    async def translation(self, search: Search) -> str:
        """What its source would be asked, in the source's language, for a person to read."""
        return ""

    async def revision(self) -> str:
        """Changes whenever the items do. Empty for a collection whose items cannot all be listed."""
        return ""

    async def items_after(self, local_id: str, count: int) -> list[Item] | None:
        """The next in the order of their local ids, without tombstones; None if it cannot list them so."""
        return None

    async def close(self) -> None:  # noqa: B027 (most hold nothing)
        """Let go of connections."""

    def source_fields(self) -> set[tuple[str, str]]:
        """Each field that a query may drill down to, with its bucket, if they are known without asking."""
        return set()

    def check_buckets(self, query: Query) -> None:
        for constraint in constraints(query):
            self.bucket_type(constraint.bucket, constraint.type)

    def bucket_type(self, name: str, *allowed: BucketType) -> BucketType:
        kind = BucketType.TEXTUAL if name == Bucket.ANY_TEXT else self.buckets.get(name)
        if kind is None:
            hint = suggestion(name, self.buckets)
            raise UnsupportedBucket(f"the collection {self.name} has no bucket {name!r}{hint}", name)
        if kind not in allowed:
            raise UnsupportedBucket(f"the bucket {name} is {kind}, not {' or '.join(allowed)}", name)
        return kind


class CollectionSource(Protocol):
    """Collections that come and go while a server runs."""

    def collections(self) -> Sequence[Collection]:
        """As of the last refresh. A change makes a new sequence."""

    def refresh(self) -> None:
        """Take in what has been written since, by this process or another. It may block."""


class UnlistedCollections(Protocol):
    """Collections that can be searched by name, but are too many to list."""

    def named(self, name: str) -> Collection | None:
        """By its name in lower case, as of the last refresh."""

    def refresh(self) -> None:
        """It may block."""

    async def close(self) -> None: ...
