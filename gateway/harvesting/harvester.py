"""One harvest from beginning to end."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from msgspec.structs import replace

from core.errors import GatewayError, StorageError
from core.items import check_collection_name
from core.storage.writer import Writer
from crosswalks.mapping.crosswalk import crosswalk_for
from crosswalks.records import Notice
from gateway.gazetteer.additions import additions_for
from gateway.harvesting import choosing
from gateway.harvesting.addresses import Address
from gateway.harvesting.entries import EntryReader
from gateway.harvesting.intake import Intake
from gateway.harvesting.logbook import LastRun, Logbook
from gateway.harvesting.pipeline import Pipeline
from gateway.harvesting.scribe import Scribe
from gateway.harvesting.settings import duration, window
from gateway.harvesting.sources import Order, harvest_settings, login_for, source_for
from gateway.harvesting.state import Run, Source, State
from gateway.loading.progress import Progress
from gateway.loading.remapping import mapping_for, needs_remapping, remap
from gateway.loading.report import COUNTS, Report
from gateway.site import Site
from protocols.credentials import Credentials
from protocols.oai.client import Busy, Repository
from protocols.oai.protocol import OaiError
from protocols.oai.responses import Identification, NotOai
from protocols.oai.transport import Transport

_SOURCES_AT_ONCE = 8
# For a repository that does not promise to report deletions.
_USUAL_FULL_EVERY = "7d"

Tell = Callable[[str], None]


class Harvester:
    """Runs any number of harvests side by side."""

    def __init__(self, site: Site, transport: Transport, scribe: Scribe, tell: Tell) -> None:
        self.site = site
        self.scribe = scribe
        self.transport = transport
        self.tell = tell
        self._places = asyncio.Semaphore(_SOURCES_AT_ONCE)

    async def harvest(self, order: Order, report: Report, progress: Progress | None = None) -> None:
        """Fills `report`, failures included. It raises if the order is wrong or the source is in use."""
        check_collection_name(order.name)
        logbook = Logbook(self.site.store, order.name)
        async with self._places:
            with logbook.running():
                state = State.of(await asyncio.to_thread(self.site.store.collection_row, order.name))
                source = await asyncio.to_thread(source_for, self.site, order, state)
                job = _Harvest(self, order, source, report, progress or Progress())
                started, pause = time.time(), 0.0
                try:
                    try:
                        await job.run(state)
                    finally:
                        if not _is_cancelled():
                            await self.scribe.publish()
                except GatewayError as error:
                    report.failed = True
                    report.error(str(error) if isinstance(error, StorageError) else f"{source.url}: {error}")
                    pause = error.seconds or 0 if isinstance(error, Busy) else 0
                report.seconds = time.time() - started
                await asyncio.to_thread(self._note, logbook, order, source, report, started, pause)

    async def remap(self, name: str, mapping: str, progress: Progress | None = None) -> Report:
        report = Report(name)
        store, cancelled = self.site.store, self.scribe.cancelled
        await self.scribe.write(
            lambda writer: remap(
                writer,
                store,
                mapping,
                report,
                progress or Progress(),
                cancelled,
                additions_for(self.site, name),
            )
        )
        self.tell(f"mapped again from the stored records: {report.summary()}")
        return report

    def _note(
        self, logbook: Logbook, order: Order, source: Source, report: Report, started: float, pause: float
    ) -> None:
        state = State.of(self.site.store.collection_row(order.name))
        # A mistyped address is not a run of the collection's source.
        if not ((state and state.source.url == source.url) or harvest_settings(self.site, order.name)):
            return
        last = logbook.last_run()
        logbook.note(
            LastRun(
                source.url,
                started,
                time.time(),
                {name: getattr(report, name) for name in COUNTS},
                report.errors[-1] if report.failed else "",
                (last.failures if last else 0) + 1 if report.failed else 0,
                pause,
                report.commonest_warnings(),
            )
        )


@asynccontextmanager
async def harvesting(site: Site, tell: Tell = lambda message: None) -> AsyncIterator[Harvester]:
    """`tell` is given what a person who watches would want to know: choices, waits and retries."""
    scribe = Scribe(site.store)
    try:
        async with Transport(site.config.oai.harvest, site.config.library.admin_email) as transport:
            yield Harvester(site, transport, scribe, tell)
    finally:
        await scribe.close()


def _is_cancelled() -> bool:
    task = asyncio.current_task()
    return bool(task and task.cancelling())


class _Harvest:
    def __init__(
        self, harvester: Harvester, order: Order, source: Source, report: Report, progress: Progress
    ) -> None:
        self._harvester = harvester
        self._site = harvester.site
        self._order = order
        self._source = source
        self._report = report
        self._progress = progress
        # Said only once records have come, so that a wrong address gets its one error alone.
        self._doubts: list[Notice] = []
        user, password = login_for(self._site, order, source)
        self._repository = Repository(
            harvester.transport,
            source.url,
            Credentials(user, password) if user else None,
            lambda message: harvester.tell(f"{order.name}: {message}"),
        )

    async def run(self, state: State | None) -> None:
        site, name = self._site, self._order.name
        mapping = await asyncio.to_thread(mapping_for, site, name)
        additions = await asyncio.to_thread(additions_for, site, name)
        row = await asyncio.to_thread(site.store.collection_row, name)
        if needs_remapping(row, mapping) or additions.are_due(row):
            await self._remap(mapping)
        read = EntryReader(self._source.url, mapping, site.config.limits)
        identification = await self._identify()
        source = self._source
        if (
            self._order.url
            and (given := Address.parse(self._order.url)).user
            and not (state and self._doubts)
        ):
            # Kept before the first page, so that a run that is killed can be resumed by its name alone.
            # An address that looks mistyped does not displace the one that works.
            await asyncio.to_thread(
                Logbook(site.store, name).keep_login, source.url, given.user, given.password
            )
        if not source.prefix:
            source = replace(source, prefix=await self._choose_prefix(read, mapping))
        if state is None or state.source != source:
            state = State(source)
        run = self._plan(state, identification)
        if run.token:
            self._repository.tell(f"going on after page {run.pages:,} of the unfinished run")
        intake = Intake(
            self._report, replace(state, run=run), mapping, self._order.confirm_removal, additions
        )
        pipeline = Pipeline(
            self._repository, identification.takes_seconds, read, mapping, site.store.indexer, additions
        )
        await pipeline.run(intake, self._harvester.scribe, self._progress)
        self._report.warn(source.url, "", self._doubts)
        if run.full and not run.pages and not any(getattr(self._report, each) for each in COUNTS):
            self._repository.tell("it lists no records" + ("; `probe` shows its sets" if source.sets else ""))
        if mapping and crosswalk_for(mapping).spec.parent and (self._report.added or self._report.changed):
            # A record's parent may have come on any page, or in an earlier run.
            await self._remap(mapping)
        await self._name_sets()

    async def _remap(self, mapping: str) -> None:
        for message in (await self._harvester.remap(self._order.name, mapping)).skips:
            self._report.warn(self._order.name, "", [Notice("an item stays mapped as it was", raw=message)])

    async def _identify(self) -> Identification:
        try:
            return await self._repository.identify()
        except (NotOai, OaiError) as error:
            self._doubts.append(Notice("Identify failed, so dates are sent as days", raw=str(error)))
            return Identification()

    async def _choose_prefix(self, read: EntryReader, mapping: str) -> str:
        try:
            offered = await self._repository.formats()
        except (NotOai, OaiError) as error:
            self._doubts.append(Notice("ListMetadataFormats failed, so the format is oai_dc", raw=str(error)))
            return choosing.SIMPLE
        wanted = crosswalk_for(mapping).entries.extends if mapping else ""
        prefix = choosing.candidates(offered).get(wanted) or await choosing.richest(
            self._repository,
            offered,
            {"set": self._source.sets[0]} if self._source.sets else {},
            read,
            mapping,
        )
        others = [each.prefix for each in offered if each.prefix != prefix]
        self._repository.tell(
            f"taking the format {prefix}" + (f" (it also offers {', '.join(others)})" if others else "")
        )
        return prefix

    def _plan(self, state: State, identification: Identification) -> Run:
        order, source, unfinished = self._order, state.source, state.run
        pasted = Address.parse(order.url).arguments if order.url else {}
        since, until = window(pasted.get("from", ""), pasted.get("until", ""))
        since = since if order.since is None else order.since
        until = until if order.until is None else order.until
        if since is not None or until is not None:
            wanted = Run(since, until, full=False)
        elif order.full or order.confirm_removal:
            wanted = Run(source.since, source.until, full=True)
        elif unfinished:
            return unfinished
        elif state.since is None or self._full_run_is_due(state, identification):
            return Run(source.since, source.until, full=True)
        else:
            since = max(state.since, source.since or 0)
            return Run(since if source.until is None else min(since, source.until), source.until, full=False)
        if unfinished and Run(unfinished.since, unfinished.until, unfinished.full) == wanted:
            return unfinished
        return wanted

    def _full_run_is_due(self, state: State, identification: Identification) -> bool:
        settings = harvest_settings(self._site, self._order.name)
        usual = "never" if identification.deleted_record.lower() == "persistent" else _USUAL_FULL_EVERY
        every = duration((settings and settings.full_every) or usual)
        # A collection that began with a date window has had no full run, and is not given one unasked.
        return every is not None and 0 < state.last_full <= time.time() - every

    async def _name_sets(self) -> None:
        """The names are only for show, so a failure leaves the sets known by their specs."""
        store, name = self._site.store, self._order.name
        row = await asyncio.to_thread(store.collection_row, name)
        if row is None or not await asyncio.to_thread(store.has_untitled_sets, row):
            return
        titles: dict[str, str] = {}
        with suppress(GatewayError):
            titles, _ = await self._repository.sets(retries=0)

        def entitle(writer: Writer) -> None:
            with writer.transaction(name) as transaction:
                transaction.entitle_sets(titles)

        await self._harvester.scribe.write(entitle)
