"""The service at `/gazetteer`."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import aclosing
from importlib.resources import files

from aiohttp import hdrs, web

from core import errors
from core import query as tree
from core.access import Service
from core.errors import GatewayError, InvalidQuery, UnsupportedQuery
from core.gazetteer.built_in import built_in
from core.items import GAZETTEER, Item
from core.library import Library
from core.limits import Limits
from crosswalks.xmltools import (
    Element,
    MalformedXml,
    check_depth,
    child,
    legal_bytes,
    local_name,
    parse_xml,
    text_of,
)
from protocols import http
from protocols.failures import entry_for
from protocols.gazetteer import documents
from protocols.gazetteer.documents import node
from protocols.gazetteer.queries import Translator, only_child
from protocols.gazetteer.source import EntrySource

logger = logging.getLogger(__name__)

SCHEMA = "gazetteer-service.xsd"
_BUILT_IN = (
    "Countries, US states and counties, and cities, from GeoNames (CC BY 4.0), Natural Earth and the "
    "US Census Bureau."
)
# A fault in a query is told in the reply, whose body many clients do not read unless the status is 200.
_FAILURES: dict[type[GatewayError], tuple[str, int]] = {
    errors.BadValue: ("invalid-query", 200),
    InvalidQuery: ("invalid-query", 200),
    UnsupportedQuery: ("unsupported-query", 200),
    errors.UnknownItem: ("unknown-identifier", 200),
    errors.LimitExceeded: ("limit-exceeded", 200),
    errors.AccessDenied: ("access-denied", 403),
    errors.Unavailable: ("unavailable", 503),
}
_REQUESTS = ("get-capabilities-request", "query-request", "download-request")
_FEW_REPORTS = 20


def routes(library: Library) -> list[web.RouteDef]:
    async def serve(request: web.Request) -> web.StreamResponse:
        return await _serve(library, request)

    async def schema(request: web.Request) -> web.Response:
        return http.xml_response(files("protocols.gazetteer").joinpath(SCHEMA).read_bytes())

    paths = ("/gazetteer", "/gazetteer/")
    return [
        web.get(f"/gazetteer/{SCHEMA}", schema),
        *(route(path, serve) for path in paths for route in (web.get, web.post)),
    ]


async def _serve(library: Library, request: web.Request) -> web.StreamResponse:
    try:
        asked = await _request_in(request, library.limits)
    except web.HTTPRequestEntityTooLarge:
        return _reply(documents.error("limit-exceeded", http.too_large(library.limits)), 413)
    except (MalformedXml, InvalidQuery) as error:
        return _reply(documents.error("invalid-request", str(error)), 400)
    kind = "get-capabilities" if asked is None else local_name(asked).removesuffix("-request")
    kind = kind.removeprefix("gazetteer-")
    try:
        source = await EntrySource.open(library, http.caller_of(request, "gazetteer"))
        if asked is None or kind == "get-capabilities":
            content = await _capabilities(source, request)
        elif kind == "download":
            return await _download(source, _format(asked), request)
        else:
            content = await _query(source, asked)
    except GatewayError as error:
        code, status = entry_for(error, _FAILURES, ("failure", 500))
        return _reply(node(f"{kind}-response", [documents.error(code, str(error))]), status)
    return _reply(node(f"{kind}-response", [content]))


def _reply(content: str, status: int = 200) -> web.Response:
    return http.xml_response(legal_bytes(documents.HEAD + content + documents.TAIL), status)


async def _request_in(request: web.Request, limits: Limits) -> Element | None:
    """None for a plain GET, which is taken to ask for the capabilities."""
    is_posted = request.method == hdrs.METH_POST
    data = await http.body(request) if is_posted and request.content_type != "multipart/form-data" else b""
    if http.starts_as_xml(data):
        root = await asyncio.to_thread(_parsed, data)
    elif text := next(
        (value for _, value in await http.parameters(request) if value.lstrip().startswith("<")), ""
    ):
        root = await asyncio.to_thread(parse_xml, text.strip().encode(), "utf-8")
    elif is_posted or request.query_string:
        raise InvalidQuery("the request has no XML document: post one, or give it as the parameter 'request'")
    else:
        return None
    if local_name(check_depth(root, limits)) == "gazetteer-query":
        return root
    if local_name(root) != "gazetteer-service":
        raise InvalidQuery(f"the root of a request is gazetteer-service, not {local_name(root)[:80]!r}")
    if (version := root.get("version", "1.2")) not in ("1.1", "1.2"):
        raise InvalidQuery(f"version {version[:20]!r} is not supported: this is version 1.2")
    if local_name(asked := only_child(root)) not in _REQUESTS:
        raise InvalidQuery(f"{local_name(asked)[:80]!r} is not a request; allowed: {', '.join(_REQUESTS)}")
    return asked


def _parsed(data: bytes) -> Element:
    """Older clients post Latin-1 without saying so."""
    try:
        return parse_xml(data.lstrip())
    except MalformedXml:
        if data.isascii() or data.startswith((b"\xff\xfe", b"\xfe\xff")):
            raise
        return parse_xml(http.lenient_text(data).lstrip().encode(), "utf-8")


def _format(asked: Element) -> str:
    format = text_of(child(asked, "report-format")).lower() or documents.FORMATS[0]
    if format not in documents.FORMATS:
        raise InvalidQuery(
            f"there is no report-format {format[:80]!r}; allowed: {', '.join(documents.FORMATS)}"
        )
    return format


async def _capabilities(source: EntrySource, request: web.Request) -> str:
    library = source.library
    await source.require(Service.DESCRIBE)
    name, description = f"Gazetteer of {library.identity.name}", _BUILT_IN
    if source.collection:
        about = library.about(GAZETTEER)
        name, description = about.title or name, about.description or "The library's own place names."
    thesaurus = f"{http.base_url(request, library)}/thesaurus/feature-types"
    return documents.capabilities(name, description, thesaurus, library.limits.page_records)


async def _query(source: EntrySource, asked: Element) -> str:
    await source.require(Service.SEARCH)
    holder = asked if local_name(asked) == "gazetteer-query" else child(asked, "gazetteer-query")
    if holder is None:
        raise InvalidQuery("query-request must hold a gazetteer-query")
    format, most = _format(asked), source.library.limits.page_records
    query = await Translator(source).translate(only_child(holder))
    if isinstance(query, tree.HasId) and (item := await source.item(query.id)):
        total, items = 1, [item]
    else:
        total, items = await source.search(query, most)
    content = node(f"{format}-reports", [await _reports(source, items, format)])
    if total > most:
        message = f"{total:,} entries match, and the first {most:,} are given (limits.page_records)"
        content += documents.error("too-many-results", message)
    return content


async def _reports(source: EntrySource, items: Sequence[Item], format: str) -> str:
    names = {}
    for target in {target for item in items for target in documents.targets_of(item)}:
        if name := built_in().area_name(target):
            names[target] = name
        elif parent := await source.item(target):
            names[target] = parent.title

    def written() -> str:
        return "".join(documents.report(item, format, names) for item in items)

    return written() if len(items) <= _FEW_REPORTS else await asyncio.to_thread(written)


async def _download(source: EntrySource, format: str, request: web.Request) -> web.StreamResponse:
    await source.require(Service.HARVEST)
    if source.collection and not await source.collection.revision():
        raise UnsupportedQuery("this gazetteer cannot be downloaded: it is only searched")
    response = web.StreamResponse(headers={hdrs.CONTENT_TYPE: "text/xml; charset=utf-8"})
    async with aclosing(source.pages()) as pages:
        # A failure up to here can still be told in a reply.
        page = await anext(pages, None)
        await response.prepare(request)
        if request.method == hdrs.METH_HEAD:
            return response
        try:
            await response.write(f"{documents.HEAD}<download-response><{format}-reports>\n".encode())
            while page is not None:
                await response.write(legal_bytes(await _reports(source, page, format)))
                page = await anext(pages, None)
            await response.write_eof(f"</{format}-reports></download-response>{documents.TAIL}".encode())
        except (GatewayError, ConnectionError) as error:
            # Breaking off is the one way left to tell the client that it has not got everything.
            logger.warning("a download of the gazetteer was broken off: %s", error)
            if transport := request.transport:
                transport.close()
    return response
