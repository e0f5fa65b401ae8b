"""Whether a mapping is true of its database, for `check`."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from sqlalchemy import Select, func, select

from core.buckets import Bucket
from core.errors import BadValue, suggestion
from core.findings import Finding, Severity
from core.query import TokenRun
from core.sql.conditions import negated
from core.sql.driver.database import Database, Session
from core.sql.driver.layout import Claim, Layout, fitted
from core.sql.driver.mapping import BadMapping, SqlMapping
from core.sql.driver.reading import Reader
from core.sql.paradigms import TextParadigm
from core.sql.templates import Sql

Said = tuple[Severity, str]

_USUAL_BUCKETS = [name.removeprefix("adl:") for key, name in vars(Bucket).items() if key.isupper()]


async def verify(database: Database, mapping: SqlMapping) -> list[Finding]:
    """Raises if the database cannot be read at all."""

    def run(session: Session) -> list[Said]:
        faults: list[BadMapping] = []
        try:
            layout = fitted(mapping, database, session, faults)
        except BadMapping as fault:
            return [(Severity.FAULT, str(fault))]
        return [
            *((Severity.FAULT, str(fault)) for fault in faults),
            *_names(mapping),
            *_identifiers(session, layout),
            *(said for claim in layout.claims for said in _cardinality(session, layout, claim)),
            *_indexes(database, session, layout),
            *_datestamps(session, layout),
            *_values(session, layout),
        ]

    return [Finding(database.name, severity, text) for severity, text in await database.run(run)]


def _names(mapping: SqlMapping) -> Iterator[Said]:
    for entry in mapping.entries:
        name = entry.spec.bucket.removeprefix("adl:")
        if name not in _USUAL_BUCKETS and (hint := suggestion(name, _USUAL_BUCKETS)):
            yield Severity.WARNING, f"{entry.place}: {name} is a bucket of this collection's own{hint}"


def _identifiers(session: Session, layout: Layout) -> Iterator[Said]:
    items = layout.model.items
    repeated = _of_items(layout, layout.key).group_by(items.id.sql).having(func.count() > 1)
    if found := session.rows(repeated.limit(1)):
        yield Severity.FAULT, f"items: the identifier {str(found[0][0])!r} stands in more than one row"
    [(unnamed,)] = session.rows(select(func.count()).select_from(items.tables).where(items.id.sql.is_(None)))
    if unnamed:
        yield Severity.WARNING, f"items: rows with no identifier are left out: {unnamed:,}"


def _cardinality(session: Session, layout: Layout, claim: Claim) -> Iterator[Said]:
    rows, items, said = (
        claim.rows,
        layout.model.items,
        f"{claim.place}: the cardinality is {claim.cardinality}",
    )
    if rows.is_single:
        several = select(rows.id.sql).select_from(rows.tables).where(rows.where).group_by(rows.id.sql)
        if found := session.rows(several.having(func.count() > 1, rows.id.sql.is_not(None)).limit(1)):
            yield Severity.FAULT, f"{said}, but the item {str(found[0][0])!r} has several rows"
    if claim.cardinality in ("one", "one-or-more"):
        has_one = layout.model.dialect.has_row(items.id.sql, rows.tables, rows.id.sql, rows.where)
        if found := session.rows(_of_items(layout, layout.key).where(negated(has_one)).limit(1)):
            yield Severity.WARNING, f"{said}, but the item {str(found[0][0])!r} has no row"


def _indexes(database: Database, session: Session, layout: Layout) -> Iterator[Said]:
    for table, column in layout.keys:
        indexed = database.indexed(session, table)
        if indexed is not None and column not in indexed:
            yield Severity.WARNING, f"{table}.{column} has no index, so ranking and paging will be slow"


def _datestamps(session: Session, layout: Layout) -> Iterator[Said]:
    if layout.datestamp is None:
        return
    [(undated,)] = session.rows(_of_items(layout, func.count()).where(layout.datestamp.seconds == 0))
    if undated:
        yield (
            Severity.WARNING,
            f"items.datestamp: harvesters see 1970 for items that have no time: {undated:,}",
        )
    if layout.datestamp.column.type == "date":
        yield Severity.WARNING, "items.datestamp: it has no time of day, so a harvester can miss a change"


def _values(session: Session, layout: Layout) -> Iterator[Said]:
    """Every item is read, and each full-text index is asked once."""
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}

    def complain(local_id: str, field: str, error: BadValue) -> None:
        counts[field] += 1
        examples.setdefault(field, f"item {local_id!r}: {error}")

    model = layout.model
    for binding in model.bindings:
        if isinstance(binding.paradigm, TextParadigm):
            found = model.has_run([binding], TokenRun(("map",)), "map").possible
            session.rows(_of_items(layout, layout.key).where(found).limit(1))
    local_ids = [str(key) for (key,) in session.rows(_of_items(layout, layout.key))]
    filled: Counter[str] = Counter()
    for _, _, description in Reader(layout, model.bindings, layout.links, complain).descriptions(
        session, local_ids
    ):
        filled.update({value.bucket for value in description.values})
    for field, count in counts.items():
        yield Severity.WARNING, f"{field}: bad values are left out: {count:,}, such as in {examples[field]}"
    for bucket in dict.fromkeys(each.paradigm.bucket for each in model.bindings if local_ids):
        if not filled[bucket]:
            yield Severity.WARNING, f"{bucket}: no item has a value"
    yield Severity.NOTE, f"items read: {len(local_ids):,}"


def _of_items(layout: Layout, cell: Sql) -> Select[Any]:
    return select(cell).select_from(layout.model.items.tables).where(layout.model.items.where)
