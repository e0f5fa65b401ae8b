"""Spatial constraints: arithmetic decides between boxes, and PostGIS for other shapes.

Whether one drawn shape covers another is left to `matches` where their edges touch, since versions of GEOS
disagree there.
"""

from collections.abc import Sequence

from sqlalchemy import literal_column

from core.footprints import Box, Polygon
from core.postgres.index.entries import Piece, edges_around, pieces_of
from core.postgres.index.text import has_any, key
from core.relations import Relation
from core.sql.conditions import TRUE, Condition, exactly, sql_and, sql_or
from core.sql.templates import Sql, template, untyped

_SLACK = 1e-6

# Each has an index. Maps of the world, and those across 180°, are hits of most searches, and a B-tree
# lists them in a third of the time that GiST takes.
BY_WIDTH: tuple[Sql, Sql] = (literal_column("width(e.bounds) <= 90"), literal_column("width(e.bounds) > 90"))

_SHAPE: Sql = literal_column("s.shape")
_BOX: Sql = literal_column(
    "CASE WHEN e.west < e.east AND e.south < e.north THEN ST_MakeEnvelope(e.west, e.south, e.east, e.north) "
    "WHEN e.west = e.east AND e.south = e.north THEN ST_Point(e.west, e.south) "
    "ELSE ST_MakeLine(ST_Point(e.west, e.south), ST_Point(e.east, e.north)) END"
)
# These allow for rounding, so they only name candidates.
_NEAR = {
    relation: template(f"e.bounds {operator} box(point($1, $2), point($3, $4))")
    for relation, operator in ((Relation.OVERLAPS, "&&"), (Relation.WITHIN, "<@"), (Relation.CONTAINS, "@>"))
}
_BETWEEN_BOXES = {
    Relation.OVERLAPS: template("e.east >= $1 AND e.north >= $2 AND e.west <= $3 AND e.south <= $4"),
    Relation.WITHIN: template("e.west >= $1 AND e.south >= $2 AND e.east <= $3 AND e.north <= $4"),
    Relation.CONTAINS: template("e.west <= $1 AND e.south <= $2 AND e.east >= $3 AND e.north >= $4"),
}
_shape_inside = template(
    "ST_XMin(s.shape) >= $1 AND ST_YMin(s.shape) >= $2 AND ST_XMax(s.shape) <= $3 AND ST_YMax(s.shape) <= $4"
)
_geometry = template("CAST($1 AS geometry)")
_intersects, _covers, _holds = (
    template(f"ST_{test}($1, $2)") for test in ("Intersects", "Covers", "ContainsProperly")
)
_widened = template(f"ST_Buffer($1, {_SLACK})")
_in_lanes = template("s.lane = ANY(CAST($1 AS text[]))")
# The offset keeps the planner from testing every shape in the library beforehand.
_has_shape = template("EXISTS (SELECT FROM shapes s WHERE s.born = e.born AND $1 OFFSET 0)")
_all_shapes = template("SELECT bool_and($2) FROM shapes s WHERE s.born = e.born AND $1")
_by_kind = template("CASE WHEN e.is_box THEN $1 ELSE $2 END")


def relating(relation: Relation, region: Box | Polygon, codes: Sequence[str] | None) -> Condition:
    """`codes` are of the lanes that count, or None if all do."""
    pieces = pieces_of(region)
    # The bounds are around every lane's footprints.
    is_partly_seen = codes is not None and relation is Relation.WITHIN
    near = _NEAR[Relation.OVERLAPS if is_partly_seen else relation](*edges_around(pieces))
    located = TRUE if codes is None else has_any(map(key, codes))
    seen = TRUE if codes is None else _in_lanes(untyped(list(codes)))
    boxes, shapes = _for_boxes(relation, region, pieces), _for_shapes(relation, region, pieces, seen)
    possible = _by_kind(boxes.possible, shapes.possible)
    certain = possible if boxes.is_exact and shapes.is_exact else _by_kind(boxes.certain, shapes.certain)
    return exactly(sql_and((near, sql_or(BY_WIDTH), located))) & Condition(possible, certain)


def _for_boxes(relation: Relation, region: Box | Polygon, pieces: list[Piece]) -> Condition:
    if relation is Relation.CONTAINS:
        return exactly(_BETWEEN_BOXES[relation](*edges_around(pieces)))
    if isinstance(region, Box):
        return exactly(sql_or(_BETWEEN_BOXES[relation](*each.edges) for each in pieces))
    if relation is Relation.WITHIN:
        return exactly(_BETWEEN_BOXES[relation](*edges_around(pieces))) & _within(_BOX, pieces)
    covering = _BETWEEN_BOXES[Relation.CONTAINS]
    return exactly(sql_or(test for each in pieces for test in (covering(*each.edges), _meets(each, _BOX))))


def _for_shapes(relation: Relation, region: Box | Polygon, pieces: list[Piece], seen: Sql) -> Condition:
    if relation is Relation.WITHIN:
        inside = (
            exactly(sql_or(_shape_inside(*each.edges) for each in pieces))
            if isinstance(region, Box)
            else _within(_SHAPE, pieces)
        )
        return inside.mapped(lambda test: _all_shapes(seen, test))
    if relation is Relation.OVERLAPS:
        return exactly(_has_shape(sql_and((seen, sql_or(_meets(each, _SHAPE) for each in pieces)))))
    # Two or more may cover the region between them.
    return Condition(
        sql_and(_has_shape(sql_and((seen, _meets(each, _SHAPE)))) for each in pieces),
        sql_and(_has_shape(sql_and((seen, _holds(_SHAPE, _drawn(each))))) for each in pieces),
    )


def _within(shape: Sql, pieces: list[Piece]) -> Condition:
    certain = sql_or(_holds(_drawn(each), shape) for each in pieces)
    if len(pieces) == 1:
        return Condition(_covers(_widened(_drawn(pieces[0])), shape), certain)
    return Condition(sql_or(_meets(each, shape) for each in pieces), certain)


def _meets(piece: Piece, shape: Sql) -> Sql:
    return _intersects(_drawn(piece), shape)


def _drawn(piece: Piece) -> Sql:
    return _geometry(untyped(piece.geometry))
