"""Copies the results of a query at a target into a local collection."""

import asyncio
import time
from collections.abc import AsyncGenerator, Iterable
from contextlib import aclosing
from functools import partial

from msgspec.structs import replace

from core.errors import BadValue, GatewayError, StorageError, Unavailable, UnknownCollection, suggestion
from core.items import Item, Origin
from core.plugins import plugin_class
from core.query import Query, check_query
from core.remote.collection import RemoteCollection
from core.storage.writer import Transaction, Writer
from crosswalks.records import Entry, Notice, RawRecord, Skipped
from gateway.collection_settings import Surroundings
from gateway.gazetteer.additions import Additions, additions_for
from gateway.harvesting.copied import COPY_KEY, Copied
from gateway.harvesting.logbook import LastRun, Logbook
from gateway.harvesting.pruning import prune
from gateway.harvesting.scribe import Scribe
from gateway.harvesting.sources import Order, harvest_settings
from gateway.harvesting.state import State
from gateway.loading.load import MAPPING_KEY
from gateway.loading.preparing import Prepared, Ready, prepare
from gateway.loading.progress import Progress
from gateway.loading.remapping import mapping_for, remap
from gateway.loading.report import COUNTS, Report
from gateway.remote.live import live_collections, shown_address
from gateway.remote.settings import RemoteSettings
from gateway.site import Site
from protocols import cql
from protocols.cql.indexes import Indexes
from protocols.credentials import Credentials, split_credentials
from protocols.sru import pqf

# Nobody waits for a page of a harvest as they do for a search.
_TIMEOUT_SECONDS = 60
# It marks an item as harvested. With no address, since OAI-PMH's provenance is for OAI-PMH's repositories.
_ORIGIN = Origin("")


async def copy(site: Site, scribe: Scribe, order: Order, report: Report, progress: Progress) -> None:
    """Fills `report`, failures included. It raises if the order is wrong or the collection is in use."""
    logbook = Logbook(site.store, order.name)
    with logbook.running():
        wanted, credentials = _wanted(site, order, logbook)
        mapping = mapping_for(site, order.name) or mapping_for(site, wanted.source)
        additions = await asyncio.to_thread(additions_for, site, order.name)
        if additions.are_due(await asyncio.to_thread(site.store.collection_row, order.name)):
            again = (site.store, mapping, Report(order.name), Progress(), scribe.cancelled, additions)
            await scribe.write(lambda writer: remap(writer, *again))
        run = _Run(wanted, mapping, order.confirm_removal, report, additions)
        source, started = _opened(site, wanted.source, credentials, order.name), time.time()
        try:
            async with aclosing(_pages(site, source, wanted.query, run, progress)) as pages:
                async for page in pages:
                    await scribe.write(partial(run.store, await asyncio.to_thread(run.prepare, page)))
            await scribe.write(run.finish)
        except GatewayError as error:
            report.failed = True
            place = "" if isinstance(error, StorageError) else f"{shown_address(wanted.source)}: "
            report.error(f"{place}{error}")
        finally:
            await source.close()
        await scribe.publish()
        report.seconds = time.time() - started
        # A mistyped address is not a run of the collection's source.
        if (known := Copied.of(site.store.collection_row(order.name))) and known.source == wanted.source:
            counts = {name: getattr(report, name) for name in COUNTS}
            error_text = report.errors[-1] if report.failed else ""
            warnings = report.commonest_warnings()
            logbook.note(LastRun(wanted.source, started, time.time(), counts, error_text, warnings=warnings))
            if credentials:
                logbook.keep_login(wanted.source, *credentials)


def _wanted(site: Site, order: Order, logbook: Logbook) -> tuple[Copied, Credentials | None]:
    row = site.store.collection_row(order.name)
    if harvest_settings(site, order.name) or State.of(row):
        raise BadValue(
            f"{order.name} is harvested by OAI-PMH; copy a query's results into another collection"
        )
    known = Copied.of(row) or Copied("", "")
    address, credentials = split_credentials(order.url)
    wanted = Copied(address or known.source, order.query or known.query)
    if not wanted.source:
        remedy = "harvest COLLECTION URL --query CQL" if order.is_command else "give `url` too"
        raise BadValue(f"{order.option('query')} needs a target: {remedy}")
    if not wanted.query:
        given = "--query " if order.is_command else "query="
        raise BadValue(f"a target is harvested by a query; give one, such as {given}'dc.title = rivers'")
    kept = logbook.login(wanted.source)
    return wanted, credentials or (Credentials(*kept) if any(kept) else None)


