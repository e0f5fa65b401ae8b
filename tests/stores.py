"""Made-up items, and libraries that hold them."""

from core.access import OPERATOR
from core.buckets import Bucket
from core.items import Item, Source
from core.search import Search
from core.storage.packing import pack
from core.values import Description, Role, Value


def made_up(identifier, title, *values):
    collection, _, local_id = identifier.partition(":")
    description = Description([Value(Bucket.TITLES, "test:title", title, Role.TITLE), *values])
    return Item(collection, local_id, Source("test", title.encode()), description)


def postgres_store(url=None, **options):
    """Without a URL, in a new database."""
    from tests.postgres import cluster

    url = url or cluster().new_database(postgis=True)
    from core.postgres.store import PostgresStore

    return PostgresStore(url, **options)


def put(store, *items):
    with store.writer() as writer:
        for name in dict.fromkeys(item.collection for item in items):
            with writer.transaction(name) as transaction:
                own = [item for item in items if item.collection == name]
                effects = transaction.put([pack(i.local_id, i.source, i.description, i.origin) for i in own])
    return effects


def delete(store, identifier):
    collection, _, local_id = identifier.partition(":")
    with store.writer() as writer, writer.transaction(collection) as transaction:
        transaction.delete([local_id])


async def found(library, query, caller=OPERATOR, collections=()):
    results = await library.search(caller, Search(query, collections))
    assert not results.failures
    items = await library.read(caller, results, 0, results.size)
    assert len(items) == results.total
    return [item.id for item in items]
