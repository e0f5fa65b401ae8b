"""A collection's histogram as shaded areas."""

from typing import NamedTuple

import numpy as np
import shapely

from core.footprints import Box, envelope
from core.statistics import SpatialHistogram
from gateway.web.maps.outlines import Layer

# Colour and opacity. A few maps of the world put every cell in the first class, which must stay faint.
_TINTS = (
    ("#f5a623", 0.12),
    ("#f7931e", 0.3),
    ("#f2701d", 0.48),
    ("#e04a1f", 0.62),
    ("#bd2026", 0.74),
    ("#800f2f", 0.85),
)


class Shade(NamedTuple):
    fewest: int
    colour: str
    opacity: float
    cells: Layer


class Coverage:
    def __init__(self, histogram: SpatialHistogram) -> None:
        self._counts = np.array(histogram.cells())

    def extent(self) -> Box | None:
        """Of the cells that have any items."""
        rows, columns = (np.flatnonzero(self._counts.any(axis=axis)).tolist() for axis in (1, 0))
        if not rows:
            return None
        return envelope(Box(column - 180, rows[0] - 90, column - 179, rows[-1] - 89) for column in columns)

    def shades(self) -> list[Shade]:
        """The classes widen as they rise, since a few places have most of the items."""
        counts = self._counts
        if not counts.any():
            return []
        least, most = counts[counts > 0].min(), counts.max()
        steps = least + (most - least) * np.linspace(0, 0.8, len(_TINTS)) ** 2
        starts = np.unique(np.ceil(steps).astype(int))
        classes = np.pad(np.digitize(counts, starts), ((0, 0), (1, 1)))
        tints = (
            np.linspace(0 if counts.all() else 1 if len(starts) > 2 else 3, len(_TINTS) - 1, len(starts))
            .round()
            .astype(int)
        )
        shades = []
        for number, (fewest, tint) in enumerate(zip(starts.tolist(), tints, strict=True), 1):
            rows, edges = np.nonzero(np.diff(classes == number, axis=1))
            runs = shapely.box(edges[::2] - 180, rows[::2] - 90, edges[1::2] - 180, rows[::2] - 89)
            shades.append(Shade(fewest, *_TINTS[tint], Layer(shapely.get_parts(shapely.union_all(runs)))))
        return shades
