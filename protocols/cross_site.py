"""Which page made a browser send a request.

A browser lends its address and its remembered password to any page, but says which one it was, and
another site's page cannot make it lie. Programs send none of these headers.
"""

from urllib.parse import urlsplit

from aiohttp import hdrs, web

from core.library import Library
from protocols.http import base_url, origin

_FETCH_SITE = "Sec-Fetch-Site"


def is_from_browser(request: web.Request) -> bool:
    """For a service that only programs may call."""
    return hdrs.ORIGIN in request.headers or _FETCH_SITE in request.headers


def is_cross_site(request: web.Request, library: Library) -> bool:
    """For a service that programs and our own pages may call."""
    if relation := request.headers.get(_FETCH_SITE):
        return relation not in ("same-origin", "none")
    if (sender := request.headers.get(hdrs.ORIGIN)) is None:
        return False
    return sender.lower() not in map(str.lower, _own_origins(request, library))


def is_from_own_page(request: web.Request, library: Library) -> bool:
    """For a form that only our own pages may send. A request that does not say is not from them."""
    if relation := request.headers.get(_FETCH_SITE):
        return relation == "same-origin"
    sender = request.headers.get(hdrs.ORIGIN) or request.headers.get(hdrs.REFERER, "")
    return any(f"{sender}/".startswith(f"{own}/") for own in _own_origins(request, library))


def _own_origins(request: web.Request, library: Library) -> tuple[str, str]:
    base = base_url(request, library)
    return base.removesuffix(urlsplit(base).path), str(origin(request))
