"""Values that no crosswalk can give, added to prepared records: derived footprints, and the keys of names."""

import asyncio
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from core.access import OPERATOR
from core.gazetteer import entries
from core.gazetteer.deriving import Deriver, Heading, derived_values, headings_of
from core.gazetteer.resolving import Gazetteer
from core.items import GAZETTEER
from core.library import Library
from core.storage.reads import CollectionRow
from core.storage.store import LocalStore
from core.storage.writer import Transaction
from core.values import Value
from gateway.loading.preparing import Prepared, Ready, with_values
from gateway.site import Site

# In a collection's state: the `stamp` of the additions that all its items have.
STAMP_KEY = "derived_from"


class Additions:
    """None at all. It may be called from several threads."""

    # Changes whenever the same record could get other values. Empty unless footprints are derived.
    stamp = ""

    def __call__(self, batch: list[Ready]) -> list[Ready]:
        return batch

    def are_due(self, collection: CollectionRow | None) -> bool:
        """Whether the items that are stored have to be mapped again."""
        return collection is not None and collection.state.get(STAMP_KEY, "") != self.stamp

    def note_in(self, transaction: Transaction) -> None:
        """That all the collection's items have them."""
        if self.are_due(transaction.collection):
            transaction.remember(STAMP_KEY, self.stamp)


NO_ADDITIONS = Additions()


def additions_for(site: Site, name: str) -> Additions:
    """As the configuration says, or else as the collection was last filled. It may block."""
    if name.lower() == GAZETTEER:
        return _NameKeys()
    settings, row = site.config.collection(name), site.store.collection_row(name)
    wanted = settings.derive_footprints if settings else None
    if wanted is None:
        wanted = bool(row and row.state.get(STAMP_KEY))
    return DerivedFootprints(site.store) if wanted else NO_ADDITIONS


class _NameKeys(Additions):
    """For entries that come through a mapping file, or in a format that is not made for places."""

    def __call__(self, batch: list[Ready]) -> list[Ready]:
        return [_with_keys(each) if isinstance(each, Prepared) else each for each in batch]


def _with_keys(entry: Prepared) -> Prepared:
    values = entry.record.unpacked_description().values
    if any(value.bucket == entries.NAME_KEYS for value in reversed(values)):
        return entry
    has_status = any(value.bucket == entries.STATUS for value in values)
    status = [] if has_status else [entries.status_value("adl:status", entries.CURRENT)]
    return with_values(entry, [*status, *entries.key_values(values)])


class DerivedFootprints(Additions):
    def __init__(self, store: LocalStore) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._deriver: Deriver | None = None
        self.stamp = f"gazetteer at change {store.last_change_of(GAZETTEER)}"

    def __call__(self, batch: list[Ready]) -> list[Ready]:
        wanting = {
            at: headings
            for at, each in enumerate(batch)
            if isinstance(each, Prepared)
            and not each.record.has_footprint
            and (headings := headings_of(each.record.unpacked_description().values))
        }
        if not wanting:
            return batch
        # In a thread of its own, since the caller's may have an event loop already.
        with self._lock, ThreadPoolExecutor(1) as thread:
            found = thread.submit(asyncio.run, self._derived(list(wanting.values()))).result()
        added = dict(zip(wanting, found, strict=True))
        return [
            with_values(each, added[at]) if added.get(at) and isinstance(each, Prepared) else each
            for at, each in enumerate(batch)
        ]

    async def _derived(self, records: Sequence[list[Heading]]) -> list[list[Value]]:
        if self._deriver is None:
            await asyncio.to_thread(self._store.refresh)
            # A library of its own, so that the server's request log does not fill with these look-ups.
            self._deriver = Deriver(await Gazetteer.open(Library(self._store), OPERATOR))
        return [derived_values(await self._deriver.places(headings)) for headings in records]
