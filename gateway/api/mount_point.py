"""One entry in a host application's router that stands for all of the gateway's routes.

aiohttp's own sub-applications cannot lie at the root, must have their routes before the library is opened,
and take their limit on a request's size from the host.
"""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler
from yarl import URL

from core.limits import Limits
from protocols.proxies import MOUNT_PREFIX


class _Match(web.UrlMappingMatchInfo):
    """A route of the gateway's, with the way in to it."""

    def __init__(self, found: web.UrlMappingMatchInfo, entrance: Handler) -> None:
        super().__init__(found, found.route)
        self._entrance = entrance

    @property
    def handler(self) -> Handler:
        return self._entrance


class MountPoint(web.AbstractResource):
    """The gateway sees a request as it would behind a proxy that takes the prefix off."""

    def __init__(self, prefix: str) -> None:
        super().__init__()
        self._prefix = prefix
        self._served: tuple[web.Application, Handler] | None = None

    @asynccontextmanager
    async def serving(
        self, application: web.Application, limits: Limits, needs_tls: bool
    ) -> AsyncIterator[None]:
        # They are run here, since aiohttp runs none if the host has none.
        handler: Handler = _route_handler
        while application.middlewares:
            handler = partial(application.middlewares.pop(), handler=handler)

        async def enter(request: web.Request) -> web.StreamResponse:
            if needs_tls and not request.secure:
                raise web.HTTPForbidden(text="this library is served over TLS only\n")
            if request.rel_url.raw_path == self._prefix:
                # Relative, so that it holds behind any proxy.
                query = request.rel_url.raw_query_string
                raise web.HTTPPermanentRedirect(
                    URL.build(path=f"./{request.rel_url.raw_name}/", query_string=query, encoded=True)
                )
            # There is no copying a request whose body a middleware of the host has read, under its own limit.
            with suppress(RuntimeError):
                request = request.clone(rel_url=self._inside(request), client_max_size=limits.request_bytes)
            request[MOUNT_PREFIX] = self._prefix
            return await handler(request)

        application.freeze()
        await application.startup()
        self._served = application, enter
        try:
            yield
        finally:
            self._served = None
            await application.shutdown()
            await application.cleanup()

    async def resolve(self, request: web.Request) -> tuple[web.UrlMappingMatchInfo | None, set[str]]:
        if self._served is None or not f"{request.rel_url.raw_path}/".startswith(f"{self._prefix}/"):
            return None, set()
        application, entrance = self._served
        found = await application.router.resolve(request.clone(rel_url=self._inside(request)))
        if refusal := found.http_exception:
            # The host may have a route or a page of its own for it.
            return None, refusal.allowed_methods if isinstance(refusal, web.HTTPMethodNotAllowed) else set()
        match = _Match(found, entrance)
        match.add_app(application)
        return match, set()

    def raw_match(self, path: str) -> bool:
        """The router asks this in order to add the host's next route here."""
        return False

    @property
    def canonical(self) -> str:
        return self._prefix or "/"

    def add_prefix(self, prefix: str) -> None:
        """The host has itself become a sub-application."""
        self._prefix = prefix + self._prefix

    def url_for(self, **_: str) -> URL:
        return URL(f"{self._prefix}/")

    def get_info(self) -> Any:
        return {"prefix": self._prefix}

    def __iter__(self) -> Iterator[web.AbstractRoute]:
        return iter(())

    def __len__(self) -> int:
        return 0

    def _inside(self, request: web.Request) -> URL:
        url = request.rel_url
        path = url.raw_path.removeprefix(self._prefix) or "/"
        return URL.build(path=path, query_string=url.raw_query_string, encoded=True)


async def _route_handler(request: web.Request) -> web.StreamResponse:
    return await request.match_info.route.handler(request)
