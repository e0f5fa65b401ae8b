"""The compression dictionaries that a store's records need."""

from collections.abc import Iterable

from sqlalchemy import Connection, delete, insert, select

from core.storage.compression import id_of
from core.storage.schema import dictionaries


def by_id(connection: Connection, dictionary_id: int) -> bytes | None:
    wanted = select(dictionaries.c.data).where(dictionaries.c.id == dictionary_id)
    found: bytes | None = connection.scalar(wanted.limit(1))
    return found


def of_collection(connection: Connection, collection_id: int) -> bytes:
    """Empty if it has none."""
    wanted = select(dictionaries.c.data).where(dictionaries.c.collection_id == collection_id)
    return connection.scalar(wanted.order_by(dictionaries.c.id).limit(1)) or b""


def keep(connection: Connection, collection_id: int, needed: Iterable[bytes]) -> None:
    for data in filter(None, needed):
        key = {"id": id_of(data), "collection_id": collection_id}
        if connection.scalar(select(dictionaries.c.id).filter_by(**key)) is None:
            connection.execute(insert(dictionaries), key | {"data": data})


def clear(connection: Connection, collection_id: int) -> None:
    """They hold scraps of the collection's records."""
    connection.execute(delete(dictionaries).where(dictionaries.c.collection_id == collection_id))
