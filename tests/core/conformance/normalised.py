"""Generated items in a normalised schema like that of ADL in 1999, with its mapping.

A holding has any number of rows in a table for each bucket. Each row names its source attribute, types are in
a code table, and a flag tells assigned terms from other text.
"""

from itertools import product

from core.buckets import Bucket
from core.dates import DateRange
from core.footprints import Box, Polygon, Polyline
from core.identifiers import Identifier
from core.values import Quantity, Relationship
from core.vocabularies import OBJECT_TYPES, Term
from tests.core import generated
from tests.databases import execute

ATTRIBUTES = list(product(generated.FIELDS, generated.ROLES))
TYPES = list(product(generated.TERMS, [OBJECT_TYPES.name, "Local"]))
# Beside holding_id, attribute_id and position.
TABLES = {
    "title": "name TEXT",
    "topical_text": "is_assigned BOOLEAN, text TEXT",
    "originator": "name VARCHAR(200)",
    "remark": "text TEXT",
    "box": "bucket TEXT, w FLOAT8, s FLOAT8, e FLOAT8, n FLOAT8",
    "point": "bucket TEXT, lon NUMERIC(9,6), lat REAL",
    "shape": "bucket TEXT, footprint {geometry}",
    "date_range": "begins TEXT, ends TEXT",
    "single_date": "day TEXT",
    "single_year": "year INTEGER",
    "holding_types": "type_id INTEGER",
    "identifier": "namespace TEXT, text TEXT",
    "measure": "unit TEXT, amount FLOAT8",
    "relation": "kind TEXT, other_collection TEXT, other TEXT",
}
_TEXT_TABLES = {Bucket.TITLES: "title", Bucket.ORIGINATORS: "originator", "remarks": "remark"}


def fill(url, items):
    """Without PostGIS, polygons and lines are stored as the boxes around them."""
    postgis = not url.startswith("sqlite")
    script = "CREATE TABLE holding (holding_id INTEGER PRIMARY KEY);"
    script += "CREATE TABLE types (type_id INTEGER PRIMARY KEY, name TEXT, vocabulary TEXT);"
    for name, columns in TABLES.items():
        script += (
            f"CREATE TABLE {name} (holding_id INTEGER, attribute_id INTEGER, position INTEGER, {columns});"
        )
        script += f"CREATE INDEX {name}_holding ON {name} (holding_id);"
    rows = {name: [] for name in TABLES}
    for item in items:
        for position, value in enumerate(each for each in item.values if each.searchable):
            table, *cells = _row(value, postgis)
            rows[table].append(
                (int(item.local_id), ATTRIBUTES.index((value.field, value.role)), position, *cells)
            )
    execute(
        url,
        script.format(geometry="geometry(Geometry, 4326)" if postgis else "TEXT"),
        holding=[(int(item.local_id),) for item in items],
        types=[(number, *each) for number, each in enumerate(TYPES)],
        **rows,
    )
    execute(url, "ANALYZE")


def _row(value, postgis):
    match data := value.data:
        case str() if value.bucket in _TEXT_TABLES:
            return _TEXT_TABLES[value.bucket], data
        case str():
            return "topical_text", value.bucket == Bucket.ASSIGNED_TERMS, data
        case Box() if data.is_point:
            return "point", value.bucket, data.west, data.south
        case Polygon(ring) if postgis:
            return "shape", value.bucket, f"SRID=4326;POLYGON(({_path([*ring, ring[0]])}))"
        case Polyline(vertices) if postgis:
            return "shape", value.bucket, f"SRID=4326;LINESTRING({_path(vertices)})"
        case Box() | Polygon() | Polyline():
            box = data.bounds
            return "box", value.bucket, *map(float, (box.west, box.south, box.east, box.north))
        case DateRange(begin, end) if begin != end:
            return "date_range", begin and str(begin), end and str(end)
        case DateRange(begin):
            return ("single_date", str(begin)) if begin.month else ("single_year", begin.year)
        case Term(text, vocabulary):
            return "holding_types", TYPES.index((text, vocabulary))
        case Identifier(text, namespace):
            return "identifier", namespace.upper(), text
        case Quantity(number, unit):
            return "measure", unit, float(number)
        case Relationship(relation, target):
            return "relation", relation, *target.split(":")


def _path(vertices):
    return ", ".join(f"{x} {y}" for x, y in vertices)


def mapping(url):
    fields = [{"when": n, "field": field, "role": role} for n, (field, role) in enumerate(ATTRIBUTES)]
    shared = {"id": "holding_id", "order": "position", "selector": "attribute_id", "fields": fields}
    entries = []

    def add(bucket, paradigm, table, where=None, **keys):
        entries.append(
            {"bucket": bucket, "paradigm": paradigm, "table": table, "where": where or {}, **shared, **keys}
        )

    add("titles", "like", "title", column="name")
    add("originators", "like", "originator", column="name")
    add("remarks", "like", "remark", column="text")
    add("assigned-terms", "like", "topical_text", {"is_assigned": True}, column="text")
    add("subject-related-text", "like", "topical_text", {"is_assigned": False}, column="text")
    for bucket in (Bucket.LOCATIONS, "second-place"):
        edges = {"west": "w", "south": "s", "east": "e", "north": "n", "west_above_east": "crossing"}
        add(bucket, "box", "box", {"bucket": bucket}, **edges)
        add(bucket, "point", "point", {"bucket": bucket}, longitude="lon", latitude="lat")
        if not url.startswith("sqlite"):
            add(bucket, "postgis", "shape", {"bucket": bucket}, column="footprint")
    add("dates", "date-range", "date_range", begin="begins", end="ends")
    add("dates", "date", "single_date", column="day")
    add("dates", "year", "single_year", column="year")
    joins = [{"table": "types", "on": {"type_id": "type_id"}}]
    for name in (OBJECT_TYPES.name, "Local"):
        add(
            "types",
            "term",
            "holding_types",
            {"vocabulary": name},
            joins=joins,
            column="name",
            vocabulary=name,
        )
    for name in sorted({each.namespace.upper() for each in generated.IDENTIFIERS}):
        add("identifiers", "identifier", "identifier", {"namespace": name}, column="text", namespace=name)
    for unit in ("", "m"):
        add("size", "number", "measure", {"unit": unit}, column="amount", unit=unit)
    for kind, to in product(["part of", "Near"], ["", "a", "b"]):
        where = {"kind": kind, "other_collection": to}
        add("relations", "relation", "relation", where, column="other", relation=kind, to=to)
    return {"items": {"table": "holding", "id": "holding_id"}, "buckets": entries}
