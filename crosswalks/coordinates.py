"""Boxes and scales as records state them: in numbers, or in a cataloguer's words."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import NamedTuple

from core.errors import BadValue
from core.footprints import Box
from crosswalks.html_text import html_unescaped
from crosswalks.rules import Warn

READINGS = ("auto", "crossing", "swapped")
UNREADABLE = "coordinates that cannot be read were left out"
_NOT_FROM_GREENWICH = "coordinates in grads or from another prime meridian were left out"

_WIDEST_CROSSING = 270
# The edge of a world grid often lies half a cell past the edge of the world.
_OVERSHOOT = 1
# A millionth of a degree is 11 cm, and is as fine as MARC writes coordinates.
_PLACES = 6
_reading = ContextVar("west_above_east", default="auto")


@contextmanager
def west_above_east(reading: str) -> Iterator[None]:
    """Force how a record's box is read when its west edge is the greater number."""
    if reading not in READINGS:
        raise BadValue(f"west above east can be read as {', '.join(READINGS)}; not as {reading!r}", reading)
    token = _reading.set(reading)
    try:
        yield
    finally:
        _reading.reset(token)


def record_box(
    west: float | str, south: float | str, east: float | str, north: float | str, warn: Warn
) -> Box:
    """The box that a record means by four edges. Raises `BadValue`."""
    w, s, e, n = _edge(west, "EW"), _edge(south, "NS"), _edge(east, "EW"), _edge(north, "NS")
    if not (w or s or e or n):
        raise BadValue("four zeros stand for no coordinates")
    if -180 <= w <= e <= 180 and -90 <= s <= n <= 90:
        return Box(w, s, e, n)
    mended = []
    if s > n:
        s, n = n, s
        mended.append("north was below south, so the two were swapped")
    edges = (_clamped(w, 180), _clamped(s, 90), _clamped(e, 180), _clamped(n, 90))
    if edges != (w, s, e, n):
        w, s, e, n = edges
        mended.append("an edge lay just past the edge of the world, and was moved back")
    if w > e and not _crosses(w, e, _reading.get()):
        w, e = e, w
        mended.append("west was above east, so the two were swapped")
    if 180 < max(abs(w), abs(e)) <= 360:
        box = Box.wrapped(w, s, e, n)
        mended.append("a longitude past 180° was wrapped round")
    else:
        box = Box(w, s, e, n)
    for kind in mended:
        warn(kind)
    return box


def unambiguous_parts(box: Box) -> tuple[Box, ...]:
    """The box, or its two halves if a reader would take its crossing of 180° for swapped edges."""
    return (box,) if _crosses(box.west, box.east, "auto") else box.parts()


def _crosses(west: float, east: float, reading: str) -> bool:
    if reading != "auto":
        return reading == "crossing"
    # From 180 to -180 is the world written backwards. From 350 to 10 is a box on a 0 to 360 grid.
    return (west > 0 > east or west > 180 > east) and 0 < east - west + 360 <= _WIDEST_CROSSING


def _clamped(value: float, limit: int) -> float:
    return math.copysign(limit, value) if limit < abs(value) <= limit + _OVERSHOOT else value


def _edge(value: float | str, hemispheres: str) -> float:
    try:
        if isinstance(value, bool) or (isinstance(value, str) and "_" in value):
            raise ValueError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = coordinate(str(value), hemispheres)
    if not math.isfinite(number):
        raise BadValue(f"{value!r} is not a coordinate", str(value))
    return number + 0.0  # never minus zero


