"""The routes under `/thesaurus/`."""

import asyncio
from collections.abc import Iterable
from importlib.resources import files
from urllib.parse import quote

from aiohttp import web

from core.access import Service
from core.errors import AccessDenied, GatewayError, suggestion
from core.library import Library
from core.vocabularies import BUILT_IN, Vocabulary
from core.words import heading
from crosswalks.xmltools import DECLARATION, Element, add, serialise
from protocols import http
from protocols.thesaurus.operations import OPERATIONS, Thesaurus, response

_GRAMMAR = "thesaurus.dtd"


def routes(library: Library, added: Iterable[Vocabulary] = ()) -> list[web.RouteDef]:
    thesauri = {_slug(each): Thesaurus(each) for each in (*BUILT_IN, *added)}
    by_name = {name: each for each in thesauri.values() for name in each.vocabulary.names}

    async def answer(request: web.Request) -> web.Response:
        await library.require(http.caller_of(request, "thesaurus"), Service.DESCRIBE)
        # A client that appends to an address which ends in a slash makes an empty step.
        steps = [each for each in request.match_info.get("path", "").split("/") if each]
        if not steps:
            return _reply(_listing(thesauri, http.base_url(request, library)))
        if steps == [_GRAMMAR]:
            grammar = files("protocols.thesaurus").joinpath(_GRAMMAR).read_text("utf-8")
            return web.Response(text=grammar, content_type="application/xml-dtd")
        name, wanted = steps[0][:100], "/".join(steps[1:])[:100] or "get-properties"
        if not (thesaurus := by_name.get(heading(name))):
            return error_reply(404, f"there is no thesaurus {name!r}{suggestion(name, thesauri)}")
        if not (operation := OPERATIONS.get(wanted)):
            return error_reply(404, f"there is no operation {wanted!r}; allowed: {', '.join(OPERATIONS)}")
        arguments = dict(await http.parameters(request))
        return await asyncio.to_thread(lambda: _reply(operation(thesaurus, arguments)))

    async def handle(request: web.Request) -> web.Response:
        try:
            return await answer(request)
        except web.HTTPRequestEntityTooLarge:
            return error_reply(413, http.too_large(library.limits))
        except GatewayError as error:
            return error_reply(403 if isinstance(error, AccessDenied) else 400, str(error))

    return [
        route(path, handle)
        for path in ("/thesaurus", "/thesaurus/{path:.*}")
        for route in (web.get, web.post)
    ]


def _slug(vocabulary: Vocabulary) -> str:
    return vocabulary.name.lower().replace(" ", "-")


def _listing(thesauri: dict[str, Thesaurus], base_url: str) -> Element:
    holder = add(root := response(), "thesauri")
    for slug, thesaurus in thesauri.items():
        vocabulary = thesaurus.vocabulary
        facts = {"href": f"{base_url}/thesaurus/{quote(slug)}", "terms": str(len(vocabulary.concepts))}
        add(element := add(holder, "thesaurus", None, facts), "name", vocabulary.name)
        for alias in vocabulary.aliases:
            add(element, "alias", alias)
        add(element, "description", vocabulary.description)
    return root


def error_reply(status: int, message: str) -> web.Response:
    error = add(root := response(), "error")
    add(error, "code", status)
    add(error, "description", message)
    return _reply(root, status)


def _reply(root: Element, status: int = 200) -> web.Response:
    return http.xml_response(DECLARATION + serialise(root), status)
