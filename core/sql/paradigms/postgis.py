"""A PostGIS geometry or geography column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from core.errors import BadValue
from core.footprints import Box, Footprint, Polyline, outline, wrap_longitude
from core.query import SpatialConstraint
from core.relations import Relation
from core.sql.conditions import TRUE, Condition, exactly, negated, sql_and, sql_or, unless
from core.sql.dialect import Column
from core.sql.paradigms import SpatialParadigm
from core.sql.paradigms.boxes import box_around, edges_of
from core.sql.templates import Sql, template

_WGS84 = 4326
# Shifting a shape by 360° rounds its longitudes.
_SLACK = 1e-6

# A shape that PostGIS and `matches` see alike: it needs no mending, and no cutting at 180°.
_is_plain = template(
    "CASE WHEN GeometryType($1) IN ('POINT', 'LINESTRING', 'POLYGON', 'MULTIPOINT', 'MULTILINESTRING', "
    "'MULTIPOLYGON') AND ST_XMin($1) >= -180 AND ST_XMax($1) <= 180 AND ST_YMin($1) >= -90 "
    "AND ST_YMax($1) <= 90 THEN ST_IsValid($1, 0) ELSE false END"
)
_near = template(f"$1 && ST_MakeEnvelope($2, $3, $4, $5, {_WGS84})")
_inside = template("ST_XMin($1) >= $2 AND ST_YMin($1) >= $3 AND ST_XMax($1) <= $4 AND ST_YMax($1) <= $5")
_SHAPE = f"ST_GeomFromWKB(decode($3, 'hex'), {_WGS84})"
# Each test is safe at the edges, where versions of GEOS disagree about covering.
_TESTS = {
    Relation.OVERLAPS: template(f"CASE WHEN $1 THEN ST_Intersects($2, {_SHAPE}) END"),
    Relation.WITHIN: template(f"CASE WHEN $1 THEN ST_ContainsProperly({_SHAPE}, $2) END"),
    Relation.CONTAINS: template(f"CASE WHEN $1 THEN ST_ContainsProperly($2, {_SHAPE}) END"),
}


@dataclass(kw_only=True)
class Geometry(SpatialParadigm):
    dialects = ("postgresql",)
    extension = "postgis"

    column: Column

    def __post_init__(self) -> None:
        if not re.search(r"\b(geometry|geography)\b", self.column.type):
            raise BadValue(f"the column's type is {self.column.type}, not geometry or geography")

    @cached_property
    def _shape(self) -> Sql:
        """In WGS84. Only a geometry column that is declared to be so can use its index."""
        if re.search(rf"geometry\(\w+,{_WGS84}\)", self.column.type):
            return self.column.sql
        return template(
            f"CASE WHEN ST_SRID($1) IN (0, {_WGS84}) THEN ST_SetSRID(CAST($1 AS geometry), {_WGS84}) "
            f"ELSE ST_Transform(CAST($1 AS geometry), {_WGS84}) END"
        )(self.column.sql)

    @property
    def cells(self) -> Sequence[Sql]:
        return [template("ST_AsBinary(ST_Force2D($1))")(self._shape)]

    def read(self, *cells: Any) -> list[Footprint]:
        # Imported here because shapely and numpy add a tenth of a second to every start.
        import shapely

        try:
            return list(_footprints(shapely.from_wkb(bytes(cells[0])))) if cells[0] else []
        except (shapely.errors.ShapelyError, NotImplementedError) as error:
            raise BadValue(f"the geometry cannot be read: {error}") from error

    @cached_property
    def present(self) -> Condition:
        filled = template("NOT ST_IsEmpty($1)")(self._shape)
        return Condition(filled, sql_and((filled, _is_plain(self._shape))))

    @property
    def edges(self) -> tuple[Sql, Sql, Sql, Sql]:
        names = ("XMin", "YMin", "XMax", "YMax")
        west, south, east, north = (template(f"ST_{name}($1)")(self._shape) for name in names)
        return west, south, east, north

    def matching(self, constraint: SpatialConstraint) -> Condition:
        import shapely

        from core.drawn_shapes import shape

        region, relation, ours = constraint.region, constraint.relation, self._shape
        near = exactly(
            sql_or(
                _near(ours, part.west + turn - _SLACK, part.south, part.east + turn + _SLACK, part.north)
                for part in box_around(region).parts()
                for turn in (0.0, -360.0, 360.0)
            )
        )
        plain = _is_plain(ours)
        if relation is Relation.WITHIN and isinstance(region, Box) and not region.crosses_180:
            return near & unless(negated(plain), _inside(ours, *edges_of(region)))
        pieces = shapely.get_parts(shapely.get_parts(shape(region)))
        tests = [_TESTS[relation](plain, ours, piece.wkb_hex) for piece in pieces]
        if relation is Relation.OVERLAPS:
            return near & unless(negated(plain), sql_or(tests))
        certain = sql_or(tests) if relation is Relation.WITHIN else sql_and(tests)
        return near & Condition(TRUE, certain)


def _footprints(shape: Any) -> Iterator[Footprint]:
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _footprints(part)
    elif shape.is_empty:
        return
    elif shape.geom_type == "Point":
        if not -540 <= shape.x <= 540:
            raise BadValue(f"longitude {shape.x:g} is out of range")
        yield Box.point(wrap_longitude(shape.x), shape.y)
    elif shape.geom_type == "Polygon":
        yield outline(shape.exterior.coords, [hole.coords for hole in shape.interiors])
    else:
        yield Polyline(tuple(shape.coords))
