"""A collection of another ADL server as a target: a gateway like this one, or the middleware of 2004."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from urllib.parse import urlencode

from lxml import etree

from core import query as tree
from core.buckets import CORE_TYPES, Bucket, BucketType
from core.collection import About
from core.errors import GatewayError, Unavailable, UnsupportedQuery
from core.items import Item
from core.ranking import DEFAULT
from core.remote.target import Cursor
from core.search import Search
from crosswalks.arrivals import Arrival
from crosswalks.reported_items import ReportedItems
from crosswalks.xmltools import Element, child, child_text, serialise, text_of
from protocols.adl import originals, peer_reports
from protocols.adl.query_writer import write_search
from protocols.http_client import HttpClient
from protocols.learning_target import LearningTarget
from protocols.partings import Partings
from protocols.via import HEADER, item_via, via_header

_POLL_SECONDS = 0.1
_BUCKETS_OF_2004 = {name: kind for name, kind in CORE_TYPES.items() if name != Bucket.FEATURE_TYPES}
_VIEWS = ("adl:bucket", "adl:browse", "adl:access")
_BAD_REQUEST, _DENIED, _UNSUPPORTED = 400, (401, 403), 501
_NOT_OFFERED = (*_DENIED, 404)


class Refusal(Unavailable):
    """An answer with an HTTP status of failure."""

    def __init__(self, status: int, said: str) -> None:
        super().__init__(f"it answers HTTP {status}{': ' if said else ''}{said}")
        self.status = status

    def of_a_query(self) -> GatewayError:
        """A refused query says nothing against the peer's health."""
        return UnsupportedQuery(str(self)) if self.status in (_BAD_REQUEST, _UNSUPPORTED) else self


class MissingCollection(Unavailable):
    """The peer answers, but does not list the collection to us."""


class Services:
    """Those under one base address."""

    def __init__(self, base_url: str, http: HttpClient, library_id: str) -> None:
        self._base_url = base_url.rstrip("/") + "/"
        self._http, self._library_id = http, library_id

    async def call(self, name: str, parameters: Mapping[str, object], via: Iterable[str] = ()) -> bytes:
        url, headers = self._base_url + name, via_header(via, self._library_id)
        texts = {key: str(value) for key, value in parameters.items()}
        if name == "query":
            form = "application/x-www-form-urlencoded"
            reply = await self._http.post(url, urlencode(texts).encode(), form, headers)
        else:
            reply = await self._http.get(url, texts, headers)
        if reply.status not in (200, 204):
            is_plain = reply.headers.get("Content-Type", "").startswith("text/plain")
            said = reply.body[:2_000].decode(errors="replace") if is_plain else ""
            raise Refusal(reply.status, peer_reports.brief(said))
        return reply.body

    async def document(
        self, name: str, parameters: Mapping[str, object], *roots: str, via: Iterable[str] = ()
    ) -> Element:
        return await asyncio.to_thread(peer_reports.document, await self.call(name, parameters, via), *roots)

    async def configuration(self) -> peer_reports.Configuration:
        return peer_reports.configuration(await self.document("configuration", {}, "ADL-configuration"))

    async def close(self) -> None:
        await self._http.close()


@dataclass(frozen=True)
class Peer:
    # As the peer spells it.
    collection: str
    rankers: list[str]
    buckets: Mapping[str, BucketType]
    about: About
    is_gateway: bool