def _opened(site: Site, source: str, credentials: Credentials | None, name: str) -> RemoteCollection:
    surroundings = Surroundings(site.library.id, site.config.library, site.config.limits)
    settings = site.config.collection(source)
    if ":" in source or "/" in source:
        kind = "sru" if source.lower().startswith(("http://", "https://")) else "z3950"
        user, password = credentials or ("", "")
        own = site.config.collection(name)
        settings = plugin_class("collections", kind, RemoteSettings)(
            url=source,
            user=user,
            password=password,
            timeout=_TIMEOUT_SECONDS,
            mapping=own.mapping if own else "",
        )
    if not isinstance(settings, RemoteSettings):
        hint = suggestion(source, (each.name for each in live_collections(site).values()))
        raise UnknownCollection(f"{source!r} is neither an address nor a configured target{hint}", source)
    return settings.open(source if ":" not in source and "/" not in source else name, surroundings)


def _query(site: Site, source: RemoteCollection, text: str) -> Query:
    limits = site.library.limits
    if text.lstrip().startswith("@"):
        text = pqf.as_cql(text, Indexes(source.buckets), limits)
    query = cql.translate(text, source.buckets, limits=limits).query
    check_query(query, limits)
    return query


async def _pages(
    site: Site, source: RemoteCollection, text: str, run: "_Run", progress: Progress
) -> AsyncGenerator[list[Entry]]:
    await source.prepare()
    async with aclosing(source.every_hit(_query(site, source, text))) as pages:
        async for page in pages:
            progress.expect(page.total)
            progress.advance(records=page.length, amount=page.length)
            run.doubt = page.doubt or run.doubt
            yield [_entry(f"record {at + 1:,}", each) for at, each in page.records.items()]


def _entry(where: str, record: Item | GatewayError) -> Entry:
    if isinstance(record, GatewayError) or record.source is None:
        return Skipped(where, str(record) if isinstance(record, GatewayError) else "it has been deleted")
    return RawRecord(record.source, where, record.local_id, _ORIGIN)


class _Run:
    """Its methods are for the thread that has the writer."""

    def __init__(
        self, copied: Copied, mapping: str, confirm_removal: bool, report: Report, additions: Additions
    ) -> None:
        # Why a record that the run has not met may still be there.
        self.doubt = ""
        self._copied = copied
        self._mapping = mapping
        self._additions = additions
        self._confirm_removal = confirm_removal
        self._report = report
        self._has_begun = False

    def prepare(self, page: Iterable[Entry]) -> list[Ready]:
        return self._additions(prepare(page, self._mapping))

    def store(self, ready: list[Ready], writer: Writer) -> None:
        """Of two records with one identifier the first counts, so that a repeated run changes nothing."""
        report = self._report
        fresh: dict[str, Prepared] = {}
        if prepared := [each for each in ready if isinstance(each, Prepared)]:
            with writer.transaction(report.collection) as transaction:
                self._begin(transaction)
                earlier = transaction.sightings.add(each.record.local_id for each in prepared)
                for each in prepared:
                    if each.record.local_id not in earlier:
                        fresh.setdefault(each.record.local_id, each)
                report.count(transaction.put([each.record for each in fresh.values()]))
        for entry in ready:
            if isinstance(entry, Skipped):
                self.doubt = "some records could not be read"
                report.skip(entry)
            elif isinstance(entry, Prepared) and fresh.get(local_id := entry.record.local_id) is not entry:
                report.skip(Skipped(entry.where, "an earlier record has its identifier", local_id))
            else:
                report.note(entry)

    def finish(self, writer: Writer) -> None:
        if self._report.skipped and not self._has_begun:
            raise Unavailable("none of its records could be read; `probe` shows what else it offers")
        with writer.transaction(self._report.collection) as transaction:
            self._begin(transaction)
            held_back = self._prune(transaction)
            transaction.remember(COPY_KEY, replace(self._copied, held_back=held_back).as_json())
            transaction.sightings.clear()

    def _begin(self, transaction: Transaction) -> None:
        if not self._has_begun:
            self._has_begun = True
            transaction.sightings.clear()
            transaction.remember(MAPPING_KEY, self._mapping)
            self._additions.note_in(transaction)
            transaction.remember(COPY_KEY, self._copied.as_json())

    def _prune(self, transaction: Transaction) -> int:
        """Returns the number of items that it held back."""
        pruned = prune(transaction, self._report.collection, self.doubt, is_confirmed=self._confirm_removal)
        self._report.deleted += pruned.deleted
        if warning := pruned.warning or ("" if self._report.skipped else self.doubt):
            self._report.warn(shown_address(self._copied.source), "", [Notice(warning)])
        return pruned.held_back
