"""Writes the index anew from the items."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import groupby
from typing import Any

from sqlalchemy import Connection, select, text

from core.postgres.index.entries import Entry, entry_for
from core.postgres.index.writing import IndexWriter
from core.storage.bulk import CHUNK
from core.storage.packing import DamagedRecord, unpack_description
from core.storage.schema import items

logger = logging.getLogger(__name__)

_ITEMS = select(*items.c["number", "collection_id", "change", "deleted", "description"])
_TAKE_OUT = text("DELETE FROM entries WHERE number > :after AND number <= :last RETURNING number, born")
_TAKE_OUT_PARTS = [
    text(f"DELETE FROM {table} WHERE born = ANY(CAST(:born AS bigint[]))") for table in ("measures", "shapes")
]


def rebuild(
    index: IndexWriter,
    transaction: Callable[[], AbstractContextManager[Connection]],
    on_items: Callable[[int], None],
) -> None:
    """Each transaction replaces the rows of some items, so a search finds every item at any moment.

    An entry keeps the change that it was born at, and so its place in the result sets that are open.
    """
    after, has_more = 0, True
    while has_more:
        with transaction() as connection:
            following = _ITEMS.where(items.c.number > after).order_by(items.c.number).limit(CHUNK)
            rows = connection.execute(following).all()
            has_more = len(rows) == CHUNK
            last = rows[-1].number if has_more else 2**62
            born = {row[0]: row[1] for row in connection.execute(_TAKE_OUT, {"after": after, "last": last})}
            lacking = [row.change for row in rows if row.number not in born]
            for statement in _TAKE_OUT_PARTS:
                connection.execute(statement, {"born": [*born.values(), *lacking]})
            add_items(index, rows, born)
            if not has_more:
                # Servers list the terms for scans again, and keep those that they have meanwhile.
                connection.execute(text("UPDATE scan_progress SET through = 0"))
        on_items(len(rows))
        after = last


def add_items(index: IndexWriter, rows: Sequence[Any], born: Mapping[int, int]) -> None:
    """From rows of the items table. One that is not in `born` is born at its latest change."""
    live = sorted((row for row in rows if not row.deleted), key=lambda row: row.collection_id)
    for collection_id, own in groupby(live, lambda row: row.collection_id):
        index.add_entries(collection_id, list(_entries(own, born)))


def _entries(rows: Iterator[Any], born: Mapping[int, int]) -> Iterator[tuple[int, int, Entry]]:
    for row in rows:
        try:
            values = unpack_description(row.description).values
        except DamagedRecord as error:
            logger.error("an item is left out of the search index: %s", error)
        else:
            yield row.number, born.get(row.number, row.change), entry_for(values)
