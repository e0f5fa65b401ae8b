"""Reads the collection reports of the registered libraries, and drops those that stay silent."""

import asyncio
import logging
import secrets
import time

from core.errors import GatewayError, StorageError
from core.items import GAZETTEER
from gateway.discovery.directory import Member, Poll, Reported, name_here
from gateway.site import Site
from protocols.adl import peer_reports
from protocols.adl.client import Refusal, Services
from protocols.discovery.reports import profile_in
from protocols.http_client import HttpClient

logger = logging.getLogger(__name__)

_AT_ONCE = 16
_LOOK_SECONDS = 1.0
_FIRST_RETRY_SECONDS = 30
# A library counts its statistics when it is first asked for them, which may take minutes.
_REPLY_SECONDS, _LIBRARY_SECONDS = 120, 1_800
_MOST_PROBLEMS = 20
_LEASE, _LEASE_SECONDS = ("discovery-poller", "lease"), 15


class Poller:
    def __init__(self, site: Site) -> None:
        self._site, self._directory = site, site.directory
        self._settings, self._limits = site.config.discovery, site.library.limits
        self._token = secrets.token_bytes(8)
        self._leased_until = 0.0
        self._running: dict[str, asyncio.Task[None]] = {}
        # A report takes many times its size while it is parsed.
        self._parsing = asyncio.Lock()

    async def run(self) -> None:
        """Until it is cancelled."""
        async with asyncio.TaskGroup() as tasks:
            while True:
                due = [each for each in self._directory.members.values() if self._is_due(each)]
                has_work = bool(due or self._running)
                if has_work and await asyncio.to_thread(self._holds_lease):
                    for member in sorted(due, key=lambda each: each.poll.started):
                        if len(self._running) < _AT_ONCE and self._is_due(member):
                            self._running[member.key] = tasks.create_task(self._poll_safely(member))
                if self._running:
                    await asyncio.wait(
                        self._running.values(), timeout=_LOOK_SECONDS, return_when="FIRST_COMPLETED"
                    )
                else:
                    await asyncio.sleep(_LOOK_SECONDS)

    def _is_due(self, member: Member) -> bool:
        poll, wait = member.poll, self._settings.poll_seconds
        if member.key in self._running or self._directory.members.get(member.key) != member:
            return False
        if poll.failures:
            wait = min(wait, _FIRST_RETRY_SECONDS * 2 ** min(poll.failures - 1, 20))
        return member.registration.latest > poll.started or time.time() >= poll.started + wait

    def _holds_lease(self) -> bool:
        """Of the processes that share a registry, one polls. If it dies, another takes over."""
        registry = self._site.library.registry
        if self._leased_until - time.time() > _LEASE_SECONDS / 2:
            return True
        try:
            if (holder := registry.get(*_LEASE)) not in (None, self._token):
                return False
            registry.put(*_LEASE, self._token, until := time.time() + _LEASE_SECONDS)
        except StorageError as error:
            logger.error("libraries cannot be polled: %s", error)
            return False
        # Two may claim it at once, so a claim counts only if it still stands at the next look.
        self._leased_until = until if holder else 0
        return holder is not None

    async def _poll_safely(self, member: Member) -> None:
        try:
            await self.poll(member)
        except Exception:
            logger.exception("polling %s failed", member.registration.url)
            await asyncio.sleep(_FIRST_RETRY_SECONDS)
        finally:
            del self._running[member.key]

    async def poll(self, member: Member) -> None:
        """A collection whose report cannot be had keeps its last profile, for as long as a library would."""
        before, url, now = member.poll, member.registration.url, time.time()
        oldest = now - self._settings.drop_seconds
        visit = _Visit({name: each for name, each in before.collections.items() if each.read >= oldest})
        http = HttpClient(None, _REPLY_SECONDS, self._limits.record_bytes)
        try:
            async with asyncio.timeout(_LIBRARY_SECONDS):
                await self._read_library(member.key, Services(url, http, self._site.library.id), visit)
        except (GatewayError, TimeoutError) as error:
            visit.fail(str(error) or f"its reports took more than {_LIBRARY_SECONDS:,} seconds")
        finally:
            await http.close()
        if not visit.has_answered and max(before.answered, member.registration.first) < oldest:
            logger.warning("%s is dropped, having been silent for %s", url, self._settings.drop_after)
            await asyncio.to_thread(self._directory.remove, member.key)
            return
        if visit.has_failed:
            logger.warning("polling %s: %r", url, visit.problems[-1])
        answered, failures = (
            now if visit.has_answered else before.answered,
            visit.has_failed * (before.failures + 1),
        )
        started = max(now, member.registration.latest)
        poll = Poll(started, answered, failures, visit.problems[-_MOST_PROBLEMS:], visit.collections)
        await asyncio.to_thread(self._directory.finish_poll, member.key, poll, visit.has_news)

    async def _read_library(self, key: str, services: Services, visit: "_Visit") -> None:
        # Our address may be let in where strangers are not, and what we learn is told to anyone.
        offered = peer_reports.configuration(
            await services.document("configuration", {"public": "true"}, "ADL-configuration")
        )
        visit.has_answered = True
        most = self._limits.discovery_collections
        names = {
            name_here(key, each): each for each in offered.collections[:most] if each.lower() != GAZETTEER
        }
        if len(offered.collections) > most:
            visit.problems.append(
                f"only its first {most:,} collections are read (limits.discovery_collections)"
            )
        visit.collections = {name: each for name, each in visit.collections.items() if name in names}
        # Those that have waited longest go first, in case the time runs out.
        for name in sorted(names, key=lambda each: visit.collections.get(each, Reported("", 0)).read):
            try:
                await self._read_collection(services, name, names[name], visit)
            except GatewayError as error:
                if isinstance(error, Refusal) and error.status in (400, 401, 403, 404):
                    visit.collections.pop(name, None)
                visit.fail(f"{names[name][:100]}: {error}")

    async def _read_collection(self, services: Services, name: str, collection: str, visit: "_Visit") -> None:
        report = await services.call("collection", {"collection": collection})
        async with self._parsing:
            profile = await asyncio.to_thread(profile_in, report, name)
        if profile is None:
            visit.collections.pop(name, None)
            visit.problems.append(f"{collection[:100]}: its report has no statistics")
        else:
            visit.has_news |= await asyncio.to_thread(self._directory.put_profile, name, profile)
            visit.collections[name] = Reported(collection, time.time())


class _Visit:
    """What one poll has found so far."""

    def __init__(self, collections: dict[str, Reported]) -> None:
        self.collections = collections
        self.problems: list[str] = []
        self.has_answered = self.has_failed = self.has_news = False

    def fail(self, problem: str) -> None:
        self.has_failed = True
        self.problems.append(peer_reports.brief(problem))
