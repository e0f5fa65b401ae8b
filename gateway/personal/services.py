"""The services for personal collections."""

from aiohttp import web

from gateway.site import Site


def routes(site: Site) -> list[web.RouteDef]:
    return []
