"""From a specification to an image. It takes milliseconds of CPU, so it is called in a thread."""

import numpy as np
import shapely

from core.drawn_shapes import shape
from core.footprints import Footprint, envelope
from gateway.web.maps import context, outlines
from gateway.web.maps.canvases import PAPER, Canvas, Png, Svg, text_width
from gateway.web.maps.cities import draw_cities
from gateway.web.maps.coverage import Coverage, Shade
from gateway.web.maps.frames import Frame
from gateway.web.maps.outlines import Layer, Shapes
from gateway.web.maps.specification import LARGEST_SIDE, Format, Projection, Specification

SEA, LAND, FOOTPRINT = "#cfe3ef", "#f6f3ea", "#c8321e"
_SHORE, _GRATICULE, _INK = "#7aa0b8", "#b9cfdd", "#3d4650"
# Colour and width.
_LINES = {
    "rivers": ("#a9cbe0", 0.8),
    "counties": ("#dcd5c4", 0.7),
    "states": ("#a59a85", 0.9),
    "countries": ("#857a69", 1.2),
}
# Unless it is asked for, a layer is left out where a pixel spans more degrees than this.
_COARSEST = {"counties": 0.012, "rivers": 0.06, "states": 0.35, "countries": 1.0, "cities": 0.16}
# Smaller islands and lakes would only be specks.
_FEWEST_PIXELS = {"land": 0.6, "coasts": 0.6, "lakes": 2}
_USUAL_WIDTH, _USUAL_SHAPE = 600, 4 / 3
# A footprint smaller than this many pixels is marked by a dot.
_SMALLEST_SHAPE = 6


def image(wanted: Specification) -> bytes:
    coverage = Coverage(wanted.coverage) if wanted.coverage else None
    frame = frame_for(wanted, coverage)
    canvas = (Svg if wanted.format is Format.SVG else Png)(frame.width, frame.height)
    layers = _suitable_layers(frame) if wanted.layers is None else set(wanted.layers)
    detail = outlines.detail_for(frame.degrees_a_pixel)

    def drawn(name: str) -> Shapes:
        layer = outlines.layer(name, detail if name in (*detail.layers, "coasts") else outlines.FULL)
        return frame.drawn(layer, _FEWEST_PIXELS.get(name, 0))

    canvas.fill(frame.earth(), SEA)
    if "land" in layers:
        canvas.fill(_areas(drawn("land")), LAND)
    for name in ("counties", "rivers"):
        if name in layers:
            canvas.stroke(_lines(drawn(name)), *_LINES[name])
    lakes = _areas(drawn("lakes")) if "lakes" in layers else np.empty(0, object)
    canvas.fill(lakes, SEA)
    if "graticule" in layers:
        canvas.stroke(_lines(frame.drawn(_graticule(frame))), _GRATICULE, 0.5)
    shades = coverage.shades() if coverage else []
    for shade in shades:
        canvas.fill(_areas(frame.drawn(shade.cells)), shade.colour, shade.opacity)
    canvas.stroke(shapely.get_rings(lakes), _SHORE, 0.5)
    if "land" in layers:
        canvas.stroke(_lines(drawn("coasts")), _SHORE, 0.9)
    for name in ("states", "countries"):
        if name in layers:
            colour, width = _LINES[name]
            canvas.stroke(_lines(drawn(name)), colour, width if frame.degrees_a_pixel < 0.2 else 0.6)
    marks = [*_draw_footprints(canvas, frame, wanted.footprints), *_draw_legend(canvas, frame, shades)]
    if "cities" in layers:
        draw_cities(canvas, frame, np.array(marks, object))
    return canvas.finished()


def frame_for(wanted: Specification, coverage: Coverage | None = None) -> Frame:
    region, projection, width, height = wanted.region, wanted.projection, wanted.width, wanted.height
    width = width or (0 if height else _USUAL_WIDTH)
    if region is None:
        extent = coverage.extent() if coverage else None
        shown = [*wanted.footprints, *filter(None, [extent])]
        region = context.surroundings(envelope(shown), 1.2 if extent else 2) if shown else context.WORLD
        if projection is Projection.AUTO:
            projection = context.projection_for(region)
        if projection is not Projection.EQUAL_EARTH:
            width = width or min(round(height * _USUAL_SHAPE), LARGEST_SIDE)
            height = height or round(width / _USUAL_SHAPE)
    elif projection is Projection.AUTO:
        projection = Projection.PLATE_CARREE
    return Frame(projection, region, width, height, LARGEST_SIDE)


