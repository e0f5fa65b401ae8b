"""A first mapping for a database, guessed from its names, types and foreign keys."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import inspect

from core.errors import GatewayError
from core.sql.driver.database import Database, Session
from core.words import tokens

Entry = dict[str, Any]

_NUMBER_TYPE = r"int|real|doub|floa|num|dec"
_TEXT_TYPE = r"char|text|clob|^$"
_EDGE = (
    r"{0[0]}|(.*_)?{0}(ern)?(_?(bc|b|bound.*|edge|coord.*|{2}))?"
    r"|(.*_)?(({1}|{0[0]})_?({2})|({2})_?({1}|{0[0]}|{0}))"
)
_X, _Y = r"x|lon\w*|lng", r"y|lat\w*"
_EDGES = {
    edge: _EDGE.format(edge, end, axis)
    for edge, end, axis in (
        ("west", "min", _X),
        ("south", "min", _Y),
        ("east", "max", _X),
        ("north", "max", _Y),
    )
}
_POINT = {
    "longitude": r"(.*_)?(lon|lng|long|longitude)(_(dd|dec|deg))?",
    "latitude": r"(.*_)?(lat|latitude)(_(dd|dec|deg))?",
}
_RANGE = {
    "begin": r"(begin|beg|start|from|first)(_?(date|year))?|(date|year)_?(begin|start|from)",
    "end": r"(end|stop|to|last)(_?(date|year))?|(date|year)_?(end|stop|to)",
}
_DATESTAMP = r"(last_?|date_?)?(modified|updated?|changed|edited)(_?(at|on|date|time))?|datestamp|mtime"
_DATE = r"(^|_)date|date$|ed_(on|at)$|^(flown|issued)$"
_PUBLISHED = r"(^|_)(pub|issue)"
_LINKS = {"thumbnail": r"thumb|preview|browse", "download": r"download", "page": r"(^|_)(url|uri|link|href)$"}
# The first whose words are in a column's name, or else in its table's.
_MEANINGS: list[tuple[str, Entry]] = [
    *((name.lower(), {"bucket": "identifiers", "paradigm": "identifier", "namespace": name})
      for name in ("ISBN", "ISSN", "DOI", "LCCN", "OCLC")),
    ("identifier|call_?n(o|umber)|accession|barcode", {"bucket": "identifiers", "paradigm": "identifier"}),
    ("title|caption", {"bucket": "titles", "paradigm": "like"}),
    ("publisher", {"bucket": "originators", "paradigm": "like", "role": "publisher"}),
    ("author|creator|originator|photographer|agency|agencies|contractor|collector|cartographer|surveyor",
     {"bucket": "originators", "paradigm": "like"}),
    ("keyword|subject|topic|theme|tag", {"bucket": "assigned-terms", "paradigm": "like", "role": "topic"}),
    ("place|county|counties|country|region|locality",
     {"bucket": "assigned-terms", "paradigm": "like", "role": "place"}),
    ("abstract|description|summary",
     {"bucket": "subject-related-text", "paradigm": "like", "role": "abstract"}),
    ("note|remark|comment|text", {"bucket": "subject-related-text", "paradigm": "like", "role": "note"}),
    ("format", {"bucket": "formats", "paradigm": "term"}),
    ("type|genre|kind", {"bucket": "types", "paradigm": "term"}),
]  # fmt: skip
_LABEL = r"name|term|label|word|value|text|heading"


class _Reference(NamedTuple):
    column: str
    table: str
    to: str


class _Table(NamedTuple):
    name: str
    columns: dict[str, str]
    key: list[str]
    references: list[_Reference]


def drafted(database: Database, session: Session) -> tuple[list[tuple[str, str]], str]:
    """Lines for a person to read, and the text of the mapping file."""
    names = database.tables(session)
    # A full-text index of SQLite's is a virtual table with five more that hold its data.
    indexes = tuple(name.removesuffix("_idx") for name in names if name.endswith("_idx"))
    shadows = {
        each + tail for each in indexes for tail in ("", "_data", "_idx", "_content", "_docsize", "_config")
    }
    tables = {name: _described(database, session, name) for name in names if name not in shadows}
    if not (named := [each for each in tables.values() if _identifier(each)]):
        raise GatewayError("the database has no table with a one-column primary key or a column called id")
    main = max(named, key=lambda each: _likeness(each, tables))
    items = {"table": main.name, "id": _identifier(main)}
    stamps = [name for name in main.columns if re.fullmatch(_DATESTAMP, _plain(name))]
    if stamps and (
        database.url.drivername == "sqlite" or re.search("date|time|int", main.columns[stamps[0]])
    ):
        items["datestamp"] = stamps[0]
    own = {"bucket": "identifiers", "paradigm": "identifier", "column": items["id"], "namespace": "LOCAL"}
    entries = [own, *_entries(main, "title"), *_related(main, tables)]
    used = {items["id"], *stamps, *(each.column for each in main.references), "rowid"}
    used |= {
        str(value)
        for each in entries
        if "table" not in each and "joins" not in each
        for value in each.values()
    }
    unused = ", ".join(name for name in main.columns if name not in used)
    parts = ["# Drafted from names and types alone. Read it through, then run `adl-gateway check`."]
    parts[0] += f"\n# Not mapped in {json.dumps(main.name)}: {json.dumps(unused)}" if unused else ""
    parts += [
        _toml("[items]", items),
        *(_toml("[[links]]" if "kind" in e else "[[buckets]]", e) for e in entries),
    ]
    findings = [
        ("Database", database.url.get_backend_name()),
        ("Tables", ", ".join(tables)),
        ("Items", f"the rows of {main.name}, identified by {items['id']}"),
        ("Buckets", ", ".join(dict.fromkeys(each["bucket"] for each in entries if "bucket" in each))),
        ("OAI-PMH", f"by {items['datestamp']}" if "datestamp" in items else "no datestamp column was found"),
    ]
    return findings, "\n\n".join(parts) + "\n"


def _described(database: Database, session: Session, name: str) -> _Table:
    assert session.connection
    schema, _, bare = ("", "", name) if database.url.drivername == "sqlite" else name.rpartition(".")
    inspector = inspect(session.connection)
    references = [
        _Reference(
            each["constrained_columns"][0],
            ".".join(filter(None, (each["referred_schema"], each["referred_table"]))),
            each["referred_columns"][0],
        )
        for each in inspector.get_foreign_keys(bare, schema or None)
        if len(each["constrained_columns"]) == len(each["referred_columns"]) == 1
    ]
    key = inspector.get_pk_constraint(bare, schema or None)["constrained_columns"]
    return _Table(name, database.columns(session, name), key, references)


def _plain(name: str) -> str:
    """`Last Modified`, `lastModified` and `LAST-MODIFIED` are all `last_modified`."""
    return "_".join(tokens(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)))


def _identifier(table: _Table) -> str:
    if len(table.key) == 1:
        return table.key[0]
    stem = _plain(table.name).removesuffix("s")
    called = ("id", "fid", "gid", "objectid", "identifier", "object_id", f"{stem}_id", "rowid")
    spelled = {_plain(name): name for name in table.columns}
    return next((spelled[name] for name in called if name in spelled), "")


def _likeness(table: _Table, tables: dict[str, _Table]) -> tuple[int, int]:
    """The table of items has much to say itself, and others that say more about its rows."""
    children = sum(bool(_links_to(table, each)) for each in tables.values() if each is not table)
    own = {each.get("bucket") for each in _entries(table, "")}
    return 2 * children + len(own) + 2 * ("titles" in own), len(table.columns)


def _links_to(main: _Table, other: _Table) -> list[str]:
    """The columns of `other` that hold an item's identifier, by a foreign key or by their name."""
    key = _identifier(main)
    declared = [each.column for each in other.references if (each.table, each.to) == (main.name, key)]
    usual = {f"{_plain(main.name).removesuffix('s')}_id"} | ({_plain(key)} - {"id", "fid", "gid", "rowid"})
    return declared or [name for name in other.columns if _plain(name) in usual and not other.references]


