"""One longitude or latitude, in any spelling."""

import re
from functools import lru_cache
from typing import NamedTuple

from core.errors import BadValue
from crosswalks.html_text import html_unescaped

# A millionth of a degree is 11 cm, and is as fine as MARC writes coordinates.
PLACES = 6

SIGNS = str.maketrans(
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
ANGLE = rf"{_NUMBER}(?:{_MARK}{{1,4}}{_NUMBER}){{0,2}}(?: ?[°'\"?*]{{1,2}})?"
_ALONE = re.compile(rf"([+-]?) ?([NSEW]?) ?([+-]?)({ANGLE}) ?([NSEW]?)")
_PARTS = re.compile(r"(\d+(?:[.,]\d+)?)(\D*)")


class Stated(NamedTuple):
    side: str
    sign: str
    angle: str

    @property
    def degrees(self) -> float:
        size = angle_size(self.angle, 3 if self.side in "EW" else 2)
        return -size if self.sign == "-" or self.side in "WS" else size


def normalised(text: str) -> str:
    text = _LATE_MARK.sub(r"\2\1", html_unescaped(text) if "&" in text else text)
    text = " ".join(text.translate(SIGNS).split())
    if _MAY_HAVE_UNIT_WORDS.search(text):
        for pattern, mark in _UNIT_WORDS:
            text = pattern.sub(mark, text)
    return text


def coordinate(text: str, hemispheres: str) -> float:
    """One longitude (`hemispheres` is "EW") or latitude ("NS"), signed or lettered, in any spelling."""
    found = _ALONE.fullmatch(normalised(text).upper())
    side = found[2] + found[5] if found else ""
    if not found or len(side) > 1 or side not in hemispheres:
        raise BadValue(f"{text!r} is not a {'longitude' if hemispheres == 'EW' else 'latitude'}", text)
    return Stated(side or hemispheres[0], found[1] or found[3], found[4]).degrees


def sexagesimal(degrees: float, minutes: float = 0, seconds: float = 0) -> float:
    # Sixty is what rounding up gives.
    if minutes > 60 or seconds > 60:
        raise BadValue(f"{max(minutes, seconds):g} is too many minutes or seconds")
    return round(degrees + minutes / 60 + seconds / 3600, PLACES) if minutes or seconds else degrees


@lru_cache(maxsize=8_192)
def angle_size(text: str, degree_digits: int) -> float:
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


def whole_seconds(degrees: float) -> tuple[int, int, int] | None:
    """An angle's size in degrees, minutes and seconds, if that loses nothing."""
    seconds = round(abs(degrees) * 3600)
    if round(seconds / 3600, PLACES) != round(abs(degrees), PLACES):
        return None
    return seconds // 3600, seconds // 60 % 60, seconds % 60
