"""What a map is to show. It holds footprints and never identifiers, so an image can be cached by it."""

from enum import StrEnum

from msgspec import Struct

from core.footprints import Box, Footprint
from core.statistics import SpatialHistogram

SMALLEST_SIDE, LARGEST_SIDE = 16, 2_048
LAYERS = ("land", "lakes", "rivers", "counties", "states", "countries", "graticule", "cities")


class Projection(StrEnum):
    AUTO = "auto"
    PLATE_CARREE = "plate-carree"
    MERCATOR = "mercator"
    EQUAL_EARTH = "equal-earth"
    ORTHOGRAPHIC = "orthographic"


class Format(StrEnum):
    PNG = "png"
    SVG = "svg"


class Specification(Struct, frozen=True, kw_only=True):
    # None to have one chosen around what is drawn.
    region: Box | None = None
    # A side that is 0 follows from the other.
    width: int = 0
    height: int = 0
    projection: Projection = Projection.AUTO
    # None for those that suit the scale.
    layers: tuple[str, ...] | None = None
    footprints: tuple[Footprint, ...] = ()
    coverage: SpatialHistogram | None = None
    format: Format = Format.PNG
