"""The addresses of the web client."""

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from gateway.personal.collections import PersonalCollections
from gateway.site import Site
from gateway.web import (
    assets,
    collection_pages,
    exports,
    item_pages,
    operator_pages,
    saved_pages,
    search_pages,
    sessions,
    visits,
)
from gateway.web.visits import Page
from protocols.credentials import Credentials

_READ: dict[str, Page] = {
    "/advanced": search_pages.advanced,
    "/search/places": search_pages.places,
    "/search/preview": search_pages.preview,
    "/search/query": exports.languages,
    "/search/download": exports.search_file,
    "/search/save": saved_pages.save_form,
    "/items/{id:.+}": item_pages.item,
    "/collections": collection_pages.collections,
    "/collections/{name}": collection_pages.collection,
    "/connect": operator_pages.connect,
    "/status": operator_pages.status,
    "/saved": saved_pages.saved,
    "/sign-in": saved_pages.sign_in,
}
_WRITE: dict[str, Page] = {
    "/saved": saved_pages.change,
    "/sign-in": saved_pages.sign_in,
    "/sign-out": saved_pages.sign_out,
}


def install(application: web.Application, site: Site, z3950_port: int) -> None:
    """All but `/`, which `gateway.home_page` shares with plain clients."""

    @web.middleware
    async def maps_for_sessions(request: web.Request, handler: Handler) -> web.StreamResponse:
        """The maps in a signed-in user's pages may show guarded items. No other service heeds the cookie."""
        if request.path == "/map" and (caller := await sessions.signed_in(site.library, request)):
            headers = request.headers.copy()
            headers[hdrs.AUTHORIZATION] = Credentials(caller.user, caller.password).basic
            request = request.clone(headers=headers)
        return await handler(request)

    application[saved_pages.COLLECTIONS] = PersonalCollections(site)
    application[operator_pages.Z3950_PORT] = z3950_port
    application.add_routes(
        [
            web.get("/static/{name}", assets.serve),
            *(web.get(path, visits.handler(site, page)) for path, page in _READ.items()),
            *(web.post(path, visits.handler(site, page)) for path, page in _WRITE.items()),
        ]
    )
    if site.library.takes_passwords:
        application.middlewares.append(maps_for_sessions)
