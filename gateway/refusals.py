"""How each front end says no to a request that was turned away before it got there."""

from aiohttp import hdrs, web

from core.errors import GatewayError, Overloaded
from crosswalks.xmltools import DECLARATION, legal_bytes
from protocols import http, json_http
from protocols.adl import calls
from protocols.gazetteer import documents
from protocols.knf import replies as knf
from protocols.sdlip import replies as sdlip
from protocols.sru import responses
from protocols.sru.diagnostics import Diagnostic
from protocols.sru.requests import Request
from protocols.thesaurus import server as thesaurus

ALWAYS_ANSWERED = ("/healthz", "/metrics")


def by_path(request: web.Request, error: GatewayError, status: int) -> web.Response:
    match request.path.removeprefix("/").partition("/")[0]:
        case "sru":
            return as_sru(request, error, status)
        case "knf":
            return web.Response(body=knf.lines([("error", error)]), status=status, content_type="text/plain")
        case "sdlip":
            response = web.Response(body=sdlip.error_reply(error), status=status, content_type="text/xml")
            # The old clients read to the end of the connection.
            response.force_close()
            return response
        case "api":
            response = json_http.error_reply(error)
            response.set_status(status)
            response.headers[hdrs.ACCESS_CONTROL_ALLOW_ORIGIN] = "*"
            return response
        case "gazetteer":
            code = "unavailable" if isinstance(error, Overloaded) else "invalid-request"
            document = documents.HEAD + documents.error(code, str(error)) + documents.TAIL
            return http.xml_response(legal_bytes(document), status)
        case "thesaurus":
            return thesaurus.error_reply(status, str(error))
    # OAI-PMH leaves this to HTTP, and ADL's errors are plain text.
    return calls.error_reply(status, str(error))


def as_sru(request: web.Request, error: GatewayError, status: int) -> web.Response:
    """In the version and for the operation that the address asks for. A body is not looked into."""
    asked = Request(list(request.query.items()) or [("operation", "searchRetrieve")])
    document = responses.write(asked, responses.refusal(asked, Diagnostic.of(error)))
    return http.xml_response(DECLARATION + document, status)
