"""The library: all that a front end may talk to. Every request names its caller."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from functools import partial
from itertools import chain
from operator import is_
from typing import Annotated

from msgspec import Meta, Struct

from core.access import Access, Caller, Owner, Policy, Rules, Service, View, password_may_help
from core.buckets import Bucket
from core.collection import About, Collection, CollectionSource, Hits, Sketch, UnlistedCollections
from core.errors import AccessDenied, UnknownCollection, UnknownItem, suggestion
from core.feed import FeedView, open_feed
from core.identifiers import URI
from core.items import DEFAULT_DATABASE, GAZETTEER, Item, check_collection_name
from core.kept_results import KeptResults
from core.limits import Limits
from core.listing import Facet, Scan, ScanResult, SortKey, TermCount, summed
from core.query import check_query_aside
from core.remote.reading import Surrogate
from core.request_log import Entry, RequestLog, unlogged
from core.results import ResultSet
from core.search import Search
from core.statistics import KeptStatistics, Statistics
from core.store import Store
from core.traffic import Traffic
from core.withholding import LINK_VIEWS, without_links
from core.workload import Workload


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
        rules: Rules | None = None,
        policy: Policy | None = None,
        described: Mapping[str, About] | None = None,
        others: Iterable[Collection] = (),
        sources: Iterable[CollectionSource] = (),
        unlisted: UnlistedCollections | None = None,
    ) -> None:
        self.id = store.library_id
        self.identity = identity or Identity()
        self.limits = limits or Limits()
        self.registry = store.registry
        self.traffic = Traffic()
        self.workload = Workload(self.limits)
        self.kept = KeptResults(self)
        self._store = store
        self._statistics = KeptStatistics(store.registry)
        self._access = Access(rules, policy)
        # Whether any reply may depend on who asks, and whether a password may count.
        self.is_guarded, self.takes_passwords = self._access.is_guarded, self._access.takes_passwords
        self._logged: Callable[..., AbstractAsyncContextManager[Entry]] = unlogged
        self._described = {name.lower(): about for name, about in (described or {}).items()}
        # The collections that are searched where they are, by the configuration.
        self.configured = list(others)
        self._sources = list(sources)
        self._indexed: tuple[list[Sequence[Collection]], dict[str, Collection]] = ([], {})
        self._unlisted = unlisted

    def log_requests(self, write: Callable[[str], None]) -> None:
        self._logged = RequestLog(write, self._access).entry

    def about(self, collection: str) -> About:
        """The configuration's words, or else the collection's own."""
        configured, own = self._described.get(collection.lower()), self._named(collection)
        return configured if configured and configured != About() else own.about if own else About()

    def title(self, collection: str) -> str:
        return self.about(collection).title or collection

    def is_taken(self, name: str) -> bool:
        """Whether a collection has that name, whoever may see it."""
        return name.lower() in self._described or self.has(name)

    def has(self, name: str) -> bool:
        """As `is_taken`, but not for a name that is only configured."""
        return self._named(name) is not None

    async def user(self, caller: Caller) -> str:
        """The caller's name if it is proved, as `user@gatekeeper`, and otherwise nothing."""
        return await self._access.user(caller)

    async def has_right_password(self, caller: Caller) -> bool:
        """A certificate proves a name too, but a rule may ask for both."""
        return bool(caller.password and await self.user(replace(caller, certificate=b"")))

    async def require(
        self, caller: Caller, service: Service, collection: str = "", views: Iterable[View] = ()
    ) -> None:
        """Without a collection: the service as such. A name from a client goes to `resolve` instead."""
        found = self._named(collection) if collection else None
        await self._require(caller, service, collection, found.owner if found else None, tuple(views))

    async def collections(self, caller: Caller, service: Service = Service.LIST) -> list[Collection]:
        return await self._allowed(caller, service, self._every())

    async def resolve(self, caller: Caller, names: Iterable[str], service: Service) -> list[Collection]:
        """The collections that these names stand for, in any letter case. No names means `Default`."""
        names = tuple(names)
        try:
            return await self._resolve(caller, names, service)
        except (AccessDenied, UnknownCollection):
            # Some front ends get no further than this.
            async with self._logged(caller, service, collections=names):
                raise

    async def start_search(self, caller: Caller, search: Search) -> ResultSet:
        """Returns at once, while the collections search side by side."""
        await check_query_aside(search.query, self.limits)
        async with self._logged(
            caller, "search", collections=search.collections, query=search.query
        ) as entry:
            collections = await self._resolve(caller, search.collections, Service.SEARCH)
            asks = {each.name: partial(_ask, each, search) for each in collections}
            results = entry["results"] = ResultSet(caller, search, asks, self.limits.search_seconds)
            return results

    async def search(self, caller: Caller, search: Search) -> ResultSet:
        """A complete result set. It raises if no collection could answer; see `failures` for the rest."""
        return await _completed(await self.start_search(caller, search))

    async def sorted(self, caller: Caller, results: ResultSet, keys: Sequence[SortKey]) -> ResultSet:
        """A complete result set of the same hits in another order."""
        async with self._logged(caller, "sort") as entry:
            await self._require_for_all(caller, results)
            resorted = entry["results"] = await _completed(results.resorted(tuple(keys)))
        if resorted.failures:
            raise next(iter(resorted.failures.values()))
        return resorted

    async def facets(self, caller: Caller, results: ResultSet, wanted: Facet) -> list[TermCount]:
        """Commonest first."""
        self.limits.check("page_records", wanted.limit, "the number of facet terms")
        async with self._logged(caller, "facets", bucket=wanted.bucket) as entry:
            await self._require_for_all(caller, results)
            if wanted.bucket == Bucket.IDENTIFIERS:
                for outcome in results.outcomes:
                    await self.require(caller, Service.READ, outcome.collection, LINK_VIEWS)
            entry["results"] = results
            return await results.facet(wanted)

    async def sample(self, caller: Caller, results: ResultSet, most: int) -> tuple[list[Sketch], float]:
        """Where and when about `most` of the hits are, and how many hits each of those stands for.

        It leaves out collections that cannot tell quickly, or whose scan reports the caller may not read.
        """
        await self._require_for_all(caller, results)
        sampled = [
            each.hits
            for each in results.outcomes
            if each.hits
            and each.total
            and await self._access.allows(caller, Service.READ, each.collection, None, [View.SCAN])
        ]
        total = sum(each.total for each in sampled)
        samples = await asyncio.gather(*(each.sample(-(-most * each.total // total)) for each in sampled))
        sketches = [sketch for sample in samples for sketch in sample]
        covered = sum(hits.total for hits, sample in zip(sampled, samples, strict=True) if sample)
        return sketches, covered / max(1, len(sketches))

    async def scan(self, caller: Caller, wanted: Scan) -> ScanResult:
        """Collections that lack the bucket have no terms in it, unless all do: that is an error."""
        self.limits.check("page_records", wanted.before + wanted.after, "the number of terms")
        async with self._logged(
            caller, "scan", collections=wanted.collections, bucket=wanted.bucket
        ) as entry:
            collections = await self._resolve(caller, wanted.collections, Service.SEARCH)
            if wanted.bucket == Bucket.IDENTIFIERS and wanted.namespace.upper() in ("", URI):
                collections = await self._with_open_links(caller, collections)
            entry["collections"] = [each.name for each in collections]
            with_bucket = [each for each in collections if wanted.bucket in each.buckets] or collections
            scans = [await each.scan(wanted) for each in with_bucket]
        before, after = summed(each.before for each in scans), summed(each.after for each in scans)
        return ScanResult(before[max(0, len(before) - wanted.before) :], after[: wanted.after])

    async def read(
        self,
        caller: Caller,
        results: ResultSet,
        start: int,
        count: int,
        views: Iterable[View] = (View.FULL,),
        *,
        in_part: bool = False,
    ) -> list[Item]:
        """Positions count from 0. An item that was deleted since the search comes as a tombstone.

        With `in_part`, one that the caller may not read comes as a surrogate, unless that is so of every hit.
        """
        if not caller.is_operator:
            self.limits.check("page_records", min(count, results.size - start), "the number of records")
        views = tuple(views)
        async with self._logged(caller, "read", views=views) as entry:
            items = await results.items(start, count)
            entry["collections"] = names = list(dict.fromkeys(item.collection for item in items))
            for name in names:
                owner = found.owner if (found := self._named(name)) else None
                if not self._access.is_open(Service.READ, name, owner):
                    try:
                        await self._require(caller, Service.READ, name, owner, views)
                    except AccessDenied as refusal:
                        if not (in_part and await self._may_read_some(caller, results, views)):
                            raise
                        password_may_help.set(False)
                        items = _withheld(items, name, start, refusal.with_traceback(None))
                        continue
                    if denied := await self._denied_links(caller, name, views):
                        items = [without_links(it, denied) if it.collection == name else it for it in items]
            entry["records"] = len(items)
            return items

    async def item(self, caller: Caller, identifier: str, views: Iterable[View] = (View.FULL,)) -> Item:
        name, _, local_id = identifier.partition(":")
        views = tuple(views)
        async with self._logged(caller, "item", collections=[name], item=identifier, views=views):
            if (collection := self._named(name)) and await self._allowed(caller, Service.LIST, [collection]):
                await self._require(caller, Service.READ, collection.name, collection.owner, views)
                if (found := await collection.item(local_id)) and not found.deleted:
                    denied = await self._denied_links(caller, collection.name, views)
                    return without_links(found, denied) if denied else found
            else:
                password_may_help.set(self.takes_passwords)
            raise UnknownItem(f"there is no item {identifier!r}", identifier)

    async def statistics(self, caller: Caller, name: str) -> Statistics | None:
        """None for a collection whose items cannot all be listed."""
        async with self._logged(caller, "describe", collections=[name]):
            [collection] = await self._resolve(caller, [check_collection_name(name)], Service.DESCRIBE)
            return await self._statistics.of(collection)

    async def feed(self, caller: Caller) -> FeedView:
        async with self._logged(caller, "harvest") as entry:
            await self.require(caller, Service.HARVEST)
            view = await open_feed(self._store, self.configured, self._access, caller)
            entry["collections"] = view.collections
            return view

    async def refresh(self) -> None:
        """Take in what loads and harvests have written, and let go of expired result sets."""
        for source in (self._store, *self._sources):
            await asyncio.to_thread(source.refresh)
        if self._unlisted:
            await asyncio.to_thread(self._unlisted.refresh)
        await self.kept.refresh()

    async def close(self) -> None:
        self.kept.clear()
        await asyncio.gather(*(each.close() for each in self._every()))
        if self._unlisted:
            await self._unlisted.close()

    def _groups(self) -> list[Sequence[Collection]]:
        return [self._store.collections(), self.configured, *[each.collections() for each in self._sources]]

    def _every(self) -> list[Collection]:
        return list(chain.from_iterable(self._groups()))

    def _named(self, name: str) -> Collection | None:
        groups, (indexed, by_name) = self._groups(), self._indexed
        # A group that changes is replaced, never altered.
        if not (indexed and all(map(is_, groups, indexed))):
            by_name = {each.name.lower(): each for group in reversed(groups) for each in group}
            self._indexed = groups, by_name
        name = name.lower()
        return by_name.get(name) or (self._unlisted.named(name) if self._unlisted else None)

    async def _allowed(self, caller: Caller, service: Service, among: list[Collection]) -> list[Collection]:
        access = self._access
        return [
            each
            for each in among
            if access.is_open(service, each.name, each.owner)
            or await access.allows(caller, service, each.name, each.owner)
        ]

    async def _resolve(self, caller: Caller, names: Sequence[str], service: Service) -> list[Collection]:
        chosen: dict[str, Collection] = {}
        for name in names or (DEFAULT_DATABASE,):
            if name.lower() == DEFAULT_DATABASE.lower():
                chosen.update((each.name, each) for each in await self._default(caller, service))
            elif (found := self._named(name)) and self._access.is_open(service, found.name, found.owner):
                chosen[found.name] = found
            elif found and await self._allowed(caller, Service.LIST, [found]):
                await self._require(caller, service, found.name, found.owner)
                chosen[found.name] = found
            else:
                # A hidden collection and a missing one must take the same path from here.
                password_may_help.set(self.takes_passwords)
                hint = suggestion(name, (each.name for each in await self.collections(caller)))
                raise UnknownCollection(f"there is no collection {name!r}{hint}", name)
        return list(chosen.values())

    async def _default(self, caller: Caller, service: Service) -> list[Collection]:
        local = [each for each in self._every() if each.is_local and each.name.lower() != GAZETTEER]
        if not (allowed := await self._allowed(caller, service, local)):
            # A refusal must not look like zero hits.
            await self._require(caller, service, "")
            for each in await self._allowed(caller, Service.LIST, local):
                await self._require(caller, service, each.name, each.owner)
        return allowed

    async def _may_read_some(self, caller: Caller, results: ResultSet, views: Sequence[View]) -> bool:
        for found in (self._named(each.collection) for each in results.outcomes if each.total):
            if found and await self._access.allows(caller, Service.READ, found.name, found.owner, views):
                return True
        return False

    async def _denied_links(self, caller: Caller, name: str, allowed: Sequence[View] = ()) -> list[View]:
        unsettled = [] if View.FULL in allowed else [view for view in LINK_VIEWS if view not in allowed]
        allows = partial(self._access.allows, caller, Service.READ, name, None)
        return [view for view in unsettled if not await allows([view])]

    async def _with_open_links(self, caller: Caller, among: list[Collection]) -> list[Collection]:
        """A list of identifiers holds links. It is a refusal if that leaves no collection."""
        allowed = [each for each in among if not await self._denied_links(caller, each.name)]
        if among and not allowed:
            await self._require(caller, Service.READ, among[0].name, views=LINK_VIEWS)
        return allowed

    async def _require(
        self,
        caller: Caller,
        service: Service,
        name: str,
        owner: Owner | None = None,
        views: Sequence[View] = (),
    ) -> None:
        access = self._access
        if access.is_open(service, name, owner) or await access.allows(caller, service, name, owner, views):
            return
        password_may_help.set(access.asks_for_password(service, name, views))
        if not name:
            raise AccessDenied(f"you may not use the service {service}", service)
        reports = f"the {' and '.join(views)} report of " if views else ""
        raise AccessDenied(f"you may not {service} {reports}the collection {name}", name)

    async def _require_for_all(self, caller: Caller, results: ResultSet) -> None:
        for outcome in results.outcomes:
            await self.require(caller, Service.SEARCH, outcome.collection)


def _ask(collection: Collection, search: Search) -> Hits | Callable[[], Awaitable[Hits]]:
    collection.check_buckets(search.query)
    return collection.search_now(search) or partial(collection.search, search)


def _withheld(items: list[Item], name: str, start: int, refusal: AccessDenied) -> list[Item]:
    return [Surrogate(name, n, refusal) if it.collection == name else it for n, it in enumerate(items, start)]


async def _completed(results: ResultSet) -> ResultSet:
    try:
        await results.wait()
    except asyncio.CancelledError:
        results.cancel()
        raise
    results.raise_if_all_failed()
    return results