class AdlTarget(LearningTarget):
    peer: Peer

    def __init__(self, services: Services, collection: str, items: ReportedItems) -> None:
        super().__init__(items)
        self.services = services
        self._collection = collection

    async def search(self, search: Search) -> Cursor:
        document, is_sorted = self._written(search)
        # In ASCII, since an old servlet container takes a form for Latin-1.
        cursor = _AdlCursor(self, etree.tostring(document).decode(), search.via, self._partings)
        cursor.is_sorted = is_sorted
        status = await cursor.open()
        cursor.total, cursor.is_lower_bound = status.hits, status.is_lower_bound
        return cursor

    async def item(self, local_id: str) -> Item | None:
        identifier, reports = f"{self.peer.collection}:{local_id}", etree.Element("ADL-result")
        try:
            # This comes first, as it is the one that notices a loop.
            sources = await self.originals({"item": identifier}, item_via.get())
            for view in _VIEWS:
                try:
                    reports.append(await self.services.document("metadata", {"view": view, "id": identifier}))
                except Refusal:
                    if not len(reports):
                        raise
        except Refusal as error:
            if error.status in (_BAD_REQUEST, 404) and HEADER not in str(error):
                return None
            raise error.of_a_query() from None
        [found] = await self.items([reports], sources)
        if isinstance(found, GatewayError):
            raise found
        return found

    async def close(self) -> None:
        await self._partings.finish()
        await self.services.close()

    async def originals(self, which: Mapping[str, object], via: Iterable[str] = ()) -> dict[str, Arrival]:
        """There are none from a peer that lacks the service, or keeps its full records from us."""
        try:
            body = await self.services.call("originals", which, via)
        except Refusal as error:
            # A gateway that will not describe the collection to us passes for an old server.
            if error.status not in _NOT_OFFERED and (self.peer.is_gateway or HEADER in str(error)):
                raise
            return {}
        if originals.ROOT.encode() not in body[:200]:
            return {}
        return originals.read_originals(await asyncio.to_thread(peer_reports.document, body))

    async def items(
        self, results: Sequence[Element], sources: Mapping[str, Arrival]
    ) -> list[Item | GatewayError]:
        return await asyncio.to_thread(lambda: [self._item(each, sources) for each in results])

    def _item(self, result: Element, sources: Mapping[str, Arrival]) -> Item | GatewayError:
        report = child(result, "ADL-bucket-report")
        if report is None:
            return Unavailable("the record has been deleted, or has no bucket report")
        identifier = child_text(result, "identifier") or child_text(report, "identifier")
        links = peer_reports.links(child(result, "ADL-browse-report"), child(result, "ADL-access-report"))
        local_id = identifier.partition(":")[2] or identifier
        return self._items.item(local_id, serialise(report), links, sources.get(identifier))

    def _written(self, search: Search) -> tuple[Element, bool]:
        peer = self.peer
        write = partial(write_search, four_digit_years=not peer.is_gateway)
        whole = replace(search, query=_without_ids(search.query), collections=(peer.collection,))
        document, is_sorted = write(replace(whole, sort=(), ranker=DEFAULT)), False
        if any(text_of(each) not in peer.buckets for each in document.iter("bucket")):
            raise UnsupportedQuery("the peer's collection lacks a bucket of this query")
        if search.sort or search.ranker != DEFAULT:
            with suppress(UnsupportedQuery):
                if child_text(ranked := write(whole), "ranking-method") in peer.rankers:
                    # Only of a gateway do we know what a ranker's name means.
                    document, is_sorted = ranked, peer.is_gateway and bool(search.sort)
        return document, is_sorted

    async def _learn(self) -> Mapping[str, BucketType]:
        offered = await self.services.configuration()
        wanted = self._collection.lower()
        name = next((each for each in offered.collections if each.lower() == wanted), None)
        if name is None:
            raise MissingCollection(f"the peer offers no collection {self._collection!r}")
        try:
            body = await self.services.call("collection", {"collection": name, "statistics": "false"})
        except Refusal as error:
            if error.status > _UNSUPPORTED:
                raise
            body = b""
        try:
            report = peer_reports.document(body)
        except Unavailable:
            report = etree.Element("none")
        buckets = peer_reports.buckets(report)
        about = peer_reports.about(report)
        self.peer = Peer(name, offered.rankers, buckets or _BUCKETS_OF_2004, about, is_gateway=bool(buckets))
        self.takes_rankers = self.peer.is_gateway
        return self.peer.buckets


