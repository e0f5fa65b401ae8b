"""Ranks this library's own collections together with those of the registered libraries."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Hashable
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from core.access import OPERATOR, Caller, Service
from core.buckets import COMMON_TYPES, CORE_TYPES, Bucket, BucketType
from core.collection import Collection
from core.discovery.profiles import Profile, count_key, profile_of
from core.discovery.ranking import Estimate, ranked
from core.discovery.shards import Shard
from core.errors import GatewayError, Unavailable, UnsupportedBucket
from core.items import DEFAULT_DATABASE, GAZETTEER
from core.library import Library
from core.query import Query, check_query_aside, constraints
from core.search import Search
from gateway.discovery.directory import Directory

logger = logging.getLogger(__name__)

# How long a query waits for something newer, where there is something older to answer from.
_PATIENCE_SECONDS = 1.0

T = TypeVar("T")


class Ranking(NamedTuple):
    estimates: list[Estimate]
    considered: int
    # This library's collections whose statistics could not be had in time.
    unrated: list[str]


class _Latest(Generic[T]):
    """Things that are slow to make, by name. The old one serves until the new one is there."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._made: dict[str, tuple[Hashable, T]] = {}
        self._making: dict[str, asyncio.Task[None]] = {}

    async def get(
        self, versions: dict[str, Hashable], make: Callable[[str], Coroutine[Any, Any, T]], seconds: float
    ) -> dict[str, T]:
        """One that has never been made is waited for up to `seconds`, and then left out."""
        stale = [name for name in versions if name not in self._made or self._made[name][0] != versions[name]]
        for name in stale:
            if name not in self._making:
                self._making[name] = asyncio.create_task(self._make(name, versions[name], make))
        if stale:
            await asyncio.wait([self._making[name] for name in stale], timeout=_PATIENCE_SECONDS)
        if first := [self._making[name] for name in stale if name not in self._made and name in self._making]:
            await asyncio.wait(first, timeout=seconds)
        return {name: self._made[name][1] for name in versions if name in self._made}

    async def _make(
        self, name: str, version: Hashable, make: Callable[[str], Coroutine[Any, Any, T]]
    ) -> None:
        try:
            self._made[name] = (version, await make(name))
        except Exception as error:
            logger.error("the %s %s cannot be made: %r", self._what, name, error)
        finally:
            del self._making[name]


class Finder:
    def __init__(self, library: Library, directory: Directory) -> None:
        self._library, self._directory = library, directory
        self._shards = _Latest[Shard]("discovery shard")
        self._profiles = _Latest[Profile]("profile of")
        self._own_shard: tuple[list[Profile], Shard] = ([], Shard((), 0))
        # One at a time, since the old and the new are both in memory for a while.
        self._building = asyncio.Lock()

    async def rank(self, caller: Caller, search: Search, limit: int) -> Ranking:
        library, seconds = self._library, self._library.limits.search_seconds
        await library.require(caller, Service.DESCRIBE)
        await library.require(caller, Service.SEARCH)
        await check_query_aside(search.query, library.limits)
        await asyncio.to_thread(self._directory.refresh)
        among = await self._named(caller, search.collections)
        own = [each for each in await self._own(caller) if among is None or each.name in among]
        revisions: dict[str, Hashable] = {each.name: now for each in own if (now := await _revision(each))}
        profiles = await self._profiles.get(revisions, self._profile, seconds)
        versions: dict[str, Hashable] = dict(self._directory.shard_versions())
        shards = await self._shards.get(versions, self._shard, seconds)
        if len(shards) < len(versions):
            raise Unavailable("the reports of the registered libraries are not loaded yet; try again")
        every = [await self._shard_of(list(profiles.values())), *shards.values()]
        _check_buckets(search.query, every, own)
        estimates = await asyncio.to_thread(ranked, every, search.query, limit, among)
        # A shard may be a moment behind a library's leaving.
        known = [each for each in estimates if each.name in profiles or self._directory.source_of(each.name)]
        considered = sum(
            len(each.names if among is None else among.intersection(each.names)) for each in every
        )
        return Ranking(known, considered, [name for name in revisions if name not in profiles])

    async def _named(self, caller: Caller, names: tuple[str, ...]) -> set[str] | None:
        """None for all. ADL's grammar wants a collection named, so `Default` stands for all too."""
        if not names or DEFAULT_DATABASE.lower() in map(str.lower, names):
            return None
        return {each.name for each in await self._library.resolve(caller, names, Service.DESCRIBE)}

    async def _own(self, caller: Caller) -> list[Collection]:
        """An estimate tells what a search would, and what a report would."""
        allowed = partial(self._library.collections, caller)
        searchable = {each.name for each in await allowed(Service.SEARCH)}
        return [
            each
            for each in await allowed(Service.DESCRIBE)
            if each.name in searchable and each.owner is None and each.name.lower() != GAZETTEER
        ]

    async def _profile(self, name: str) -> Profile:
        if (statistics := await self._library.statistics(OPERATOR, name)) is None:
            raise Unavailable("its items cannot be listed", name)
        return await asyncio.to_thread(profile_of, name, self._library.title(name), statistics)

    async def _shard(self, digit: str) -> Shard:
        async with self._building:
            return await asyncio.to_thread(lambda: Shard(*self._directory.profiles(digit, Profile)))

    async def _shard_of(self, profiles: list[Profile]) -> Shard:
        last, shard = self._own_shard
        if last != profiles:
            shard = await asyncio.to_thread(Shard, profiles, len(profiles))
            self._own_shard = (profiles, shard)
        return shard


async def _revision(collection: Collection) -> str:
    """A database that is down keeps no other collection from being ranked."""
    try:
        return await collection.revision()
    except GatewayError:
        return "unknown"


def _check_buckets(query: Query, shards: list[Shard], own: list[Collection]) -> None:
    """A misspelt bucket must not look like no hits."""
    usual = {**COMMON_TYPES, **CORE_TYPES, Bucket.ANY_TEXT: BucketType.TEXTUAL}
    for bucket, kind in {(each.bucket, each.type) for each in constraints(query)}:
        if usual.get(bucket, kind) is not kind:
            raise UnsupportedBucket(f"the bucket {bucket} is {usual[bucket]}, not {kind}", bucket)
        is_known = bucket in usual or any(bucket in each.buckets for each in own)
        if not (is_known or any(shard.counted(count_key(bucket)).any() for shard in shards)):
            raise UnsupportedBucket(f"no collection has a bucket {bucket!r}", bucket)
