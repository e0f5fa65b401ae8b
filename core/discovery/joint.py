"""What the clusters of some collections say of a query as a whole."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from core import query as tree
from core.buckets import Bucket
from core.discovery.separate import LEAST_REMAINING, Separate, term_key
from core.discovery.shards import Shard
from core.footprints import Box
from core.relations import Relation
from core.statistics.clusters import (
    BEGIN,
    EAST,
    END,
    LATER_BEGIN,
    LATER_END,
    NORTH,
    SOUTH,
    STEPS_IN_A_DEGREE,
    WEST,
    Floats,
    in_steps,
)
from core.statistics.histograms import cells_of_dates

# How far an item's two edges vary apart from each other within a cluster.
_LOOSENESS = 0.05
_DATE_LINE = 180 * STEPS_IN_A_DEGREE


class Joint:
    """Its arrays are by collection, and then by cluster."""

    def __init__(self, shard: Shard, chosen: NDArray[np.intp], separate: Separate) -> None:
        self._shard, self._chosen, self._separate = shard, chosen, separate

    def items(self, query: tree.Query) -> Floats:
        """For each chosen collection."""
        items: Floats = (self._shard.clusters["items"][self._chosen] * self._share(query)).sum(1)
        return items

    def _share(self, query: tree.Query) -> Floats:
        """It may exceed 1 in a cluster that holds a part of each of its items; see `ROW`."""
        match query:
            case tree.And(operands):
                share = np.ones((1, 1), np.float32)
                for operand in operands:
                    share = share * self._share(operand)
                return share
            case tree.Or(operands):
                return reduce(_either, map(self._share, operands), np.zeros((1, 1), np.float32))
            case tree.AndNot(wanted, unwanted):
                remaining: Floats = (1 - self._share(unwanted)).clip(min=LEAST_REMAINING)
                return self._share(wanted) * remaining
            case tree.SpatialConstraint(bucket=Bucket.LOCATIONS):
                return self._drilled(query, self._in_region(query.region.bounds, query.relation))
            case tree.TemporalConstraint(bucket=Bucket.DATES):
                ranges, cells = self._shard.clusters["dates"][self._chosen], cells_of_dates(query.range)[::2]
                first = self._related(BEGIN, END, query.relation, *cells) * (ranges > 0)
                later = self._related(LATER_BEGIN, LATER_END, query.relation, *cells) * (ranges > 1)
                return self._drilled(query, first + later * (1 - first))
            case tree.HierarchicalConstraint():
                columns = self._shard.cluster_terms[self._chosen] == term_key(query)
                own = self._shard.clusters["terms"][self._chosen, columns.argmax(1)] / np.float32(255)
                return np.where(columns.any(1)[:, None], self._drilled(query, own), self._evenly(query))
        return self._evenly(query)

    def _evenly(self, query: tree.Query) -> Floats:
        return self._separate.shares(query).likely[self._chosen, None]

    def _drilled(self, constraint: tree.Constraint, share: Floats) -> Floats:
        return (
            share * self._separate.in_fields(constraint)[self._chosen, None] if constraint.fields else share
        )

    def _in_region(self, region: Box, relation: Relation) -> Floats:
        clusters, chosen = self._shard.clusters, self._chosen
        share, *others = (self._in_box(part, relation) for part in region.parts())
        pieces = clusters["places"][chosen]
        if others or region.width == 360:
            # It meets both halves of a footprint that crosses 180°, which are one item all the same.
            easts, wests = clusters["least"][chosen, EAST], clusters["greatest"][chosen, WEST]
            pieces = np.where((easts == _DATE_LINE) | (wests == -_DATE_LINE), pieces > 0, pieces)
        found: Floats = sum(others, share).clip(max=1) * pieces
        return found

    def _in_box(self, box: Box, relation: Relation) -> Floats:
        west, south, east, north = in_steps(box)
        return self._related(WEST, EAST, relation, west, east) * self._related(
            SOUTH, NORTH, relation, south, north
        )

    def _related(self, start: int, end: int, relation: Relation, first: int, last: int) -> Floats:
        """Along one axis, whose two edges are `start` and `end`."""
        if relation is Relation.OVERLAPS:
            # Euler's count: all that have begun, less all that have ended before.
            return (self._up_to(start, last) - self._up_to(end, first - 1)).clip(min=0)
        if relation is Relation.WITHIN:
            one, other = self._up_to(end, last), 1 - self._up_to(start, first - 1)
        else:
            one, other = self._up_to(start, first), 1 - self._up_to(end, last - 1)
        return np.maximum(one + other - 1, _LOOSENESS * one * other)

    def _up_to(self, edge: int, bound: int) -> Floats:
        """The share of the items whose edge is at most `bound`."""
        clusters = self._shard.clusters
        before = clusters["least"][self._chosen, edge].astype(np.float32) - 1
        share: Floats = (bound - before) / (clusters["greatest"][self._chosen, edge] - before)
        return share.clip(0, 1)


def _either(one: Floats, other: Floats) -> Floats:
    greater = np.maximum(one, other)
    share: Floats = greater + np.minimum(one, other) * (1 - greater).clip(min=0)
    return share
