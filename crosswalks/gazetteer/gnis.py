"""The USGS's Geographic Names Information System, in its present layout and in that used until 2021."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import IO

from core.buckets import Bucket
from core.errors import BadValue
from core.gazetteer import entries
from core.gazetteer.built_in import built_in
from core.gazetteer.names import name_key
from core.identifiers import Identifier
from core.items import Source
from core.values import Role, Value
from core.vocabularies import FEATURE_TYPES, Term
from crosswalks.columns import column_key
from crosswalks.coordinates import coordinate
from crosswalks.feature_codes import gnis_term
from crosswalks.formats import Reader, ReadOptions
from crosswalks.gazetteer import lines
from crosswalks.records import BrokenRecord, Entry, NoRecords, Notice, RawRecord, Skipped
from crosswalks.rules import Draft, plain_text

NAME = "gnis"
_COLUMNS = """feature_id feature_name feature_class state_name state_alpha state_numeric county_name
county_numeric map_name date_created date_edited bgn_date prim_lat_dms prim_long_dms prim_lat_dec
prim_long_dec source_lat_dec source_long_dec elev_in_m"""
_BY_KEY = {column_key(name): name for name in _COLUMNS.split()} | {"primarylatdms": "prim_lat_dms"}
_NEEDED = ("feature_id", "feature_name", "feature_class")
_HISTORICAL = re.compile(r"\s*\(historical\)$", re.IGNORECASE)
_MUNICIPALITY = re.compile(r"(?:City|Town|Village|Borough) of (.+)|(.+) Census Designated Place")
_TOWNSHIP = re.compile(r"Township of (.+)")
_STATE = re.compile(r"(?:State|Commonwealth|Territory) of (?:the )?")

Row = dict[str, str]


@lru_cache(maxsize=64)
def _columns(header: str) -> tuple[str, ...]:
    return tuple(_BY_KEY.get(column_key(name), "") for name in header.split("|"))


def _header(line: str) -> tuple[str, str] | None:
    """Its delimiter, and the line as the USGS writes it."""
    if "feature" in line[:2_000].lower():
        for delimiter in lines.DELIMITERS:
            header = "|".join(lines.cells_of(line, delimiter)).rstrip("|")
            if delimiter in line and all(name in _columns(header) for name in ("feature_id", "prim_lat_dec")):
                return delimiter, header
    return None


def recognises(head: bytes) -> bool:
    return any(map(_header, lines.first_lines(head)))


def split(stream: IO[bytes], name: str, options: ReadOptions) -> Iterator[Entry]:
    """A stored record is the header and one row, so that it stands without its file."""
    notices: list[Notice] = []
    delimiter, header, count = "", "", 0
    for number, line in lines.numbered_lines(stream, options, notices):
        if not line[0].isdigit() and (found := _header(line)):
            delimiter, header = found
            columns = _columns(header)
            least = 1 + max(
                columns.index(each) for each in (*_NEEDED, "prim_lat_dec", "prim_long_dec") if each in columns
            )
        elif header:
            count += 1
            cells, where = lines.cells_of(line, delimiter), f"{name}, line {number}"
            if fault := lines.row_fault(cells, line, least, len(columns), options.limits.record_bytes):
                yield Skipped(where, fault)
                continue
            row = "|".join([cell.replace("|", "/") for cell in cells[: len(columns)]])
            yield RawRecord(Source(NAME, f"{header}\n{row}\n".encode()), where, notices=tuple(notices))
            notices.clear()
    if not count:
        problem = "the table has a header but no rows" if header else "no line names the columns of GNIS"
        raise NoRecords(f"{name}: {problem}", name)


class GnisReader(Reader[Row]):
    def parse(self, source: Source, draft: Draft) -> Row:
        header, _, line = source.data.decode(errors="replace").rstrip("\n").partition("\n")
        row = dict.fromkeys(_BY_KEY.values(), "") | dict(zip(_columns(header), line.split("|"), strict=False))
        row["feature_id"] = lines.code_in(row["feature_id"])
        if not row["feature_id"].isdigit():
            raise BrokenRecord(f"its feature_id {row['feature_id'][:40]!r} is not a number")
        if not name_key(row["feature_name"]):
            raise BrokenRecord("it has no feature_name")
        return row

    def describe(self, record: Row, draft: Draft) -> None:
        values, number = draft.values, record["feature_id"].lstrip("0") or "0"
        draft.local_id = f"gnis-{number}"
        [written] = plain_text(record["feature_name"], lambda kind: None)
        name = _HISTORICAL.sub("", written) or written
        status = entries.CURRENT if name == written else entries.FORMER
        values += entries.name_values("gnis:feature_name", name, primary=True, status=status)
        if name != written:
            values += entries.name_values("gnis:feature_name", written, status=status)
        values.append(entries.status_value("gnis:feature_name", status))
        values.append(Value(Bucket.IDENTIFIERS, "gnis:feature_id", Identifier(number, "GNIS")))
        _add_areas(record, name, draft)
        _add_points(record, draft)
        for column in ("date_created", "date_edited", "bgn_date"):
            lines.add_date(draft, f"gnis:{column}", record[column])
        lines.add_number(draft, entries.ELEVATION, "gnis:elev_in_m", record["elev_in_m"], "m")
        if record["map_name"] not in ("", "Unknown"):
            values.append(
                Value(Bucket.SUBJECT_TEXT, "gnis:map_name", f"Quadrangle: {record['map_name']}", Role.NOTE)
            )
        values += entries.key_values(values, _everyday_names(name, record["feature_class"]))


def _add_areas(row: Row, name: str, draft: Draft) -> None:
    """And its class, which for "Civil" depends on the area that it is."""
    known = built_in()
    state = lines.code_in(row["state_alpha"]) or known.states.get(lines.code_in(row["state_numeric"], 2), "")
    county = lines.code_in(row["county_numeric"], 3).removeprefix("000")
    own, term = "", gnis_term(row["feature_class"])
    around = lines.us_area(state, county) if state in known.states.values() else ""
    if around and row["feature_class"].lower() == "civil":
        whole = lines.us_area(state)
        if _STATE.sub("", name) == known.area_name(whole) and _STATE.match(name):
            own, around = whole, whole.rpartition(".")[0]
            term = FEATURE_TYPES.term("first-order divisions" if around else "countries")
        elif county and name_key(name) in (
            name_key(known.area_name(around)),
            name_key(f"{row['county_name']} County"),
        ):
            own, around, term = around, whole, FEATURE_TYPES.term("second-order divisions")
    if own:
        draft.values.append(Value(Bucket.IDENTIFIERS, "gnis:state_and_county", Identifier(own, entries.AREA)))
    if term:
        draft.values.append(Value(Bucket.FEATURE_TYPES, "gnis:feature_class", term))
    else:
        draft.warn(
            "unknown feature class, so the entry has no feature type",
            "gnis:feature_class",
            row["feature_class"],
        )
    if row["feature_class"]:
        written = Term(row["feature_class"], entries.GNIS_CLASSES)
        draft.values.append(Value(entries.SOURCE_CLASSES, "gnis:feature_class", written))
    for column, is_named in (("county_name", own or known.area_name(around)), ("state_name", own or around)):
        if row[column] and not is_named:
            draft.values.append(Value(Bucket.ASSIGNED_TERMS, f"gnis:{column}", row[column], Role.PLACE))
    draft.values += lines.surroundings("gnis:state_and_county", around)


def _add_points(row: Row, draft: Draft) -> None:
    """The primary point of a stream is its mouth."""
    before = len(draft.notices)
    located = lines.add_point(draft, "gnis:primary_point", row["prim_long_dec"], row["prim_lat_dec"])
    if not located and row["prim_lat_dms"][-1:] in ("N", "S"):
        try:
            degrees = coordinate(row["prim_long_dms"], "EW"), coordinate(row["prim_lat_dms"], "NS")
            located = lines.add_point(draft, "gnis:primary_point", *(f"{each:.6f}" for each in degrees))
        except BadValue as error:
            draft.warn("value left out", "gnis:primary_point", f"{row['prim_long_dms']} ({error})")
    if not located and len(draft.notices) == before:
        draft.warn("no location", "gnis:primary_point", f"{row['prim_long_dec']}, {row['prim_lat_dec']}")
    if (row["source_long_dec"], row["source_lat_dec"]) != (row["prim_long_dec"], row["prim_lat_dec"]):
        lines.add_point(draft, "gnis:source_point", row["source_long_dec"], row["source_lat_dec"])


def _everyday_names(name: str, feature_class: str) -> list[str]:
    if feature_class.lower() in ("civil", "census"):
        if found := _MUNICIPALITY.fullmatch(name):
            return [found[1] or found[2]]
        if found := _TOWNSHIP.fullmatch(name):
            return [f"{found[1]} Township"]
    return []
