"""The routes under `/api`: negotiation, failures and other origins."""

import re
from functools import partial

from aiohttp import hdrs, web

from core.access import Caller
from core.errors import GatewayError, InvalidQuery
from core.gazetteer import UnknownPlace
from core.library import Library
from protocols import http
from protocols.json_http import Arguments, error_reply, json_reply
from protocols.records_api.answers import ANSWERS, Call
from protocols.records_api.links import CATALOG, HTML, JSON, Addresses
from protocols.records_api.openapi import RESOURCES
from protocols.records_api.pages import page_for

# Under `/api/boxes` every geometry is one rectangle: QGIS MetaSearch fails on any other.
_ROOT = "/api{boxes:(?:/boxes)?}"
_READS = "GET, HEAD, OPTIONS"
_QUALITY = re.compile(r";\s*q=(\d(?:\.\d*)?)")
_PROTOCOL = "api"


def routes(library: Library) -> list[web.RouteDef]:
    found = []
    for operation, resource in RESOURCES.items():
        path = resource.path.rstrip("/").replace("{recordId}", "{recordId:.+}")
        path = path.replace("{collectionId}", "{collectionId:[^/]+}")
        found.append(web.get(_ROOT + path + "{slash:/?}", partial(_handle, library, operation)))
    return [*found, web.route("*", "/api{rest:(?:/.*)?}", _anything_else)]


async def _handle(library: Library, operation: str, request: web.Request) -> web.Response:
    try:
        response = await _answer(library, operation, request)
    except UnknownPlace as error:
        response = error_reply(error, suggestions=[each.summary() for each in error.suggestions])
    except GatewayError as error:
        response = error_reply(error)
    response.headers[hdrs.VARY] = "Accept, Origin" if library.is_guarded else "Accept"
    if not library.is_guarded or hdrs.ORIGIN in request.headers:
        response.headers[hdrs.ACCESS_CONTROL_ALLOW_ORIGIN] = "*"
    return response


async def _answer(library: Library, operation: str, request: web.Request) -> web.Response:
    resource, path = RESOURCES[operation], request.match_info
    arguments = await Arguments.of(request, (*resource.parameters, "f"))
    site = http.base_url(request, library)
    call = Call(
        library,
        _caller(request, library),
        arguments,
        Addresses(site, f"{site}/api{path['boxes']}"),
        path.get("collectionId", ""),
        path.get("recordId", ""),
        as_boxes=bool(path["boxes"]),
    )
    accepted = request.headers.get(hdrs.ACCEPT, "").lower()
    asks_for_html = arguments.choice("f", ("json", "geojson", "html")) == "html"
    if asks_for_html or ("f" not in arguments and _prefers_html(accepted)):
        if page := await page_for(operation, call):
            return web.Response(status=302, headers={hdrs.LOCATION: page})
        if asks_for_html:
            raise InvalidQuery("no page shows this resource or search; ask for f=json", "f")
    media_type = JSON if resource.media_type == CATALOG and CATALOG not in accepted else resource.media_type
    return json_reply(await ANSWERS[operation](call), media_type)


def _caller(request: web.Request, library: Library) -> Caller:
    """A script from another site must not borrow its visitor's address, certificate or password."""
    if library.is_guarded and hdrs.ORIGIN in request.headers:
        return Caller(_PROTOCOL)
    return http.caller_of(request, _PROTOCOL)


def _prefers_html(accepted: str) -> bool:
    def quality(kind: str) -> float:
        ranges = (each for each in accepted.split(",") if kind in each)
        return max((float(found[1]) if (found := _QUALITY.search(each)) else 1 for each in ranges), default=0)

    return HTML in accepted and quality(HTML) > quality("json")


async def _anything_else(request: web.Request) -> web.Response:
    if request.method == hdrs.METH_OPTIONS:
        response = web.Response(status=204)
        response.headers[hdrs.ACCESS_CONTROL_ALLOW_METHODS] = _READS
        # The wildcard does not take in Authorization.
        response.headers[hdrs.ACCESS_CONTROL_ALLOW_HEADERS] = "*"
        response.headers[hdrs.ACCESS_CONTROL_MAX_AGE] = "86400"
    elif request.method in (hdrs.METH_GET, hdrs.METH_HEAD):
        paths = ", ".join(f"/api{each.path}" for each in RESOURCES.values())
        response = json_reply({"code": "NotFound", "description": f"the addresses are {paths}"}, status=404)
    else:
        response = json_reply({"code": "MethodNotAllowed", "description": "this API only reads"}, status=405)
    response.headers.update({hdrs.ALLOW: _READS, hdrs.ACCESS_CONTROL_ALLOW_ORIGIN: "*"})
    return response
