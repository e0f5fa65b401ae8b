"""Choosing among the places that a name may mean."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from core.footprints import Box
from core.gazetteer import entries
from core.gazetteer.names import name_key
from core.gazetteer.places import Place, Resolution, widened
from core.geometry import relates
from core.relations import Relation

# A place is clearly meant if it is a hundred times as important as any other.
_CLEAR_LEAD = 2.0
# Sources differ on where a town's centre is, and list the town and its municipality apart.
_SAME_PLACE_KM = 10
_MOST_OTHERS = 10


class Candidate(NamedTuple):
    score: float
    place: Place


def ranked(
    places: Iterable[Place],
    is_asked_for: Callable[[str], bool],
    less_by_other_name: float = entries.LESS_BY_OTHER_NAME,
) -> list[Candidate]:
    """The likeliest first, and each real place once. `is_asked_for` is given the key of a first name."""

    def scored(place: Place) -> Candidate:
        return Candidate(
            place.importance - less_by_other_name * (not is_asked_for(name_key(place.name))), place
        )

    kept: list[Candidate] = []
    for candidate in sorted(map(scored, places), key=lambda each: (-each.score, each.place.identifier)):
        for at, (score, known) in enumerate(kept):
            if _is_same(known, candidate.place):
                kept[at] = Candidate(score, _merged(known, candidate.place))
                break
        else:
            kept.append(candidate)
    return kept


def resolution(candidates: Sequence[Candidate]) -> Resolution:
    (best, place), *others = candidates
    # The city of Luxembourg is no rival to the country, whose footprint holds both.
    is_ambiguous = any(
        best - score < _CLEAR_LEAD and not (place.area and lies_in(other, place)) for score, other in others
    )
    return Resolution(
        place, tuple(each.place for each in others[:_MOST_OTHERS]), is_ambiguous, len(others) <= _MOST_OTHERS
    )


def lies_in(place: Place, outer: Place) -> bool:
    if place.identifier == outer.identifier or (place.area and place.area == outer.area):
        return False
    if outer.local_id in place.parents or outer.area in place.parents:
        return True
    if outer.area and _has_code_like(place, outer.area):
        # Boxes around states overlap, so the source's word counts. A river is listed under its mouth only.
        is_long = len(place.footprints) > 1 and not place.area
        return is_long and relates(place.footprints, Relation.OVERLAPS, outer.region)
    if name_key(outer.name) in map(name_key, place.parent_names) and not (outer.area and _has_country(place)):
        return True
    middle = Box.point(*_centre(place.region))
    return _size(place) < 4 * _size(outer) and relates(outer.regions, Relation.OVERLAPS, middle)


def is_of_kind(place: Place, kind: str) -> bool:
    if kind in ("city", "town", "village"):
        return not place.area
    if kind in ("republic", "country"):
        return bool(place.area) and "." not in place.area
    if kind in ("state", "province", "county"):
        return place.area.count(".") == 1 + (kind == "county")
    return not kind or kind in place.name.lower()


def _has_country(place: Place) -> bool:
    return any(len(code) == 2 and code.isupper() for code in place.parents)


def _has_code_like(place: Place, area: str) -> bool:
    """Whether its codes say that it is elsewhere: in another country, or another area of the same order."""
    if place.area:
        return True
    return _has_country(place) and (
        area[:2] not in place.parents or any(code.count(".") == area.count(".") for code in place.parents)
    )


def _centre(box: Box) -> tuple[float, float]:
    return (box.west + box.width / 2 + 180) % 360 - 180, (box.south + box.north) / 2


def _size(place: Place) -> float:
    return place.region.width * (place.region.north - place.region.south)


def _is_same(one: Place, other: Place) -> bool:
    if one.identifier == other.identifier or (one.area and one.area == other.area):
        return True
    first, second = one.footprints[0].bounds, other.footprints[0].bounds
    if one.area or other.area or abs(first.south - second.south) > 1:
        return False
    if one.feature_type == other.feature_type and not one.is_settlement:
        return one.name == other.name and relates(one.regions, Relation.OVERLAPS, second)
    return (
        _is_town(one)
        and _is_town(other)
        and _are_namesakes(name_key(one.name), name_key(other.name))
        and relates([widened(first, _SAME_PLACE_KM)], Relation.OVERLAPS, second)
    )


def _is_town(place: Place) -> bool:
    return (
        place.is_settlement
        or "administrative areas" in entries.lineage(place.feature_type)
        or not place.feature_type
    )


def _are_namesakes(one: str, other: str) -> bool:
    """As "Springfield" and "City of Springfield" are. "Springfield Gardens" is another place."""
    shorter, longer = sorted((one, other), key=len)
    return longer in (shorter, f"{shorter}city", f"{shorter}censusdesignatedplace") or longer.endswith(
        f"of{shorter}"
    )


def _merged(known: Place, other: Place) -> Place:
    """The likelier one, with what the other knows better."""
    if other.has_extent and not known.has_extent:
        return replace(other, population=max(known.population, other.population))
    if (
        len(other.parent_names) > len(known.parent_names)
        and other.name == known.name
        and not known.has_extent
    ):
        return replace(other, population=max(known.population, other.population))
    return known
