"""What the services under `/adl/` share: arguments, replies and the statuses of failures."""

from collections.abc import Awaitable, Callable

from aiohttp import web

from core import errors
from core.errors import GatewayError, InvalidQuery
from core.library import Library
from core.search import Search
from crosswalks.xmltools import DECLARATION, Element, MalformedXml, check_depth, parse_xml, serialise
from protocols import http
from protocols.adl.query import read_search
from protocols.failures import entry_for
from protocols.large_work import off_the_loop

STATUSES: dict[type[GatewayError], int] = {
    errors.AccessDenied: 403,
    errors.UnsupportedQuery: 501,
    errors.Unavailable: 503,
    errors.BadValue: 400,
    errors.InvalidQuery: 400,
    errors.LimitExceeded: 400,
    errors.UnknownCollection: 400,
    errors.UnknownItem: 400,
    errors.UnknownResultSet: 400,
    MalformedXml: 400,
}


class Call:
    """One request to one service."""

    def __init__(self, library: Library, request: web.Request, arguments: dict[str, str]) -> None:
        self.library = library
        self.request = request
        self.caller = http.caller_of(request, "adl")
        self.arguments = arguments

    def text(self, name: str) -> str:
        if not self.arguments.get(name):
            raise InvalidQuery(f"the parameter {name} is missing")
        return self.arguments[name]

    def number(self, name: str) -> int:
        text = self.text(name).strip()
        if not (text.isdecimal() and len(text) < 20):
            raise InvalidQuery(f"{name} must be a whole number, 0 or more, not {text[:50]!r}")
        return int(text)

    def flag(self, name: str, default: bool = False) -> bool:
        text = self.arguments.get(name, str(default)).strip().lower()
        if text not in ("true", "false"):
            raise InvalidQuery(f"{name} must be true or false, not {text[:50]!r}")
        return text == "true"

    async def search(self) -> Search:
        # The text has been decoded already, whatever its XML declaration says.
        data, limits = self.text("query").lstrip("\ufeff \t\r\n").encode(), self.library.limits
        return await off_the_loop(
            len(data), lambda: read_search(check_depth(parse_xml(data, "utf-8"), limits), limits)
        )


Answer = Callable[[Call], Awaitable[web.StreamResponse]]


def service(library: Library, name: str, answer: Answer, *, writes: bool = False) -> list[web.RouteDef]:
    """The routes of `/adl/NAME`. One that writes takes no GET."""

    async def handle(request: web.Request) -> web.StreamResponse:
        try:
            return await answer(Call(library, request, await _arguments(request)))
        except web.HTTPRequestEntityTooLarge:
            return error_reply(413, http.too_large(library.limits))
        except GatewayError as error:
            return failure_reply(error)

    return [route(f"/adl/{name}", handle) for route in ((web.post,) if writes else (web.get, web.post))]


def failure_reply(error: GatewayError) -> web.Response:
    return error_reply(entry_for(error, STATUSES, 500), str(error))


async def _arguments(request: web.Request) -> dict[str, str]:
    """A query may also be posted as it is, without a form around it."""
    body = b"" if request.content_type == "multipart/form-data" else (await http.body(request)).lstrip()
    if http.starts_as_xml(body):
        query = await off_the_loop(len(body), lambda: serialise(parse_xml(body)).decode())
        return {**request.query, "query": query}
    return dict(await http.parameters(request))


def xml_reply(root: Element) -> web.Response:
    return http.xml_response(DECLARATION + serialise(root))


def error_reply(status: int, message: str) -> web.Response:
    return web.Response(status=status, text=message + "\n", headers={"X-Content-Type-Options": "nosniff"})
