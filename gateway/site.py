"""A data folder and its configuration, opened together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from core.embedded.store import DATABASE_FILE, EmbeddedStore
from core.errors import StorageError, UnknownCollection, suggestion
from core.library import Library
from core.storage.reads import CollectionRow
from core.storage.store import LocalStore
from core.vocabularies import add_vocabularies
from gateway.collection_settings import Surroundings
from gateway.config import Config
from gateway.discovery.directory import Directory
from gateway.peers.mounted import Peers

DEFAULT_DATA = "adl-data"


@dataclass(frozen=True)
class Site:
    config: Config
    store: LocalStore
    library: Library
    peers: Peers
    directory: Directory

    def collection_row(self, name: str) -> CollectionRow:
        row = self.store.collection_row(name)
        if row is None:
            hint = suggestion(name, (each.name for each in self.store.collection_rows()))
            raise UnknownCollection(f"there is no collection {name!r}{hint}", name)
        return row


@contextmanager
def open_site(data: str, config: Config, *, create: bool = False) -> Iterator[Site]:
    if "://" in data:
        raise StorageError("--data takes a folder; this release cannot keep its data in a database server")
    folder = Path(data)
    if not create and not (folder / DATABASE_FILE).exists():
        raise StorageError(
            f"there is no library in {folder}; load or harvest something first, or give --data"
        )
    store = EmbeddedStore(folder)
    try:
        yield site_over(store, config)
    finally:
        store.close()


def site_over(store: LocalStore, config: Config) -> Site:
    # A worker process is handed its configuration, and has read no file.
    add_vocabularies(config.vocabularies.values())
    surroundings = Surroundings(store.library_id, config.library, config.limits)
    opened = (settings.open(name, surroundings) for name, settings in config.collections.items())
    peers = Peers(store.registry, surroundings)
    peers.refresh()
    directory = Directory(store.registry, surroundings)
    directory.refresh()
    library = Library(
        store,
        identity=config.library,
        limits=config.limits,
        rules=config.rules(),
        described={name: settings.about for name, settings in config.collections.items()},
        others=filter(None, opened),
        sources=[peers],
        unlisted=directory,
    )
    return Site(config, store, library, peers, directory)
