"""Many boxes at once."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core import ranking
from core.footprints import Box

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Numbers = NDArray[np.int64]


class Boxes(NamedTuple):
    """A row of NaN stands in no relation to anything."""

    west: Floats
    south: Floats
    east: Floats
    north: Floats

    @classmethod
    def joined(cls, pieces: Iterable["Boxes"]) -> "Boxes":
        return cls(*map(np.concatenate, zip(cls(*np.empty((4, 0))), *pieces, strict=True)))

    def rows(self, chosen: NDArray[Any]) -> "Boxes":
        return Boxes(*(column[chosen] for column in self))

    def overlapping(self, box: Box) -> Mask:
        found = self.west <= box.east
        found &= self.east >= box.west
        found &= self.south <= box.north
        found &= self.north >= box.south
        return found

    def within(self, box: Box) -> Mask:
        found = self.west >= box.west
        found &= self.east <= box.east
        found &= self.south >= box.south
        found &= self.north <= box.north
        return found

    def covering(self, west: float, south: float, east: float, north: float) -> Mask:
        found = self.west <= west
        found &= self.east >= east
        found &= self.south <= south
        found &= self.north >= north
        return found

    def areas(self) -> Floats:
        return (self.east - self.west + ranking.MARGIN) * (self.north - self.south + ranking.MARGIN)

    def fits(self, regions: Sequence[Box]) -> Floats:
        """`core.ranking.fit` with the region that suits each best. East may run on past 180°."""
        best = np.full(len(self.west), ranking.LEAST_FIT)
        areas = self.areas()
        for region in regions:
            shared = self._shared(region)
            best = np.fmax(best, shared / areas * (shared / ranking.area(region)) ** ranking.COVERAGE_POWER)
        return best

    def _shared(self, region: Box) -> Floats:
        east = region.west + region.width
        is_wrapped = east >= 180 or region.west <= -180 or bool((self.east >= 180).any())
        width = np.zeros(len(self.west))
        for turn in (0, -360, 360) if is_wrapped else (0,):
            width += _common(self.west, self.east, region.west + turn, east + turn)
        if is_wrapped:
            width = np.minimum(width, np.minimum(self.east - self.west, region.width) + ranking.MARGIN)
        return width * _common(self.south, self.north, region.south, region.north)


def _common(low: Floats, high: Floats, other_low: float, other_high: float) -> Floats:
    length: Floats = np.minimum(high, other_high) - np.maximum(low, other_low) + ranking.MARGIN
    return np.maximum(length, 0, out=length)