def _related(main: _Table, tables: dict[str, _Table]) -> Iterator[Entry]:
    yield from _looked_up(main, main, tables, {})
    for other in tables.values():
        for column in _links_to(main, other)[:1] if other is not main else ():
            place = {"table": other.name, "id": column}
            place["cardinality"] = "zero-or-one" if other.key == [column] else "zero-or-more"
            entries = list(_entries(other, other.name, {column}))
            # Beside a keyword or a note, a type is that of the keyword or the note, not of the item.
            has_text = any(each.get("paradigm") == "like" for each in entries)
            yield from (each | place for each in entries if not (has_text and each.get("bucket") == "types"))
            yield from _looked_up(main, other, tables, place)


def _looked_up(main: _Table, table: _Table, tables: dict[str, _Table], place: Entry) -> Iterator[Entry]:
    """Through the foreign keys that lead to code tables."""
    for reference in table.references:
        if (other := tables.get(reference.table)) and other is not main and other is not table:
            join = {"table": other.name, "on": {reference.column: reference.to}}
            for entry in _entries(other, f"{other.name} {reference.column}"):
                keys = {"column", *_EDGES, *_POINT, *_RANGE}
                named = {
                    key: f"{other.name}.{value}" if key in keys else value for key, value in entry.items()
                }
                yield named | {"cardinality": "zero-or-one"} | place | {"joins": [join]}


