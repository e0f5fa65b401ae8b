"""An Euler histogram: how many items touch a rectangle of grid cells, each item counted once.

The table has a place for each cell, for each edge between two cells and for each corner between four. Cells
are at even rows and columns. An item adds 1 at its cells and at the edges and corners between them. Within
any rectangle, cells - edges + corners is then 1 for an item whose part in it is one piece without holes.
The shapes for which that can fail are listed beside the table, which makes the counts exact.
"""

import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.errors import BadValue

# The most blocks that are listed. Past it, memory stays bounded and the counts become estimates.
MOST_BLOCKS = 200_000
_MOST_PENDING = 20_000
_STORED = np.dtype("<i4")
# A listed block is the number of its shape, how many items have that shape, and four bounds.
_BLOCK_WIDTH = 6

Integers = NDArray[np.signedinteger[Any]]
# First column, first row, last column and last row; of cells, or else of places in the table.
Rectangle = tuple[int, int, int, int]
# The cells that an item touches. The rectangles may overlap.
Shape = tuple[Rectangle, ...]


class Packed(NamedTuple):
    """Both arrays are little-endian 32-bit integers, row by row, compressed with zlib."""

    table: bytes
    blocks: bytes
    is_exact: bool


class EulerBuilder:
    def __init__(self, columns: int, rows: int, *, wraps: bool = False) -> None:
        """With `wraps`, a query may be two rectangles, one at each end of the same rows."""
        self._wraps = wraps
        self._differences = np.zeros((2 * rows, 2 * columns), np.int64)
        self._pending: Counter[Shape] = Counter()
        self._listed: Counter[Shape] = Counter()
        self._room = MOST_BLOCKS
        self._is_exact = True

    def add(self, shape: Shape) -> None:
        self._pending[shape] += 1
        if len(self._pending) >= _MOST_PENDING:
            self._enter_pending()

    def packed(self) -> Packed:
        self._enter_pending()
        table = self._differences.cumsum(0).cumsum(1)[:-1, :-1]
        listed = enumerate(sorted(self._listed.items()))
        blocks = [(number, items, *block) for number, (shape, items) in listed for block in shape]
        return Packed(_pack(table), _pack(np.array(blocks)), self._is_exact)

    def _enter_pending(self) -> None:
        for shape, items in self._pending.items():
            blocks = _blocks(shape)
            for left, bottom, right, top in blocks:
                self._differences[bottom, left] += items
                self._differences[bottom, right + 1] -= items
                self._differences[top + 1, left] -= items
                self._differences[top + 1, right + 1] += items
            # A rectangle of three columns or more can reach both halves of a query that wraps.
            if len(blocks) > 1 or (self._wraps and blocks[0][2] - blocks[0][0] >= 4):
                self._list(blocks, items)
        self._pending.clear()

    def _list(self, blocks: Shape, items: int) -> None:
        if blocks not in self._listed:
            if len(blocks) > self._room:
                self._is_exact = False
                return
            self._room -= len(blocks)
        self._listed[blocks] += items


