"""How refusals and guarded replies look over HTTP. The decisions themselves are the library's."""

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from core.access import password_may_help
from core.library import Library
from protocols.http import caller_of

_OFFERED = web.RequestKey("offered", bool)


def offer(request: web.Request) -> None:
    """For a protocol whose refusals have the status 200: this reply is one that a password might change."""
    request[_OFFERED] = True


def install(application: web.Application, library: Library) -> None:
    """A library with no gatekeepers gets nothing added."""

    @web.middleware
    async def challenge(request: web.Request, handler: Handler) -> web.StreamResponse:
        password_may_help.set(False)
        try:
            response = await handler(request)
        except web.HTTPClientError as refusal:
            await _ask_for_password(library, request, refusal)
            raise
        await _ask_for_password(library, request, response)
        return response

    if library.takes_passwords:
        application.middlewares.append(challenge)
    if library.is_guarded:
        application.on_response_prepare.append(_keep_private)


async def _ask_for_password(library: Library, request: web.Request, response: web.StreamResponse) -> None:
    """Browsers and many libraries send a password only after a 401. The body stays as it is."""
    is_refusal = request.get(_OFFERED) or (400 <= response.status < 500 and password_may_help.get())
    if (
        is_refusal
        and not response.prepared
        and not await library.has_right_password(caller_of(request, "web"))
    ):
        realm = "".join(each for each in library.identity.name if " " <= each <= "~" and each not in '"\\')
        response.set_status(401)
        response.headers[hdrs.WWW_AUTHENTICATE] = f'Basic realm="{realm}", charset="UTF-8"'


async def _keep_private(request: web.Request, response: web.StreamResponse) -> None:
    """A shared cache cannot tell callers apart by address or certificate, and any list depends on them."""
    given = (each.strip() for each in response.headers.get(hdrs.CACHE_CONTROL, "no-cache").split(","))
    kept = [each for each in given if not each.startswith(("public", "private", "s-maxage"))]
    response.headers[hdrs.CACHE_CONTROL] = ", ".join(["private", *kept])
