"""Items in the order of their datestamp column, for harvesters.

A list goes on from the last row's own cell and identifier. So equal datestamps neither repeat nor lose an
item, and with an index on the column every page costs the same. Rows without a datestamp come first.
"""

from typing import Any

from sqlalchemy import Select, func, select

from core.dated import Mark
from core.sql.conditions import TRUE, sql_and
from core.sql.driver.database import Session
from core.sql.driver.layout import Layout
from core.sql.templates import Sql, untyped


class Changes:
    def __init__(self, layout: Layout, since: int | None = None, until: int | None = None) -> None:
        assert layout.datestamp
        self._layout = layout
        self._items = layout.model.items
        self._column, self._seconds = layout.datestamp
        self._since, self._until = since, until

    def marks(self, session: Session, after: Mark | None, limit: int) -> list[tuple[str, Mark]]:
        """The local ids that follow a mark, each with its own."""
        stamp, identifier = self._column.sql, self._items.id.sql
        # PostgreSQL reads text back as the column's type. SQLite compares cells as they are.
        cells = [self._column, self._items.id]
        is_typed = self._layout.model.dialect.name == "postgresql"
        marks = (self._layout.model.dialect.text(each) if is_typed else each.sql for each in cells)
        listing = self._select(self._layout.key.label("local_id"), *(each.label(None) for each in marks))
        rows: list[Any] = []
        # Two statements, so that each is one range of an index, however many rows share a datestamp.
        cell, tie = after or (None, None)
        if after or (self._since or 0) <= 0:
            same = stamp.is_(None) if cell is None else stamp == untyped(cell)
            rest = listing.where(same, identifier > untyped(tie) if after else TRUE)
            rows += session.rows(rest.order_by(identifier).limit(limit))
        if len(rows) < limit:
            later = listing.where(stamp.is_not(None) if cell is None else stamp > untyped(cell))
            rows += session.rows(later.order_by(stamp, identifier).limit(limit - len(rows)))
        return [(str(key), (cell, tie)) for key, cell, tie in rows]

    def count(self, session: Session) -> int:
        return int(session.rows(self._select(func.count()))[0][0])

    def earliest(self, session: Session) -> int | None:
        [(seconds,)] = session.rows(self._select(func.min(self._seconds)))
        return None if seconds is None else int(seconds)

    def _select(self, *cells: Sql) -> Select[Any]:
        since, until = self._since, self._until
        where = (
            self._items.where,
            self._layout.model.dialect.roughly_between(self._column, since, until),
            TRUE if since is None else self._seconds >= untyped(since),
            TRUE if until is None else self._seconds <= untyped(until),
        )
        return select(*cells).select_from(self._items.tables).where(sql_and(where))
