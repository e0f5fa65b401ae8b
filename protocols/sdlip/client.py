"""An SDLIP server as a target. It learns what to send from Source Metadata."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from urllib.parse import urljoin

from lxml import etree

from core import query as tree
from core.buckets import CORE_TYPES, BucketType
from core.errors import GatewayError, Unavailable, UnsupportedQuery
from core.items import Item
from core.ranking import DEFAULT
from core.remote.target import Cursor
from core.search import Search
from crosswalks.reported_items import ReportedItems
from crosswalks.xmltools import Element, add, child_text, serialise, text_of
from protocols.adl.query_writer import write_search
from protocols.http_client import HttpClient
from protocols.learning_target import LearningTarget
from protocols.sdlip import answers
from protocols.sdlip.answers import Doc, Offered, Refusal
from protocols.sdlip.basicsearch_writer import BasicsearchWriter, Dialect
from protocols.sdlip.errors import Code
from protocols.sdlip.names import DUBLIN_CORE, NOT_YET_KNOWN, PREFIXES, D, G, S
from protocols.sdlip.properties import PROPERTIES
from protocols.via import item_via, via_header

_FIRST_PAGE = 10
_STATE_SECONDS = 600
_POLL_SECONDS = 0.1
_MOST_HOPS = 3
_MOST_DESCRIBED = 20
# The fullest first. A gateway may let us see only some of its reports.
_FROM_A_GATEWAY = (("adl_buckets", "browse", "access", "original"), ("adl_buckets",))
_ASSUMED_TAGS = {name: f"{{{DUBLIN_CORE}}}{name.title()}" for name, p in PROPERTIES.items() if p.listed}


@dataclass(frozen=True)
class Abilities:
    offered: list[Offered]
    # Those that are searched. Empty if the target does not say which it takes by default.
    subcollections: tuple[str, ...]
    languages: frozenset[str]
    keeps_state: bool
    writer: BasicsearchWriter
    # Those that an ADL-query may name.
    buckets: dict[str, BucketType]

    @property
    def is_gateway(self) -> bool:
        return self.writer.dialect is Dialect.GATEWAY


class SdlipTarget(LearningTarget):
    """Where a total cannot be known, up to `most_counted` hits are fetched to count them."""

    abilities: Abilities

    def __init__(
        self,
        url: str,
        subcollection: str,
        http: HttpClient,
        items: ReportedItems,
        library_id: str,
        most_counted: int,
    ) -> None:
        super().__init__(items)
        self.most_counted = most_counted
        self._url, self._subcollection, self._library_id = url, subcollection, library_id
        self._http = http

    async def search(self, search: Search) -> Cursor:
        cursor = _SdlipCursor(self, search)
        cursor.is_sorted = self._written(search)[1]
        try:
            await cursor.start()
        except BaseException as error:
            self._partings.start(cursor.close)
            raise error.typed() if isinstance(error, Refusal) else error from None
        return cursor

    async def item(self, local_id: str) -> Item | None:
        if not self.can_answer(tree.HasId(local_id)):
            return None
        cursor = await self.search(Search(tree.HasId(local_id), via=item_via.get()))
        try:
            found = await cursor.records(0, _FIRST_PAGE)
        finally:
            self._partings.start(cursor.close)
        return next((each for each in found if isinstance(each, Item) and each.local_id == local_id), None)

    async def close(self) -> None:
        await self._partings.finish()
        await self._http.close()

    async def call(self, operation: str, properties: Sequence[str] = (), **parameters: object) -> Element:
        """Any operation but the search."""
        request = _request(S + operation)
        for name, value in parameters.items():
            if name == "docSelection" and properties:
                _add_properties(request, f"{S}propList", properties)
            add(request, S + name, value)
        return (await self._exchange(request, ()))[1]

    async def ask(self, search: Search, count: int, properties: Sequence[str]) -> tuple[Element, bool]:
        """The reply to a search, and whether its status says that it was cut short."""
        query, _ = self._written(search)
        request, abilities = _request(f"{D}searchrequest"), self.abilities
        if query.tag == f"{D}basicsearch":
            request.append(holder := query)
            if properties:
                query[0].clear()
                _add_properties(query[0], f"{D}prop", properties)
            add(add(holder, f"{D}limit"), f"{D}nresults", count)
        else:
            holder = add(request, f"{S}SearchRequest")
            subcols = add(holder, f"{S}subcols")
            for name in abilities.subcollections:
                add(subcols, f"{S}subcolName", name)
            add(holder, f"{S}numDocs", count)
            if properties:
                _add_properties(holder, f"{S}propList", properties)
            add(holder, f"{S}query").append(query)
        if abilities.writer.dialect is not Dialect.WEBDAV:
            add(holder, f"{S}clientSID", 0)
            add(holder, f"{S}stateTimeoutReq", _STATE_SECONDS if abilities.keeps_state else 0)
        status, root = await self._exchange(request, search.via)
        return root, status == 507

    async def items(self, docs: Sequence[Doc]) -> list[Item | GatewayError]:
        if self.abilities.is_gateway:
            return await asyncio.to_thread(lambda: [self._gateway_item(each) for each in docs])
        written = answers.as_sent if self._items.own_mapping else answers.dublin_core
        return await self._items.arrivals.page([written(each) for each in docs])

    def _gateway_item(self, doc: Doc) -> Item | GatewayError:
        report = next((r for each in answers.gateway_property(doc, "adl_buckets") for r in each), None)
        if report is None:
            return Unavailable("the record has been deleted, or cannot be reported")
        local_id = child_text(report, "identifier").removeprefix(self.abilities.writer.id_prefix)
        return self._items.item(local_id, serialise(report), answers.links(doc), answers.original(doc))

    def _written(self, search: Search) -> tuple[Element, bool]:
        abilities = self.abilities
        ranker = search.ranker if abilities.is_gateway else DEFAULT
        whole = replace(search, collections=abilities.subcollections, ranker=ranker)
        forms = [whole] * abilities.is_gateway + [replace(whole, sort=(), ranker=DEFAULT)]
        for form, write in product(forms, (self._adl_query, self._basicsearch)):
            with suppress(UnsupportedQuery):
                return write(form), bool(form.sort)
        raise UnsupportedQuery("none of the target's query languages can express this query")

    def _adl_query(self, search: Search) -> Element:
        abilities = self.abilities
        if "adl-query" not in abilities.languages:
            raise UnsupportedQuery("the target does not read ADL-query")
        written = write_search(search, four_digit_years=not abilities.is_gateway)
        if any(text_of(each) not in abilities.buckets for each in written.iter("bucket")):
            raise UnsupportedQuery("the target lacks a bucket of this query")
        return written

    def _basicsearch(self, search: Search) -> Element:
        writer = self.abilities.writer
        if "basicsearch" not in self.abilities.languages:
            raise UnsupportedQuery("the target does not read DAV:basicsearch")
        root = _request(f"{D}basicsearch")
        add(add(root, f"{D}select"), f"{D}allprop")
        if hrefs := search.collections or ((self._url,) if writer.dialect is Dialect.WEBDAV else ()):
            source = add(root, f"{D}from")
            for href in hrefs:
                scope = add(source, f"{D}scope")
                add(scope, f"{D}href", href)
                add(scope, f"{D}depth", "infinity")
        if search.query != tree.Everything() or writer.dialect is Dialect.SDLIP:
            add(root, f"{D}where").append(writer.condition(search.query))
        if search.sort:
            root.append(writer.order(search.sort))
        return root

    async def _learn(self) -> dict[str, BucketType]:
        interfaces = await self._optional("getInterface")
        if interfaces is None:
            interfaces = await self._optional("getVersion")
        info = await self._optional("getSubcollectionInfo")
        offered = [] if info is None else answers.subcollections(info)
        chosen = self._chosen(offered)
        names = tuple(each.name for each in chosen) or tuple(filter(None, [self._subcollection]))
        spoken = [each.languages or frozenset(["basicsearch"]) for each in chosen or offered]
        languages = frozenset.intersection(*spoken) if spoken else frozenset(["basicsearch"])
        if languages.isdisjoint(("basicsearch", "adl-query")):
            listed = ", ".join(sorted(languages))[:200]
            raise UnsupportedQuery(f"it reads neither DAV:basicsearch nor ADL-query, only: {listed}")
        tags: dict[str, str] = {}
        buckets: dict[str, BucketType] = {}
        for name in names[:_MOST_DESCRIBED] if offered else ():
            if (properties := await self._optional("getPropertyInfo", subcolName=name)) is not None:
                tags |= answers.searchable_tags(properties)
                buckets |= answers.buckets(properties)
        is_sdlip = interfaces is not None or info is not None
        dialect = Dialect.GATEWAY if buckets else Dialect.SDLIP if is_sdlip else Dialect.WEBDAV
        prefix = f"{names[0]}:" if self._subcollection else ""
        self.abilities = Abilities(
            offered,
            names,
            languages,
            interfaces is not None and answers.has_result_access(interfaces),
            BasicsearchWriter(dialect, tags or _ASSUMED_TAGS, prefix),
            buckets or CORE_TYPES,
        )
        self.takes_rankers = self.abilities.is_gateway
        return self.abilities.buckets

    def _chosen(self, offered: list[Offered]) -> list[Offered]:
        if not (self._subcollection and offered):
            return [each for each in offered if each.is_default] or offered[:1]
        named = [each for each in offered if each.name.lower() == self._subcollection.lower()]
        if not named:
            raise Unavailable(f"it offers no subcollection {self._subcollection!r}")
        return named[:1]

    async def _optional(self, operation: str, **parameters: str) -> Element | None:
        """None if the target does not have the operation. A passing failure must not be taken for that."""
        try:
            return await self.call(operation, (), **parameters)
        except Refusal as error:
            is_passing = error.code in (Code.SERVER_ERROR, Code.SERVICE_UNAVAILABLE) or error.status > 501
            if is_passing or error.status in (401, 403, 404, 429):
                raise Unavailable(str(error)) from None
            return None

    async def _exchange(self, request: Element, via: Sequence[str]) -> tuple[int, Element]:
        # In ASCII, since the toolkit's server counts the body's length in characters.
        body, url = etree.tostring(request, encoding="us-ascii", xml_declaration=False), self._url
        headers = {"Content-Type": "text/xml", **via_header(via, self._library_id)}
        for _ in range(_MOST_HOPS + 1):
            reply = await self._http.request("SEARCH", url, body=body, headers=headers)
            if request.tag == f"{S}cancelRequest" and not reply.body.strip():
                return reply.status, request
            if reply.status != 400 or not (arbiter := answers.arbiter(reply.body)):
                read = (reply.status, reply.body, reply.charset)
                return reply.status, await asyncio.to_thread(answers.read_answer, *read)
            url = urljoin(url, arbiter)
            # Credentials go with every request of this client, so it stays with its own server.
            if not url.startswith(urljoin(self._url, "/")):
                raise Unavailable(f"it redirects to {url[:200]!r}; if that is right, give that address")
        raise Unavailable(f"it redirects more than {_MOST_HOPS} times")


class _SdlipCursor(Cursor):
    def __init__(self, target: SdlipTarget, search: Search) -> None:
        self._target, self._search = target, search
        self._sid = 0
        # The hits that came with the last search, from the first on, and whether there are no others to get.
        self._docs: list[Doc] = []
        self._is_all = False
        self._choices = list(_FROM_A_GATEWAY) if target.abilities.is_gateway else [()]

    async def start(self) -> None:
        standing = await self._ask(_FIRST_PAGE)
        while standing.total == NOT_YET_KNOWN and self._sid:
            await asyncio.sleep(_POLL_SECONDS)
            info = await self._target.call("getSessionInfo", serverSID=self._sid)
            standing = answers.standing(answers.expect(info, "sessionInfo"))
        if standing.total < 0 and standing.at_least is None and not self._is_all:
            standing = await self._ask(self._target.most_counted)
        if standing.total >= 0:
            self.total, self.is_lower_bound = max(standing.total, len(self._docs)), standing.is_partial
        else:
            self.total = standing.at_least or len(self._docs)
            self.is_lower_bound = standing.at_least is not None or not self._is_all

    async def records(self, start: int, count: int) -> list[Item | GatewayError]:
        end = min(start + count, self.total)
        if start >= end:
            return []
        try:
            return await self._records(start, end)
        except Refusal as error:
            raise error.typed() from None

    async def close(self) -> None:
        sid, self._sid = self._sid, 0
        if sid:
            await self._target.call("cancelRequest", serverSID=sid, reqID=0)

    async def _records(self, start: int, end: int) -> list[Item | GatewayError]:
        if start >= len(self._docs) and self._sid:
            try:
                return await self._from_state(start, end)
            except Refusal as error:
                if error.code not in (Code.REQUEST_TIMEOUT, Code.INVALID_SESSION_ID):
                    raise
            self._sid = 0
            await self._ask(_FIRST_PAGE)
            if self._sid:
                return await self._from_state(start, end)
        if start >= len(self._docs) and not self._is_all:
            # There is no offset, so each reply repeats the last. Doubling keeps that in proportion.
            await self._ask(max(end, 2 * len(self._docs)))
            if start >= len(self._docs) and not self._is_all:
                raise Unavailable(
                    f"it keeps no result set, and lists only the first {len(self._docs):,} hits"
                )
        return await self._target.items(self._docs[start:end])

    async def _from_state(self, start: int, end: int) -> list[Item | GatewayError]:
        parameters = {"serverSID": self._sid, "reqID": start + 1, "docSelection": f"{start + 1}-{end}"}
        docs = answers.numbered_docs(await self._target.call("getDocs", self._choices[0], **parameters))
        numbers = [number for number in range(start + 1, end + 1) if number in docs]
        items = dict(zip(numbers, await self._target.items([docs[n] for n in numbers]), strict=True))
        missing = Unavailable("the target did not send this record")
        return [items.get(number, missing) for number in range(start + 1, max(numbers, default=0) + 1)]

    async def _ask(self, count: int) -> answers.Standing:
        with suppress(Refusal):
            await self.close()
        try:
            root, is_cut = await self._target.ask(self._search, count, self._choices[0])
        except Refusal as error:
            if error.code != Code.UNAUTHORIZED or len(self._choices) == 1:
                raise
            del self._choices[0]
            return await self._ask(count)
        summary = answers.search_summary(root)
        if summary is not None and self._target.abilities.keeps_state:
            sid, seconds = (
                answers.integer(child_text(summary, name) or "0", name)
                for name in ("serverSID", "stateTimeout")
            )
            self._sid = sid if seconds else 0
        self._docs, says_cut = answers.search_hits(root)
        standing = answers.standing(summary)
        self._is_all = len(self._docs) < count and not (is_cut or says_cut or standing.total == NOT_YET_KNOWN)
        return standing


def _request(tag: str) -> Element:
    return etree.Element(tag, nsmap={prefix: PREFIXES[prefix] for prefix in ("d", "s")})


def _add_properties(parent: Element, tag: str, names: Sequence[str]) -> None:
    add(parent, tag).extend(etree.Element(G + name) for name in names)
