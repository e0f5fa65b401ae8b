"""What tantivy itself can say of a spatial constraint."""

from tantivy import FieldType, Query

from core.embedded.index import layout
from core.embedded.index.clauses import every, has_any_key, some, unscored
from core.embedded.index.layout import SCHEMA
from core.embedded.index.places.cells import cells_near
from core.footprints import Box, Polygon
from core.relations import Relation


def single_boxes(relation: Relation, region: Box) -> Query:
    """Items whose only footprint is a box that stands in the relation to the region."""
    return every((*near(region), _by_edges(relation, region)))


def near(region: Box | Polygon) -> list[Query]:
    """A clause for at least the items that overlap the region, if there is a quick one."""
    is_wrapped = isinstance(region, Polygon) and any(abs(longitude) > 180 for longitude, _ in region.ring)
    cells = None if is_wrapped else cells_near(region.bounds)
    return [] if cells is None else [unscored(has_any_key(cells))]


def _by_edges(relation: Relation, region: Box) -> Query:
    if relation is Relation.OVERLAPS:
        return some(
            edges_between((None, b.east), (None, b.north), (b.west, None), (b.south, None))
            for b in region.parts()
        )
    if relation is Relation.WITHIN:
        return some(
            edges_between((b.west, b.east), (b.south, b.north), (b.west, b.east), (b.south, b.north))
            for b in region.parts()
        )
    return every(
        edges_between((None, b.west), (None, b.south), (b.east, None), (b.north, None))
        for b in region.parts()
    )


def edges_between(*bounds: tuple[float | None, float | None]) -> Query:
    """Lower and upper bounds of the west, south, east and north edges."""
    return every(
        Query.range_query(SCHEMA, edge, FieldType.Float, _unsigned_zero(lower), _unsigned_zero(upper))
        for edge, (lower, upper) in zip(layout.EDGES, bounds, strict=True)
    )


def _unsigned_zero(bound: float | None) -> float | None:
    return None if bound is None else bound + 0.0
