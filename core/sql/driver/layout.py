"""A mapping fitted to its database: every name is looked up, and becomes SQL."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import FromClause, column, quoted_name, table

from core.buckets import Bucket
from core.errors import suggestion
from core.sql.conditions import sql_and
from core.sql.dialect import Column
from core.sql.driver.database import Database, Session
from core.sql.driver.mapping import BadMapping, Entry, LinkSpec, RowsSpec, SqlMapping, Where, under
from core.sql.model import Binding, Lane, Model, Rows
from core.sql.templates import UNTYPED, Sql
from core.values import Role

_USUAL_ROLES = {
    Bucket.TITLES: Role.TITLE,
    Bucket.ORIGINATORS: Role.CREATOR,
    Bucket.DATES: Role.CONTENT,
    Bucket.ASSIGNED_TERMS: Role.TOPIC,
    Bucket.SUBJECT_TEXT: Role.NOTE,
}


class LinkBinding(NamedTuple):
    rows: Rows
    cell: Sql
    spec: LinkSpec


class Datestamp(NamedTuple):
    column: Column
    seconds: Sql


class Key(NamedTuple):
    """A column by which rows are looked up."""

    table: str
    column: str


class Claim(NamedTuple):
    """What a mapping says of the number of rows that each item has."""

    place: str
    cardinality: str
    rows: Rows


@dataclass
class Layout:
    model: Model
    datestamp: Datestamp | None
    links: list[LinkBinding]
    tables: list[str]
    keys: list[Key] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)

    @property
    def key(self) -> Sql:
        """An item's identifier as a number or as text; `str` makes it the local id."""
        identifier = self.model.items.id
        return identifier.sql if identifier.is_integer else self.model.dialect.text(identifier)


class _Table(NamedTuple):
    name: str
    sql: FromClause
    types: dict[str, str]


def fitted(mapping: SqlMapping, database: Database, session: Session, faults: list[BadMapping]) -> Layout:
    """An entry that does not fit is left out and added to `faults`. If `[items]` does not, it is raised."""
    return _Fitter(mapping, database, session).layout(faults)


