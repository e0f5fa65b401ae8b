"""Verifies, backs up and reindexes a library, in a data folder or in PostgreSQL."""

from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, cast

from core.embedded import backups, verifying
from core.embedded.index.folder import has_index
from core.embedded.store import DATABASE_FILE, EmbeddedStore
from core.errors import StorageError
from core.findings import Finding, Severity
from core.storage.store import NoLibrary
from gateway.config import Config
from gateway.site import DEFAULT_DATA, has_library, is_database_url, open_store, require_library

if TYPE_CHECKING:
    from core.postgres.store import PostgresStore

OnItems = Callable[[int], None]


def verify(data: str, config: Config, on_items: OnItems) -> Iterator[Finding]:
    """Nothing where there is no library."""
    if is_database_url(data):
        yield from _verify_database(data, config, on_items)
    elif has_library(data):
        yield from verifying.verify(Path(data), on_items)
    elif has_index(Path(data)):
        message = f"{Path(data) / DATABASE_FILE} is missing; restore the data folder from a backup"
        yield Finding("library", Severity.FAULT, message)


def back_up(data: str, config: Config, destination: Path, on_items: OnItems) -> backups.Manifest:
    if not is_database_url(data):
        require_library(data)
        return backups.back_up_folder(Path(data), destination, on_items)
    with closing(_database(data, config)) as store:
        # Imported here because it needs the extra `postgres`.
        from core.postgres.copying import copy_out

        return backups.back_up(store.library_id, partial(copy_out, store), destination, on_items)


def dated_destination(data: str) -> Path:
    """Beside the data folder, or for a database in the current one."""
    beside = Path(DEFAULT_DATA if is_database_url(data) else data).resolve()
    stem = f"{beside.name}-backup-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    places = (beside.parent / (f"{stem}-{number}" if number > 1 else stem) for number in count(1))
    return next(place for place in places if not place.exists())


def reindex(data: str, config: Config, on_wait: Callable[[], None], on_items: OnItems) -> int:
    """Returns the number of items."""
    require_library(data)
    # Opening a folder with its index would rebuild a damaged one first.
    store = _database(data, config) if is_database_url(data) else EmbeddedStore(Path(data), is_indexed=False)
    with closing(store):
        store.reindex(on_wait, on_items)
        return sum(store.counts(row).items for row in store.collection_rows())


def _database(url: str, config: Config) -> "PostgresStore":
    return cast("PostgresStore", open_store(url, config))


def _verify_database(url: str, config: Config, on_items: OnItems) -> Iterator[Finding]:
    try:
        with closing(_database(url, config)) as store:
            from core.postgres.verifying import verify

            yield from verify(store, on_items)
    except NoLibrary:
        return
    except StorageError as error:
        yield Finding("library", Severity.FAULT, str(getattr(error, "cause", error)))
