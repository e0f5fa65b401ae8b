"""The places that are known with no download. `tools/built_in_places.py` makes the file, and credits it."""

import gzip
from bisect import bisect_left, bisect_right
from functools import cached_property, lru_cache
from heapq import nsmallest
from importlib.resources import files

import msgspec
from msgspec import Struct

from core.buckets import Bucket
from core.footprints import Box
from core.gazetteer import entries
from core.gazetteer.places import Place
from core.identifiers import Identifier
from core.items import GAZETTEER, Item, Source
from core.once import once
from core.values import Description, Quantity, Value
from core.vocabularies import FEATURE_TYPES

FILE = "built_in.json.gz"
GEONAMES = "GeoNames"
_AFTER_ALL = "\U0010ffff"


class Row(Struct, array_like=True, gc=False):
    # The code of an area, or else `geonames-` and a number, as in a loaded dump.
    id: str
    names: list[str]
    feature_type: str
    # The code of the area that it is in.
    parent: str
    population: int
    # Boxes, or one point.
    footprints: list[list[float]]
    # Where the footprints are from.
    source: str
    codes: dict[str, str] = {}


class Table(Struct):
    # The most important first.
    rows: list[msgspec.Raw]
    # The sorted keys of all names, and the row of each. A name that is not the first has its row negated,
    # less one.
    keys: list[str]
    numbers: list[int]
    ids: list[str]
    area_names: dict[str, str]
    # The codes of the areas that an abbreviation stands for, by its key.
    abbreviations: dict[str, list[str]]
    # The postal code of each US state and territory, by its FIPS number.
    states: dict[str, str]


def item_of(row: Row) -> Item:
    values = [Value(Bucket.FEATURE_TYPES, "geonames:feature_code", FEATURE_TYPES.term(row.feature_type))]
    for number, name in enumerate(row.names):
        values += entries.name_values(
            "geonames:alternatenames" if number else "geonames:name", name, primary=not number
        )
    for edges in row.footprints:
        box = Box.point(*edges) if len(edges) == 2 else Box(*edges)
        values.append(Value(Bucket.LOCATIONS, f"{row.source}:extent", box))
    codes = dict(row.codes)
    if row.id.startswith("geonames-"):
        codes[GEONAMES] = row.id.removeprefix("geonames-")
    else:
        codes[entries.AREA] = row.id
    values += [
        Value(Bucket.IDENTIFIERS, "geonames:code", Identifier(code, scheme)) for scheme, code in codes.items()
    ]
    values += [
        entries.status_value("geonames:feature_code", entries.CURRENT),
        *entries.part_of_areas("geonames:admin_codes", row.parent),
    ]
    if row.population:
        values.append(Value(entries.POPULATION, "geonames:population", Quantity(row.population)))
    return Item(GAZETTEER, row.id, Source("built-in", b""), Description(values))


class BuiltIn:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._decode = msgspec.json.Decoder(Row).decode
        self.place = lru_cache(maxsize=5_000)(self._place)
        self.states = table.states

    @cached_property
    def items(self) -> list[Item]:
        """All of them, the most important first. The first use takes a moment."""
        return list(map(self._item, range(len(self._table.rows))))

    def towns(self) -> list[tuple[str, list[float]]]:
        """The name and point of each, the most important first."""
        rows = map(self._decode, self._table.rows)
        towns = (row for row in rows if row.feature_type == "populated places")
        return [(row.names[0], row.footprints[0]) for row in towns]

    def item(self, local_id: str) -> Item | None:
        number = self._by_id.get(local_id)
        return None if number is None else self._item(number)

    def number_of(self, local_id: str) -> int | None:
        """Its position in `items`."""
        return self._by_id.get(local_id)

    def identified(self, local_id: str) -> Place | None:
        number = self._by_id.get(local_id)
        return None if number is None else self.place(number)

    def area_name(self, code: str) -> str:
        return self._table.area_names.get(code, "")

    def abbreviated(self, key: str) -> list[Place]:
        return [self.place(self._by_id[code]) for code in self._table.abbreviations.get(key, ())]

    def named(self, key: str) -> list[Place]:
        keys = self._table.keys
        numbers = self._table.numbers[bisect_left(keys, key) : bisect_right(keys, key)]
        return [self.place(max(number, ~number)) for number in numbers]

    def beginning(self, key: str, most: int) -> list[Place]:
        """The most important by their first names, and the most important by others."""
        numbers = self._table.numbers[self._range(key)]
        first = nsmallest(most, [number for number in numbers if number >= 0])
        other = nsmallest(most, {~number for number in numbers if number < 0})
        return list(map(self.place, dict.fromkeys(first + other)))

    def keys_beginning(self, key: str) -> list[str]:
        return self._table.keys[self._range(key)]

    def _range(self, key: str) -> slice:
        keys = self._table.keys
        return slice(bisect_left(keys, key), bisect_left(keys, key + _AFTER_ALL))

    @cached_property
    def _by_id(self) -> dict[str, int]:
        return {local_id: number for number, local_id in enumerate(self._table.ids)}

    def _item(self, number: int) -> Item:
        return item_of(self._decode(self._table.rows[number]))

    def _place(self, number: int) -> Place:
        return Place.of(self._item(number))


@once
def built_in() -> BuiltIn:
    packed = files("core.gazetteer").joinpath(FILE).read_bytes()
    return BuiltIn(msgspec.json.decode(gzip.decompress(packed), type=Table))
