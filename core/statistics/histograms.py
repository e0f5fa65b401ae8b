"""Where and when a collection's items are. The histograms stay packed until they are first asked."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from msgspec import Struct

from core.dates import DateRange
from core.footprints import Box

if TYPE_CHECKING:
    from core.statistics.euler import EulerTable, Rectangle

FIRST_YEAR, LAST_YEAR = 1, 2100


class Histogram(Struct, frozen=True, dict=True):
    COLUMNS: ClassVar[int]
    ROWS: ClassVar[int]

    # As `core.statistics.euler.Packed` has them.
    table: bytes
    blocks: bytes
    # False if there were too many irregular shapes to list, so that one item may count more than once.
    is_exact: bool = True

    @cached_property
    def _euler(self) -> "EulerTable":
        return self.unpacked()

    def unpacked(self) -> "EulerTable":
        # numpy adds a tenth of a second to every start.
        from core.statistics.euler import EulerTable

        return EulerTable(self.COLUMNS, self.ROWS, self.table, self.blocks)


class SpatialHistogram(Histogram, frozen=True):
    """Cells of one degree, from 180° W and 90° S. An item that only touches a cell's edge counts in it."""

    COLUMNS, ROWS = 360, 180

    def count(self, box: Box) -> int:
        """The items that overlap the box, once it is widened to whole cells."""
        return self._euler.count(cells_covering(box))

    def cells(self) -> list[list[int]]:
        """The items in each cell, for drawing: rows from south to north, each from west to east."""
        rows: list[list[int]] = self._euler.cells.tolist()
        return rows


class TemporalHistogram(Histogram, frozen=True):
    """A cell for each year from `FIRST_YEAR` to `LAST_YEAR`, one for all before and one for all after."""

    COLUMNS, ROWS = LAST_YEAR - FIRST_YEAR + 3, 1

    def count(self, dates: DateRange) -> int:
        """The items with a date that overlaps the range, once it is widened to whole cells."""
        return self._euler.count([cells_of_dates(dates)])

    def years(self) -> dict[int, int]:
        """The items in each year that has any, for drawing."""
        counts = self._euler.cells[0, 1:-1].tolist()
        return {year: items for year, items in enumerate(counts, FIRST_YEAR) if items}


def cells_of_dates(dates: DateRange) -> "Rectangle":
    last = TemporalHistogram.COLUMNS - 1
    begin = dates.begin.year - FIRST_YEAR + 1 if dates.begin else 0
    end = dates.end.year - FIRST_YEAR + 1 if dates.end else last
    return min(max(begin, 0), last), 0, min(max(end, 0), last), 0


def cells_touched(box: Box) -> "Rectangle":
    """Of a box that does not cross 180°."""
    return (
        max(math.ceil(box.west) + 179, 0),
        max(math.ceil(box.south) + 89, 0),
        min(math.floor(box.east) + 180, 359),
        min(math.floor(box.north) + 90, 179),
    )


def cells_covering(box: Box) -> "list[Rectangle]":
    """One rectangle, or two that do not adjoin."""
    bottom, top = _covering(box.south, box.north, SpatialHistogram.ROWS)
    spans = [_covering(part.west, part.east, SpatialHistogram.COLUMNS) for part in box.parts()]
    if box.crosses_180 and spans[0][0] <= spans[1][1] + 1:
        spans = [(0, SpatialHistogram.COLUMNS - 1)]
    return [(left, bottom, right, top) for left, right in spans]


def _covering(low: float, high: float, cells: int) -> tuple[int, int]:
    first = min(math.floor(low) + cells // 2, cells - 1)
    return first, max(math.ceil(high) + cells // 2 - 1, first)
