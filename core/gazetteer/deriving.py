"""Footprints for records that name places but give no coordinates."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from core.buckets import Bucket
from core.gazetteer import names
from core.gazetteer.candidates import lies_in
from core.gazetteer.entries import lineage
from core.gazetteer.places import Place, Resolution
from core.gazetteer.resolving import Gazetteer
from core.values import Role, Value

# The source field of every derived value.
DERIVED = "derived:gazetteer"

# Their subdivisions are mostly topics, and "Texas--Commerce" is not about the town of Commerce.
_WITH_TOPICS = ("marc:651", "marc:691")
# These mostly say where a thing was printed, so they count only if nothing else does.
_LAST_RESORT = ("marc:751", "marc:752")
# A gazetteer has hamlets of these names.
_NO_PLACES = frozenset(
    {
        "earth",
        "world",
        "global",
        "globe",
        "moon",
        "mars",
        "venus",
        "none",
        "unknown",
        "various",
        "other",
        "national",
    }
    | {
        "north",
        "south",
        "east",
        "west",
        "central",
        "northeast",
        "northwest",
        "southeast",
        "southwest",
        "midwest",
    }
)
_MOST_HEADINGS, _MOST_PARTS, _LONGEST_HEADING, _MOST_REMEMBERED = 60, 5, 300, 100_000
# Of a city of 100,000. A lesser town is not known by its bare name in a catalogue.
_WELL_KNOWN = 5.0


class Heading(NamedTuple):
    field: str
    text: str


class _Meaning(NamedTuple):
    found: Resolution
    # It had no state or country with it.
    is_bare: bool


def headings_of(values: Iterable[Value]) -> list[Heading]:
    found = (
        Heading(each.field, each.data)
        for each in values
        if each.role == Role.PLACE and type(each.data) is str
    )
    return [each for each in dict.fromkeys(found) if len(each.text) <= _LONGEST_HEADING][:_MOST_HEADINGS]


def derived_values(places: Sequence[Place]) -> list[Value]:
    if not places:
        return []
    regions = dict.fromkeys(region for place in places for region in place.regions)
    named = "; ".join(f"{each.display_name} ({each.identifier})" for each in places)
    note = Value(
        Bucket.SUBJECT_TEXT, DERIVED, f"Footprint derived from: {named}", Role.NOTE, searchable=False
    )
    return [*(Value(Bucket.LOCATIONS, DERIVED, region) for region in regions), note]


class Deriver:
    """Remembers each heading, since a catalogue repeats a few of them very often."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self._gazetteer = gazetteer
        self._meanings: dict[Heading, _Meaning | None] = {}

    async def places(self, headings: Sequence[Heading]) -> list[Place]:
        """The narrowest places that one record names beyond doubt."""
        subjects = [each for each in headings if each.field not in _LAST_RESORT]
        return await self._places(subjects) or await self._places(
            [each for each in headings if each not in subjects]
        )

    async def _places(self, headings: Sequence[Heading]) -> list[Place]:
        meanings = [(each, meaning) for each in headings if (meaning := await self._meaning(each))]
        areas = [found.place for _, (found, _) in meanings if found.place.area and not found.is_ambiguous]
        chosen: dict[str, Place] = {}
        for heading, meaning in meanings:
            if place := _chosen(heading, meaning, _narrowest(areas)):
                chosen[place.identifier] = place
        return _narrowest(list(chosen.values()))

    async def _meaning(self, heading: Heading) -> _Meaning | None:
        if heading not in self._meanings:
            if len(self._meanings) >= _MOST_REMEMBERED:
                self._meanings.clear()
            self._meanings[heading] = await self._looked_up(heading)
        return self._meanings[heading]

    async def _looked_up(self, heading: Heading) -> _Meaning | None:
        """Of "Ohio--Nowhere", Ohio is still a place that the record names."""
        parts = names.hierarchy(heading.text)[:_MOST_PARTS]
        for count in range(len(parts), 0, -1):
            last, text = parts[count - 1], "--".join(parts[:count])
            readings = list(names.readings(text))
            if names.name_key(text) in _NO_PLACES or not (found := await self._gazetteer.find(readings)):
                continue
            may_be_topic = (
                count > 1 and heading.field in _WITH_TOPICS and " " not in last and not found.place.area
            )
            is_unbounded = not found.place.has_extent and {"seas", "continents"} & set(
                lineage(found.place.feature_type)
            )
            if not (may_be_topic or is_unbounded or (count > 1 and found.is_ambiguous)):
                return _Meaning(found, not readings[0].within)
        return None


def _chosen(heading: Heading, meaning: _Meaning, areas: Sequence[Place]) -> Place | None:
    """`areas` are those that the record names, which tell "Springfield" beside "Ohio" from the others."""
    found, is_bare = meaning
    if not found.is_ambiguous and (
        not is_bare or found.place.has_extent or found.place.importance >= _WELL_KNOWN
    ):
        return found.place
    if heading.field.startswith("marc:") and is_bare and found.place.is_settlement:
        # A catalogue gives a town its state, so this is something that the gazetteer lacks, such as Prussia.
        return None
    if not areas:
        return None if found.is_ambiguous else found.place
    inside = [each for each in (found.place, *found.others) if any(lies_in(each, area) for area in areas)]
    return inside[0] if len(inside) == 1 and found.is_complete else None


def _narrowest(places: Sequence[Place]) -> list[Place]:
    return [
        each for each in places if not (each.has_extent and any(_is_inside(other, each) for other in places))
    ]


def _is_inside(place: Place, outer: Place) -> bool:
    if outer.area:
        # A town's size is guessed, so it does not take the place of its county.
        return (place.has_extent or outer.area.count(".") < 2) and lies_in(place, outer)
    return place.importance < outer.importance and lies_in(place, outer)
