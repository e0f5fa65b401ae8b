"""The provider on HTTP."""

import asyncio
import gzip
import logging
import re
from importlib.resources import files

from aiohttp import hdrs, web

from core.errors import AccessDenied, InvalidQuery, StorageError, Unavailable
from core.feed import FeedView
from core.library import Library
from protocols import challenges, http
from protocols.oai import documents
from protocols.oai.arguments import Request, checked
from protocols.oai.prefixes import LENT_NAMESPACES, lent_schema
from protocols.oai.protocol import Code, OaiError
from protocols.oai.settings import ProviderSettings
from protocols.oai.verbs import Verbs

logger = logging.getLogger(__name__)

PATH = "/oai"

_RETRY_LATER = {hdrs.RETRY_AFTER: "10"}
_SET_POLL_SECONDS, _SET_POLLS = 0.1, 100
_GZIP = re.compile(r"(?:^|,)\s*gzip\s*(?:;\s*q\s*=\s*(?!0(?:\.0*)?\s*(?:,|$))[^,]*)?(?:,|$)", re.IGNORECASE)
_HEADERS = {
    hdrs.VARY: "Accept-Encoding",
    hdrs.CACHE_CONTROL: "no-cache",
    # A record may hold XHTML, whose scripts a browser would otherwise run.
    "Content-Security-Policy": "default-src 'none'; style-src 'self'",
}


def routes(library: Library, settings: ProviderSettings) -> list[web.RouteDef]:
    handle = _Provider(library, settings).handle
    return [
        *(route(path, handle) for path in (PATH, f"{PATH}/") for route in (web.get, web.post)),
        web.get(f"{PATH}/style.css", _stylesheet),
        web.get(f"{PATH}/{{prefix:{'|'.join(LENT_NAMESPACES)}}}.xsd", _schema),
    ]


class _Provider:
    def __init__(self, library: Library, settings: ProviderSettings) -> None:
        self._library = library
        self._settings = settings

    async def handle(self, request: web.Request) -> web.Response:
        try:
            document = await self._document(request)
        except AccessDenied as error:
            # OAI-PMH leaves refusals to HTTP.
            raise web.HTTPForbidden(text=f"{error}\n") from error
        except (StorageError, Unavailable) as error:
            # No OAI-PMH error says "try later", and any of them would pass for an answer.
            logger.error("an OAI-PMH request failed: %s", error)
            raise web.HTTPServiceUnavailable(
                headers=_RETRY_LATER, text="the records cannot be read; the server's log has the cause\n"
            ) from error
        packed = _GZIP.search(request.headers.get(hdrs.ACCEPT_ENCODING, ""))
        response = http.xml_response(
            await asyncio.to_thread(gzip.compress, document, 1) if packed else document
        )
        response.headers.update(_HEADERS)
        if packed:
            response.headers[hdrs.CONTENT_ENCODING] = "gzip"
        return response

    async def _document(self, request: web.Request) -> bytes:
        base_url = http.base_url(request, self._library) + PATH
        view = await self._view(request)
        # Only a request with a sound verb and sound arguments is echoed.
        echo: dict[str, str] = {}
        try:
            asked = checked(await http.parameters(request))
            echo = {"verb": asked.verb, **asked.arguments}
            view = await self._with_set_filled(request, asked, view)
            body = await Verbs(self._library, self._settings, view, base_url).answer(asked)
        except InvalidQuery as error:
            body = [documents.error(OaiError(Code.BAD_ARGUMENT, str(error)))]
        except OaiError as error:
            if self._names_no_known_set(echo.get("set", ""), view):
                challenges.offer(request)
            body = [documents.error(error)]
        stylesheet = "style.css" if request.path.endswith("/") else f"{PATH[1:]}/style.css"
        return documents.response(view.time, base_url, echo, stylesheet, body)

    def _names_no_known_set(self, name: str, view: FeedView) -> bool:
        return name.partition(":")[0] not in ("", *view.collections, *self._settings.saved_sets)

    async def _view(self, request: web.Request) -> FeedView:
        return await self._library.feed(http.caller_of(request, "oai"))

    async def _with_set_filled(self, request: web.Request, asked: Request, view: FeedView) -> FeedView:
        """A saved set that is new or has changed is filled just after the server starts."""
        name = asked.arguments.get("set", "")
        saved = self._settings.saved_sets.get(name)
        for _ in range(_SET_POLLS):
            if saved is None or name in view.collections or view.saved_sets.get(name) == saved.query:
                return view
            await asyncio.sleep(_SET_POLL_SECONDS)
            view = await self._view(request)
        raise web.HTTPServiceUnavailable(headers=_RETRY_LATER, text=f"the set {name} is still being filled\n")


async def _stylesheet(request: web.Request) -> web.Response:
    return web.Response(body=files(__package__).joinpath("style.css").read_bytes(), content_type="text/css")


async def _schema(request: web.Request) -> web.Response:
    return http.xml_response(lent_schema(request.match_info["prefix"]))
