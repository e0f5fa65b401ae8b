"""How a gazetteer entry lies in the buckets.

Names are titles, codes are identifiers, and the names of the places around it are assigned terms.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

from core.buckets import Bucket
from core.gazetteer.names import name_key
from core.identifiers import Identifier
from core.values import Quantity, Relationship, Role, Value
from core.vocabularies import FEATURE_TYPES, Term, Vocabulary

# Buckets that only the gazetteer has.
STATUS = "place-status"
POPULATION = "population"
ELEVATION = "elevation"
# A feature's class in the words of its source.
SOURCE_CLASSES = "feature-classes"
# An identifier for each name that has a language or a status: the name, in that namespace.
NAME_LANGUAGES, NAME_STATUSES = "name-languages", "name-statuses"
# The `name_key` of each name, in the namespace of its rank.
NAME_KEYS = "name-keys"

CURRENT, FORMER, PROPOSED = "current", "former", "proposed"
STATUSES = Vocabulary("Place Statuses", f"{CURRENT}\n{FORMER}\n{PROPOSED}")
GNIS_CLASSES, GEONAMES_CODES = "GNIS Feature Classes", "GeoNames Feature Codes"
PART_OF = "part of"
# The scheme of the codes of countries and their divisions, such as US, US.OH and US.OH.049. An entry is part
# of such a code, since the row that it comes from does not say which entry stands for the area.
AREA = "AREA"

# Importance is counted like the logarithm of a population, so that the two compare.
_AREA_IMPORTANCE = (8.5, 7.5, 4.5)
_CONTINENT, _SETTLEMENT, _DIVISION, _OTHER = 9.0, 2.3, 1.8, 1.0
_LESS_IF_FORMER = 1.5
LESS_BY_OTHER_NAME = 1.0
# The least importance of each rank. A rank's keys lie together in an index, so that the few important names
# with a prefix are found without walking the many others.
RANKS = {"RANK1": 5.5, "RANK2": 4.0, "RANK3": 3.0, "RANK4": 2.0, "RANK5": -math.inf}


@lru_cache(maxsize=2_000)
def lineage(feature_type: str) -> tuple[str, ...]:
    return tuple(FEATURE_TYPES.lineage(feature_type)) if feature_type else ()


def importance(feature_type: str, area: str, population: int, status: str) -> float:
    kinds, people = lineage(feature_type), math.log10(max(1, population))
    if area:
        weight = _AREA_IMPORTANCE[min(area.count("."), 2)] + people / 100
    elif "continents" in kinds:
        weight = _CONTINENT
    elif "populated places" in kinds or not kinds:
        weight = max(_SETTLEMENT, people)
    else:
        weight = max(_DIVISION if "political areas" in kinds else _OTHER, people - 1)
    return weight - _LESS_IF_FORMER * (status != CURRENT)


def rank_of(weight: float) -> str:
    return next(rank for rank, least in RANKS.items() if weight >= least)


def key_values(values: Sequence[Value], spellings: Iterable[str] = ()) -> list[Value]:
    """What finds an entry with these values by name. `spellings` find it too, but are not shown."""
    names: list[str] = []
    feature_type, area, population, status = "", "", 0, CURRENT
    for value in values:
        data = value.data
        if type(data) is str:
            if value.bucket == Bucket.TITLES:
                names.append(data)
        elif type(data) is Term:
            if value.bucket == STATUS:
                status = data.text
            elif value.bucket == Bucket.FEATURE_TYPES:
                feature_type = feature_type or data.text
        elif type(data) is Quantity and value.bucket == POPULATION:
            population = int(data.number)
        elif type(data) is Identifier and data.namespace == AREA:
            area = data.text
    weight = importance(feature_type, area, population, status)
    first, later = rank_of(weight), rank_of(weight - LESS_BY_OTHER_NAME)
    keys = filter(None, dict.fromkeys(map(name_key, (*names, *spellings))))
    return [
        Value(NAME_KEYS, "adl:name", Identifier(key, later if n else first)) for n, key in enumerate(keys)
    ]


def name_values(
    field: str, name: str, *, primary: bool = False, language: str = "", status: str = ""
) -> list[Value]:
    values = [Value(Bucket.TITLES, field, name, Role.TITLE if primary else Role.OTHER_TITLE)]
    if language:
        values.append(Value(NAME_LANGUAGES, field, Identifier(name, language), searchable=False))
    if status and status != CURRENT:
        values.append(Value(NAME_STATUSES, field, Identifier(name, status), searchable=False))
    return values


def status_value(field: str, status: str) -> Value:
    return Value(STATUS, field, Term(status, STATUSES.name))


@lru_cache(maxsize=50_000)
def part_of_areas(field: str, area: str) -> tuple[Value, ...]:
    """Of that area and of each broader one, the narrowest first."""
    parts = area.split(".") if area else []
    codes = (".".join(parts[:count]) for count in range(len(parts), 0, -1))
    return tuple(Value(Bucket.RELATIONS, field, Relationship(PART_OF, f":{code}")) for code in codes)