def _suitable_layers(frame: Frame) -> set[str]:
    layers = {"land", "lakes", *(name for name, most in _COARSEST.items() if frame.degrees_a_pixel <= most)}
    if min(frame.width, frame.height) < 90:
        layers.discard("cities")
    if frame.window[3] - frame.window[1] > 30:
        layers.add("graticule")
    return layers


def _graticule(frame: Frame) -> Layer:
    least = frame.degrees_a_pixel * min(60, frame.width / 8)
    step = next((each for each in (0.1, 0.25, 0.5, 1, 2, 5, 10, 15) if each >= least), 30)
    across = max(step, 30) if frame.window[2] - frame.window[0] >= 360 else step
    meridians = [[(x, -90), (x, 90)] for x in np.arange(-180, 180, across).clip(-179.9999)]
    parallels = [[(-180, y), (180, y)] for y in np.arange(-90 + step, 90, step)]
    return Layer(np.asarray(shapely.linestrings(meridians + parallels)))


def _draw_footprints(canvas: Canvas, frame: Frame, footprints: tuple[Footprint, ...]) -> Shapes:
    """Returns the dots and the small areas, which a name should not hide."""
    shapes = np.array([shape(each) for each in footprints], object)
    if not len(shapes):
        return shapes
    parts = shapely.get_parts(shapely.get_parts(shapes))
    is_area = shapely.get_dimensions(parts) == 2
    areas = _areas(frame.drawn(Layer(parts[is_area])))
    canvas.fill(areas, FOOTPRINT, 0.14)
    edges = np.concatenate([_without_cuts(shapely.boundary(parts[is_area])), _lines(parts)])
    weight = 1.4 if frame.width < 300 else 2
    canvas.stroke(_lines(frame.drawn(Layer(edges))), FOOTPRINT, weight)
    if context.WORLD in footprints and frame.window[2] - frame.window[0] >= 360:
        canvas.stroke(shapely.get_rings(frame.earth()), FOOTPRINT, weight)
    boxes = [each.bounds for each in footprints]
    middles = np.array([(box.west + box.width / 2, (box.south + box.north) / 2) for box in boxes])
    spans = np.array([(box.width, box.north - box.south) for box in boxes], float)
    spans[:, 0] *= np.cos(np.radians(middles[:, 1]))
    tiny = middles[spans.max(axis=1) < _SMALLEST_SHAPE * frame.degrees_a_pixel]
    centres: Shapes = np.asarray(shapely.points(frame.points(tiny)[1]))
    radius = weight + (2.2 if len(centres) < 10 else 0.6)
    canvas.fill(shapely.buffer(centres, radius + 1.2), PAPER)
    dots: Shapes = shapely.buffer(centres, radius)
    canvas.fill(dots, FOOTPRINT)
    return np.concatenate([dots, areas[shapely.length(areas) < 160]])


def _without_cuts(edges: Shapes) -> Shapes:
    """An area that goes on beyond 180°, or round a pole, has no edge there."""
    cut: Shapes = shapely.clip_by_rect(edges, -179.99999, -89.99999, 179.99999, 89.99999)
    return cut


def _draw_legend(canvas: Canvas, frame: Frame, shades: list[Shade]) -> list[shapely.Polygon]:
    if not shades or frame.width < 360 or frame.height < 160:
        return []
    title, size, left, middle = "Items in a 1-degree cell", 11, 8.0, frame.height - 14
    labels = [f"{shade.fewest:,}+" for shade in shades]
    widths = [text_width(label, size) + 22 for label in labels]
    panel = shapely.box(
        left - 4, middle - 26, left + max(sum(widths), text_width(title, size) + 6), middle + 10
    )
    canvas.fill(np.array([panel]), PAPER, 0.88)
    canvas.write(title, left, middle - 16, size, _INK)
    for shade, label, width in zip(shades, labels, widths, strict=True):
        swatch = np.array([shapely.box(left, middle - 5, left + 11, middle + 6)])
        canvas.fill(swatch, shade.colour, shade.opacity)
        canvas.write(label, left + 14, middle, size, _INK)
        left += width
    return [panel]


def _areas(shapes: Shapes) -> Shapes:
    areas: Shapes = shapes[shapely.get_dimensions(shapes) == 2]
    return areas


def _lines(shapes: Shapes) -> Shapes:
    lines: Shapes = shapes[shapely.get_dimensions(shapes) == 1]
    return lines
