"""A gazetteer entry as a place to search in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from core.buckets import Bucket
from core.errors import InvalidQuery
from core.footprints import Box, Footprint, envelope
from core.gazetteer import entries
from core.gazetteer.entries import lineage
from core.identifiers import Identifier
from core.items import Item
from core.query import Query, SpatialConstraint, any_of
from core.relations import Relation
from core.values import Quantity, Relationship, Role
from core.vocabularies import Term

_KM_IN_A_DEGREE = 111.2
# In kilometres, for an entry that is only a point. The nearest broader term decides.
_RADII = {
    "continents": 2_500,
    "seas": 300,
    "deserts": 100,
    "regions": 25,
    "mountain ranges": 25,
    "plains": 15,
    "plateaus": 15,
    "drainage basins": 15,
    "forests": 5,
    "countries": 300,
    "first-order divisions": 100,
    "second-order divisions": 25,
    "administrative areas": 5,
    "islands": 3,
    "bays": 3,
    "valleys": 3,
    "springs": 0.5,
    "waterfalls": 0.5,
    "manmade features": 1,
    "buildings": 0.3,
    "cemeteries": 0.3,
}
_USUAL_RADIUS = 2.0
_MOST_TOLD = 5
# A town is taken to be a disc with so many people to the square kilometre.
_DENSITY, _SMALLEST_TOWN, _LARGEST_TOWN = 800, 2.5, 35.0


@dataclass(frozen=True, kw_only=True)
class Place:
    # `gazetteer:` and the entry's own identifier.
    identifier: str
    name: str
    # "Springfield, Clark County, Ohio, United States".
    display_name: str
    feature_type: str
    footprints: tuple[Footprint, ...]
    population: int = 0
    status: str = entries.CURRENT
    # Its own code, if it is a country or a division of one.
    area: str = ""
    # What it is part of, as the identifiers of entries or the codes of areas, and by name. Narrowest first.
    parents: tuple[str, ...] = field(default=(), repr=False)
    parent_names: tuple[str, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, item: Item) -> "Place":
        # Imported here because the built-in list is made of places.
        from core.gazetteer.built_in import built_in

        name, feature_type, area, population, status = "", "", "", 0, entries.CURRENT
        footprints, parents, written = [], [], []
        for value in item.values:
            bucket, data = value.bucket, value.data
            if type(data) is str:
                if bucket == Bucket.TITLES:
                    name = name or data
                elif value.role == Role.PLACE:
                    written.append(data)
            elif type(data) is Identifier:
                area = data.text if data.namespace == entries.AREA else area
            elif type(data) is Term:
                if bucket == Bucket.FEATURE_TYPES:
                    feature_type = feature_type or data.text
                elif bucket == entries.STATUS:
                    status = data.text
            elif type(data) is Relationship:
                if data.relation == entries.PART_OF:
                    parents.append(data.target.partition(":")[2])
            elif type(data) is Quantity:
                population = int(data.number) if bucket == entries.POPULATION else population
            elif bucket == Bucket.LOCATIONS and isinstance(data, Footprint):
                footprints.append(data)
        known = [each for code in parents if (each := built_in().area_name(code))]
        # The source's own words for what the built-in list has no name for, such as a county of Ireland.
        unknown = [each for each in written if not any(each in other or other in each for other in known)]
        parent_names = tuple(dict.fromkeys((*unknown, *known)))
        return cls(
            identifier=item.id,
            name=name,
            display_name=", ".join((name or item.local_id, *parent_names)),
            feature_type=feature_type,
            footprints=tuple(footprints),
            population=population,
            status=status,
            area=area,
            parents=tuple(parents),
            parent_names=parent_names,
        )

    @property
    def local_id(self) -> str:
        return self.identifier.partition(":")[2]

    @cached_property
    def importance(self) -> float:
        return entries.importance(self.feature_type, self.area, self.population, self.status)

    @property
    def is_settlement(self) -> bool:
        return "populated places" in lineage(self.feature_type)

    @property
    def has_extent(self) -> bool:
        """Whether it is known by more than points."""
        return not all(each.bounds.is_point for each in self.footprints)

    @cached_property
    def regions(self) -> tuple[Box, ...]:
        """The main part first, then outlying ones. Points get a radius. Empty if it has no footprint."""
        if self.has_extent:
            boxes = [each.bounds for each in self.footprints if not each.bounds.is_point]
            return tuple(boxes) if self.area else (envelope(boxes),)
        return (widened(envelope(self.footprints), self.radius),) if self.footprints else ()

    @property
    def region(self) -> Box:
        """The box around it, or around its main part: the United States without Alaska and Hawaii."""
        return self.regions[0]

    @property
    def radius(self) -> float:
        """In kilometres."""
        if self.is_settlement or not self.feature_type:
            return min(max(_SMALLEST_TOWN, math.sqrt(self.population / _DENSITY / math.pi)), _LARGEST_TOWN)
        return next((_RADII[term] for term in lineage(self.feature_type) if term in _RADII), _USUAL_RADIUS)

    def regions_for(self, relation: Relation) -> tuple[Box, ...]:
        """An item overlaps or lies within any part, but need contain only the main part."""
        return self.regions[:1] if relation is Relation.CONTAINS else self.regions

    def constraint(self, relation: Relation = Relation.OVERLAPS, bucket: str = Bucket.LOCATIONS) -> Query:
        regions = self.regions_for(relation)
        return any_of(SpatialConstraint(bucket=bucket, region=each, relation=relation) for each in regions)

    def summary(self) -> dict[str, object]:
        """For JSON."""
        box = self.region
        return {
            "id": self.identifier,
            "name": self.name,
            "display_name": self.display_name,
            "feature_type": self.feature_type,
            "box": [box.west, box.south, box.east, box.north],
        }


@dataclass(frozen=True)
class Resolution:
    place: Place
    # The other places of that name, the likeliest first.
    others: tuple[Place, ...] = ()
    # One of the others is nearly as likely to be meant.
    is_ambiguous: bool = False
    # `others` is not cut short.
    is_complete: bool = True

    def __str__(self) -> str:
        """For a reply, which is to say what was used."""
        used = f"{self.place.display_name} ({self.place.identifier})"
        others = "; ".join(f"{each.display_name} ({each.identifier})" for each in self.others[:_MOST_TOLD])
        return f"{used}. The name may also mean {others}" if self.is_ambiguous else used

    def summary(self) -> dict[str, object]:
        others = [each.summary() for each in self.others]
        return self.place.summary() | {"is_ambiguous": self.is_ambiguous, "others": others}


class UnknownPlace(InvalidQuery):
    def __init__(self, name: str, suggestions: Sequence[Place] = ()) -> None:
        offered = " or ".join(repr(each.display_name) for each in suggestions)
        tail = f"; did you mean {offered}?" if offered else ""
        super().__init__(f"the gazetteer has no place {name[:200]!r}{tail}", name[:200])
        self.suggestions = tuple(suggestions)


def widened(box: Box, kilometres: float) -> Box:
    height = kilometres / _KM_IN_A_DEGREE
    south, north = max(-90.0, box.south - height), min(90.0, box.north + height)
    width = height / max(1e-6, math.cos(math.radians(max(abs(box.south), abs(box.north)))))
    edges = (box.west - width, south, box.west + box.width + width, north)
    return Box.wrapped(*(round(edge, 5) for edge in edges))
