"""A store and its configuration, opened together."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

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
from gateway.postgresql_settings import check_postgresql_url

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


def is_database_url(data: str) -> bool:
    return "://" in data


def has_library(data: str) -> bool:
    """A database is taken to have one until it is opened."""
    return is_database_url(data) or (Path(data) / DATABASE_FILE).exists()


def require_library(data: str) -> None:
    if not has_library(data):
        raise StorageError(f"there is no library in {data}; load or harvest something first, or give --data")


@contextmanager
def open_site(data: str, config: Config, *, create: bool = False) -> Iterator[Site]:
    with closing(open_store(data, config, create=create)) as store:
        yield site_over(store, config)


@contextmanager
def open_site_to_read(data: str, config: Config) -> Iterator[Site]:
    """Collections that are searched elsewhere need no data folder, and none is left behind for them."""
    if has_library(data) or not config.collections:
        with open_site(data, config, create=bool(config.collections)) as site:
            yield site
    else:
        with TemporaryDirectory(prefix="adl-") as empty, open_site(empty, config, create=True) as site:
            yield site


def open_store(data: str, config: Config, *, create: bool = False) -> LocalStore:
    if is_database_url(data):
        check_postgresql_url(data)
        # Imported here because it needs the extra `postgres`.
        from core.postgres.store import PostgresStore

        return PostgresStore(data, config.postgresql.replicas, config.limits, create=create)
    if not create:
        require_library(data)
    return EmbeddedStore(Path(data))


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
    library.kept.is_shared = store.has_other_nodes
    return Site(config, store, library, peers, directory)
