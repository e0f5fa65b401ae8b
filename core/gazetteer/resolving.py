"""From what a person typed, or a cataloguer wrote, to places."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

from core.access import Caller
from core.errors import InvalidQuery
from core.gazetteer import entries, names
from core.gazetteer.built_in import built_in
from core.gazetteer.candidates import Candidate, is_of_kind, lies_in, ranked, resolution
from core.gazetteer.loaded import Loaded
from core.gazetteer.names import Reading, name_key, prefix_key
from core.gazetteer.places import Place, Resolution, UnknownPlace
from core.items import GAZETTEER

if TYPE_CHECKING:
    # A worker process that only maps records has no use for it.
    from core.library import Library

_LONGEST_NAME, _MOST_QUALIFIERS = 300, 6
_MOST_CONTAINERS, _MOST_SUGGESTED, _MOST_OFFERED = 5, 100, 3
_LIKENESS = 0.75
# A suggestion shows its first name, so one that is found by another name looks out of place.
_LESS_BY_UNSEEN_NAME = 2.0


async def resolve_place(library: "Library", caller: Caller, name: str) -> Resolution:
    """The likeliest place of that name or identifier, and the others. Raises `UnknownPlace`."""
    return await (await Gazetteer.open(library, caller)).resolve(name)


async def suggest_places(library: "Library", caller: Caller, prefix: str, limit: int = 10) -> list[Place]:
    """For type-ahead: at most a hundred places with a name that begins so, the likeliest first."""
    return await (await Gazetteer.open(library, caller)).suggest(prefix, min(limit, _MOST_SUGGESTED))


def resolve_built_in(name: str) -> Resolution:
    """For where there is no library to ask, and no event loop."""
    resolving = Gazetteer(None).resolve(name)
    try:
        resolving.send(None)
    except StopIteration as finished:
        resolution: Resolution = finished.value
        return resolution
    raise AssertionError("only a loaded gazetteer is waited for")


class Gazetteer:
    """The built-in places, with the loaded ones if the caller may see them."""

    def __init__(self, loaded: Loaded | None) -> None:
        self._loaded = loaded
        self._built_in = built_in()

    @classmethod
    async def open(cls, library: "Library", caller: Caller) -> "Gazetteer":
        return cls(await Loaded.open(library, caller))

    async def resolve(self, text: str) -> Resolution:
        text = " ".join(text.split())
        if not name_key(text):
            raise InvalidQuery(f"{text[:80]!r} is not the name of a place: it has no letters or digits", text)
        if len(text) > _LONGEST_NAME:
            raise UnknownPlace(text)
        prefix, _, local_id = text.partition(":")
        if prefix.lower() == GAZETTEER:
            if place := await self.identified(local_id):
                return Resolution(place)
            raise UnknownPlace(text)
        if found := await self.find(names.readings(text)):
            return found
        if place := await self.identified(text):
            return Resolution(place)
        if found := await self.find(names.informal(text)):
            return found
        raise UnknownPlace(text, (await self._alike(text))[:_MOST_OFFERED])

    async def find(self, readings: Iterable[Reading]) -> Resolution | None:
        """By the first reading that gives any place."""
        for reading in readings:
            if candidates := await self._candidates(reading):
                return resolution(candidates)
        return None

    async def identified(self, local_id: str) -> Place | None:
        known = self._built_in.identified(local_id)
        if not (known and known.area) and self._loaded and (item := await self._loaded.item(local_id)):
            place = Place.of(item)
            # A state that was loaded as a point still has its built-in extent.
            area = self._built_in.identified(place.area) if not place.has_extent else None
            return area or (place if place.footprints else None)
        return known

    async def suggest(self, prefix: str, limit: int) -> list[Place]:
        head, comma, tail = prefix.lstrip()[:_LONGEST_NAME].replace("(", ",").partition(",")
        if limit <= 0 or not (key := prefix_key(head)):
            return []
        if comma:
            return (await self._qualified(head, tail))[:limit]
        whole = name_key(head)
        exact = await self._named(head, whole, ())
        places = [*exact, *self._built_in.beginning(key, limit)]

        def best() -> list[Candidate]:
            return ranked(places, lambda first: first.startswith(key), _LESS_BY_UNSEEN_NAME)

        found = best()
        for rank, least in entries.RANKS.items() if self._loaded else ():
            assert self._loaded
            if more := await self._loaded.beginning(head, key, rank, 2 * limit):
                places += more
                found = best()
            if len(found) >= limit and found[limit - 1].score >= least:
                break
        # Whoever has typed a whole name must find it, however many greater places begin with it.
        named = [each for each in found if name_key(each.place.name) == whole][: (limit + 1) // 2]
        chosen = {*named, *[each for each in found if each not in named][: limit - len(named)]}
        return [each.place for each in found if each in chosen]

    async def _qualified(self, head: str, tail: str) -> list[Place]:
        """For "Springfield, Oh"."""
        *_, last = tail.split(",")
        key = prefix_key(last)
        around = [*self._built_in.abbreviated(key), *self._built_in.beginning(key, 4 * _MOST_CONTAINERS)]
        areas = [each for each in around if key and each.area][:_MOST_CONTAINERS]
        places = await self._named(head, name_key(head), ())
        if areas:
            places += await self._named(head, name_key(head), areas)
        coded = {each.area for each in self._built_in.abbreviated(key)}
        fitting = (
            place
            for place in places
            if not key
            or coded.intersection(place.parents)
            or any(name_key(parent).startswith(key) for parent in place.parent_names)
        )
        return [each.place for each in ranked(fitting, name_key(head).__eq__)]

    async def _named(self, name: str, key: str, within: Sequence[Place]) -> list[Place]:
        if not key:
            return []
        places = self._built_in.named(key)
        return places + await self._loaded.named(name, key, within) if self._loaded else places

    async def _candidates(self, reading: Reading) -> list[Candidate]:
        if len(reading.within) > _MOST_QUALIFIERS:
            return []
        around: list[Place] = []
        for qualifier in reversed(reading.within):
            if not (around := await self._containers(qualifier, around)):
                return []
        key = name_key(reading.name)
        places = await self._inside(reading.name, around)
        if reading.within and len(name_key(reading.within[-1])) == 2:
            # "Ontario, CA" is in California. "Toronto, CA" is in Canada, for want of another.
            states = [each for each in around if each.area.startswith("US.")]
            places = [each for each in places if any(lies_in(each, state) for state in states)] or places
        if not places and (not reading.within or reading.name.endswith(".")):
            places = self._built_in.abbreviated(key)
        return ranked((each for each in places if is_of_kind(each, reading.kind)), key.__eq__)

    async def _inside(self, name: str, around: Sequence[Place]) -> list[Place]:
        places = await self._named(name, name_key(name), around)
        return [each for each in places if not around or any(lies_in(each, outer) for outer in around)]

    async def _containers(self, qualifier: str, around: Sequence[Place]) -> list[Place]:
        """The places that a qualifier may mean, within those that the next one may."""
        key = name_key(qualifier)
        places = [
            *self._built_in.abbreviated(key),
            *(each for each in self._built_in.named(key) if each.area),
        ]
        places = [each for each in places if not around or any(lies_in(each, outer) for outer in around)]
        if not places or around:
            places += await self._inside(qualifier, around)
            for county in (f"{qualifier} County", f"County {qualifier}"):
                places += await self._inside(county, around)
        if not places and len(either := names.alternatives(qualifier)) in (2, 3):
            return [place for each in either for place in await self._containers(each, around)]
        # "Ohio" after a name is the state, and never the village of that name.
        best = [each.place for each in ranked(places, key.__eq__)]
        areas = [each for each in best if each.area]
        if areas and not around:
            return [each for each in areas if each.area.count(".") < 2] or areas
        return (areas + [each for each in best if not each.area])[:_MOST_CONTAINERS]

    async def _alike(self, text: str) -> list[Place]:
        reading = next(names.readings(text), Reading(text))
        key = name_key(reading.name)
        if not key:
            return []
        around = await self._containers(reading.within[-1], ()) if reading.within else []
        # The name may be right, and the place elsewhere.
        if places := await self._named(reading.name, key, ()):
            return [each.place for each in ranked(places, key.__eq__)]
        near = get_close_matches(
            key, set(self._built_in.keys_beginning(key[:1])), 2 * _MOST_OFFERED, _LIKENESS
        )
        by_key = {each: self._built_in.named(each) for each in near}
        if self._loaded:
            for stem in dict.fromkeys((key[:-1], key[: len(key) * 2 // 3], key[: len(key) // 2])):
                for rank in entries.RANKS if len(stem) > 2 else ():
                    for place in await self._loaded.beginning(stem, stem, rank, 20):
                        by_key.setdefault(name_key(place.name), []).append(place)
        closest = get_close_matches(key, by_key, 2 * _MOST_OFFERED, _LIKENESS)
        places = [each.place for close in closest for each in ranked(by_key[close], close.__eq__)]
        # A suggestion shows its first name: Köln is no answer to "Calfornia", though it is Colonia too.
        places = [each for each in places if name_key(each.name) in closest] or places
        # "Korea" and "Newfoundland" begin the names of areas.
        places[:0] = [each for each in self._built_in.beginning(key, _MOST_OFFERED) if each.area]
        places = list({each.identifier: each for each in places}.values())
        return sorted(places, key=lambda each: not any(lies_in(each, outer) for outer in around))
