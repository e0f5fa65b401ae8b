"""What `serve` does unasked: it fills saved sets, follows changed mappings and runs harvests when due."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from core.errors import GatewayError
from gateway.gazetteer.additions import additions_for
from gateway.harvesting.logbook import AlreadyRunning, Logbook
from gateway.harvesting.sources import Order, next_run
from gateway.loading.load import MAPPING_KEY
from gateway.loading.remapping import mapping_for, needs_remapping
from gateway.loading.report import Report
from gateway.remote.live import configured_live
from gateway.site import Site

if TYPE_CHECKING:
    from gateway.harvesting.harvester import Harvester

logger = logging.getLogger(__name__)

_LOOK_SECONDS = 1.0
# After a failure that is not the repository's, and so is not in its logbook.
_FAULT_SECONDS = 60


async def run_schedule(site: Site) -> None:
    """Runs until it is cancelled. No failure ends it."""
    outdated = await asyncio.to_thread(_outdated_sets, site)
    live = {each.name for each in configured_live(site.config)}
    stored = [name for name in site.config.collections if name not in live]
    if not (stored or outdated):
        return
    # Imported here, so that a server with nothing to do does not pay for it.
    from gateway.harvesting.harvester import harvesting

    async with harvesting(site, logger.info) as harvester, asyncio.TaskGroup() as tasks:
        tasks.create_task(_fill_sets(harvester, outdated))
        for name in stored:
            tasks.create_task(_Keeper(harvester, name).run())


def _outdated_sets(site: Site) -> dict[str, str | None]:
    stored = site.store.moment().saved_sets
    wanted = {name: each.query for name, each in site.config.oai.provider_settings().saved_sets.items()}
    return {name: wanted.get(name) for name in {**stored, **wanted} if stored.get(name) != wanted.get(name)}


async def _fill_sets(harvester: "Harvester", outdated: dict[str, str | None]) -> None:
    scribe = harvester.scribe

    async def fill(name: str, query: str | None) -> None:
        await scribe.write(lambda writer: writer.save_set(name, query, scribe.cancelled))
        logger.info(
            "the set %s %s", name, "is filled" if query else "is no longer configured, and is now empty"
        )

    for name, query in outdated.items():
        await _survived(name, partial(fill, name, query))


class _Keeper:
    """Looks after one configured collection."""

    def __init__(self, harvester: "Harvester", name: str) -> None:
        self._harvester = harvester
        self._site = harvester.site
        self._name = name
        self._mapping: tuple[float, str] | None = None

    async def run(self) -> None:
        while True:
            followed = await _survived(self._name, self._follow_mapping)
            harvested = await _survived(self._name, self._harvest_if_due)
            await asyncio.sleep(_LOOK_SECONDS if followed and harvested else _FAULT_SECONDS)

    async def _follow_mapping(self) -> None:
        mapping = await asyncio.to_thread(self._changed_mapping)
        if mapping is None:
            mapping = await asyncio.to_thread(self._mapping_if_footprints_are_due)
        if mapping is not None:
            # A harvest that is under way would go on with the old mapping.
            with suppress(AlreadyRunning), Logbook(self._site.store, self._name).running():
                _log_problems(await self._harvester.remap(self._name, mapping))

    def _mapping_if_footprints_are_due(self) -> str | None:
        row = self._site.store.collection_row(self._name)
        if row and additions_for(self._site, self._name).are_due(row):
            return str(row.state.get(MAPPING_KEY, ""))
        return None

    def _changed_mapping(self) -> str | None:
        settings = self._site.config.collection(self._name)
        if not (settings and settings.mapping):
            return None
        path = Path(settings.mapping)
        changed = path.stat().st_mtime if path.exists() else 0
        # A file that was written this moment may be only half there.
        if abs(time.time() - changed) < _LOOK_SECONDS:
            return None
        if self._mapping is None or self._mapping[0] != changed:
            try:
                self._mapping = (changed, mapping_for(self._site, self._name))
            except GatewayError as error:
                logger.error("%s; %s stays mapped as it was", error, self._name)
                self._mapping = (changed, "")
        mapping = self._mapping[1]
        return (
            mapping
            if mapping and needs_remapping(self._site.store.collection_row(self._name), mapping)
            else None
        )

    def _is_due(self) -> bool:
        due = next_run(self._site, self._name)
        return due is not None and due <= time.time()

    async def _harvest_if_due(self) -> None:
        if not await asyncio.to_thread(self._is_due):
            return
        report = Report(self._name)
        with self._site.store.exclusive(f"harvests/{self._name.lower()}@due") as is_ours:
            # Another node may have finished the run since the first look.
            if not (is_ours and await asyncio.to_thread(self._is_due)):
                return
            try:
                await self._harvester.harvest(Order(self._name), report)
            except AlreadyRunning:
                return
        _log_problems(report)
        logger.info("harvested %s", report.summary())


def _log_problems(report: Report) -> None:
    if report.skips:
        logger.warning("%s: %d skipped, such as %r", report.collection, report.skipped, report.skips[0])
    for group in report.warnings.values():
        logger.warning("%s: %d like this: %r", report.collection, group.count, group.example)
    for message in report.errors:
        logger.error("%s: %s", report.collection, " ".join(message.split()))


async def _survived(name: str, work: Callable[[], Awaitable[None]]) -> bool:
    try:
        await work()
    except (GatewayError, OSError) as error:
        logger.error("%s: %s", name, error)
    except Exception:
        logger.exception("looking after %s failed", name)
    else:
        return True
    return False
