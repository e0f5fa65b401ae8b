"""The eight operations of Search, Result Access and Source Metadata."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from core.access import Caller, Service
from core.collection import About, Collection
from core.errors import AccessDenied
from core.items import Item
from core.library import Library
from core.remote.collection import learn_buckets
from core.results import ResultSet
from crosswalks.xmltools import Element, local_name
from protocols.sdlip import replies, requests
from protocols.sdlip.documents import views_of
from protocols.sdlip.errors import Code, SdlipError
from protocols.sdlip.searching import search_for
from protocols.sdlip.sessions import Sessions, wait_at_most
from protocols.via import read_via

# How long hits that are ready wait for the other subcollections, so that most replies have their total.
_PATIENCE_SECONDS = 0.5
_POLL_SECONDS = 0.02
_NOT_IN_THE_CORE = ("removeDocs", "setSessionInfo", "addDocs", "raiseException", "query-schema-discovery")


class Reply(NamedTuple):
    document: bytes
    status: int = 207


class Operations:
    """As one request's caller may use them."""

    def __init__(self, library: Library, caller: Caller, address: str, via: Iterable[str]) -> None:
        self._library, self._caller, self._address, self._via = library, caller, address, via
        self._sessions = Sessions(library, caller)

    async def perform(self, request: Element) -> Reply:
        name = local_name(request)
        if name in _NOT_IN_THE_CORE:
            raise SdlipError(Code.NOT_IMPLEMENTED, f"{name} is not implemented")
        if name not in _OPERATIONS:
            raise SdlipError(
                Code.INVALID_REQUEST, f"<{name}> is no operation; these are: {', '.join(_OPERATIONS)}"
            )
        return await _OPERATIONS[name](self, request)

    async def search(self, request: Element) -> Reply:
        library, caller = self._library, self._caller
        wanted, via = requests.read_search(request), read_via(self._via, library.id)
        earlier = [await self._sessions.filled(sid, None) for sid in wanted.result_sets]
        search = replace(await search_for(library, caller, wanted, earlier), via=via)
        seconds = self._sessions.grantable(wanted.state_seconds)
        results = await library.start_search(caller, search)
        try:
            # Only a client that can come back for the rest is answered in part. Merging needs every part.
            if seconds and wanted.from_toolkit and wanted.count is not None and not search.merge_duplicates:
                await _first_hits(results, wanted.count)
            else:
                await results.wait()
            results.raise_if_all_failed()
            asked = results.size if wanted.count is None else wanted.count
            count = min(asked, results.size, library.limits.page_records)
            cut_short = count < min(asked, results.size)
            items = await library.read(caller, results, 0, count, views_of(wanted.properties))
            sid = await self._sessions.open(results, seconds) if seconds else 0
        except BaseException:
            results.cancel()
            raise
        notes = [f"{name} was not searched: {error}" for name, error in results.failures.items()]
        if results.is_lower_bound:
            notes.append(f"There are at least {results.size} hits.")
        if cut_short:
            notes.append(f"Only the first {count} hits are listed (limits.page_records).")
        # The draft of 1999, which the toolkits follow, says so in the status, and RFC 5323 in the body.
        status = 507 if cut_short and wanted.from_toolkit else 207
        cut_short_at = self._address if cut_short and not wanted.from_toolkit else ""
        summary = replies.search_summary(results, sid, seconds)
        parts = (summary, items, wanted.properties, notes, cut_short_at)
        return Reply(await asyncio.to_thread(replies.search_reply, *parts), status)

    async def get_session_info(self, request: Element) -> Reply:
        session = await self._sessions.get(requests.server_sid(request))
        session.results.raise_if_all_failed()
        return Reply(replies.session_info(session.seconds_left, session.results))

    async def get_docs(self, request: Element) -> Reply:
        sid, ranges = requests.server_sid(request), requests.selection(request)
        wanted, most = requests.properties(request), self._library.limits.page_records
        ends = [end for _, end in ranges if end is not None]
        needed = max(ends) if len(ends) == len(ranges) else None
        results = await self._sessions.filled(sid, needed, requests.request_id(request))
        results.raise_if_all_failed()
        positions = _positions(ranges, results.size, most + 1)
        items: dict[int, Item] = {}
        for _, numbered in groupby(enumerate(positions[:most]), lambda each: each[1] - each[0]):
            run = [position for _, position in numbered]
            read = await self._library.read(self._caller, results, run[0], len(run), views_of(wanted))
            items.update(zip(run, read, strict=False))
        document = await asyncio.to_thread(replies.search_result, items, wanted)
        return Reply(document, 507 if len(positions) > most else 207)

    async def extend_state_timeout(self, request: Element) -> Reply:
        added = await self._sessions.extend(requests.server_sid(request), requests.state_seconds(request))
        return Reply(replies.session_info(added))

    async def cancel_request(self, request: Element) -> Reply:
        sid, request_id = requests.server_sid(request), requests.request_id(request)
        await (self._sessions.cancel_request(sid, request_id) if request_id else self._sessions.close(sid))
        return Reply(b"")

    async def get_interface(self, request: Element) -> Reply:
        # Berkeley's client has another name for both the call and its answer.
        is_berkeley = local_name(request) == "getVersion"
        return Reply(replies.interfaces("SDLIPVersion" if is_berkeley else "SDLIPInterface"))

    async def get_subcollection_info(self, request: Element) -> Reply:
        defaults = await self._library.resolve(self._caller, (), Service.SEARCH)
        listed = await self._library.collections(self._caller)
        return Reply(replies.subcollection_info([await self._described(c, c in defaults) for c in listed]))

    async def get_property_info(self, request: Element) -> Reply:
        name = requests.subcollection(requests.parameter(request, "subcolName"))
        collections = await self._library.resolve(self._caller, [name], Service.DESCRIBE)
        await learn_buckets(collections)
        buckets = {bucket: kind for each in collections for bucket, kind in each.buckets.items()}
        return Reply(await asyncio.to_thread(replies.property_info, buckets))

    async def _described(self, collection: Collection, is_default: bool) -> replies.Subcollection:
        name = collection.name
        try:
            statistics = await self._library.statistics(self._caller, name)
        except AccessDenied:
            return replies.Subcollection(name, is_default, About(), None)
        items = statistics.items if statistics else None
        return replies.Subcollection(name, is_default, self._library.about(name), items)


async def _first_hits(results: ResultSet, count: int) -> None:
    await wait_at_most(results, _PATIENCE_SECONDS)
    while results.completed is None and count and not results.size:
        await wait_at_most(results, _POLL_SECONDS)


def _positions(ranges: Iterable[tuple[int, int | None]], size: int, most: int) -> list[int]:
    """In ascending order, and each once. Those past the end of the set are left out."""
    positions: list[int] = []
    for start, end in sorted(ranges, key=lambda each: each[0]):
        first = max(start, positions[-1] + 1) if positions else start
        positions += range(first, size if end is None else min(end, size))[: most - len(positions)]
    return positions


_OPERATIONS: dict[str, Callable[[Operations, Element], Awaitable[Reply]]] = {
    "searchrequest": Operations.search,
    "getSessionInfo": Operations.get_session_info,
    "getDocs": Operations.get_docs,
    "extendStateTimeout": Operations.extend_state_timeout,
    "cancelRequest": Operations.cancel_request,
    "getInterface": Operations.get_interface,
    "getVersion": Operations.get_interface,
    "getSubcollectionInfo": Operations.get_subcollection_info,
    "getPropertyInfo": Operations.get_property_info,
}