_SIGNS = str.maketrans(
    dict.fromkeys("⁰º˚̊ᵒ∘", "°")
    | dict.fromkeys("ʹ′’‘´`ʼ́", "'")
    | dict.fromkeys("ʺ″”“˝̋", '"')
    | dict.fromkeys("–—‒―", "--")
    | dict.fromkeys("−‐‑", "-")
    | {"\ufffd": "?"}
)
# An accent typed for a prime in MARC-8 lands after the next digit in Unicode.
_LATE_MARK = re.compile(r"(?<=\d\d)(\d)([\u0301\u030a\u030b])(?=\d(?!\d))")
_UNIT_WORDS = (
    # The last two are what MARC-8's superscript zero becomes in systems that cannot show it.
    (
        re.compile(
            r"(?<=\d) ?(?:deg(?:rees?)?\.?|[od](?= ?\d)|\[SUPO\]|(?:\{\w+\}|\W)?p0(?:\{\w+\}|\W)?s)", re.I
        ),
        "°",
    ),
    (re.compile(r"(?<=\d) ?(?:min(?:utes?)?\.?|m(?= ?\d)|\[MZ\])", re.I), "'"),
    (re.compile(r"(?<=\d) ?(?:sec(?:onds?)?\.?|''|\[TZ\])|(?<=\d'\d\d)s", re.I), '"'),
)
_MAY_HAVE_UNIT_WORDS = re.compile(r"[a-z\[DMO]|''|SEC")
_NUMBER = r"\d{1,9}(?:\.\d+|,\d+(?=[°'\"]| ?[NSEW]\b|--|/|\)|$))?"
_MARK = r"""[°'"?*: ]"""
_ANGLE = rf"{_NUMBER}(?:{_MARK}{{1,4}}{_NUMBER}){{0,2}}(?: ?[°'\"?*]{{1,2}})?"
_HEMISPHERE = r"(?<![A-Za-z])(?P<side>(?i:north|south|east|west)|[NSEWnsew])(?![A-Za-z])"
_LETTER_FIRST = re.compile(
    rf"(?:{_HEMISPHERE}(?:[.:=]|-(?= ))? ?(?P<sign>[+-]?)|(?<=[\d°'\" ]--) ?(?=\d))(?P<angle>{_ANGLE})"
    rf"(?: ?\[(?:i\.e\.|that is),? ?(?P<true_side>[NSEW])? ?(?P<true_angle>{_ANGLE})\])?"
)
_LETTER_LAST = re.compile(rf"(?<![\w.])(?P<angle>{_ANGLE}) ?{_HEMISPHERE}")
_LETTER_LEADS = re.compile(
    rf"{_HEMISPHERE}[.:=]? ?[+-]? ?\d|(?P<last>[\d°'\"] ?(?i:north|south|east|west|[NSEW])\b)"
)
_ALONE = re.compile(rf"([+-]?) ?([NSEW]?) ?([+-]?)({_ANGLE}) ?([NSEW]?)")
_SIGNED = r"([+-]?\d{1,3}(?:\.\d+)?)°?"
_SIGNED_STATEMENT = re.compile(
    rf"(?:^|\() ?{_SIGNED} ?--( ?){_SIGNED} ?/ ?{_SIGNED} ?--( ?){_SIGNED} ?(?:\)|\.?$)"
)
# Nearly every statement is in this form, which needs no searching.
_USUAL_STATEMENT = re.compile(
    r"\(?([WE]) {0}--([WE]) {0}/([NS]) {0}--([NS]) {0}\)?\.?".format(r"""(\d+°(?:\d+')?(?:\d+")?)""")
)
_OTHER_SYSTEM = re.compile(
    r"\d ?(?:g|gr|gon|grades?|ᵍ)(?![a-z])|\b(?:ferro|hierro|pulko[vw][oa])\b"
    r"|(?:prime meridian|meridian of|méridien|meridiano|nullmeridian"
    r"|(?:east|west) (?:of|from) (?:paris|washington))(?!.*greenwich)",
    re.IGNORECASE,
)
_OTHER_LETTERS = {
    **dict.fromkeys(("Ö", "Ø", "L", "В", "東経", "東經", "东经"), "E"),
    **dict.fromkeys(("V", "З", "西経", "西經", "西经"), "W"),
    **dict.fromkeys(("С", "北緯", "北纬"), "N"),
    **dict.fromkeys(("Ю", "南緯", "南纬"), "S"),
}
_OTHER_LETTER = re.compile(rf"(?<!\w)({'|'.join(_OTHER_LETTERS)})(?= ?\d+(?:[.,]\d+)?°)")
_LONGITUDES = re.compile(rf"(?<!\w)([OEW]) ?({_ANGLE}) ?--? ?([OEW]?) ?({_ANGLE})(?= ?/)")
_HYPHENATED = re.compile(r"(?<![\d.-])(\d{1,3})-([0-5]\d)-([0-5]\d)(?![\d-]?\d)")
_HYPHEN_AFTER_MARK = re.compile(r"""(?<=°)-(?=\d\d?')|(?<=')-(?=\d\d?")""")
# One hyphen between two angles, of which only one has a letter.
_SHORT_DASH = re.compile(r"""(?<=[°'"]) ?- ?(?=\d+(?:[.,]\d+)?°)|(?<=\d)-(?=\d+\.\d+ ?(?:[NSEW]\b|[/)]|$))""")
_SHARED_LAST_LETTER = re.compile(rf"(?<![\w.])({_ANGLE}) ?(?:--|to) ?(?={_ANGLE} ?([NSEW])\b)")
_PARTS = re.compile(r"(\d+(?:[.,]\d+)?)(\D*)")
_SHAPES = re.compile("xxyy|yyxx|(?:xy)+|(?:yx)+")


