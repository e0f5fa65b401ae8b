"""GeoNames' dumps of places: allCountries, a country's file, or a list of cities."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import IO, NamedTuple

from core.buckets import Bucket
from core.gazetteer import entries
from core.gazetteer.built_in import GEONAMES
from core.identifiers import Identifier
from core.items import Source
from core.values import Role, Value
from core.vocabularies import Term
from crosswalks.feature_codes import geonames_term
from crosswalks.formats import Reader, ReadOptions
from crosswalks.gazetteer import lines
from crosswalks.records import BrokenRecord, Entry, NoRecords, Notice, RawRecord, Skipped
from crosswalks.rules import Draft, plain_text

NAME = "geonames"


class Row(NamedTuple):
    geonameid: str = ""
    name: str = ""
    asciiname: str = ""
    alternatenames: str = ""
    latitude: str = ""
    longitude: str = ""
    feature_class: str = ""
    feature_code: str = ""
    country_code: str = ""
    cc2: str = ""
    admin1_code: str = ""
    admin2_code: str = ""
    admin3_code: str = ""
    admin4_code: str = ""
    population: str = ""
    elevation: str = ""
    dem: str = ""
    timezone: str = ""
    modification_date: str = ""


_COLUMNS, _LEAST_COLUMNS = len(Row._fields), 1 + Row._fields.index("country_code")
_DEGREES = re.compile(r"[-+−]?\d{1,3}(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
_FORMER = re.compile(r"(?:ADM[1-5D]|PCL|PPLC?|RGN)H|PPL[QW]")
_OWN_AREAS = {"PCL": 1, "PCLD": 1, "PCLF": 1, "PCLI": 1, "PCLS": 1, "ADM1": 2, "ADM2": 3}
# Files that come with the dumps, and have no places.
_COMPANIONS = {
    re.compile(r"[AHLPRSTUV]\.[A-Z0-9]{2,5}\t[^\t]+\t[^\t]*"): "feature codes, which are built in",
    re.compile(
        r"\d+\t\d+\t[\w-]*\t[^\t]+(?:\t1?){4}(?:\t[^\t]*){0,2}"
    ): "alternate names; each dump has them too",
}


def _delimiter(line: str) -> str:
    for delimiter in lines.DELIMITERS:
        if line.count(delimiter) >= _COLUMNS - 5:
            cells = lines.cells_of(line, delimiter)
            row = Row(*cells[:_COLUMNS])
            is_placed = _DEGREES.fullmatch(row.latitude) and _DEGREES.fullmatch(row.longitude)
            is_classed = row.feature_class.upper() in set("AHLPRSTUV") and len(row.country_code) in (0, 2)
            if (
                lines.code_in(row.geonameid).isdigit()
                and is_placed
                and is_classed
                and not any(cells[_COLUMNS:])
            ):
                return delimiter
    return ""


def _companion(line: str) -> str:
    return next((what for pattern, what in _COMPANIONS.items() if pattern.fullmatch(line.rstrip("\n"))), "")


def recognises(head: bytes) -> bool:
    return any(_delimiter(line) or _companion(line) for line in lines.first_lines(head))


def split(stream: IO[bytes], name: str, options: ReadOptions) -> Iterator[Entry]:
    notices: list[Notice] = []
    delimiter = ""
    for number, line in lines.numbered_lines(stream, options, notices):
        where = f"{name}, line {number}"
        if not (delimiter := delimiter or _delimiter(line)):
            if what := _companion(line):
                raise NoRecords(f"{name}: it has no places: it is GeoNames' list of {what}", name)
            # Anything else above the first row is a title or a header.
            if not (line[0].isdigit() and "\t" in line):
                continue
        cells = lines.cells_of(line, delimiter or "\t")
        if fault := lines.row_fault(cells, line, _LEAST_COLUMNS, _COLUMNS, options.limits.record_bytes):
            yield Skipped(where, fault)
        elif cells[0].lower() != Row._fields[0]:
            row = "\t".join([cell.replace("\t", " ") for cell in cells[:_COLUMNS]])
            yield RawRecord(Source(NAME, f"{row}\n".encode()), where, notices=tuple(notices))
            notices.clear()
    if not delimiter:
        raise NoRecords(f"{name}: no line has the {_COLUMNS} columns of a GeoNames dump", name)


class GeoNamesReader(Reader[Row]):
    def parse(self, source: Source, draft: Draft) -> Row:
        row = Row(*source.data.decode(errors="replace").rstrip("\n").split("\t")[:_COLUMNS])
        if not lines.code_in(row.geonameid).isdigit():
            raise BrokenRecord(f"its geonameid {row.geonameid[:40]!r} is not a number")
        if not (row.name or row.asciiname):
            raise BrokenRecord("it has no name")
        return row

    def describe(self, record: Row, draft: Draft) -> None:
        values, number = draft.values, lines.code_in(record.geonameid)
        draft.local_id = f"geonames-{number}"
        values += _name_values(record)
        values.append(Value(Bucket.IDENTIFIERS, "geonames:geonameid", Identifier(number, GEONAMES)))
        code = record.feature_code.upper()
        classes = _class_values(record.feature_class.upper(), code)
        if classes[0].bucket != Bucket.FEATURE_TYPES:
            kind = "unknown feature class, so the entry has no feature type"
            draft.warn(kind, "geonames:feature_code", f"{record.feature_class}.{code}")
        values += classes
        values += _area_values(
            code if code in _OWN_AREAS else "", record.country_code, record.admin1_code, record.admin2_code
        )
        before = len(draft.notices)
        if (
            not lines.add_point(draft, "geonames:point", record.longitude, record.latitude)
            and len(draft.notices) == before
        ):
            draft.warn("no location", "geonames:point", f"{record.longitude}, {record.latitude}")
        lines.add_number(draft, entries.POPULATION, "geonames:population", record.population)
        lines.add_number(draft, entries.ELEVATION, "geonames:elevation", record.elevation, "m")
        lines.add_date(draft, "geonames:modification_date", record.modification_date)
        values += entries.key_values(values)


def _name_values(row: Row) -> list[Value]:
    written = [(row.name, "geonames:name"), (row.asciiname, "geonames:asciiname")]
    written += [(each, "geonames:alternatenames") for each in row.alternatenames.split(",")]
    values: dict[str, Value] = {}
    for text, field in written:
        for name in plain_text(text, _ignore):
            if name not in values:
                values[name] = Value(Bucket.TITLES, field, name, Role.OTHER_TITLE if values else Role.TITLE)
    return list(values.values())


def _ignore(kind: str) -> None:
    """Tidying a name is not worth a warning."""


@lru_cache(maxsize=2_000)
def _class_values(feature_class: str, code: str) -> tuple[Value, ...]:
    field, term = "geonames:feature_code", geonames_term(feature_class, code)
    return (
        *([Value(Bucket.FEATURE_TYPES, field, term)] if term else []),
        *([Value(entries.SOURCE_CLASSES, field, Term(code, entries.GEONAMES_CODES))] if code else []),
        entries.status_value(field, entries.FORMER if _FORMER.fullmatch(code) else entries.CURRENT),
    )


@lru_cache(maxsize=50_000)
def _area_values(code: str, country: str, first: str, second: str) -> tuple[Value, ...]:
    """The division 00 stands for none."""
    field, country = "geonames:admin_codes", lines.code_in(country)
    first, second = lines.code_in(first, 2), lines.code_in(second, 3 if country == "US" else 0)
    parts = [country, first, second] if first.strip("0") else [country]
    parts = parts[: [*parts, ""].index("")]
    if len(parts) < (depth := _OWN_AREAS.get(code, 0)) or not depth:
        return lines.surroundings(field, ".".join(parts))
    own = Value(Bucket.IDENTIFIERS, field, Identifier(".".join(parts[:depth]), entries.AREA))
    return (own, *lines.surroundings(field, ".".join(parts[: depth - 1])))
