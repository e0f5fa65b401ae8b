"""`/`, which is the search screen or else says what is served where, and `/login`."""

import re

from aiohttp import hdrs, web
from yarl import URL

from gateway.site import Site
from gateway.web import routes as pages
from gateway.web import search_pages, visits
from protocols import challenges
from protocols.http import base_url, caller_of

_PLAIN = {"X-Content-Type-Options": "nosniff"}


def addresses(base: str, z3950_port: int) -> dict[str, str]:
    """Port 0 stands for none, as when the gateway is mounted in another application."""
    return {
        "Web": f"{base}/",
        **({"Z39.50": f"{URL(base).host_subcomponent}:{z3950_port}/Default"} if z3950_port else {}),
        "SRU": f"{base}/sru",
        "OAI-PMH": f"{base}/oai?verb=Identify",
        "ADL XML": f"{base}/adl/configuration",
        "SDLIP": f"{base}/sdlip",
        "OGC API": f"{base}/api",
    }


def install(application: web.Application, site: Site, z3950_port: int) -> None:
    library, search_screen = site.library, visits.handler(site, search_pages.search)

    async def home(request: web.Request) -> web.StreamResponse:
        if _accepts_html(request):
            return await search_screen(request)
        collections = await library.collections(caller_of(request, "web"))
        lines = [
            library.identity.name,
            "",
            *(
                f"{name:8} {address}"
                for name, address in addresses(base_url(request, library), z3950_port).items()
            ),
            "",
            f"Collections: {', '.join(each.name for each in collections) or 'none yet'}",
        ]
        return web.Response(text="\n".join(lines) + "\n", headers=_PLAIN | {"Vary": "Accept"})

    async def login(request: web.Request) -> web.Response:
        """A browser that has been asked for a password here goes on sending it everywhere."""
        if user := await library.user(caller_of(request, "web")):
            return web.Response(text=f"You are {user}.\n", headers=_PLAIN)
        challenges.offer(request)
        return web.Response(status=403, text="You are not logged in.\n")

    application.add_routes([web.get("/", home), web.get("/login", login)])
    pages.install(application, site, z3950_port)


def _accepts_html(request: web.Request) -> bool:
    """Unless the client leaves it out, or would rather have plain text."""
    weights = {}
    for entry in (request.headers.get(hdrs.ACCEPT) or "*/*").lower().split(","):
        weight = re.search(r";\s*q=([01](?:\.[0-9]*)?)", entry)
        weights[entry.partition(";")[0].strip()] = float(weight[1]) if weight else 1
    html = next((weights[each] for each in ("text/html", "text/*", "*/*") if each in weights), 0)
    return html > 0 and html >= weights.get("text/plain", 0)
