"""Scales in a cataloguer's words."""

import math
import re

from crosswalks.coordinates.angles import SIGNS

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
    text = _CORRECTED.sub("", _VERTICAL.sub("", " ".join(text.translate(SIGNS).split())))
    text = _ROUNDED.sub(_in_full, text)
    scales = [float(re.sub(r"\D", "", digits)) for digits in _RATIO.findall(text)]
    if not scales:
        scales = [
            float(round(float(ground.replace(",", "")) * _INCHES[far.lower()] / on_map))
            for length, near, ground, far in _IN_WORDS.findall(text)
            if (on_map := float(length) * _INCHES[near.lower()])
        ]
    return [scale for scale in dict.fromkeys(scales) if 0 < scale < math.inf]
