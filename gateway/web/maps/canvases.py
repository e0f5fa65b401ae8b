"""Two surfaces with the same few strokes: PNG and SVG. Positions are in pixels from the top left."""

import io
from collections.abc import Iterator
from functools import lru_cache
from typing import Protocol
from xml.sax.saxutils import escape

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont

from gateway.web.maps.outlines import CREDIT, Shapes

PAPER = "#ffffff"
# Pillow does not smooth edges, so an image is drawn larger and then reduced.
_MOST_DRAWN_PIXELS = 1_500_000


class Canvas(Protocol):
    def fill(self, polygons: Shapes, colour: str, opacity: float = 1) -> None:
        """Where they overlap they are no darker."""

    def stroke(self, lines: Shapes, colour: str, width: float) -> None: ...

    def write(self, text: str, left: float, middle: float, size: int, colour: str) -> None: ...

    def finished(self) -> bytes: ...


class Png:
    def __init__(self, width: int, height: int) -> None:
        self._zoom = zoom = 3 if 9 * width * height <= _MOST_DRAWN_PIXELS else 2
        self._image = Image.new("RGB", (width * zoom, height * zoom), PAPER)
        self._texts: list[tuple[str, float, float, int, str]] = []

    def fill(self, polygons: Shapes, colour: str, opacity: float = 1) -> None:
        if not len(polygons):
            return
        mask = Image.new("L", self._image.size)
        pen = ImageDraw.Draw(mask)
        # The largest first, so that a hole does not rub out an island in it.
        ordered = polygons[np.argsort(-shapely.area(shapely.envelope(polygons)))]
        rings, owners = shapely.get_rings(ordered, return_index=True)
        for path, is_outer in zip(_paths(rings, self._zoom), np.diff(owners, prepend=-1), strict=True):
            pen.polygon(path, fill=round(255 * opacity) if is_outer else 0)
        if box := mask.getbbox():
            self._image.paste(colour, box, mask.crop(box))

    def stroke(self, lines: Shapes, colour: str, width: float) -> None:
        pen, drawn_width = ImageDraw.Draw(self._image), max(1, round(width * self._zoom))
        for path in _paths(lines, self._zoom):
            # Going on past the start of a ring closes its corner.
            closed = path + path[2:4] if path[:2] == path[-2:] else path
            pen.line(closed, colour, drawn_width, joint="curve" if drawn_width > 4 else None)

    def write(self, text: str, left: float, middle: float, size: int, colour: str) -> None:
        self._texts.append((text, left, middle, size, colour))

    def finished(self) -> bytes:
        image, file = self._image.reduce(self._zoom), io.BytesIO()
        pen = ImageDraw.Draw(image)
        for text, left, middle, size, colour in self._texts:
            at = round(left), round(middle)
            pen.text(at, text, colour, _font(size), anchor="lm", stroke_width=1, stroke_fill=PAPER)
        image.save(file, "PNG", compress_level=3)
        return file.getvalue()


class Svg:
    def __init__(self, width: int, height: int) -> None:
        self._parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" stroke-linejoin="round" font-family="sans-serif">'
            f'<desc>{CREDIT}</desc><rect width="{width}" height="{height}" fill="{PAPER}"/>'
        ]

    def fill(self, polygons: Shapes, colour: str, opacity: float = 1) -> None:
        rings = shapely.get_rings(shapely.orient_polygons(polygons))
        self._path(rings, f'fill="{colour}" fill-opacity="{opacity:g}"')

    def stroke(self, lines: Shapes, colour: str, width: float) -> None:
        self._path(lines, f'fill="none" stroke="{colour}" stroke-width="{width:g}" stroke-linecap="round"')

    def write(self, text: str, left: float, middle: float, size: int, colour: str) -> None:
        self._parts.append(
            f'<text x="{left:.1f}" y="{middle + 0.35 * size:.1f}" font-size="{size}" fill="{colour}" '
            f'stroke="{PAPER}" stroke-width="2" paint-order="stroke">{escape(text)}</text>'
        )

    def finished(self) -> bytes:
        return "\n".join([*self._parts, "</svg>\n"]).encode()

    def _path(self, lines: Shapes, style: str) -> None:
        if data := "".join("M" + " ".join(f"{n:.1f}" for n in path) for path in _paths(lines, 1)):
            self._parts.append(f'<path {style} d="{data}"/>')


def text_width(text: str, size: int) -> float:
    return _font(size).getlength(text)


@lru_cache(maxsize=8)
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


def _paths(lines: Shapes, zoom: int) -> Iterator[list[float]]:
    """Each as x, y, x, y…"""
    numbers = (shapely.get_coordinates(lines) * zoom).ravel().tolist()
    start = 0
    for count in shapely.get_num_coordinates(lines).tolist():
        yield numbers[start : start + 2 * count]
        start += 2 * count
