"""The collection `gazetteer`, as far as one caller may see it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from core import query as tree
from core.access import Caller, Service, View
from core.buckets import Bucket
from core.collection import Collection
from core.errors import AccessDenied, UnknownItem
from core.gazetteer import entries
from core.gazetteer.places import Place
from core.items import GAZETTEER, Item
from core.ranking import RELEVANCE
from core.search import Search
from core.values import Role

if TYPE_CHECKING:
    # A worker process that only maps records has no use for it.
    from core.library import Library

# Up to this many entries of one name are all read. Beyond it, those of the higher ranks are.
_MOST_READ = 40


async def gazetteer_for(library: "Library", caller: Caller, service: Service) -> Collection | None:
    """A hidden collection and a missing one give the same answer, by the same path."""
    allowed = await library.collections(caller, service)
    return next((each for each in allowed if each.name.lower() == GAZETTEER), None)


def is_part_of(places: Sequence[Place]) -> tree.Query:
    codes = dict.fromkeys(code for place in places for code in (place.local_id, place.area) if code)
    return tree.any_of(
        tree.RelationalConstraint(bucket=Bucket.RELATIONS, relation=entries.PART_OF, target=f":{code}")
        for code in codes
    )


def has_area_code(code: str) -> tree.Query:
    return tree.IdentifierConstraint(bucket=Bucket.IDENTIFIERS, identifier=code, namespace=entries.AREA)


class Loaded:
    def __init__(self, library: "Library", caller: Caller, collection: Collection) -> None:
        self._library = library
        self._caller = caller
        self._collection = collection
        # One that `load` did not fill, such as a database, has titles only.
        self._has_keys = entries.NAME_KEYS in collection.buckets

    @classmethod
    async def open(cls, library: "Library", caller: Caller) -> "Loaded | None":
        """None unless there is one that the caller may search and read."""
        collection = await gazetteer_for(library, caller, Service.SEARCH)
        if collection and library.is_guarded:
            try:
                await library.require(caller, Service.READ, collection.name, (View.BUCKET,))
            except AccessDenied:
                return None
        return cls(library, caller, collection) if collection else None

    async def item(self, local_id: str) -> Item | None:
        """By its identifier, or by the code of its area."""
        try:
            return await self._library.item(self._caller, f"{GAZETTEER}:{local_id}", (View.BUCKET,))
        except UnknownItem:
            if not local_id[:2].isupper():
                return None
        return next(iter((await self._read(has_area_code(local_id), 1))[1]), None)

    async def named(self, name: str, key: str, within: Sequence[Place] = ()) -> list[Place]:
        """At least the likeliest of those in any of the places. There may be others among them."""
        wanted = self._has_name(name, key)
        total, found = await self._read(wanted, _MOST_READ, whole_only=self._has_keys)
        if total <= _MOST_READ:
            return _places(found)
        if not within:
            return await self._likeliest(wanted, key)
        named_inside = (
            tree.TextConstraint(
                bucket=Bucket.ASSIGNED_TERMS,
                roles=frozenset({Role.PLACE}),
                text=place.name,
                operator=tree.TextOperator.PHRASE,
                at_start=True,
                at_end=True,
            )
            for place in within
        )
        by_parent = tree.any_of((is_part_of(within), *named_inside))
        if places := await self._likeliest(wanted, key, by_parent):
            return places
        return await self._likeliest(wanted, key, tree.any_of(place.constraint() for place in within))

    async def beginning(self, prefix: str, key: str, rank: str, most: int) -> list[Place]:
        if self._has_keys:
            wanted: tree.Query = tree.IdentifierConstraint(
                bucket=entries.NAME_KEYS, identifier=key, namespace=rank, truncated=True
            )
        elif rank == next(iter(entries.RANKS)):
            wanted = tree.TextConstraint(
                bucket=Bucket.TITLES,
                text=prefix,
                operator=tree.TextOperator.PHRASE,
                truncation=tree.Truncation.RIGHT,
                at_start=True,
            )
        else:
            return []
        return _places((await self._read(wanted, most))[1])

    def _has_name(self, name: str, key: str) -> tree.Query:
        if self._has_keys:
            return tree.IdentifierConstraint(bucket=entries.NAME_KEYS, identifier=key)
        return tree.TextConstraint(
            bucket=Bucket.TITLES, text=name, operator=tree.TextOperator.PHRASE, at_start=True, at_end=True
        )

    async def _likeliest(self, wanted: tree.Query, key: str, *also: tree.Query) -> list[Place]:
        if also or not self._has_keys:
            total, found = await self._read(
                tree.all_of((wanted, *also)), _MOST_READ, whole_only=self._has_keys
            )
            if total <= _MOST_READ or not self._has_keys:
                return _places(found)
        found = []
        for rank in entries.RANKS:
            ranked = tree.IdentifierConstraint(bucket=entries.NAME_KEYS, identifier=key, namespace=rank)
            found += (await self._read(tree.all_of((ranked, *also)), _MOST_READ // 2))[1]
            if len(found) >= _MOST_READ // 2:
                break
        return _places(found)

    async def _read(
        self, query: tree.Query, most: int, *, whole_only: bool = False
    ) -> tuple[int, list[Item]]:
        library, caller = self._library, self._caller
        results = await library.search(caller, Search(query, (GAZETTEER,), ranker=RELEVANCE))
        if not results.total or (whole_only and results.total > most):
            return results.total, []
        most = min(most, library.limits.page_records)
        return results.total, await library.read(caller, results, 0, most, (View.BUCKET,))


def _places(items: Sequence[Item]) -> list[Place]:
    """One without a footprint is no place to search in."""
    return [place for place in (Place.of(item) for item in items if not item.deleted) if place.footprints]
