"""One run's pages on their way: the next is fetched while this one is mapped and the last is stored."""

import asyncio
import time
from functools import partial

from core.storage.packing import Indexer
from gateway.gazetteer.additions import Additions
from gateway.harvesting.intake import Intake
from gateway.harvesting.scribe import Scribe
from gateway.harvesting.state import Run, Source
from gateway.loading.preparing import Ready
from gateway.loading.progress import Progress
from gateway.loading.workers import Workers
from protocols.oai.client import Repository
from protocols.oai.listing import Looping, Step, steps
from protocols.oai.protocol import datestamp
from protocols.oai.responses import EntryReader

# Up to this many records are mapped sooner than a worker process starts.
_FEW_RECORDS = 1_000
_DAY_SECONDS = 86_400

_Queue = asyncio.Queue[tuple[Step, asyncio.Future[list[Ready]]] | Exception | None]


def list_arguments(source: Source, run: Run, list_number: int, takes_seconds: bool) -> dict[str, str]:
    """Both ends of a window have one granularity: days, unless seconds are both needed and taken."""
    whole_days = (run.since or 0) % _DAY_SECONDS == 0 and (
        run.until is None or (run.until + 1) % _DAY_SECONDS == 0
    )
    length = None if takes_seconds and not whole_days else len("YYYY-MM-DD")
    arguments = {"metadataPrefix": source.prefix}
    for name, seconds in (("from", run.since), ("until", run.until)):
        if seconds is not None:
            arguments[name] = datestamp(seconds)[:length]
    if source.sets:
        arguments["set"] = source.sets[list_number]
    return arguments


class Pipeline:
    def __init__(
        self,
        repository: Repository,
        takes_seconds: bool,
        read: EntryReader,
        mapping: str,
        indexer: Indexer,
        additions: Additions,
    ) -> None:
        self._repository = repository
        self._takes_seconds = takes_seconds
        self._read = read
        self._mapping = mapping
        self._additions = additions
        self._indexer = indexer

    async def run(self, intake: Intake, scribe: Scribe, progress: Progress) -> None:
        """A failure is raised after the pages that came before it have been stored."""
        assert intake.state.run
        with Workers(self._mapping, self._indexer, additions=self._additions) as workers:
            pages: _Queue = asyncio.Queue(workers.count + 1)
            fetching = asyncio.create_task(self._fetch(intake.state.source, intake.state.run, workers, pages))
            try:
                while (page := await pages.get()) is not None:
                    if isinstance(page, Looping):
                        await scribe.write(intake.drop_token)
                    if isinstance(page, Exception):
                        raise page
                    step, ready = page[0], await page[1]
                    await scribe.write(partial(intake.store, step=step, ready=ready), progress.waiting)
                    if step.page.size and len(intake.state.source.sets) < 2:
                        progress.expect(step.page.size)
                    progress.advance(records=len(ready), amount=len(ready))
            finally:
                fetching.cancel()
                while not pages.empty():
                    if isinstance(left := pages.get_nowait(), tuple):
                        left[1].cancel()
                await asyncio.wait([fetching])

    async def _fetch(self, source: Source, run: Run, workers: Workers, pages: _Queue) -> None:
        records, token = 0, run.token
        begun = int(time.time())
        try:
            for number in range(run.list_number, max(len(source.sets), 1)):
                arguments = list_arguments(source, run, number, self._takes_seconds)
                async for step in steps(self._repository, arguments, token, self._read, run.pages):
                    page = step.page
                    if page.date is None:
                        # Only our clock is left, and the repository's may be a day behind it.
                        page.date = begun - _DAY_SECONDS
                    entries, page.entries = page.entries, []
                    records += len(entries)
                    if entries and max(records, page.size or 0) > _FEW_RECORDS:
                        ready = asyncio.wrap_future(workers.submit(entries))
                    else:
                        ready = asyncio.ensure_future(asyncio.to_thread(workers.prepare_here, entries))
                    try:
                        await pages.put((step, ready))
                    except asyncio.CancelledError:
                        ready.cancel()
                        raise
                token = ""
        except Exception as error:
            await pages.put(error)
        else:
            await pages.put(None)