def _without_ids(query: tree.Query) -> tree.Query:
    """A search for an identifier also names the item of that id. ADL can only look among identifiers."""
    match query:
        case tree.And(operands):
            return tree.And(tuple(map(_without_ids, operands)))
        case tree.AndNot(wanted, unwanted):
            return tree.AndNot(_without_ids(wanted), _without_ids(unwanted))
        case tree.Or(operands) if any(isinstance(each, tree.IdentifierConstraint) for each in operands):
            as_identifier = partial(tree.IdentifierConstraint, bucket=Bucket.IDENTIFIERS)
            parts = (
                as_identifier(identifier=each.id) if isinstance(each, tree.HasId) else _without_ids(each)
                for each in operands
            )
            return tree.any_of(dict.fromkeys(parts))
        case tree.Or(operands):
            return tree.Or(tuple(map(_without_ids, operands)))
    return query


class _AdlCursor(Cursor):
    def __init__(self, target: AdlTarget, query: str, via: tuple[str, ...], partings: Partings) -> None:
        self._target, self._services, self._partings = target, target.services, partings
        self._query, self._via = query, via
        self._key = 0
        self._views: Sequence[str] = _VIEWS
        self._has_originals = target.peer.is_gateway
        self._most: int | None = None

    async def open(self) -> peer_reports.Status:
        # Shielded, since only the answer tells which search to cancel.
        submitting = asyncio.create_task(self._submit())
        try:
            await asyncio.shield(submitting)
            return await self._completed()
        except BaseException as error:
            self._partings.start(partial(self._abandon, submitting))
            raise error.of_a_query() if isinstance(error, Refusal) else error from None

    async def records(self, start: int, count: int) -> list[Item | GatewayError]:
        end = min(start + min(count, self._most or count), self.total)
        if start >= end:
            return []
        try:
            return await self._page(start, end)
        except Refusal as error:
            if error.status in _DENIED and len(self._views) > 1:
                self._views = _VIEWS[:1]
            elif error.status != _BAD_REQUEST:
                raise
            elif not await self._is_kept():
                end = min(end, (await self.open()).hits)
                return await self._page(start, end) if start < end else []
            elif end - start > 1:
                # The peer has a smaller limit on a page.
                self._most = (end - start) // 2
            else:
                raise
        return await self.records(start, count)

    async def close(self) -> None:
        key, self._key = self._key, 0
        if key:
            await self._services.call("results", {"id": key, "op": "delete"})

    async def _submit(self) -> None:
        body = await self._services.call("query", {"query": self._query}, self._via)
        self._key = peer_reports.number(body[:100].decode(errors="replace").strip(), "result set's id")
        if not self._key:
            raise Unavailable("it did not start the search")

    async def _completed(self) -> peer_reports.Status:
        while not (status := await self._status("wait")).is_complete:  # noqa: ASYNC110 (it is another server)
            await asyncio.sleep(_POLL_SECONDS)
        if status.exception and not status.hits:
            if self._target.peer.is_gateway:
                # It tells the kind of failure by the status of a reading.
                await self._services.call("results", {"id": self._key, "op": "get", "index": 0})
            raise Unavailable(status.exception)
        return status

    async def _status(self, operation: str) -> peer_reports.Status:
        parameters = {"id": self._key, "op": operation}
        return peer_reports.status(
            await self._services.document("results", parameters, "ADL-result-set-status")
        )

    async def _is_kept(self) -> bool:
        try:
            await self._status("status")
        except Refusal:
            return False
        return True

    async def _page(self, start: int, end: int) -> list[Item | GatewayError]:
        which = {"id": self._key, "from": start, "to": end}
        parameters = {**which, "op": "multiget", "views": ",".join(self._views)}
        listed = await self._services.document("results", parameters, "ADL-result-list")
        results = listed.findall("{*}ADL-result")[: end - start]
        sources = await self._target.originals(which) if results and self._has_originals else {}
        self._has_originals = bool(sources)
        return await self._target.items(results, sources)

    async def _abandon(self, submitting: asyncio.Task[None]) -> None:
        await submitting
        if self._key:
            await self._services.call("cancel", {"id": self._key})
            await self.close()