class _Stated(NamedTuple):
    side: str
    sign: str
    angle: str

    @property
    def degrees(self) -> float:
        size = _angle(self.angle, 3 if self.side in "EW" else 2)
        return -size if self.sign == "-" or self.side in "WS" else size


def _normalised(text: str) -> str:
    text = _LATE_MARK.sub(r"\2\1", html_unescaped(text) if "&" in text else text)
    text = " ".join(text.translate(_SIGNS).split())
    if _MAY_HAVE_UNIT_WORDS.search(text):
        for pattern, mark in _UNIT_WORDS:
            text = pattern.sub(mark, text)
    return text


def coordinate(text: str, hemispheres: str) -> float:
    """One longitude (`hemispheres` is "EW") or latitude ("NS"), signed or lettered, in any spelling."""
    found = _ALONE.fullmatch(_normalised(text).upper())
    side = found[2] + found[5] if found else ""
    if not found or len(side) > 1 or side not in hemispheres:
        raise BadValue(f"{text!r} is not a {'longitude' if hemispheres == 'EW' else 'latitude'}", text)
    return _Stated(side or hemispheres[0], found[1] or found[3], found[4]).degrees


def sexagesimal(degrees: float, minutes: float = 0, seconds: float = 0) -> float:
    # Sixty is what rounding up gives.
    if minutes > 60 or seconds > 60:
        raise BadValue(f"{max(minutes, seconds):g} is too many minutes or seconds")
    return round(degrees + minutes / 60 + seconds / 3600, _PLACES) if minutes or seconds else degrees


@lru_cache(maxsize=8_192)
def _angle(text: str, degree_digits: int) -> float:
    parts = _PARTS.findall(text)
    numbers = [float(number.replace(",", ".")) for number, _ in parts]
    if len(parts) == 1:
        whole, point, fraction = parts[0][0].replace(",", ".").partition(".")
        # Degrees, minutes and seconds run together, as in 034.
        if len(whole) == 7 or (len(whole) == 6 and degree_digits == 2 and not point):
            return sexagesimal(int(whole[:-4]), int(whole[-4:-2]), float(whole[-2:] + point + fraction))
    if len(parts) < 3 and parts[0][1].strip() in ("'", '"'):
        raise BadValue(f"{text!r} has no degrees", text)
    if len(parts) == 2 and '"' in parts[1][1]:
        numbers.insert(1, 0)
    return sexagesimal(*numbers)


def boxes_from_text(text: str, warn: Warn) -> list[Box]:
    """The boxes and points of a statement such as `(W 79°30ʹ--W 79°15ʹ/N 40°--N 39°45ʹ)`."""
    text = _normalised(text)
    try:
        if usual := _USUAL_STATEMENT.fullmatch(text):
            parts = usual.groups()
            west, east, north, south = [_Stated(parts[at], "", parts[at + 1]).degrees for at in (0, 2, 4, 6)]
            return [record_box(west, south, east, north, warn)]
        if signed := _SIGNED_STATEMENT.search(text):
            return [_signed_box(signed, warn)]
        text = _in_usual_spelling(text)
        stated = _stated(text)
        if len(stated) > 1 and _OTHER_SYSTEM.search(text):
            warn(_NOT_FROM_GREENWICH)
            return []
        return _boxes(stated, text, warn)
    except BadValue:
        warn(UNREADABLE)
        return []


