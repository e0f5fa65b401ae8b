"""The GEO profile's conditions on place. In each relation the record is the subject."""

from core import query as tree
from core.footprints import Box
from core.relations import Relation
from protocols import search_terms
from protocols.search_terms import Scope, located
from protocols.term_kinds import Kind
from protocols.z3950.attributes import Condition, Rel, Structure, Trunc, Type
from protocols.z3950.keys import number_in

# The profile leaves it to the server how near is near.
NEAR_DEGREES = 1

_RELATIONS: dict[int, Relation] = {
    Rel.EQUAL: Relation.OVERLAPS,
    Rel.OVERLAPS: Relation.OVERLAPS,
    Rel.ENCLOSED: Relation.WITHIN,
    Rel.WITHIN: Relation.WITHIN,
    Rel.ENCLOSES: Relation.CONTAINS,
}
_NOT_COORDINATES = (Structure.YEAR, Structure.DATE, Structure.FREE_DATE, Structure.DATE_STRING)


def region_query(condition: Condition) -> tree.Query:
    scope = condition.use.scope
    if condition.relation == Rel.ALWAYS_MATCHES:
        return located(scope)
    condition.require(Type.RELATION, *_RELATIONS, Rel.OUTSIDE, Rel.NEAR)
    condition.require(Type.TRUNCATION, Trunc.NONE)
    if condition.structure in _NOT_COORDINATES:
        raise condition.unsupported(Type.STRUCTURE)
    region = search_terms.region(condition.term)
    if condition.relation == Rel.OUTSIDE:
        return search_terms.outside(scope, region)
    if condition.relation == Rel.NEAR:
        return located(scope, _widened(region.bounds))
    return located(scope, region, _RELATIONS[condition.relation])


def edge_query(condition: Condition) -> tree.Query:
    """Compares one edge of the envelope. A footprint that crosses 180° reaches both -180 and 180."""
    scope = condition.use.scope
    if condition.relation == Rel.ALWAYS_MATCHES:
        return located(scope)
    at_most, at_least = _sides(scope, condition.use.kind, number_in(condition))
    queries: dict[int, tree.Query] = {
        Rel.LESS: tree.but_not(at_most, at_least),
        Rel.AT_MOST: at_most,
        Rel.EQUAL: tree.all_of((at_most, at_least)),
        Rel.AT_LEAST: at_least,
        Rel.GREATER: tree.but_not(at_least, at_most),
        Rel.NOT_EQUAL: tree.but_not(located(scope), tree.all_of((at_most, at_least))),
    }
    condition.require(Type.RELATION, *queries)
    return queries[condition.relation]


def _sides(scope: Scope, kind: Kind, edge: float) -> tuple[tree.Query, tree.Query]:
    """The footprints whose edge of this kind is at most the number, and those where it is at least that."""
    is_longitude = kind in (Kind.WEST, Kind.EAST)
    if abs(edge) > (180 if is_longitude else 90):
        every, none = located(scope), tree.any_of(())
        return (every, none) if edge > 0 else (none, every)
    if is_longitude:
        below, above = Box(-180, -90, edge, 90), Box(edge, -90, 180, 90)
    else:
        below, above = Box(-180, -90, 180, edge), Box(-180, edge, 180, 90)
    if kind in (Kind.WEST, Kind.SOUTH):
        return located(scope, below), located(scope, above, Relation.WITHIN)
    return located(scope, below, Relation.WITHIN), located(scope, above)


def _widened(box: Box) -> Box:
    south, north = max(box.south - NEAR_DEGREES, -90), min(box.north + NEAR_DEGREES, 90)
    east = box.east + (360 if box.crosses_180 else 0)
    return Box.wrapped(box.west - NEAR_DEGREES, south, east + NEAR_DEGREES, north)
