"""Items from rows. They are read through the very expressions that searches test, so the two agree."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import quote

from sqlalchemy import Select, case, select

from core.errors import BadValue
from core.items import Item, Source
from core.sql.conditions import TRUE, sql_and
from core.sql.driver.database import Session
from core.sql.driver.layout import Layout, LinkBinding
from core.sql.model import Binding, Rows
from core.sql.templates import Sql, template
from core.values import Description, Link, Value

# Core knows no record format, so the gateway says what stands for an item's source record.
MakeSource = Callable[[Description], Source]
# Told the local id, the field and the fault.
Complain = Callable[[str, str, BadValue], None]

# Far below either database's limit on the parameters of a statement.
CHUNK = 2_000
_ADDRESS = re.compile(r"(?:https?|ftp)://[^\s\x00-\x1f]+", re.IGNORECASE)


class _Part(NamedTuple):
    """Some adjacent cells of a statement, and the values or links that they give."""

    # Where they stand in the item, whichever statement reads them.
    rank: int
    cells: slice
    read: Callable[[str, Sequence[Any]], Sequence[Value | Link]]


class Reader:
    """One statement reads the items' own table, and one more reads each other place."""

    def __init__(
        self, layout: Layout, bindings: Sequence[Binding], links: Sequence[LinkBinding], complain: Complain
    ) -> None:
        self._model = model = layout.model
        self._complain = complain
        own_cells: list[Sql] = [layout.key, layout.datestamp.seconds if layout.datestamp else template("0")()]
        self._own_parts: list[_Part] = []
        self._others: list[tuple[Select[Any], _Part]] = []
        places: list[tuple[Rows, Sql, Sequence[Sql], Any]] = [
            *(
                (each.rows, _lane_number(each), each.paradigm.cells, partial(self._values, each))
                for each in bindings
            ),
            *(
                (each.rows, _number_if(each.rows.where), [each.cell], partial(self._links, each))
                for each in links
            ),
        ]
        for rank, (rows, lane, cells, read) in enumerate(places):
            if model.is_own(rows):
                start = len(own_cells)
                own_cells += [lane, *cells]
                self._own_parts.append(_Part(rank, slice(start, len(own_cells)), read))
            else:
                joined = model.items.tables.join(rows.tables, rows.id.sql == model.items.id.sql)
                statement = _select(layout.key, lane, *cells).select_from(joined).where(rows.where)
                self._others.append(
                    (statement.order_by(*rows.order, *cells), _Part(rank, slice(1, None), read))
                )
        self._own = _select(*own_cells).select_from(model.items.tables).where(model.items.where)

    def descriptions(
        self, session: Session, local_ids: Sequence[str]
    ) -> Iterator[tuple[str, int, Description]]:
        """The local id, datestamp and description of each that is still there, in any order."""
        for start in range(0, len(local_ids), CHUNK):
            wanted = self._model.with_ids(local_ids[start : start + CHUNK])
            found: dict[str, list[tuple[int, Sequence[Value | Link]]]] = {}
            datestamps = {}
            for row in session.rows(self._own.where(wanted)):
                datestamps[local_id := str(row[0])] = row[1]
                found[local_id] = [
                    (rank, read(local_id, row[cells])) for rank, cells, read in self._own_parts
                ]
            for statement, (rank, cells, read) in self._others if found else ():
                for row in session.rows(statement.where(wanted)):
                    if (local_id := str(row[0])) in found:
                        found[local_id].append((rank, read(local_id, row[cells])))
            for local_id, parts in found.items():
                parts.sort(key=lambda part: part[0])
                both = [each for _, given in parts for each in given]
                values = [each for each in both if isinstance(each, Value)]
                yield (
                    local_id,
                    datestamps[local_id],
                    Description(values, [e for e in both if isinstance(e, Link)]),
                )

    def items(self, session: Session, local_ids: Sequence[str], make_source: MakeSource) -> list[Item]:
        """In the order given. One that has gone is a tombstone."""
        name = self._model.collection
        found = {
            local_id: Item(name, local_id, make_source(description), description, datestamp=datestamp)
            for local_id, datestamp, description in self.descriptions(session, local_ids)
        }
        return [found.get(local_id) or Item(name, local_id, None) for local_id in local_ids]

    def _values(self, binding: Binding, local_id: str, cells: Sequence[Any]) -> list[Value]:
        if cells[0] is None:
            return []
        lane, paradigm = binding.lanes[cells[0]], binding.paradigm
        try:
            found = paradigm.read(*cells[1:])
        except BadValue as error:
            self._complain(local_id, lane.field, error)
            return []
        return [Value(paradigm.bucket, lane.field, data, lane.role, binding.searchable) for data in found]

    def _links(self, link: LinkBinding, local_id: str, cells: Sequence[Any]) -> list[Link]:
        spec, cell = link.spec, (cells[1] or "").strip()
        if cells[0] is None or not cell:
            return []
        url = spec.url.replace("{}", quote(cell)) if spec.url else cell.replace(" ", "%20")
        if not _ADDRESS.fullmatch(url):
            self._complain(local_id, spec.column, BadValue(f"{url!r} is not a web or FTP address", url))
            return []
        return [Link(spec.kind, url, spec.title, spec.format)]


def _select(*cells: Sql) -> Select[Any]:
    """Labelled, since one expression may stand in it twice."""
    return select(*(cell.label(f"c{number}") for number, cell in enumerate(cells)))


def _lane_number(binding: Binding) -> Sql:
    """NULL for a row that is in none of the lanes."""
    if len(binding.lanes) == 1:
        return _number_if(binding.where)
    lanes = enumerate(binding.lanes)
    return case(*((sql_and((binding.rows.where, lane.selected)), number) for number, lane in lanes))


def _number_if(where: Sql) -> Sql:
    return template("0")() if where is TRUE else case((where, 0))
