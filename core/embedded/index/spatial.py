"""A box constraint on the edges that tantivy has, for hits too many to list."""

from tantivy import FieldType, Query

from core.embedded.index import layout
from core.embedded.index.clauses import every, some
from core.embedded.index.layout import SCHEMA
from core.footprints import Box
from core.relations import Relation


def single_boxes(relation: Relation, region: Box) -> Query:
    """Items whose only footprint is a box that stands in the relation to the region."""
    if relation is Relation.OVERLAPS:
        return some(
            _edges((None, b.east), (None, b.north), (b.west, None), (b.south, None)) for b in region.parts()
        )
    if relation is Relation.WITHIN:
        return some(
            _edges((b.west, b.east), (b.south, b.north), (b.west, b.east), (b.south, b.north))
            for b in region.parts()
        )
    return every(
        _edges((None, b.west), (None, b.south), (b.east, None), (b.north, None)) for b in region.parts()
    )


def _edges(*bounds: tuple[float | None, float | None]) -> Query:
    """Lower and upper bounds of the west, south, east and north edges."""
    return every(
        Query.range_query(SCHEMA, edge, FieldType.Float, _unsigned_zero(lower), _unsigned_zero(upper))
        for edge, (lower, upper) in zip(layout.EDGES, bounds, strict=True)
    )


def _unsigned_zero(bound: float | None) -> float | None:
    return None if bound is None else bound + 0.0
