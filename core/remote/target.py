"""What a protocol's client must do for its source to be a collection."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

from core.buckets import BucketType
from core.errors import GatewayError, UnsupportedQuery
from core.items import Item
from core.listing import Scan, ScanResult
from core.query import Query
from core.search import Search


def can_express(write: Callable[[Query], object], query: Query) -> bool:
    """`Target.can_answer` for a target whose language has a writer."""
    try:
        write(query)
    except UnsupportedQuery:
        return False
    return True


class Cursor(ABC):
    """One search at a target."""

    # As the target says, which may be untrue.
    total: int
    is_lower_bound: bool = False
    # The target has applied the search's sort keys.
    is_sorted: bool = False

    @abstractmethod
    async def records(self, start: int, count: int) -> list[Item | GatewayError]:
        """From position `start`, counted from 0, already crosswalked. It may give fewer than `count`, and
        gives none only at the end. A record that cannot be had or read keeps its place, as an error.

        If the target has forgotten the search, the cursor asks again.
        """

    async def close(self) -> None:  # noqa: B027 (a stateless protocol holds nothing)
        """Let go of what the target holds for this search."""


class Target(ABC):
    """A failure to reach or understand it is `Unavailable`; a refusal of the query is `UnsupportedQuery`.

    Messages never hold credentials. Any call may be cancelled, and must then stop the remote work.
    """

    # The buckets that its records may have, whether or not it can search them. Known after `prepare`.
    buckets: Mapping[str, BucketType]
    # It orders its hits by the search's ranker. Known after `prepare`.
    takes_rankers: bool = False

    async def prepare(self) -> None:  # noqa: B027 (some know all from their settings)
        """Learn what the target can do. It is called before each search, so it remembers."""

    @abstractmethod
    def can_answer(self, query: Query) -> bool:
        """Whether this whole query can be put to the target, in the target's own reading of its words."""

    @abstractmethod
    async def search(self, search: Search) -> Cursor:
        """`search.query` is one that it can answer."""

    @abstractmethod
    def translation(self, search: Search) -> str:
        """What `search` would send, for a person to read."""

    async def item(self, local_id: str) -> Item | None:
        """If the protocol can ask for one record."""
        return None

    async def scan(self, wanted: Scan) -> ScanResult:
        raise UnsupportedQuery("a remote collection cannot be scanned")

    async def close(self) -> None:  # noqa: B027
        """Close its connections."""
