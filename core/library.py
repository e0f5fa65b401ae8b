"""The library: all that a front end may talk to. Every request names its caller."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Annotated

from msgspec import Meta, Struct

from core.access import Access, Caller, Policy, Service, View
from core.collection import About, Collection, CollectionSource, Hits
from core.errors import AccessDenied, UnknownCollection, UnknownItem, suggestion
from core.feed import FeedView, open_feed
from core.items import DEFAULT_DATABASE, Item, check_collection_name
from core.kept_results import KeptResults
from core.limits import Limits
from core.listing import Facet, Scan, ScanResult, SortKey, TermCount, summed
from core.query import check_query
from core.results import ResultSet
from core.search import Search
from core.statistics import KeptStatistics, Statistics
from core.store import Store

# Its millions of place names would drown a catalogue search, so it is searched only when named.
GAZETTEER = "gazetteer"


class Identity(Struct, frozen=True, forbid_unknown_fields=True):
    """How the library presents itself. These are the keys of `[library]` in the configuration."""

    name: str = "ADL gateway"
    admin_email: Annotated[str, Meta(pattern=r"^\S+@(\S+\.)+\S+$")] = "admin@example.org"
    # The address at which clients reach the HTTP port, where a proxy stands in front of it.
    base_url: Annotated[str, Meta(pattern=r"^(https?://\S+)?$")] = ""


class Library:
    def __init__(
        self,
        store: Store,
        *,
        identity: Identity | None = None,
        limits: Limits | None = None,
        policy: Policy | None = None,
        described: Mapping[str, About] | None = None,
        others: Iterable[Collection] = (),
        sources: Iterable[CollectionSource] = (),
    ) -> None:
        self.id = store.library_id
        self.identity = identity or Identity()
        self.limits = limits or Limits()
        self.registry = store.registry
        self.kept = KeptResults(self)
        self._store = store
        self._statistics = KeptStatistics(store.registry)
        self._access = Access(policy)
        self._described = {name.lower(): about for name, about in (described or {}).items()}
        self._others = list(others)
        self._sources = list(sources)

    def about(self, collection: str) -> About:
        """The configuration's words, or else the collection's own."""
        configured, own = self._described.get(collection.lower()), self._named(collection)
        return configured if configured and configured != About() else own.about if own else About()

    def title(self, collection: str) -> str:
        return self.about(collection).title or collection

    def is_taken(self, name: str) -> bool:
        """Whether a collection has that name, whoever may see it."""
        return name.lower() in self._described or self._named(name) is not None

    async def user(self, caller: Caller) -> str:
        """The caller's name if it is proved, and otherwise nothing."""
        return await self._access.user(caller)

    async def require(self, caller: Caller, service: Service, collection: str = "") -> None:
        """Without a collection: the service as such."""
        found = self._named(collection)
        if not await self._access.allows(caller, service, collection, found.owner if found else None):
            raise AccessDenied(f"you may not {service} the collection {collection}", collection)

    async def collections(self, caller: Caller, service: Service = Service.LIST) -> list[Collection]:
        return [
            each
            for each in self._every()
            if await self._access.allows(caller, service, each.name, each.owner)
        ]

    async def resolve(self, caller: Caller, names: Iterable[str], service: Service) -> list[Collection]:
        """The collections that these names stand for, in any letter case. No names means `Default`."""
        known = {each.name.lower(): each for each in await self.collections(caller)}
        chosen: dict[str, Collection] = {}
        for name in tuple(names) or (DEFAULT_DATABASE,):
            if name.lower() == DEFAULT_DATABASE.lower():
                for each in await self.collections(caller, service):
                    if each.is_local and each.name.lower() != GAZETTEER:
                        chosen[each.name] = each
            elif (found := known.get(name.lower())) is None:
                hint = suggestion(name, (each.name for each in known.values()))
                raise UnknownCollection(f"there is no collection {name!r}{hint}", name)
            else:
                await self.require(caller, service, found.name)
                chosen[found.name] = found
        return list(chosen.values())

    async def start_search(self, caller: Caller, search: Search) -> ResultSet:
        """Returns at once, while the collections search side by side."""
        check_query(search.query, self.limits)
        collections = await self.resolve(caller, search.collections, Service.SEARCH)
        asks = {each.name: partial(_ask, each, search) for each in collections}
        return ResultSet(caller, search, asks, self.limits.search_seconds)

    async def search(self, caller: Caller, search: Search) -> ResultSet:
        """A complete result set. It raises if no collection could answer; see `failures` for the rest."""
        return await _completed(await self.start_search(caller, search))

    async def sorted(self, caller: Caller, results: ResultSet, keys: Sequence[SortKey]) -> ResultSet:
        """A complete result set of the same hits in another order."""
        await self._require_for_all(caller, results)
        resorted = await _completed(results.resorted(tuple(keys)))
        if resorted.failures:
            raise next(iter(resorted.failures.values()))
        return resorted

    async def facets(self, caller: Caller, results: ResultSet, wanted: Facet) -> list[TermCount]:
        """Commonest first."""
        self.limits.check("page_records", wanted.limit, "the number of facet terms")
        await self._require_for_all(caller, results)
        return await results.facet(wanted)

    async def scan(self, caller: Caller, wanted: Scan) -> ScanResult:
        """Collections that lack the bucket have no terms in it, unless all do: that is an error."""
        self.limits.check("page_records", wanted.before + wanted.after, "the number of terms")
        collections = await self.resolve(caller, wanted.collections, Service.SEARCH)
        with_bucket = [each for each in collections if wanted.bucket in each.buckets] or collections
        scans = [await each.scan(wanted) for each in with_bucket]
        before, after = summed(each.before for each in scans), summed(each.after for each in scans)
        return ScanResult(before[max(0, len(before) - wanted.before) :], after[: wanted.after])

    async def read(
        self, caller: Caller, results: ResultSet, start: int, count: int, views: Iterable[View] = (View.FULL,)
    ) -> list[Item]:
        """Positions count from 0. An item that was deleted since the search comes as a tombstone."""
        if not caller.is_operator:
            self.limits.check("page_records", min(count, results.size - start), "the number of records")
        items = await results.items(start, count)
        for collection in {item.collection for item in items}:
            await self.require(caller, Service.READ, collection)
        return items

    async def item(self, caller: Caller, identifier: str, views: Iterable[View] = (View.FULL,)) -> Item:
        name, _, local_id = identifier.partition(":")
        for collection in await self.collections(caller):
            if collection.name.lower() == name.lower():
                await self.require(caller, Service.READ, collection.name)
                if (found := await collection.item(local_id)) and not found.deleted:
                    return found
        raise UnknownItem(f"there is no item {identifier!r}", identifier)

    async def statistics(self, caller: Caller, name: str) -> Statistics | None:
        """None for a collection whose items cannot all be listed."""
        [collection] = await self.resolve(caller, [check_collection_name(name)], Service.DESCRIBE)
        return await self._statistics.of(collection)

    async def feed(self, caller: Caller) -> FeedView:
        return await open_feed(self._store, self._others, self._access, caller)

    async def refresh(self) -> None:
        """Take in what loads and harvests have written, and let go of expired result sets."""
        for source in (self._store, *self._sources):
            await asyncio.to_thread(source.refresh)
        await self.kept.refresh()

    async def close(self) -> None:
        self.kept.clear()
        await asyncio.gather(*(each.close() for each in self._every()))

    def _every(self) -> list[Collection]:
        mounted = (each for source in self._sources for each in source.collections())
        return [*self._store.collections(), *self._others, *mounted]

    def _named(self, name: str) -> Collection | None:
        return next((each for each in self._every() if each.name.lower() == name.lower()), None)

    async def _require_for_all(self, caller: Caller, results: ResultSet) -> None:
        for outcome in results.outcomes:
            await self.require(caller, Service.SEARCH, outcome.collection)


def _ask(collection: Collection, search: Search) -> Hits | Callable[[], Awaitable[Hits]]:
    collection.check_buckets(search.query)
    return collection.search_now(search) or partial(collection.search, search)


async def _completed(results: ResultSet) -> ResultSet:
    try:
        await results.wait()
    except asyncio.CancelledError:
        results.cancel()
        raise
    results.raise_if_all_failed()
    return results
