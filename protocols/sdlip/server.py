"""SDLIP at `/sdlip`: an HTTP SEARCH whose body is the request."""

import logging
from urllib.parse import urlsplit

from aiohttp import hdrs, web

from core.access import password_may_help
from core.errors import GatewayError, InvalidQuery, Overloaded, UnsupportedBucket, UnsupportedQuery
from core.library import Library
from crosswalks.xmltools import Element, MalformedXml, check_depth, parse_xml
from protocols import counting, http
from protocols.large_work import off_the_loop
from protocols.sdlip.errors import Code, SdlipError
from protocols.sdlip.names import SDLIP
from protocols.sdlip.operations import Operations
from protocols.sdlip.replies import error_reply
from protocols.via import HEADER

logger = logging.getLogger(__name__)

# Stanford's toolkit also takes GET with a body, and some HTTP libraries cannot send SEARCH.
_METHODS = ("SEARCH", hdrs.METH_GET, hdrs.METH_POST)
_ABOUT = {hdrs.ALLOW: ", ".join((hdrs.METH_OPTIONS, *_METHODS)), "DASL": "<DAV:basicsearch>"}
_FROM_TOOLKIT = web.RequestKey("from_toolkit", bool)


def routes(library: Library) -> list[web.RouteDef]:
    async def answer(request: web.Request) -> web.Response:
        if request.method == hdrs.METH_OPTIONS:
            return web.Response(headers=_ABOUT)
        try:
            return await _perform(library, request)
        except GatewayError as error:
            counting.note_error(request, error)
            if isinstance(error, Overloaded):
                return _reply(503, error_reply(error))
            # The old clients understand no other statuses, not even 401; the real code is in the body.
            if (
                request.get(_FROM_TOOLKIT)
                or request.headers.get(hdrs.CONTENT_ENCODING, "").lower() == "utf-8"
            ):
                password_may_help.set(False)
            unsupported = isinstance(error, UnsupportedQuery) and not isinstance(error, UnsupportedBucket)
            return _reply(422 if unsupported else 400, error_reply(error))
        except Exception as error:
            counting.note_error(request, error)
            logger.exception("an SDLIP request failed")
            return _reply(
                400, error_reply(GatewayError("the request failed; the server's log has the cause"))
            )

    return [web.route(hdrs.METH_ANY, path, answer) for path in ("/sdlip", "/sdlip/")]


async def _perform(library: Library, request: web.Request) -> web.Response:
    limits = library.limits
    if request.method not in _METHODS:
        raise SdlipError(Code.ILLEGAL_METHOD, f"{request.method} is not an SDLIP method; use SEARCH")
    try:
        body = await http.body(request)
    except web.HTTPRequestEntityTooLarge:
        raise SdlipError(Code.INVALID_REQUEST, http.too_large(limits)) from None
    except InvalidQuery as error:
        raise SdlipError(Code.INVALID_REQUEST, str(error)) from error
    if not body.strip():
        raise SdlipError(
            Code.INVALID_REQUEST, "the request has no body; send SEARCH with a DAV:searchrequest"
        )
    request[_FROM_TOOLKIT] = SDLIP.encode() in body
    via = request.headers.getall(HEADER, ())
    path = urlsplit(http.base_url(request, library)).path + request.path
    operations = Operations(library, http.caller_of(request, "sdlip"), path, via)
    root = await off_the_loop(len(body), lambda: check_depth(_parsed(body), limits))
    document, status = await operations.perform(root)
    return _reply(status, document)


def _parsed(body: bytes) -> Element:
    """A toolkit writes in its platform's encoding, and says UTF-8 whatever that is."""
    data = body.lstrip()
    try:
        return parse_xml(data)
    except MalformedXml:
        if data.isascii() or b"\0" in data:
            raise
        return parse_xml(http.lenient_text(data).encode(), "utf-8")


def _reply(status: int, document: bytes) -> web.Response:
    """The old clients take no `charset` in the type, and read to the end of the connection."""
    response = web.Response(status=status, body=document, content_type="text/xml", headers=_ABOUT)
    response.force_close()
    return response