def _signed_box(found: re.Match[str], warn: Warn) -> Box:
    west, gap, east, north, second_gap, south = found.groups()
    for first, space, second in ((west, gap, east), (north, second_gap, south)):
        if first[0] == "-" and not space and second[0].isdigit():
            raise BadValue("the second dash may be a minus sign")
    return record_box(west, south, east, north, warn)


def _in_usual_spelling(text: str) -> str:
    text = _OTHER_LETTER.sub(lambda found: _OTHER_LETTERS[found[1]], text)
    text = _HYPHEN_AFTER_MARK.sub("", text)
    text = _SHORT_DASH.sub("--", _HYPHENATED.sub(r"\1°\2'\3" + '"', text))
    return _LONGITUDES.sub(_without_o, text) if "O" in text else text


def _without_o(found: re.Match[str]) -> str:
    """O is Ost or Ouest. The other edge's letter says which; or else the order, since west comes first."""
    first, west, second, east = found.groups()
    letters = first + (second or first)
    if "O" not in letters:
        return found[0]
    if letters == "OO":
        growth = _angle(east, 3) - _angle(west, 3)
        if not growth:
            raise BadValue("O may be east or west")
        letters = "EE" if growth > 0 else "WW"
    letters = letters.replace("O", "W" if "E" in letters else "E")
    return f"{letters[0]} {west}--{letters[1]} {east}"


def _stated(text: str) -> list[_Stated]:
    first = _LETTER_LEADS.search(text)
    if not first:
        return []
    if first["last"]:
        angles = list(_LETTER_LAST.finditer(_SHARED_LAST_LETTER.sub(r"\1\2 ", text)))
        if angles and re.search(r"\w-$", angles[0].string[: angles[0].start()]):
            raise BadValue("the first number belongs to what stands before it")
        return [_Stated(each["side"][0].upper(), "", each["angle"]) for each in angles]
    stated: list[_Stated] = []
    for found in _LETTER_FIRST.finditer(text, first.start()):
        if re.match(r"-\d", text[found.end() :]):
            raise BadValue("a hyphen may part two angles, or degrees from minutes")
        # The second of a pair may go without its letter.
        side = found["true_side"] or found["side"] or (stated[-1].side if stated else "")
        if side:
            stated.append(
                _Stated(side[0].upper(), found["sign"] or "", found["true_angle"] or found["angle"])
            )
    return stated


def _boxes(stated: Sequence[_Stated], text: str, warn: Warn) -> list[Box]:
    if _names_edges(stated, text):
        edges = {each.side: each._replace(side="E").degrees for each in stated}
        return [record_box(edges["W"], edges["S"], edges["E"], edges["N"], warn)]
    # "12 N, 5 E" is as likely a township and range.
    if len(stated) < 2 or (
        len(stated) == 2 and "/" not in text and all(len(s.angle) < 4 and s.angle.isdigit() for s in stated)
    ):
        return []
    shapes = list(_SHAPES.finditer("".join("x" if each.side in "EW" else "y" for each in stated)))
    if sum(len(shape[0]) for shape in shapes) < len(stated):
        raise BadValue("longitudes and latitudes do not pair up")
    boxes = []
    for shape in shapes:
        group = stated[shape.start() : shape.end()]
        xs = [each.degrees for each in group if each.side in "EW"]
        ys = [each.degrees for each in group if each.side in "NS"]
        if shape[0] == "xxyy":
            north, south = ys if "/" in text else sorted(ys, reverse=True)
            boxes.append(record_box(xs[0], south, xs[1], north, warn))
            continue
        # Only the cataloguer's form has a set order, but a box across 180° is given from the west.
        west, east = min(xs), max(xs)
        if east - west > 180 and len(xs) == 2 and xs[0] > xs[1]:
            west, east = xs
        boxes.append(record_box(west, min(ys), east, max(ys), warn))
    return list(dict.fromkeys(boxes))