class _Fitter:
    def __init__(self, mapping: SqlMapping, database: Database, session: Session) -> None:
        self._mapping, self._database, self._session = mapping, database, session
        self._dialect = database.dialect(session)
        self._types: dict[str, dict[str, str]] = {}
        self._aliases = 0
        self._keys: list[Key] = []
        self._claims: list[Claim] = []
        with under("items"):
            self._own = self._table(mapping.items.table)
            identifier = self._key([self._own], mapping.items.id)
            where = sql_and((identifier.sql.is_not(None), self._where([self._own], mapping.items.where)))
            self._items = Rows(self._own.sql, identifier, where, is_single=True)

    def layout(self, faults: list[BadMapping]) -> Layout:
        def each_that_fits(fit: Callable[[str, Any], Any], parts: list[tuple[str, Any]]) -> list[Any]:
            found = []
            for place, part in parts:
                try:
                    with under(place):
                        found.append(fit(place, part))
                except BadMapping as fault:
                    faults.append(fault)
            return found

        mapping = self._mapping
        stamps = each_that_fits(
            self._datestamp, [("items.datestamp", each) for each in [mapping.items.datestamp] if each]
        )
        bindings = each_that_fits(self._binding, [(each.place, each) for each in mapping.entries])
        links = each_that_fits(self._link, [(f"links[{n}]", each) for n, each in enumerate(mapping.links, 1)])
        model = Model(self._database.name, self._dialect, self._items, bindings)
        keys = list(dict.fromkeys(self._keys))
        return Layout(model, next(iter(stamps), None), links, sorted(self._types), keys, self._claims)

    def _datestamp(self, place: str, name: str) -> Datestamp:
        found = self._key([self._own], name)
        return Datestamp(found, self._dialect.seconds(found))

    def _binding(self, place: str, entry: Entry) -> Binding:
        spec, kind = entry.spec, entry.paradigm
        if kind.dialects and self._dialect.name not in kind.dialects:
            raise BadMapping(f"the paradigm {spec.paradigm} is for {' or '.join(kind.dialects)} only")
        if kind.extension and kind.extension not in self._database.extensions(self._session):
            called = "PostGIS" if kind.extension == "postgis" else kind.extension
            raise BadMapping(
                f"the database lacks {called} (CREATE EXTENSION {kind.extension})", kind.extension
            )
        rows, tables = self._rows(place, spec)
        columns = {key: self._column(tables, name) for key, name in entry.columns.items()}
        paradigm = kind(
            dialect=self._dialect,
            collection=self._database.name,
            bucket=spec.bucket,
            **columns,
            **entry.options,
        )
        for name in paradigm.other_tables:
            self._table(name)
        role = spec.role or _USUAL_ROLES.get(spec.bucket, "")
        if not spec.selector:
            return Binding(
                rows, paradigm, (Lane(spec.field or self._field(tables, entry), role),), spec.searchable
            )
        selector = self._column(tables, spec.selector)
        lanes = (
            Lane(
                each.field,
                role if each.role is None else each.role,
                self._dialect.equals(selector, [each.when]),
            )
            for each in spec.fields
        )
        return Binding(rows, paradigm, tuple(lanes), spec.searchable)

    def _field(self, tables: list[_Table], entry: Entry) -> str:
        """Named after its column, or after its bucket if it has none or several."""
        names = [entry.columns["column"]] if "column" in entry.columns else list(entry.columns.values())
        if len(names) != 1:
            return f"sql:{tables[0].name}.{entry.spec.bucket.removeprefix('adl:')}"
        owner, name = self._find(tables, names[0])
        return f"sql:{owner.name}.{name}"

    def _link(self, place: str, spec: LinkSpec) -> LinkBinding:
        rows, tables = self._rows(place, spec)
        return LinkBinding(rows, self._dialect.text(self._column(tables, spec.column)), spec)

    def _rows(self, place: str, spec: RowsSpec) -> tuple[Rows, list[_Table]]:
        items = self._mapping.items
        name, identifier = spec.table or items.table, spec.id or items.id
        if (name, identifier) == (items.table, items.id) and not spec.joins:
            where = self._where([self._own], spec.where)
            return Rows(self._own.sql, self._items.id, where, is_single=True), [self._own]
        tables = [self._table(name)]
        if not spec.id and name != items.table:
            raise BadMapping(f"the key 'id' is missing: which column of {name} holds the item's identifier?")
        joined, key = tables[0].sql, self._key(tables, identifier)
        for join in spec.joins:
            other = self._table(join.table)
            if not join.on:
                raise BadMapping(f"the join of {join.table} has no columns in 'on'")
            pairs = (
                self._column(tables, ours).sql == self._column([other], theirs).sql
                for ours, theirs in join.on.items()
            )
            joined = joined.join(other.sql, sql_and(pairs))
            tables.append(other)
        order = (self._column(tables, spec.order).sql,) if spec.order else ()
        is_single = spec.cardinality in ("one", "zero-or-one")
        rows = Rows(joined, key, self._where(tables, spec.where), is_single, order)
        self._claims.append(Claim(place, spec.cardinality, rows))
        return rows, tables

    def _where(self, tables: list[_Table], where: Where) -> Sql:
        return sql_and(
            self._dialect.equals(self._column(tables, name), wanted if isinstance(wanted, list) else [wanted])
            for name, wanted in where.items()
        )

    def _table(self, written: str) -> _Table:
        name = written
        types = self._types.get(name) or self._database.columns(self._session, name)
        if not types:
            known = self._database.tables(self._session)
            name = _spelled(written, known)
            if not (name and (types := self._database.columns(self._session, name))):
                raise BadMapping(f"there is no table {written!r}{suggestion(written, known)}", written)
        self._types[name] = types
        schema, _, bare = name.rpartition(".") if self._dialect.name == "postgresql" else ("", "", name)
        self._aliases += 1
        columns = (column(quoted_name(each, True), UNTYPED) for each in types)
        found = table(quoted_name(bare, True), *columns, schema=quoted_name(schema, True) if schema else None)
        return _Table(name, found.alias(f"t{self._aliases}"), types)

    def _key(self, tables: list[_Table], written: str) -> Column:
        owner, name = self._find(tables, written)
        self._keys.append(Key(owner.name, name))
        return self._column(tables, written)

    def _column(self, tables: list[_Table], written: str) -> Column:
        owner, name = self._find(tables, written)
        return Column(owner.sql.c[name], owner.types[name])

    def _find(self, tables: list[_Table], written: str) -> tuple[_Table, str]:
        """A bare name is of the first table that has it. `table.column` is of the last of that name."""
        prefix, _, bare = written.rpartition(".")
        named = [
            each
            for each in tables
            if prefix.lower() in (each.name.lower(), each.name.lower().partition(".")[2])
        ]
        for each, wanted in [
            *((each, written) for each in tables),
            *((each, bare) for each in named[::-1] if prefix),
        ]:
            if name := _spelled(wanted, list(each.types)):
                return each, name
        hint = suggestion(bare, (name for each in tables for name in each.types))
        where = " or ".join(dict.fromkeys(each.name for each in tables))
        raise BadMapping(f"there is no column {written!r} in {where}{hint}", written)


def _spelled(written: str, names: list[str]) -> str:
    """As the database has it, since people write SQL names in any letter case."""
    alike = [name for name in names if name.lower() == written.lower()]
    return written if written in names else alike[0] if len(alike) == 1 else ""
