"""What GNIS files and GeoNames dumps share: a line for each place, and the same few kinds of value."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import IO

from core.buckets import Bucket
from core.dates import DateRange, PartialDate
from core.errors import BadValue
from core.footprints import Box
from core.gazetteer import entries
from core.gazetteer.built_in import built_in
from core.values import Quantity, Role, Value
from crosswalks.date_text import dates_from_text
from crosswalks.encodings import head_text, utf8_stream
from crosswalks.formats import ReadOptions
from crosswalks.notation import MONTH_FIRST, plain_dates
from crosswalks.records import Notice
from crosswalks.rules import Draft
from crosswalks.spreadsheets.sheets import text_lines

# The files' own delimiters, and those that a spreadsheet saves them with.
DELIMITERS = "|\t,;"
_LINES_JUDGED = 25
_GROUPED = re.compile(r"\d{1,3}(?:[,.' \xa0\u202f]\d{3})+")


def first_lines(head: bytes) -> list[str]:
    return [line for line in head_text(head).splitlines() if line.strip()][:_LINES_JUDGED]


def numbered_lines(
    stream: IO[bytes], options: ReadOptions, notices: list[Notice]
) -> Iterator[tuple[int, str]]:
    """Those that have something in them, each with its line break if it has one."""
    text = utf8_stream(stream, lambda kind: notices.append(Notice(kind)), options.encoding)
    for number, line in enumerate(text_lines(text, options.limits.record_bytes), 1):
        if line.strip(f'{DELIMITERS} "\n\x1a\0\xa0'):
            yield number, line.removeprefix("\ufeff")


def cells_of(line: str, delimiter: str) -> list[str]:
    """The files quote nothing, and a name may begin with a quotation mark. A spreadsheet quotes properly."""
    line = line.rstrip("\n")
    if '"' in line:
        try:
            return [
                cell.strip()
                for cell in next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True))
            ]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(delimiter)]


def row_fault(cells: list[str], line: str, least: int, columns: int, longest: int) -> str:
    """Why a row cannot be used. One that lacks only its last cells can, unless the file ends in it."""
    if len(line) > longest:
        return f"it is larger than the limit of {longest:,} bytes (limits.record_bytes)"
    if len(cells) < columns and not line.endswith("\n") and len(cells) < columns - 1:
        return f"the file breaks off in this row, after {len(cells)} of its {columns} columns"
    if len(cells) < least:
        return f"it is too short: it has {len(cells)} of {columns} columns"
    if any(cells[columns:]):
        return f"it has {len(cells)} columns instead of {columns}"
    return ""


def decimal(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float(unicodedata.normalize("NFKC", text).replace(",", ".").replace("−", "-"))


def code_in(text: str, digits: int = 0) -> str:
    """A spreadsheet drops a number's leading zeros, and a data frame adds `.0`."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    text = text.removesuffix(".0").strip(".").upper()
    return text.zfill(digits) if text.isdigit() else text


def add_point(draft: Draft, field: str, longitude: str, latitude: str) -> bool:
    """Whether there was one. Both sources write zeros where they know no location."""
    if not (longitude or latitude):
        return False
    try:
        x, y = decimal(longitude), decimal(latitude)
        if x or y:
            draft.values.append(Value(Bucket.LOCATIONS, field, Box.point(x, y)))
        return bool(x or y)
    except (ValueError, BadValue) as error:
        reason = error if isinstance(error, BadValue) else "these are not two numbers"
        draft.warn("value left out", field, f"{longitude}, {latitude} ({reason})")
        return False


def add_number(draft: Draft, bucket: str, field: str, text: str, unit: str = "") -> None:
    if text:
        try:
            is_grouped = bucket == entries.POPULATION and _GROUPED.fullmatch(text)
            number = float(re.sub(r"\D", "", text)) if is_grouped else decimal(text)
            if number or bucket != entries.POPULATION:
                draft.values.append(Value(bucket, field, Quantity(number, unit)))
        except (ValueError, BadValue):
            draft.warn("value left out", field, f"{text} (it is not a number)")


def add_date(draft: Draft, field: str, text: str) -> None:
    if text:
        if value := _date_value(field, text):
            draft.values.append(value)
        else:
            draft.warn("value left out", field, f"{text} (it is not a date)")


@lru_cache(maxsize=50_000)
def _date_value(field: str, text: str) -> Value | None:
    """These are dates of the entry, not of the place. GNIS writes the month first."""
    try:
        if len(text) == 10 and text[4] == "-":
            return Value(Bucket.DATES, field, DateRange.of(PartialDate.from_iso(text)), Role.PUBLISHED)
        order = MONTH_FIRST if "/" in text else ""
        found = list(dates_from_text(plain_dates(text, order, lambda kind: None), lambda kind: None))
    except BadValue:
        return None
    return Value(Bucket.DATES, field, found[0], Role.PUBLISHED) if found else None


@lru_cache(maxsize=50_000)
def surroundings(field: str, area: str) -> tuple[Value, ...]:
    """That an entry is part of an area and of those around it, and their names where we know them."""
    relations = entries.part_of_areas(field, area)
    parts = area.split(".")
    names = (built_in().area_name(".".join(parts[:count])) for count in range(len(parts), 0, -1))
    return (*relations, *(Value(Bucket.ASSIGNED_TERMS, field, name, Role.PLACE) for name in names if name))


def us_area(state: str, county: str = "") -> str:
    """From a postal code and a county's number. A territory is a country in GeoNames, and so here."""
    is_territory = not built_in().area_name(f"US.{state}")
    if not county:
        return state if is_territory else f"US.{state}"
    return f"{state if is_territory else 'US'}.{state}.{county}"