class EulerTable:
    def __init__(self, columns: int, rows: int, table: bytes, blocks: bytes) -> None:
        height, width = 2 * rows - 1, 2 * columns - 1
        numbers, listed = _unpack(table, height * width), _unpack(blocks, MOST_BLOCKS * _BLOCK_WIDTH)
        if len(numbers) != height * width or len(listed) % _BLOCK_WIDTH:
            raise BadValue("a histogram does not have the size of its grid")
        signed = numbers.reshape(height, width).astype(np.int64)
        self.cells: Integers = numbers.reshape(height, width)[::2, ::2].copy()
        signed[1::2] *= -1
        signed[:, 1::2] *= -1
        self._sums = np.pad(signed.cumsum(0).cumsum(1), ((1, 0), (1, 0))).astype(np.int32)
        shapes, items, *self._bounds = listed.reshape(-1, _BLOCK_WIDTH).T.copy()
        self._starts = np.flatnonzero(np.diff(shapes, prepend=-1))
        self._items = items[self._starts].astype(np.int64)

    def coarser(self, columns: Integers, rows: Integers) -> Integers:
        """The running sums for a grid whose cells begin at these; the last of each is the end of the grid.

        Place 2n is the sum before cell n, and 2n + 1 the sum up to its end.
        """
        across, up = (np.column_stack([2 * at[:-1], 2 * at[1:] - 1]).ravel() for at in (columns, rows))
        sums: Integers = self._sums[np.ix_(up, across)]
        return sums

    def items_with_holes(self) -> int:
        """Those that the table alone does not count in a rectangle around them."""
        lefts, bottoms, rights, tops = self._bounds
        counted = _signed_length(lefts, rights)[0] * _signed_length(bottoms, tops)[0]
        return int((1 - np.add.reduceat(counted, self._starts)).clip(min=0) @ self._items)

    def count(self, rectangles: Sequence[Rectangle]) -> int:
        """The items that touch any of these rectangles of cells, which must not adjoin."""
        sums, total = self._sums, 0
        lefts, bottoms, rights, tops = self._bounds
        counted, touched = np.zeros(len(lefts), np.int32), np.zeros(len(lefts), np.bool_)
        for left, bottom, right, top in map(_doubled, rectangles):
            total += int(sums[top + 1, right + 1]) - int(sums[top + 1, left])
            total -= int(sums[bottom, right + 1]) - int(sums[bottom, left])
            across, meets_columns = _signed_length(np.maximum(lefts, left), np.minimum(rights, right))
            up, meets_rows = _signed_length(np.maximum(bottoms, bottom), np.minimum(tops, top))
            counted += across * up
            touched |= meets_columns & meets_rows
        surplus = np.add.reduceat(counted, self._starts) - np.logical_or.reduceat(touched, self._starts)
        return total - int(surplus @ self._items)


def _signed_length(first: Integers, last: Integers) -> tuple[Integers, NDArray[np.bool_]]:
    """Even places less odd places from first to last, and whether there are any places."""
    exists = first <= last
    return (1 - (first & 1) - (last & 1)) * exists, exists


def _doubled(cells: Rectangle) -> Rectangle:
    left, bottom, right, top = cells
    return 2 * left, 2 * bottom, 2 * right, 2 * top


def _blocks(shape: Shape) -> Shape:
    """The places in the table at which a shape counts, as rectangles that do not overlap."""
    if len(shape) == 1:
        return (_doubled(shape[0]),)
    lowest = min(each[1] for each in shape)
    # Each row is a set of bits, with cell n at bit 2n.
    cells = [0] * (max(each[3] for each in shape) - lowest + 1)
    for left, bottom, right, top in shape:
        bits = (4 ** (right - left + 1) // 3) << 2 * left
        for row in range(bottom - lowest, top - lowest + 1):
            cells[row] |= bits
    with_edges = [bits | (bits & bits >> 2) << 1 for bits in cells]
    rows = [
        with_edges[0],
        *(each for below, above in pairwise(with_edges) for each in (below & above, above)),
    ]
    blocks: list[Rectangle] = []
    bottom = 2 * lowest
    for bits, alike in groupby(rows):
        top = bottom + len(list(alike)) - 1
        blocks += [(left, bottom, right, top) for left, right in _runs(bits)]
        bottom = top + 1
    return tuple(blocks)


def _runs(bits: int) -> Iterator[tuple[int, int]]:
    return ((run.start(), run.end() - 1) for run in re.finditer("1+", f"{bits:b}"[::-1]))


def _pack(numbers: Integers) -> bytes:
    return zlib.compress(numbers.astype(_STORED).tobytes())


def _unpack(packed: bytes, most: int) -> Integers:
    """The bytes may be another gateway's."""
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(packed, most * _STORED.itemsize + 1)
    except zlib.error as error:
        raise BadValue(f"a histogram cannot be unpacked: {error}") from error
    if not inflater.eof or len(data) % _STORED.itemsize:
        raise BadValue("a histogram is cut short, or is larger than its grid")
    return np.frombuffer(data, _STORED)
