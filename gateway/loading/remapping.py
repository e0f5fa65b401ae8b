"""Maps a collection again from its stored source records."""

import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from core.errors import Unavailable
from core.storage.reads import CollectionRow
from core.storage.store import LocalStore
from core.storage.writer import Writer
from core.store import ChangeRange
from crosswalks.records import Entry, RawRecord
from gateway.gazetteer.additions import NO_ADDITIONS, Additions, additions_for
from gateway.loading.load import MAPPING_KEY
from gateway.loading.preparing import Prepared
from gateway.loading.progress import Progress
from gateway.loading.report import Report
from gateway.loading.workers import Workers
from gateway.site import Site

# Set while the items are mapped partly one way and partly another.
_UNFINISHED_KEY = "remapping"
_PAGE = 500


def mapping_for(site: Site, name: str) -> str:
    """The one that the configuration names, or else the one that the collection was last mapped with."""
    settings, row = site.config.collection(name), site.store.collection_row(name)
    if settings and settings.mapping:
        # Imported only where there is a mapping, because it brings in most of the crosswalks.
        from crosswalks.mapping import load_mapping

        return load_mapping(Path(settings.mapping))
    return str(row.state.get(MAPPING_KEY, "")) if row else ""


def needs_remapping(collection: CollectionRow | None, mapping: str) -> bool:
    state = collection.state if collection else {MAPPING_KEY: mapping}
    return bool(state.get(_UNFINISHED_KEY)) or state.get(MAPPING_KEY, "") != mapping


def remap(
    writer: Writer,
    store: LocalStore,
    mapping: str,
    report: Report,
    progress: Progress,
    cancelled: threading.Event | None = None,
    additions: Additions = NO_ADDITIONS,
) -> None:
    """Fills `report`, which names the collection. Ids stay, and so does an item that fails to map."""
    started = time.monotonic()
    with writer.transaction(report.collection) as transaction:
        transaction.remember(_UNFINISHED_KEY, True)
        collection = transaction.collection
    progress.expect(store.counts(collection).items)
    entries = _stored(store, collection.name)
    if mapping:
        from crosswalks.mapping.families import with_parents

        entries = with_parents(entries, mapping)
    with Workers(mapping, store.indexer, store.dictionary_of(collection.name), additions) as workers:
        for batch in workers.prepared(entries):
            if cancelled and cancelled.is_set():
                raise Unavailable(f"mapping {collection.name} again was cancelled", collection.name)
            prepared = [each for each in batch if isinstance(each, Prepared)]
            with writer.transaction(collection.name) as transaction:
                effects = transaction.put([each.record for each in prepared])
            report.count(effects)
            for each in batch:
                report.note(each)
            progress.advance(records=len(batch), amount=len(batch))
    with writer.transaction(collection.name) as transaction:
        transaction.remember(MAPPING_KEY, mapping)
        additions.note_in(transaction)
        transaction.remember(_UNFINISHED_KEY, False)
    report.seconds = time.monotonic() - started


def renew_footprints(site: Site, names: Iterable[str], progress: Progress) -> Iterator[Report]:
    """Maps those collections again whose derived footprints are not those of the present gazetteer."""
    for name in names:
        row, additions = site.store.collection_row(name), additions_for(site, name)
        if row and additions.are_due(row):
            report, mapping = Report(row.name), str(row.state.get(MAPPING_KEY, ""))
            with site.store.writer(progress.waiting) as writer:
                remap(writer, site.store, mapping, report, Progress(), additions=additions)
            yield report


def _stored(store: LocalStore, name: str) -> Iterator[Entry]:
    """An item that is mapped anew gets a later change number, and so does not come twice."""
    wanted = ChangeRange([name], 0, store.moment().last_change)
    while items := store.changes(wanted, _PAGE):
        yield from (RawRecord(item.source, name, item.local_id, item.origin) for item in items if item.source)
        wanted = wanted._replace(after=items[-1].change)
