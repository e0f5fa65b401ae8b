"""`/adl/reference`."""

from aiohttp import web

from core.library import Library
from gateway.peers.mounted import Peers


def routes(library: Library, peers: Peers) -> list[web.RouteDef]:
    return []
