"""A collection's histogram as shaded areas."""

from typing import NamedTuple

import numpy as np
import shapely

from core.footprints import Box, envelope
from core.statistics import SpatialHistogram
from gateway.web.maps.outlines import Layer

_COLOURS = ("#fee9a6", "#fdc96b", "#f99b45", "#ec6530", "#c9302c", "#8a1030")


class Shade(NamedTuple):
    fewest: int
    colour: str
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
        """Classes on a logarithmic scale, since a few places have most of the items."""
        counts = self._counts
        if not counts.any():
            return []
        steps = np.geomspace(counts[counts > 0].min(), counts.max() + 1, len(_COLOURS) + 1)[:-1]
        starts = np.unique(np.rint(steps).astype(int))
        starts = starts[starts <= counts.max()]
        classes = np.pad(np.digitize(counts, starts), ((0, 0), (1, 1)))
        colours = np.linspace(0 if len(starts) > 2 else 2, len(_COLOURS) - 1, len(starts)).round().astype(int)
        shades = []
        for number, (fewest, colour) in enumerate(zip(starts.tolist(), colours, strict=True), 1):
            rows, edges = np.nonzero(np.diff(classes == number, axis=1))
            runs = shapely.box(edges[::2] - 180, rows[::2] - 90, edges[1::2] - 180, rows[::2] - 89)
            shades.append(Shade(fewest, _COLOURS[colour], Layer(shapely.get_parts(shapely.union_all(runs)))))
        return shades
