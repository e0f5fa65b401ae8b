"""A spreadsheet's row or a GeoJSON feature as a gazetteer entry.

The columns that only places have are read here, and the rest as in any other table.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from core.buckets import Bucket
from core.gazetteer import entries
from core.gazetteer.built_in import GEONAMES, built_in
from core.gazetteer.names import name_key
from core.identifiers import Identifier
from core.items import Source
from core.values import Relationship, Role, Value
from core.vocabularies import FEATURE_TYPES
from crosswalks import columns, terms
from crosswalks.columns import Cells, column_field, column_key
from crosswalks.feature_codes import geonames_term, gnis_term
from crosswalks.formats import Reader
from crosswalks.gazetteer import lines
from crosswalks.geojson import GeoJsonReader
from crosswalks.jsontools import JsonObject, texts_in
from crosswalks.records import BrokenRecord
from crosswalks.rules import Draft, plain_text
from crosswalks.spreadsheets.rows import RowReader

_LISTS = """
name, place name, feature name, toponym, title, label, nom, nombre, nome, naam, place, city, town
other name, alternate name, alternative name, alt name, variant name, variant, alias, ascii name, name alt
former name, old name, historic name, historical name, name old
proposed name
language, lang
status, place status
type, feature type, feature class, feature code, class, kind, category, place type, featurecla, place
population, pop, pop max
elevation, ele, altitude
county, district, admin2
state, province, region, admin1, adm1name, state name
country, country code, country name, adm0name
part of, is part of, parent, parent id
code
"""
COLUMNS = {names[0]: names for names in (tuple(line.split(", ")) for line in _LISTS.strip().splitlines())}
SCHEMES = {
    "geonameid": GEONAMES,
    "geonamesid": GEONAMES,
    "gnisid": "GNIS",
    "fips": "FIPS",
    "wikidata": "Wikidata",
    "tgnid": "TGN",
}
_LEVELS = ("country", "state", "county")
_NAME_STATUSES = {"other name": "", "former name": entries.FORMER, "proposed name": entries.PROPOSED}
_STATUSES = {
    entries.CURRENT: ("current", "active", "extant", "existing"),
    entries.FORMER: ("former", "historical", "historic", "abandoned", "destroyed", "defunct"),
    entries.PROPOSED: ("proposed", "planned"),
}
_IN_A_LANGUAGE = re.compile(r"(.+?)\s*[:_ (@\[-]\s*([a-z]{2,3}(?:-[a-z]{2,4})?)[)\]]?", re.IGNORECASE)
_SEVERAL = re.compile(r"[|;\n]")


class RowEntryReader(Reader[Cells]):
    def parse(self, source: Source, draft: Draft) -> Cells:
        return RowReader().parse(source, draft)

    def describe(self, record: Cells, draft: Draft) -> None:
        columns.describe("csv", replace(record, texts=_take_own("csv", record.texts, draft)), draft)
        _finish(draft)


class FeatureEntryReader(Reader[JsonObject]):
    def parse(self, source: Source, draft: Draft) -> JsonObject:
        return GeoJsonReader().parse(source, draft)

    def describe(self, record: JsonObject, draft: Draft) -> None:
        properties = record.get("properties")
        given = properties.items() if isinstance(properties, dict) else ()
        own = Draft()
        rest = _take_own("geojson", {name: list(texts_in(value)) for name, value in given}, own)
        GeoJsonReader().describe(record | {"properties": rest}, draft)
        draft.values[:0] = own.values
        draft.notices += own.notices
        _finish(draft)


def _finish(draft: Draft) -> None:
    if not any(value.bucket == Bucket.TITLES for value in draft.values):
        raise BrokenRecord("it has no name: a place needs one in a column or property such as 'name'")
    if not any(value.bucket == Bucket.LOCATIONS for value in draft.values):
        draft.warn("no location")
    draft.values += entries.key_values(draft.values)


@lru_cache(maxsize=256)
def _plan(header: tuple[str, ...]) -> dict[str, list[tuple[str, str]]]:
    """For each meaning, its columns with their languages. Only one column is the name."""
    plan: dict[str, list[tuple[str, str]]] = {}
    free = list(header)
    for meaning, spellings in COLUMNS.items():
        found = plan[meaning] = []
        for key in map(column_key, spellings):
            if not (meaning == "name" and found):
                found += [
                    (each, "")
                    for each in free
                    if key in (column_key(each), column_key(each).removesuffix("s"))
                ]
        free = [each for each in free if (each, "") not in found]
    for column in free:
        if (parts := _IN_A_LANGUAGE.fullmatch(" ".join(column.split()))) and terms.languages(
            parts[2].partition("-")[0], lambda kind: None
        ):
            for meaning in ("name", *_NAME_STATUSES):
                if column_key(parts[1]).removesuffix("s") in map(column_key, COLUMNS[meaning][:4]):
                    plan[meaning].append((column, parts[2].lower()))
    return plan


def _take_own(prefix: str, texts: Mapping[str, Sequence[str]], draft: Draft) -> dict[str, Sequence[str]]:
    """Gives the columns that are left."""
    plan = _plan(tuple(texts))

    def cells(meaning: str, *, several: bool = False) -> Iterator[tuple[str, str, str]]:
        for column, language in plan[meaning]:
            for cell in texts[column]:
                for part in _SEVERAL.split(cell) if several else [cell]:
                    for text in plain_text(part, lambda kind: None):
                        yield column_field(prefix, column), text, language

    values = draft.values
    stated = next((text for _, text, _ in cells("language")), "")
    for field, name, language in cells("name"):
        values += entries.name_values(field, name, primary=not values, language=language or stated)
    for meaning, status in _NAME_STATUSES.items():
        for field, name, language in cells(meaning, several=True):
            values += entries.name_values(field, name, primary=not values, language=language, status=status)
    field, written, _ = next(cells("status"), (f"{prefix}:status", entries.CURRENT, ""))
    if not (status := next((each for each, words in _STATUSES.items() if written.lower() in words), "")):
        draft.warn("unknown status, taken as current", field, written)
    values.append(entries.status_value(field, status or entries.CURRENT))
    for field, text, _ in cells("type", several=True):
        _add_type(field, text, draft)
    for bucket, unit in ((entries.POPULATION, ""), (entries.ELEVATION, "m")):
        for field, text, _ in cells(bucket):
            lines.add_number(draft, bucket, field, text, unit)
    for field, text, _ in cells("code", several=True):
        scheme, _, code = text.rpartition(":")
        values.append(Value(Bucket.IDENTIFIERS, field, Identifier(code.strip(), scheme.strip())))
    _add_parents([(level, field, text) for level in _LEVELS for field, text, _ in cells(level)], draft)
    for field, text, _ in cells("part of", several=True):
        if area := _area_named(text, ""):
            values += lines.surroundings(field, area)
        else:
            values.append(Value(Bucket.RELATIONS, field, Relationship(entries.PART_OF, f":{text}")))
    taken = {column for found in plan.values() for column, _ in found}
    for column, cell in texts.items():
        if scheme := SCHEMES.get(column_key(column), ""):
            taken.add(column)
            values += [
                Value(Bucket.IDENTIFIERS, column_field(prefix, column), Identifier(each, scheme))
                for each in cell
            ]
    return {column: cell for column, cell in texts.items() if column not in taken}


def _add_type(field: str, text: str, draft: Draft) -> None:
    term = FEATURE_TYPES.find(text) or FEATURE_TYPES.find(f"{text}s") or gnis_term(text)
    if text.isupper():
        term = term or geonames_term(text[0] if len(text) == 1 else "", text.rpartition(".")[2])
    found = (term,) if term else terms.feature_types(text, lambda kind: None)
    draft.values += [Value(Bucket.FEATURE_TYPES, field, each) for each in found]
    if not found:
        draft.warn("unknown feature class, so the entry has no feature type", field, text)
        draft.values.append(Value(Bucket.SUBJECT_TEXT, field, f"Type: {text}", Role.NOTE))


def _add_parents(broadest_first: list[tuple[str, str, str]], draft: Draft) -> None:
    area, area_field, others = "", "", []
    for meaning, field, text in broadest_first:
        if inner := _area_named(text, area, meaning):
            area, area_field = inner, field
        else:
            others.append(Value(Bucket.ASSIGNED_TERMS, field, text, Role.PLACE))
    draft.values += [*reversed(others), *lines.surroundings(area_field, area)]


@lru_cache(maxsize=10_000)
def _area_named(text: str, within: str, level: str = "") -> str:
    """The code of the one built-in area of that name, if there is just one."""
    known, key = built_in(), name_key(text)
    places = [*known.named(key), *(known.named(f"{key}county") if "." in within else ())]
    places += known.abbreviated(key) if within or level else ()
    areas = {each.area for each in places if each.area and (not within or within in each.parents)}
    if level:
        # As a state, Georgia and CA are in the United States.
        at_level = {each for each in areas if each.count(".") == _LEVELS.index(level)}
        areas = at_level if at_level or level == "country" or len(key) <= 3 else areas
    return areas.pop() if len(areas) == 1 else ""
