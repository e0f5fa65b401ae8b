"""The interfaces under `/knf/`."""

from aiohttp import web

from core.library import Library


def routes(library: Library) -> list[web.RouteDef]:
    return []
