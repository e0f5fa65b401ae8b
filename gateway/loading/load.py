"""Loads files into a collection."""

import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import chain

from core.errors import GatewayError
from core.items import GAZETTEER, check_collection_name
from core.storage.bulk import chunks
from core.storage.store import LocalStore
from core.storage.writer import Transaction
from crosswalks.formats import ReadOptions
from crosswalks.records import Skipped
from gateway.gazetteer.additions import NO_ADDITIONS, Additions
from gateway.loading.files import entries
from gateway.loading.intake import Intake
from gateway.loading.ledger import Ledger
from gateway.loading.progress import Progress
from gateway.loading.recognising import Arrival, Recogniser
from gateway.loading.report import Report
from gateway.loading.workers import Workers

# The key under which a collection's state has the mapping that it was last loaded with.
MAPPING_KEY = "mapping"
# The key under which it has the commonest warnings of its last load, for the status page.
WARNINGS_KEY = "warnings"
_BATCHES_IN_A_COMMIT = 4


class _NotReplaced(GatewayError):
    """Rolls a replacement back."""


@dataclass(frozen=True)
class Load:
    paths: tuple[str, ...]
    options: ReadOptions
    # Delete the items that the files do not have. All of it happens, or none.
    replace: bool = False
    # With `replace`: a warning or a skipped record is enough to leave the collection as it was.
    strict: bool = False
    additions: Additions = NO_ADDITIONS


def load(store: LocalStore, request: Load, report: Report, progress: Progress) -> None:
    """Fills `report`, which names the collection."""
    check_collection_name(report.collection)
    started = time.monotonic()
    found = entries(request.paths, request.options, report, lambda size: progress.advance(amount=size))
    mapping = request.options.mapping
    if report.collection.lower() == GAZETTEER and not mapping:
        # Imported here because it brings in two more crosswalks.
        from crosswalks.gazetteer import as_entries

        found = as_entries(found)
    with (
        Workers(mapping, store.indexer, store.dictionary_of(report.collection), request.additions) as workers,
        Ledger() as ledger,
    ):
        intake = Intake(ledger, report, mapping, request.additions)
        recogniser = Recogniser(store, report.collection, mapping, request.additions.stamp)
        arrivals = recogniser.arrivals(found, workers)
        batches = _from_first_readable(arrivals, intake, progress)
        if (first := next(batches, None)) is None:
            report.failed = True
        else:
            try:
                _write(store, request, chain([first], batches), intake, progress)
                ledger.count_into(report)
            except _NotReplaced as error:
                report.failed = True
                report.error(str(error))
    report.seconds = time.monotonic() - started


def _from_first_readable(
    batches: Iterable[list[Arrival]], intake: Intake, progress: Progress
) -> Iterator[list[Arrival]]:
    """Batches before the first that has anything to store are only reported."""
    begun = False
    for batch in batches:
        progress.advance(records=len(batch))
        begun = begun or not all(isinstance(entry, Skipped) for entry in batch)
        if begun:
            yield batch
        else:
            intake.report_skipped(batch)


def _write(
    store: LocalStore, request: Load, batches: Iterable[list[Arrival]], intake: Intake, progress: Progress
) -> None:
    report = intake.report
    with (
        store.writer(progress.waiting, progress.cancelled) as writer,
        writer.transaction(report.collection) if request.replace else nullcontext() as whole,
    ):

        def transaction() -> AbstractContextManager[Transaction]:
            return nullcontext(whole) if whole else writer.transaction(report.collection)

        for group in chunks(batches, _BATCHES_IN_A_COMMIT):
            with transaction() as current:
                for batch in group:
                    intake.take(batch, current)
        intake.store_deferred(transaction)
        with transaction() as current:
            current.remember(MAPPING_KEY, request.options.mapping)
            request.additions.note_in(current)
            warnings = report.commonest_warnings()
            current.remember(
                WARNINGS_KEY, {"finished": time.time(), "warnings": warnings} if warnings else None
            )
        if whole:
            if report.errors or (request.strict and not report.is_clean):
                raise _NotReplaced(
                    f"{report.collection} is left as it was, since its files were not read whole"
                )
            intake.delete_unmentioned(whole)
        intake.store_fingerprints(transaction)
