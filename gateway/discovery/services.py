"""The routes under `/discovery`."""

import asyncio
import time
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from aiohttp import web
from yarl import URL

from core.access import Service
from core.errors import AccessDenied, BadValue, InvalidQuery, Unavailable
from core.query import Or
from core.results import ResultSet
from crosswalks.xmltools import Element
from gateway.discovery.directory import Registration, key_of
from gateway.remote.reporting import check_web_address
from gateway.site import Site
from protocols import http, via
from protocols.adl.calls import Answer, Call, service, xml_reply
from protocols.credentials import split_credentials
from protocols.cross_site import is_from_browser
from protocols.discovery import documents

if TYPE_CHECKING:
    from gateway.discovery.finder import Finder, Ranking

_RANKED, _SEARCHED, _MOST_SEARCHED = 20, 3, 20
_LONGEST_URL, _LONGEST_NAME = 2_000, 200


def routes(site: Site) -> list[web.RouteDef]:
    services = _Services(site)

    def at(path: str, answer: Answer, *, writes: bool = False) -> list[web.RouteDef]:
        """Arguments and failures are as with the ADL services."""
        usual = service(site.library, "", answer, writes=writes)
        return [web.route(each.method, path, each.handler) for each in usual]

    return [
        *at("/discovery", services.rank_or_list),
        *at("/discovery/", services.rank_or_list),
        *at("/discovery/search", services.search),
        *at("/discovery/register", services.register, writes=True),
        *at("/discovery/withdraw", services.withdraw, writes=True),
    ]


class _Services:
    def __init__(self, site: Site) -> None:
        self._library, self._directory = site.library, site.directory
        self._registering = asyncio.Lock()

    @cached_property
    def _finder(self) -> "Finder":
        # It needs numpy, which adds a tenth of a second to every start.
        from gateway.discovery.finder import Finder

        return Finder(self._library, self._directory)

    async def rank_or_list(self, call: Call) -> web.Response:
        if "query" not in call.arguments:
            return await self._libraries(call)
        limit = _limit(call, _RANKED, self._library.limits.page_records)
        return xml_reply(
            self._document(call, await self._finder.rank(call.caller, await call.search(), limit))
        )

    async def search(self, call: Call) -> web.Response:
        library, search = self._library, await call.search()
        ranking = await self._finder.rank(call.caller, search, _limit(call, _SEARCHED, _MOST_SEARCHED))
        if names := tuple(each.name for each in ranking.estimates):
            passed = via.read_via(call.request.headers.getall(via.HEADER, ()), library.id)
            search = replace(
                search, collections=names, via=passed, merge_duplicates=call.flag("merge-duplicates")
            )
            results = await library.start_search(call.caller, search)
        elif ranking.unrated:
            raise Unavailable(f"the statistics of {', '.join(ranking.unrated)} are not ready; try again")
        else:
            results = ResultSet(call.caller, replace(search, query=Or(())), {}, library.limits.search_seconds)
        document = self._document(call, ranking)
        document.set("result-set", str(await library.kept.keep(results)))
        return xml_reply(document)

    async def register(self, call: Call) -> web.Response:
        url, registrant = await self._registration_by(call)
        if call.arguments.get("id") == self._library.id:
            raise BadValue("a library need not register with itself: its collections take part anyway")
        name, now = " ".join(call.arguments.get("name", "").split())[:_LONGEST_NAME], time.time()
        async with self._registering:
            await asyncio.to_thread(self._directory.refresh)
            if member := self._directory.members.get(key_of(url)):
                known = member.registration
                name = name if name and registrant == known.registrant else known.name
                registration = Registration(url, name, known.registrant, known.first, now)
            else:
                count = len(self._directory.members) + 1
                self._library.limits.check("discovery_libraries", count, "the number of libraries")
                registration = Registration(url, name, registrant, now, now)
            await asyncio.to_thread(self._directory.register, registration)
        return web.Response(text="DONE\n")

    async def withdraw(self, call: Call) -> web.Response:
        url, registrant = await self._registration_by(call)
        await asyncio.to_thread(self._directory.refresh)
        if not (member := self._directory.members.get(key_of(url))):
            raise BadValue(f"no library is registered at {url}", url)
        if member.registration.registrant != registrant and not await self._may(call, Service.ADMIN):
            raise AccessDenied("only whoever registered a library, or an administrator, may withdraw it", url)
        await asyncio.to_thread(self._directory.remove, member.key)
        return web.Response(text="DONE\n")

    async def _registration_by(self, call: Call) -> tuple[str, str]:
        """The library's address, and who is asking."""
        await self._library.require(call.caller, Service.REGISTER)
        if is_from_browser(call.request):
            raise AccessDenied("a web page may not call this service")
        return _services_url(call.text("url")), await self._library.user(call.caller) or call.caller.address

    async def _libraries(self, call: Call) -> web.Response:
        await self._library.require(call.caller, Service.DESCRIBE)
        # A problem may quote what a registered address has answered.
        sees_problems = await self._may(call, Service.REGISTER) or await self._may(call, Service.ADMIN)
        await asyncio.to_thread(self._directory.refresh)
        rows = [
            documents.LibraryRow(
                each.url,
                each.name,
                each.first,
                poll.answered,
                len(poll.collections),
                poll.problems * sees_problems,
            )
            for _, each, poll in self._directory.members.values()
        ]
        return await asyncio.to_thread(lambda: xml_reply(documents.libraries(sorted(rows))))

    async def _may(self, call: Call, wanted: Service) -> bool:
        try:
            await self._library.require(call.caller, wanted)
        except AccessDenied:
            return False
        return True

    def _document(self, call: Call, ranking: "Ranking") -> Element:
        own_url, rows = f"{http.base_url(call.request, self._library)}/adl/", []
        for estimate in ranking.estimates:
            if source := self._directory.source_of(estimate.name):
                rows.append((estimate, documents.Home(source[0].url, source[0].name, source[1])))
            else:
                rows.append((estimate, documents.Home(own_url, self._library.identity.name, estimate.name)))
        return documents.ranking(rows, ranking.considered, ranking.unrated)


def _limit(call: Call, usual: int, most: int) -> int:
    if not 0 < (limit := call.number("limit") if "limit" in call.arguments else min(usual, most)) <= most:
        raise InvalidQuery(f"limit must be from 1 to {most:,}")
    return limit


def _services_url(given: str) -> str:
    """One spelling for each library. An address without `/adl` is taken for a gateway's home page."""
    address, credentials = split_credentials(given)
    if credentials:
        raise BadValue("the address must hold no user or password: it is shown to anyone")
    check_web_address(address, "http://HOST:PORT/adl/")
    try:
        url = URL(address)
    except ValueError:
        raise BadValue("the address is not a web address") from None
    if url.query_string or url.fragment or len(address) > _LONGEST_URL:
        raise BadValue(f"the address must have no '?' or '#', and at most {_LONGEST_URL:,} characters")
    return str(url).rstrip("/").removesuffix("/adl") + "/adl/"
