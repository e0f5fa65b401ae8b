"""What the store says of itself and of each collection. All of it may block."""

import shutil
import time
from dataclasses import dataclass, field
from itertools import takewhile

from core.embedded.local_collection import LocalCollection
from core.embedded.store import EmbeddedStore
from core.store import ChangeRange
from gateway.harvesting.logbook import LastRun, Logbook
from gateway.harvesting.sources import source_names
from gateway.site import Site


@dataclass
class Holdings:
    """The dictionaries are by collection."""

    items: dict[str, int] = field(default_factory=dict)
    index_lag: dict[str, float] = field(default_factory=dict)
    # The latest first.
    harvests: dict[str, list[LastRun]] = field(default_factory=dict)
    free_bytes: int | None = None


class Stocktaker:
    def __init__(self, site: Site) -> None:
        self._site = site
        # Counting reads a row for each item, so it is done again only after a change.
        self._counted: dict[str, tuple[int, int]] = {}

    def holdings(self) -> Holdings:
        store, found = self._site.store, Holdings()
        searched = {each.name: each for each in store.collections()}
        before, self._counted = self._counted, {}
        # Users name their personal collections, so those would be labels without bound.
        for row in (row for row in store.collection_rows() if not row.owner):
            change = store.last_change_of(row.name)
            counted_at, items = before.get(row.name, (None, 0))
            found.items[row.name] = items if counted_at == change else store.counts(row).items
            self._counted[row.name] = change, found.items[row.name]
            if isinstance(collection := searched.get(row.name), LocalCollection):
                found.index_lag[row.name] = self._lag(collection, change)
        found.harvests = {name: Logbook(store, name).history() for name in source_names(self._site)}
        if isinstance(store, EmbeddedStore):
            found.free_bytes = shutil.disk_usage(store.folder).free
        return found

    def _lag(self, collection: LocalCollection, last_change: int) -> float:
        unseen = ChangeRange([collection.name], collection.snapshot.change, last_change)
        oldest = self._site.store.changes(unseen, 1) if unseen.after < unseen.through else []
        return max(0, time.time() - oldest[0].datestamp) if oldest else 0


def failures_in_a_row(runs: list[LastRun]) -> int:
    """Only scheduled sources count their own, and only so many runs are remembered."""
    return max(len(list(takewhile(lambda run: run.error, runs))), runs[0].failures) if runs else 0


def last_success(runs: list[LastRun]) -> float:
    return next((run.finished for run in runs if not run.error), 0)
