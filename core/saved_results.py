"""Result sets that users save by name. They last until they are deleted."""

import asyncio
import time
import unicodedata
from typing import TYPE_CHECKING

import msgspec
from msgspec import Struct

from core.access import Caller, Service
from core.errors import AccessDenied, BadValue, UnknownResultSet, suggestion
from core.results import ResultSet
from core.stored_results import (
    Keeper,
    Listing,
    RestoredResults,
    Summary,
    listing_of,
    require_searchable,
    summary_of,
)

if TYPE_CHECKING:
    from core.library import Library

# Three documents, so that a list of names reads neither queries nor hits.
_ENTRIES, _SUMMARIES, _LISTINGS = "saved-result", "saved-result-summary", "saved-result-hits"
_LONGEST_NAME = 200


class SavedResult(Struct, frozen=True):
    name: str
    # In seconds since 1970.
    saved: float
    size: int


async def personal_user(library: "Library", caller: Caller) -> str:
    """The proved name of a caller who may keep things in the library."""
    await library.require(caller, Service.PERSONAL)
    if not (user := await library.user(caller)):
        raise AccessDenied("log in to keep collections and result sets of your own")
    return user


class SavedResults:
    def __init__(self, library: "Library") -> None:
        self._library = library
        self._registry = library.registry

    async def listed(self, caller: Caller) -> list[SavedResult]:
        """In order of name."""
        entries = await asyncio.to_thread(self._registry.entries, _ENTRIES, await self._prefix(caller))
        return [msgspec.msgpack.decode(each, type=SavedResult) for each in entries.values()]

    async def save(
        self, caller: Caller, name: str, results: ResultSet, *, replace: bool = False
    ) -> SavedResult:
        """Waits for the search to finish."""
        limits, prefix, name = self._library.limits, await self._prefix(caller), _checked(name)
        key = prefix + name.casefold()
        others = await asyncio.to_thread(self._registry.keys, _ENTRIES, prefix)
        if key in others and not replace:
            raise BadValue(f"you have a saved result set {name!r} already; delete or replace it", name)
        limits.check("saved_results", len({key, *others}), "the number of your saved result sets")
        await results.wait()
        results.raise_if_all_failed()
        await require_searchable(self._library, caller, summary_of(results))
        limits.check("kept_hits", results.size, "the size of the result set")
        listing = await listing_of(self._library, results, limits.page_records)
        entry, summary = SavedResult(name, time.time(), results.size), summary_of(results)

        def write() -> None:
            self._registry.put(_LISTINGS, key, listing.packed())
            self._registry.put(_SUMMARIES, key, msgspec.msgpack.encode(summary))
            self._registry.put(_ENTRIES, key, msgspec.msgpack.encode(entry))

        await asyncio.to_thread(write)
        return entry

    async def open(self, caller: Caller, name: str) -> ResultSet:
        """The hits that were saved, in their order, with each local item as it is now."""
        key = await self._prefix(caller) + _checked(name).casefold()
        stored = await asyncio.to_thread(self._registry.get, _SUMMARIES, key)
        packed = await asyncio.to_thread(self._registry.get, _LISTINGS, key)
        if stored is None or packed is None:
            raise await self._unknown(caller, name)
        summary, listing = msgspec.msgpack.decode(stored, type=Summary), Listing.unpacked(packed)
        await require_searchable(self._library, caller, summary)
        keeper = Keeper(lambda: summary, lambda: asyncio.sleep(0), lambda: asyncio.sleep(0, listing))
        return RestoredResults(self._library, caller, keeper)

    async def delete(self, caller: Caller, name: str) -> None:
        key = await self._prefix(caller) + _checked(name).casefold()
        kinds = (_LISTINGS, _SUMMARIES, _ENTRIES)
        found = await asyncio.to_thread(lambda: [self._registry.delete(kind, key) for kind in kinds])
        if not any(found):
            raise await self._unknown(caller, name)

    async def _prefix(self, caller: Caller) -> str:
        user = await personal_user(self._library, caller)
        return user.encode(errors="surrogatepass").hex() + "/"

    async def _unknown(self, caller: Caller, name: str) -> UnknownResultSet:
        hint = suggestion(name, (each.name for each in await self.listed(caller)))
        return UnknownResultSet(f"you have no saved result set {name!r}{hint}", name)


def _checked(written: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", written).split())
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise BadValue(f"the name of a saved result set is 1 to {_LONGEST_NAME} printable characters")
    return name
