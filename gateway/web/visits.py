"""One request for a page: who asks, and how any page or refusal is sent."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from core import errors
from core.access import Caller, Service, View, password_may_help
from core.version import VERSION
from gateway.site import Site
from gateway.web import assets, sessions
from gateway.web.parameters import Parameters
from protocols import http
from protocols.cross_site import is_from_own_page

if TYPE_CHECKING:
    from jinja2 import Environment

_FAILURES: list[tuple[tuple[type[errors.GatewayError], ...], int, str]] = [
    ((errors.UnknownItem, errors.UnknownCollection, errors.UnknownResultSet), 404, "Not found"),
    ((errors.AccessDenied,), 403, "Not open to you"),
    ((errors.Unavailable, errors.StorageError), 503, "Not available just now"),
    ((errors.GatewayError,), 400, "That cannot be done"),
]


@dataclass
class Visit:
    request: web.Request
    site: Site
    caller: Caller
    has_session: bool
    parameters: Parameters = field(default_factory=Parameters)
    # As they were sent: a password may end in a space.
    form: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.library = self.site.library
        self.settings = self.site.config.web
        self.base = http.base_url(self.request, self.library)
        # What stands before every path, behind a proxy that serves the gateway under one.
        self.root = urlsplit(self.base).path

    async def may(self, service: Service, collection: str = "", views: Iterable[View] = ()) -> bool:
        try:
            await self.library.require(self.caller, service, collection, views)
        except errors.AccessDenied:
            return False
        return True

    def item_address(self, identifier: str) -> str:
        return f"{self.root}/items/{quote(identifier, safe=':', errors='replace')}"

    async def page(self, template: str, status: int = 200, **context: object) -> web.Response:
        user = await self.library.user(self.caller)
        html = _templates().get_template(f"{template}.html")
        text = html.render(
            visit=self,
            root=self.root,
            library=self.library.identity,
            user=user,
            may_save=bool(user) and await self.may(Service.PERSONAL),
            is_admin=await self.may(Service.ADMIN),
            **context,
        )
        response = web.Response(body=text.encode(errors="replace"), status=status, content_type="text/html")
        response.charset = "utf-8"
        response.headers[hdrs.VARY] = "Accept, Accept-Encoding"
        response.enable_compression()
        return response

    def redirect(self, path: str) -> web.Response:
        """Only ever to this server."""
        is_own = path.startswith("/") and path[1:2] not in "/\\" and path.isascii() and path.isprintable()
        return web.Response(status=303, headers={hdrs.LOCATION: self.root + (path if is_own else "/")})

    @property
    def security_headers(self) -> dict[str, str]:
        return {
            "Content-Security-Policy": self.settings.content_security_policy,
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "strict-origin-when-cross-origin",
        }


Page = Callable[[Visit], Awaitable[web.StreamResponse]]


def handler(site: Site, page: Page) -> Handler:
    async def handle(request: web.Request) -> web.StreamResponse:
        session = await sessions.signed_in(site.library, request)
        visit = Visit(request, site, session or http.caller_of(request, "web"), session is not None)
        try:
            if request.method == hdrs.METH_POST and not is_from_own_page(request, site.library):
                raise errors.AccessDenied("this form was not sent from one of this library's pages")
            pairs = await http.parameters(request)
            visit.parameters, visit.form = Parameters(pairs), dict(pairs)
            response = await page(visit)
        except errors.GatewayError as error:
            status, heading = next(row[1:] for row in _FAILURES if isinstance(error, row[0]))
            response = await visit.page("failure", status, heading=heading, message=str(error), code=status)
        # Pages offer the sign-in form, in place of the browser's own dialogue.
        password_may_help.set(False)
        if not response.prepared:
            response.headers.update(visit.security_headers)
        return response

    return handle


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    from gateway.web import wording

    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.globals.update(asset=assets.address, version=VERSION, Parameters=Parameters)
    templates.filters.update(wording.FILTERS)
    return templates
