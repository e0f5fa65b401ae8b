"""`gateway.mount`."""

import asyncio
import re
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack

from aiohttp import web

from core.errors import BadValue
from crosswalks.formats import formats
from gateway import guarding, refusals
from gateway.api.arguments import StrPath
from gateway.api.library import AsyncLibrary
from gateway.api.mount_point import MountPoint
from gateway.applications import http_application
from gateway.background import background_work
from gateway.site import DEFAULT_DATA, Site
from protocols import admission

# What needs no escaping in an address, a cookie's path or a page.
_PREFIX = re.compile(r"(?:/[\w~\-][\w.~\-]*)*", re.ASCII)
_NO_Z3950_PORT = 0


def mount(
    app: web.Application,
    prefix: str = "/",
    *,
    data: StrPath = DEFAULT_DATA,
    config: StrPath | None = None,
    create: bool = False,
) -> AsyncLibrary:
    """Serve the web client and every HTTP protocol under `prefix`, for as long as `app` runs.

    The library opens when the application starts, and is returned for the application's own use.
    """
    if not _PREFIX.fullmatch(path := prefix.removesuffix("/")):
        raise BadValue(
            f"{prefix!r} cannot be a prefix: give a path of letters, digits and -_.~, such as /maps"
        )
    library, point = AsyncLibrary(data, config=config, create=create), MountPoint(path)

    async def life(_: web.Application) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            site = (await stack.enter_async_context(library))._site
            await asyncio.to_thread(_prepare, site)
            application, server = http_application(site, _NO_Z3950_PORT), site.config.server
            admission.install(application, site.library, refusals.by_path, refusals.ALWAYS_ANSWERED)
            await stack.enter_async_context(
                point.serving(application, site.config.limits, server.require_tls)
            )
            await stack.enter_async_context(background_work(site))
            yield

    app.router.register_resource(point)
    app.cleanup_ctx.append(life)
    return library


def _prepare(site: Site) -> None:
    guarding.begin_guarding(site)
    # The application may be one of several processes.
    site.library.kept.is_shared = True
    formats()
