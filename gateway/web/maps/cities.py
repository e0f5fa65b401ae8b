"""Names on the map, from the gazetteer's built-in places."""

import unicodedata
from functools import cache

import numpy as np
import shapely

from core.gazetteer.built_in import built_in
from gateway.web.maps.canvases import Canvas, text_width
from gateway.web.maps.frames import Frame, Numbers
from gateway.web.maps.outlines import Shapes

_INK = "#3d4650"
_PIXELS_A_NAME, _MOST_TRIED = 11_000, 300


def draw_cities(canvas: Canvas, frame: Frame, clear_of: Shapes) -> None:
    """The greatest that have room."""
    names, places = _cities()
    chosen, pixels = frame.points(places)
    size = 10 if frame.width < 300 else 12
    room = min(40, max(2, frame.width * frame.height // _PIXELS_A_NAME))
    taken, dots = [tuple(each) for each in shapely.bounds(clear_of).tolist()], []
    for number, (x, y) in zip(chosen, pixels[:_MOST_TRIED].tolist(), strict=False):
        length = text_width(names[number], size)
        for left in (x + 4, x - 4 - length):
            box = (min(left, x - 2), y - size * 0.6, max(left + length, x + 2), y + size * 0.6)
            is_inside = min(box) > 1 and box[2] < frame.width - 1 and box[3] < frame.height - 1
            if is_inside and not any(_overlap(box, other) for other in taken):
                canvas.write(names[number], left, y, size, _INK)
                taken.append((box[0] - size, box[1] - size, box[2] + size, box[3] + size))
                dots.append(shapely.Point(x, y).buffer(size / 7))
                break
        if len(dots) == room:
            break
    canvas.fill(np.array(dots, object), _INK)


def _overlap(a: tuple[float, ...], b: tuple[float, ...]) -> bool:
    return a[0] < b[2] and a[2] > b[0] and a[1] < b[3] and a[3] > b[1]


@cache
def _cities() -> tuple[list[str], Numbers]:
    """The greatest first. Pillow's own font has no accented letters."""
    plain = ((_unaccented(name), point) for name, point in built_in().towns())
    names, points = zip(*((name, point) for name, point in plain if name.isascii()), strict=True)
    return list(names), np.array(points)


def _unaccented(name: str) -> str:
    if name.isascii():
        return name
    letters = unicodedata.normalize("NFKD", name.translate(_PLAIN_LETTERS))
    return "".join(each for each in letters if not unicodedata.combining(each))


_PLAIN_LETTERS = str.maketrans("øØłŁđĐıðħ’‘ʻ", "oOlLdDidh'''") | {ord("ß"): "ss", ord("æ"): "ae"}