def _entries(table: _Table, topic: str, taken: set[str] | None = None) -> Iterator[Entry]:
    """`topic` says what a column with a name like `name` or `term` holds."""
    keys = {*(each.column for each in table.references), *(taken or ()), "rowid"}
    free = {name: kind for name, kind in table.columns.items() if name not in keys}
    for patterns, bucket, paradigm in (
        (_EDGES, "geographic-locations", "box"),
        (_POINT, "geographic-locations", "point"),
        (_RANGE, "dates", "date-range"),
    ):
        found = {
            key: next((n for n in free if re.fullmatch(each, _plain(n))), "")
            for key, each in patterns.items()
        }
        if all(found.values()):
            is_years = "year" in found.get("begin", "").lower()
            yield {"bucket": bucket, "paradigm": "year-range" if is_years else paradigm, **found}
            free = {name: kind for name, kind in free.items() if name not in found.values()}
    for name, kind in free.items():
        if entry := _entry(_plain(name), kind, _plain(topic)):
            yield entry | {"column": name}


def _entry(name: str, kind: str, topic: str) -> Entry | None:
    if re.search(r"\b(geometry|geography)\(|^geo(metry|graphy)$", kind):
        return {"bucket": "geographic-locations", "paradigm": "postgis"}
    if re.fullmatch(_DATESTAMP, name) or re.search("created|(^|_)id$", name):
        return None
    dates = {"bucket": "dates"} | ({"role": "published"} if re.search(_PUBLISHED, name) else {})
    if re.search(r"(^|_)(year|yr)|year$", name):
        return dates | {"paradigm": "year"}
    if re.match("date|timestamp", kind) or re.search(_DATE, name):
        return dates | {"paradigm": "date"}
    if "scale" in name and (not kind or re.search(_NUMBER_TYPE, kind)):
        return {"bucket": "scale", "paradigm": "number"}
    if not re.search(_TEXT_TYPE, kind):
        return None
    for link, words in _LINKS.items():
        if re.search(words, name):
            return {"kind": link}
    for text in (topic, name) if re.fullmatch(_LABEL, name) else (name,):
        for words, entry in _MEANINGS:
            if re.search(f"(^|_)({words})s?($|_)", text):
                return entry
    return None


def _toml(head: str, table: Entry) -> str:
    return "\n".join([head, *(f"{key} = {_value(value)}" for key, value in table.items())])


def _value(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"\w+", key, re.ASCII) else _value(key) for key in value)
        return (
            "{ "
            + ", ".join(f"{key} = {_value(each)}" for key, each in zip(keys, value.values(), strict=True))
            + " }"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
