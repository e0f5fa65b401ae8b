"""SRU over HTTP, on the HTTP port and on the Z39.50 port."""

import asyncio
import logging
import re
from collections.abc import Callable
from dataclasses import replace

from aiohttp import hdrs, web
from yarl import URL

from core.access import password_may_help
from core.errors import GatewayError, InvalidQuery
from core.library import Library
from crosswalks.xmltools import DECLARATION
from protocols import challenges, counting, http
from protocols.large_work import off_the_loop
from protocols.sru import responses, soap
from protocols.sru.diagnostics import Diagnostic, Problem
from protocols.sru.explain import explain
from protocols.sru.requests import MEDIA_TYPES, Operation, Request
from protocols.sru.responses import Response, SearchResponse
from protocols.sru.scan import scan
from protocols.sru.search import search_retrieve
from protocols.sru.target import Target

logger = logging.getLogger(__name__)

_PATHS = ("/sru", "/sru/{database:.*}")
_RECORDS_WRITTEN_AT_ONCE = 50


def routes(library: Library) -> list[web.RouteDef]:
    return _Endpoint(library, lambda request: URL(http.base_url(request, library)) / "sru").routes(*_PATHS)


def z3950_port_application(library: Library) -> web.Application:
    """As with YAZ servers, the path is the database."""
    application = web.Application(client_max_size=library.limits.request_bytes)
    application.add_routes(_Endpoint(library, http.origin).routes(*_PATHS, "/{database:.*}"))
    return application


class _Endpoint:
    def __init__(self, library: Library, root: Callable[[web.Request], URL]) -> None:
        self._library = library
        self._root = root

    def routes(self, *paths: str) -> list[web.RouteDef]:
        return [route(path, self._handle) for path in paths for route in (web.get, web.post)]

    async def _handle(self, incoming: web.Request) -> web.Response:
        try:
            if await _is_xml(incoming):
                return await self._handle_soap(incoming)
            request = Request(await http.parameters(incoming))
        except web.HTTPRequestEntityTooLarge:
            limits = self._library.limits
            diagnostic = Diagnostic(Problem.QUERY_TOO_LONG, http.too_large(limits), str(limits.request_bytes))
            return _unreadable(diagnostic, status=413)
        except InvalidQuery as error:
            return _unreadable(Diagnostic(Problem.PARAMETER_VALUE, str(error)), status=400)
        stylesheet = request.text("stylesheet")
        prolog = DECLARATION + (responses.stylesheet_instruction(stylesheet) if stylesheet else b"")
        reply = http.xml_response(prolog + await self._answer(incoming, request))
        reply.content_type = _media_type(incoming, request)
        return reply

    async def _handle_soap(self, incoming: web.Request) -> web.Response:
        try:
            body = await http.body(incoming)
            envelope, request = await off_the_loop(len(body), lambda: soap.read(body, self._library.limits))
        except GatewayError as error:
            counting.note_error(incoming, error)
            # SOAP 1.1 gives every fault this status, whoever is to blame.
            return http.xml_response(DECLARATION + soap.fault(str(error)), status=500)
        reply = http.xml_response(DECLARATION + envelope.around(await self._answer(incoming, request)))
        if envelope.namespace == soap.SOAP_1_2:
            reply.content_type = "application/soap+xml"
        return reply

    async def _answer(self, incoming: web.Request, request: Request) -> bytes:
        try:
            response = await self._perform(incoming, request)
        except GatewayError as error:
            counting.note_error(incoming, error)
            response = responses.refusal(request, Diagnostic.of(error))
        except web.HTTPException:
            raise
        except Exception as error:
            counting.note_error(incoming, error)
            logger.exception("an SRU request failed")
            response = responses.refusal(
                request, Diagnostic(Problem.SYSTEM, "the server's log has the cause")
            )
        # Explain may have left out guarded details, and is an answer all the same.
        is_refusal = password_may_help.get() and response.diagnostics
        if is_refusal and not request.text("x-username"):
            challenges.offer(incoming)
        if isinstance(response, SearchResponse) and len(response.records) > _RECORDS_WRITTEN_AT_ONCE:
            return await asyncio.to_thread(responses.write, request, response)
        return responses.write(request, response)

    async def _perform(self, incoming: web.Request, request: Request) -> Response:
        request.check()
        caller = http.caller_of(incoming, "sru")
        if user := request.text("x-username"):
            caller = replace(caller, user=user, password=request.text("x-password"))
        names = re.findall(r"[^,+ ]+", incoming.match_info.get("database", "").strip("/"))
        target = await Target.resolve(self._library, caller, tuple(dict.fromkeys(names)))
        if request.operation is Operation.SEARCH:
            return await search_retrieve(target, request)
        if request.operation is Operation.SCAN:
            return await scan(target, request)
        return await explain(target, self._root(incoming))


async def _is_xml(incoming: web.Request) -> bool:
    """Told by the content, since clients label forms as XML and XML as forms."""
    if incoming.method != hdrs.METH_POST or incoming.content_type == "multipart/form-data":
        return False
    return http.starts_as_xml(await http.body(incoming))


def _media_type(incoming: web.Request, request: Request) -> str:
    accepted = request.text("httpAccept").replace(" ", "+") or incoming.headers.get(hdrs.ACCEPT, "")
    return next((each for each in MEDIA_TYPES if each in accepted.lower()), MEDIA_TYPES[0])


def _unreadable(diagnostic: Diagnostic, status: int) -> web.Response:
    request = Request([("operation", Operation.SEARCH)])
    return http.xml_response(
        DECLARATION + responses.write(request, responses.refusal(request, diagnostic)), status
    )