def _names_edges(stated: Sequence[_Stated], text: str) -> bool:
    """Whether "South 37.2" is the south edge, and not a latitude south of the equator."""
    if sorted(each.side for each in stated) != ["E", "N", "S", "W"]:
        return False
    if any(each.sign for each in stated):
        return True
    south = re.search(r"(?i)\bs(outh)? ?([:=])? ?\d{1,3}(?!\d)", text)
    # A range, a letter after its number and 034's run of digits all go with hemispheres.
    if not south or re.search(r"""[-/]|\bto\b|^\W*\d""", text):
        return False
    if south[2] or (south[1] and "°" not in text):
        return True
    raise BadValue("the letters may name edges or hemispheres")


def whole_seconds(degrees: float) -> tuple[int, int, int] | None:
    """An angle's size in degrees, minutes and seconds, if that loses nothing."""
    seconds = round(abs(degrees) * 3600)
    if round(seconds / 3600, _PLACES) != round(abs(degrees), _PLACES):
        return None
    return seconds // 3600, seconds // 60 % 60, seconds % 60


def coordinate_statement(box: Box) -> str:
    """As in 255 $c, brackets included: in degrees, minutes and seconds if exact, else in decimals."""
    edges = (box.west, box.east, box.north, box.south)
    exact = [parts for edge in edges if (parts := whole_seconds(edge))]
    if len(exact) == 4:
        depth = 3 if any(parts[2] for parts in exact) else 2 if any(parts[1] for parts in exact) else 1
        angles = ["".join((f"{d}°", f"{m:02d}ʹ", f"{s:02d}ʺ")[:depth]) for d, m, s in exact]
    else:
        angles = [f"{abs(edge):.{_PLACES}f}".rstrip("0").rstrip(".") + "°" for edge in edges]
    west, east, north, south = (
        f"{letters[edge < 0]} {angle}"
        for letters, edge, angle in zip(("EW", "EW", "NS", "NS"), edges, angles, strict=True)
    )
    return f"({west}/{north})" if box.is_point else f"({west}--{east}/{north}--{south})"


_RATIO = re.compile(
    r"(?<![\d,/])(?<!\d\.)1 ?(?:[:;]|/(?= ?\d[\d,. ]{3})) ?\[?"
    r"(\d{1,4}(?:(?:[,.']|, | )\d{3})+(?!\d)|\d{1,12}(?!\d|[,.]\d))"
)
_ROUNDED = re.compile(r"(?<=:) ?(\d{1,3}(?:[.,]\d{1,2})?) ?([Mm]ill(?:ion\w*)?|Mio|[Mm]ln|[MkK])\b")
_VERTICAL = re.compile(r"(?i)\bvert(?:ical|\.)(?:(?!horizontal)\D){0,40}[\d:,. ]*")
_CORRECTED = re.compile(r"1 ?: ?[\d,. ]{1,20}\[(?:i\.e\.|that is)")
_INCHES = {"in": 1, '"': 1, "cm": 1 / 2.54, "ft": 12, "f": 12, "'": 12, "mi": 63_360, "k": 1e5 / 2.54}
_IN_WORDS = re.compile(
    r'(?i)(?<![\d/.])(?<!\d )(\d{1,3}(?:\.\d{1,20})?) ?((?a:in|cm|"))(?:ch(?:es)?)?\.? ?'
    r"(?:=|to|equals|represents) ?(?:approx\w*\.? |about |ca\. )?"
    r"(\d[\d,]{0,9}(?:\.\d+)?) ?((?a:mi|ft|f(?=eet|oot)|'|k(?=m|ilom)))"
)


def _in_full(rounded: re.Match[str]) -> str:
    return f"{float(rounded[1].replace(',', '.')) * (1e3 if rounded[2] in 'kK' else 1e6):.0f}"


def scale_from_text(text: str) -> list[float]:
    """The denominators of the horizontal scales in a statement such as `Scale [ca. 1:24,000]`."""
    text = _CORRECTED.sub("", _VERTICAL.sub("", " ".join(text.translate(_SIGNS).split())))
    text = _ROUNDED.sub(_in_full, text)
    scales = [float(re.sub(r"\D", "", digits)) for digits in _RATIO.findall(text)]
    if not scales:
        scales = [
            float(round(float(ground.replace(",", "")) * _INCHES[far.lower()] / on_map))
            for length, near, ground, far in _IN_WORDS.findall(text)
            if (on_map := float(length) * _INCHES[near.lower()])
        ]
    return [scale for scale in dict.fromkeys(scales) if 0 < scale < math.inf]
