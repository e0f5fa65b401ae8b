"""Boxes in four columns of numbers, and points in two."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from core.errors import BadValue
from core.footprints import Box, Polygon, envelope
from core.query import SpatialConstraint
from core.relations import Relation
from core.sql.conditions import FALSE, Condition, at_most, exactly, sql_and, sql_or
from core.sql.dialect import Column
from core.sql.paradigms import SpatialParadigm
from core.sql.templates import Sql, template

# A crossing box that would be wider than this has its west and east swapped instead.
_WIDEST_CROSSING = 270
_CROSSES = {
    "auto": f"$1 > 0 AND $2 < 0 AND $2 - $1 + 360 <= {_WIDEST_CROSSING}",
    "crossing": "$1 > $2",
    "swapped": "1 = 0",
}
# Of an item with the edges $1 (west), $2 (east) and a part of the region from $3 to $4.
_OVERLAPS = "CASE WHEN {crosses} THEN $1 <= $4 OR $2 >= $3 ELSE {low} <= $4 AND {high} >= $3 END"
_CONTAINS = "CASE WHEN {crosses} THEN $1 <= $3 OR $2 >= $4 ELSE {low} <= $3 AND {high} >= $4 END"
# Here $3 and $4 are the whole region's west and east.
_WITHIN = "CASE WHEN {crosses} THEN $3 = -180 AND $4 = 180 ELSE {low} >= $3 AND {high} <= $4 END"
_WITHIN_CROSSING = "CASE WHEN {crosses} THEN $1 >= $3 AND $2 <= $4 ELSE {low} >= $3 OR {high} <= $4 END"
_LATITUDES = {
    Relation.OVERLAPS: "{low} <= $4 AND {high} >= $3",
    Relation.CONTAINS: "{low} <= $3 AND {high} >= $4",
    Relation.WITHIN: "{low} >= $3 AND {high} <= $4",
}
_in_range = template(
    "$1 BETWEEN -180 AND 180 AND $2 BETWEEN -90 AND 90 AND $3 BETWEEN -180 AND 180 AND $4 BETWEEN -90 AND 90"
)


class _Numbers(SpatialParadigm):
    def matching(self, constraint: SpatialConstraint) -> Condition:
        region, relation = constraint.region, constraint.relation
        if isinstance(region, Box):
            return exactly(self._relates(relation, region)) & self.present
        around = box_around(region)
        if relation is Relation.CONTAINS:
            return at_most(self._relates(Relation.OVERLAPS, around)) & self.present
        return at_most(self._relates(relation, around)) & self.present

    @abstractmethod
    def _relates(self, relation: Relation, region: Box) -> Sql: ...


@dataclass(kw_only=True)
class Boxes(_Numbers):
    west: Column
    south: Column
    east: Column
    north: Column
    west_above_east: Literal["auto", "crossing", "swapped"] = "auto"

    @cached_property
    def cells(self) -> Sequence[Sql]:
        return [self.dialect.number(each) for each in (self.west, self.south, self.east, self.north)]

    def read(self, *cells: Any) -> list[Box]:
        if not (numbers := _coordinates(cells)):
            return []
        west, south, east, north = numbers
        likely = west > 0 > east and east - west + 360 <= _WIDEST_CROSSING
        if not (self.west_above_east == "crossing" or (self.west_above_east == "auto" and likely)):
            west, east = sorted((west, east))
        south, north = sorted((south, north))
        return [Box(west, south, east, north)]

    @cached_property
    def present(self) -> Condition:
        return exactly(_in_range(*self.cells))

    @cached_property
    def edges(self) -> tuple[Sql, Sql, Sql, Sql]:
        west, south, east, north = self.cells
        return (
            self._sql("CASE WHEN {crosses} THEN $1 ELSE {low} END", west, east),
            self._sql("{low}", south, north),
            self._sql("CASE WHEN {crosses} THEN $2 + 360 ELSE {high} END", west, east),
            self._sql("{high}", south, north),
        )

    def _relates(self, relation: Relation, region: Box) -> Sql:
        west, south, east, north = self.cells
        latitudes = self._sql(_LATITUDES[relation], south, north, float(region.south), float(region.north))
        if relation is Relation.WITHIN:
            test = _WITHIN_CROSSING if region.crosses_180 else _WITHIN
        else:
            test = _OVERLAPS if relation is Relation.OVERLAPS else _CONTAINS
        parts = (region,) if relation is Relation.WITHIN else region.parts()
        tests = (self._sql(test, west, east, float(part.west), float(part.east)) for part in parts)
        return sql_and((latitudes, sql_or(tests) if relation is Relation.OVERLAPS else sql_and(tests)))

    def _sql(self, text: str, *arguments: Any) -> Sql:
        low, high = f"{self.dialect.least}($1, $2)", f"{self.dialect.greatest}($1, $2)"
        return template(text.format(crosses=_CROSSES[self.west_above_east], low=low, high=high))(*arguments)


@dataclass(kw_only=True)
class Points(_Numbers):
    longitude: Column
    latitude: Column

    @cached_property
    def cells(self) -> Sequence[Sql]:
        return [self.dialect.number(self.longitude), self.dialect.number(self.latitude)]

    def read(self, *cells: Any) -> list[Box]:
        return [Box.point(*numbers)] if (numbers := _coordinates(cells)) else []

    @cached_property
    def present(self) -> Condition:
        return exactly(template("$1 BETWEEN -180 AND 180 AND $2 BETWEEN -90 AND 90")(*self.cells))

    @property
    def edges(self) -> tuple[Sql, Sql, Sql, Sql]:
        longitude, latitude = self.cells
        return longitude, latitude, longitude, latitude

    def _relates(self, relation: Relation, region: Box) -> Sql:
        if relation is Relation.CONTAINS and not region.is_point:
            return FALSE
        inside = template("$1 BETWEEN $3 AND $5 AND $2 BETWEEN $4 AND $6")
        return sql_or(inside(*self.cells, *edges_of(part)) for part in region.parts())


def edges_of(box: Box) -> tuple[float, float, float, float]:
    return float(box.west), float(box.south), float(box.east), float(box.north)


def box_around(region: Box | Polygon) -> Box:
    """Around the shape that is really tested, which is mended and cut at 180°."""
    if isinstance(region, Box):
        return region
    # Imported here because shapely and numpy add a tenth of a second to every start.
    import shapely

    from core.drawn_shapes import shape

    return envelope(Box(*part.bounds) for part in shapely.get_parts(shape(region)))


def _coordinates(cells: Sequence[Any]) -> list[float]:
    if all(cell in (None, "") for cell in cells):
        return []
    for cell in cells:
        if not isinstance(cell, int | float):
            raise BadValue("a coordinate is missing" if cell is None else f"{cell!r} is not a coordinate")
    return [float(cell) for cell in cells]
