"""A result set as two documents, its summary and its hits in order, and the result set that they make."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import msgspec
import zstandard
from msgspec import Struct

from core import errors
from core.access import OPERATOR, Caller, Service
from core.collection import Collection, Hit, Hits
from core.errors import GatewayError, Unavailable
from core.items import Item, Source
from core.listing import Facet, SortKey, TermCount
from core.remote.reading import Surrogate
from core.results import Outcome, ResultSet
from core.saved_queries import search_from, stored_search
from core.search import Search
from core.values import Description

if TYPE_CHECKING:
    from core.library import Library

_LOCAL_CHUNK, _REMOTE_CHUNK = 2_000, 50


class Status(Struct, frozen=True):
    """Of one collection. With neither a total nor an error, it is still searching."""

    collection: str
    total: int | None = None
    is_lower_bound: bool = False
    # The name of a class in `core.errors`, the message and the subject.
    error: tuple[str, str, str] | None = None

    @property
    def is_finished(self) -> bool:
        return self.total is not None or self.error is not None

    def failure(self) -> GatewayError | None:
        return getattr(errors, self.error[0], GatewayError)(*self.error[1:]) if self.error else None


class Summary(Struct, frozen=True):
    # As `stored_search` gives it.
    search: str
    created: float
    completed: float | None
    statuses: tuple[Status, ...]
    total: int
    is_lower_bound: bool
    may_have_duplicates: bool


class Listing(Struct, frozen=True):
    """The first hits in order, or all of them."""

    identifiers: list[str]
    # By position. Not every remote source can be asked for a record by its identifier.
    remote_records: dict[int, tuple[Source | None, Description]]

    def packed(self) -> bytes:
        return zstandard.compress(msgspec.msgpack.encode(self), 1)

    @classmethod
    def unpacked(cls, document: bytes) -> "Listing":
        return msgspec.msgpack.decode(zstandard.decompress(document), type=cls)


def summary_of(results: ResultSet) -> Summary:
    return Summary(
        stored_search(results.search),
        results.created,
        results.completed,
        tuple(map(_status, results.outcomes)),
        results.total,
        results.is_lower_bound,
        results.may_have_duplicates,
    )


def _status(outcome: Outcome) -> Status:
    hits, error = outcome.hits, outcome.error
    failure = None
    if error:
        kind = next(each for each in type(error).__mro__ if each.__module__ == errors.__name__)
        failure = (kind.__name__, str(error), error.subject)
    return Status(
        outcome.collection, outcome.total if hits else None, bool(hits and hits.is_lower_bound), failure
    )


async def listing_of(
    library: "Library", results: ResultSet, most_remote: int, *, was_read_early: bool = True
) -> Listing:
    """Of a complete set, up to `limits.kept_hits`. It ends once it holds `most_remote` remote records.

    Hits that were read before the last collection answered keep their places, which only the set knows.
    """
    end = min(results.size, library.limits.kept_hits)
    is_restored = isinstance(results, RestoredResults)
    if isinstance(results, RestoredResults):
        known = await results.keeper.listing()
        if len(known.identifiers) >= end or len(known.remote_records) >= most_remote:
            return known
    local = await _local_collections(library)
    answered = {each.collection: each.hits for each in results.outcomes if each.hits and each.hits.total}
    is_local = answered.keys() <= local.keys()
    scales = {hits.scale for hits in answered.values()}
    merges_by_order = len(answered) == 1 or (len(scales) == 1 and all(scales) and not was_read_early)
    if is_local and merges_by_order and not (is_restored or results.search.merge_duplicates):
        asks = {name: partial(_Identifiers, hits) for name, hits in answered.items()}
        results = ResultSet(results.owner, results.search, asks, library.limits.search_seconds)
    listing = Listing([], {})
    while (start := len(listing.identifiers)) < end and len(listing.remote_records) < most_remote:
        items = await results.items(start, min(_LOCAL_CHUNK if is_local else _REMOTE_CHUNK, end - start))
        if not items:
            break
        for position, item in enumerate(items, start):
            if isinstance(item, Surrogate):
                raise item.error
            listing.identifiers.append(item.id)
            if item.collection not in local:
                listing.remote_records[position] = (item.source, item.description)
    return listing


async def _local_collections(library: "Library") -> dict[str, Collection]:
    return {each.name: each for each in await library.collections(OPERATOR) if each.is_local}


class _Identifiers(Hits):
    """The same hits, whose items have nothing but their identifiers."""

    def __init__(self, hits: Hits) -> None:
        self._hits = hits
        self.total, self.scale = hits.total, hits.scale

    async def page(self, start: int, count: int) -> Sequence[Hit]:
        return await self._hits.page(start, count)

    async def items(self, hits: Sequence[Hit]) -> list[Item]:
        parts = (identifier.partition(":") for identifier in await self._hits.identifiers(hits))
        return [Item(collection, local_id, None) for collection, _, local_id in parts]


@dataclass
class Keeper:
    """Where a restored set has its documents from."""

    # Gives the latest summary, without waiting.
    summary: Callable[[], Summary]
    # Waits until there may be a later one.
    advance: Callable[[], Awaitable[None]]
    # Waits until the set is complete and listed.
    listing: Callable[[], Awaitable[Listing]]


class RestoredResults(ResultSet):
    """The listed hits keep their places. For any beyond them, or to sort or facet, it searches again."""

    def __init__(self, library: "Library", owner: Caller, keeper: Keeper) -> None:
        self.keeper = keeper
        self._library = library
        self._repeated: ResultSet | None = None
        self._repeating = asyncio.Lock()
        summary = keeper.summary()
        search = search_from(summary.search)
        asks = {each.collection: partial(self._ask_keeper, each) for each in summary.statuses}
        # Duplicates are merged already. There is time for the keeper to fail and the search to be repeated.
        plain = replace(search, merge_duplicates=False)
        super().__init__(owner, plain, asks, 3 * library.limits.search_seconds)
        self.search, self.created = search, summary.created
        self.completed = summary.completed or self.completed
        self._note_what_came_late()

    async def wait(self) -> None:
        await super().wait()
        self._note_what_came_late()

    def _note_what_came_late(self) -> None:
        """Duplicates are merged after every collection has answered, and one may fail after answering."""
        summary = self.keeper.summary()
        self.may_have_duplicates = summary.may_have_duplicates
        for outcome, status in zip(self.outcomes, summary.statuses, strict=True):
            if outcome.hits and status.total is not None:
                outcome.hits.total, outcome.error = status.total, status.failure()

    @property
    def total(self) -> int:
        return self.keeper.summary().total

    @property
    def is_lower_bound(self) -> bool:
        return self.keeper.summary().is_lower_bound

    async def items(self, start: int, count: int) -> list[Item]:
        if start >= min(start + count, self.size):
            return []
        listing = await self.keeper.listing()
        self._note_what_came_late()
        end = min(start + count, self.size)
        listed = range(start, min(end, len(listing.identifiers)))
        local = await _local_collections(self._library)
        items = [await _listed_item(listing, position, local) for position in listed]
        if (rest := start + len(items)) < end:
            items += await (await self._searched_again()).items(rest, end - rest)
        return items

    def _ask_keeper(self, status: Status) -> Hits | Callable[[], Awaitable[Hits]]:
        return (
            self._answer_in(status) if status.is_finished else partial(self._await_keeper, status.collection)
        )

    async def _await_keeper(self, collection: str) -> Hits:
        while True:
            summary = self.keeper.summary()
            status = next(each for each in summary.statuses if each.collection == collection)
            if status.is_finished and (summary.completed or not all(s.is_finished for s in summary.statuses)):
                return self._answer_in(status)
            await self.keeper.advance()

    def _answer_in(self, status: Status) -> Hits:
        if status.total is not None:
            return _Repeated(status, self._searched_again)
        raise status.failure() or GatewayError("the collection did not answer", status.collection)

    async def _searched_again(self) -> ResultSet:
        async with self._repeating:
            if self._repeated is None:
                await self.wait()
                answered = tuple(each.collection for each in self.outcomes if each.hits)
                repeated = await self._library.search(self.owner, replace(self.search, collections=answered))
                if repeated.failures:
                    # Without one of the collections, every position would be another.
                    raise next(iter(repeated.failures.values()))
                self._repeated = repeated
            return self._repeated


async def _listed_item(listing: Listing, position: int, local: dict[str, Collection]) -> Item:
    name, _, local_id = listing.identifiers[position].partition(":")
    if record := listing.remote_records.get(position):
        return Item(name, local_id, *record)
    return (await local[name].item(local_id) if name in local else None) or Item(name, local_id, None)


class _Repeated(Hits):
    """A collection's stored count, with its hits from a repeated search if they are ever wanted."""

    def __init__(self, status: Status, search_again: Callable[[], Awaitable[ResultSet]]) -> None:
        self.total, self.is_lower_bound = status.total or 0, status.is_lower_bound
        self._collection = status.collection
        self._search_again = search_again

    async def page(self, start: int, count: int) -> Sequence[Hit]:
        return await (await self._hits()).page(start, count)

    async def items(self, hits: Sequence[Hit]) -> list[Item]:
        return await (await self._hits()).items(hits)

    async def sorted(self, keys: Sequence[SortKey]) -> Hits:
        return await (await self._hits()).sorted(keys)

    async def facet(self, wanted: Facet) -> list[TermCount]:
        return await (await self._hits()).facet(wanted)

    async def _hits(self) -> Hits:
        for outcome in (await self._search_again()).outcomes:
            if outcome.collection == self._collection and outcome.hits:
                return outcome.hits
        raise Unavailable("the collection could not be searched again", self._collection)


async def require_searchable(library: "Library", caller: Caller, summary: Summary) -> None:
    """Rules, and who has published what, may have changed since the search."""
    for status in summary.statuses:
        await library.require(caller, Service.SEARCH, status.collection)


def search_to_repeat(summary: Summary) -> Search:
    """Over the very collections that were asked, but for those that failed."""
    names = tuple(each.collection for each in summary.statuses if each.total is not None or not each.error)
    return replace(search_from(summary.search), collections=names)
