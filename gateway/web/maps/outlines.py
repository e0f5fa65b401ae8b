"""Coasts, borders and waters at three levels of detail. `tools/map_outlines.py` makes the file."""

import lzma
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import msgspec
import numpy as np
import shapely
from numpy.typing import NDArray

FILE = "outlines.msgpack.xz"
CREDIT = "Made with Natural Earth; US states and counties from the US Census Bureau"

# An array of shapely geometries.
Shapes = NDArray[Any]


class Detail(NamedTuple):
    name: str
    # In degrees, how far a line may lie from that of the source.
    tolerance: float
    decimals: int
    # Islands and lakes narrower than so many tolerances are left out.
    smallest: float
    layers: tuple[str, ...]


_ALWAYS = ("land", "lakes", "states", "countries")
LOW = Detail("low", 0.1, 2, 1.5, _ALWAYS)
HIGH = Detail("high", 0.02, 2, 1, (*_ALWAYS, "rivers"))
FULL = Detail("full", 0.003, 3, 0, (*_ALWAYS, "rivers", "counties"))
DETAILS = (LOW, HIGH, FULL)


class Packed(msgspec.Struct, array_like=True):
    """The arguments of `shapely.from_ragged_array`, each number as its difference from the one before."""

    kind: int
    steps: bytes
    lengths: list[list[int]]


class Layer:
    def __init__(self, shapes: Shapes) -> None:
        self.shapes = shapes
        self._bounds = wests, souths, easts, norths = shapely.bounds(shapes).T
        self._sizes = np.maximum(easts - wests, norths - souths)

    def within(self, west: float, south: float, east: float, north: float, smallest: float = 0) -> Shapes:
        """The shapes cut to a rectangle, without those of fewer degrees than `smallest`."""
        wests, souths, easts, norths = self._bounds
        meets = (wests <= east) & (easts >= west) & (souths <= north) & (norths >= south)
        near = self.shapes[meets & (self._sizes >= smallest)]
        cut: Shapes = shapely.clip_by_rect(near, west, south, east, north)
        return cut


def detail_for(degrees_a_pixel: float) -> Detail:
    return next((each for each in DETAILS if each.tolerance <= 0.8 * degrees_a_pixel), FULL)


@cache
def layer(name: str, detail: Detail) -> Layer:
    if name == "coasts":
        rings = shapely.get_parts(shapely.boundary(layer("land", detail).shapes))
        # Without the cuts at 180° and at the pole.
        return Layer(shapely.clip_by_rect(rings, -179.99, -89, 179.99, 90))
    packed = _table()[detail.name][name]
    steps = np.frombuffer(packed.steps, np.uint8).reshape(8, -1).T.copy().view("<i4")
    offsets = tuple(np.cumsum([0, *each]) for each in packed.lengths)
    vertices = steps.cumsum(axis=0) / 10**detail.decimals
    return Layer(shapely.from_ragged_array(shapely.GeometryType(packed.kind), vertices, offsets))


def geojson(detail: Detail) -> bytes:
    """A feature for each layer, in the order in which they are drawn."""
    features = []
    for name in _ALWAYS:
        shapes = shapely.orient_polygons(layer(name, detail).shapes)
        whole = shapely.MultiPolygon if name in ("land", "lakes") else shapely.MultiLineString
        geometry = whole(list(shapes)).__geo_interface__
        features.append({"type": "Feature", "id": name, "properties": {"layer": name}, "geometry": geometry})
    return msgspec.json.encode({"type": "FeatureCollection", "attribution": CREDIT, "features": features})


@cache
def _table() -> dict[str, dict[str, Packed]]:
    packed = lzma.decompress(files(__package__).joinpath(FILE).read_bytes())
    return msgspec.msgpack.decode(packed, type=dict[str, dict[str, Packed]])
