"""The two addresses for monitoring. They answer under overload, and while the store does not."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from aiohttp import hdrs, web

from core.access import Caller, Service
from core.errors import AccessDenied, GatewayError
from core.library import Library
from gateway.monitoring.holdings import Stocktaker
from gateway.monitoring.processes import readings_of_all
from gateway.site import Site
from protocols.http import caller_of

T = TypeVar("T")

_STORE_SECONDS = 5
_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


class _Enquiry(Generic[T]):
    """A question to the store. Those who ask while it is open share the answer, so none can pile up."""

    def __init__(self, ask: Callable[[], T]) -> None:
        self._ask = ask
        # The event loop's own threads may have a queue of searches before them.
        self._thread = ThreadPoolExecutor(1, "monitoring")
        self._open: asyncio.Future[T | None] | None = None

    async def answer(self) -> T | None:
        """None if the store fails, or takes too long."""
        if self._open is None or self._open.done():
            self._open = asyncio.get_running_loop().run_in_executor(self._thread, self._attempt)
        done, _ = await asyncio.wait([self._open], timeout=_STORE_SECONDS)
        return done.pop().result() if done else None

    def _attempt(self) -> T | None:
        try:
            return self._ask()
        except (GatewayError, OSError):
            return None


def routes(site: Site) -> list[web.RouteDef]:
    def is_reached() -> bool:
        site.store.check()
        return True

    library, check, stocktaking = site.library, _Enquiry(is_reached), _Enquiry(Stocktaker(site).holdings)

    async def health(request: web.Request) -> web.Response:
        if await check.answer():
            return web.Response(text="ok\n")
        return web.Response(status=503, text="the library's database does not answer\n")

    async def metrics(request: web.Request) -> web.Response:
        caller = caller_of(request, "web")
        try:
            await library.require(caller, Service.METRICS)
        except AccessDenied as error:
            return web.Response(status=403, text=f"{error}\n")
        # Imported here, so that a server that nobody scrapes does not pay for it.
        from gateway.monitoring.exposition import Scrape

        is_up, holdings = await asyncio.gather(check.answer(), stocktaking.answer())
        names = {each.name for each in library.configured}
        names.update(*(holdings.items, holdings.harvests) if holdings else ())
        shown = {name for name in names if await _may_see(library, caller, name)}
        scrape = Scrape(library.traffic, readings_of_all(site), bool(is_up), holdings, shown)
        return web.Response(body=scrape.text(), headers={hdrs.CONTENT_TYPE: _TEXT_FORMAT})

    return [web.get("/healthz", health), web.get("/metrics", metrics)]


async def _may_see(library: Library, caller: Caller, collection: str) -> bool:
    try:
        for service in (Service.DESCRIBE, Service.METRICS):
            await library.require(caller, service, collection)
    except AccessDenied:
        return False
    return True
