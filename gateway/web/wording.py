"""Values in the words that pages use."""

import re
from datetime import UTC, datetime

from core.buckets import Bucket
from core.dates import DateRange, PartialDate
from core.footprints import Box, Polygon, Polyline
from core.identifiers import Identifier
from core.values import Data, Quantity, Relationship
from core.vocabularies import Term

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_LINKABLE = re.compile(r"(?:https?|ftp)://[^\s\x00-\x1f]+", re.IGNORECASE)
_BUCKETS = {
    Bucket.ANY_TEXT: "Any text",
    Bucket.TITLES: "Title",
    Bucket.ORIGINATORS: "Originator",
    Bucket.ASSIGNED_TERMS: "Subject term",
    Bucket.SUBJECT_TEXT: "Subject text",
    Bucket.LOCATIONS: "Location",
    Bucket.DATES: "Date",
    Bucket.TYPES: "Type",
    Bucket.FORMATS: "Format",
    Bucket.FEATURE_TYPES: "Feature type",
    Bucket.IDENTIFIERS: "Identifier",
    Bucket.LANGUAGES: "Language",
    Bucket.RELATIONS: "Part of",
}


def bucket_label(name: str) -> str:
    return _BUCKETS.get(name) or capitalised(name.replace("-", " ").replace("_", " "))


def bucket_order(name: str) -> tuple[int, str]:
    return list(_BUCKETS).index(name) if name in _BUCKETS else len(_BUCKETS), name


def is_linkable(text: str) -> bool:
    return _LINKABLE.fullmatch(text) is not None


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(message: object) -> str:
    text = capitalised(str(message))
    return text if text.endswith((".", "?")) else f"{text}."


def counted(number: int, noun: str = "") -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}" if noun else f"{number:,}"


def moment(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"


def year(number: int) -> str:
    return str(number) if number > 0 else f"{1 - number} BC"


def in_words(data: Data) -> str:
    match data:
        case Box():
            return _box(data)
        case Polygon(points) | Polyline(points):
            shape = "Polygon" if isinstance(data, Polygon) else "Line"
            return f"{shape} of {len(points):,} points within {_box(data.bounds)}"
        case DateRange(begin, end):
            if begin and end:
                return _date(begin) if begin == end else f"{_date(begin)}–{_date(end)}"
            return f"from {_date(begin)}" if begin else f"until {_date(end)}" if end else ""
        case Term(text):
            return text
        case Identifier(text, namespace):
            return text if is_linkable(text) or not namespace else f"{text} ({namespace})"
        case Quantity(number, unit):
            return f"{number:,.10g} {unit}".strip()
        case Relationship(relation, target):
            return f"{relation} {target.removeprefix(':')}"
    return str(data)


def _date(date: PartialDate) -> str:
    parts = (str(date.day or ""), _MONTHS[date.month - 1] if date.month else "", year(date.year))
    return " ".join(filter(None, parts))


def _box(box: Box) -> str:
    west, east = (_degrees(each, "EW") for each in (box.west, box.east))
    south, north = (_degrees(each, "NS") for each in (box.south, box.north))
    return f"{south}, {west}" if box.is_point else f"{west} to {east}, {south} to {north}"


def _degrees(angle: float, sides: str) -> str:
    return f"{round(abs(angle), 4):.10g}°\u00a0{sides[angle < 0]}"


FILTERS = {
    each.__name__: each
    for each in (bucket_label, capitalised, counted, in_words, is_linkable, moment, sentence)
}
