"""`/`, which says what is served where, `/login` and `/healthz`."""

from aiohttp import web
from yarl import URL

from core.library import Library
from protocols import challenges
from protocols.http import base_url, caller_of

_PLAIN = {"X-Content-Type-Options": "nosniff"}


def addresses(base: str, z3950_port: int) -> dict[str, str]:
    return {
        "Z39.50": f"{URL(base).host_subcomponent}:{z3950_port}/Default",
        "SRU": f"{base}/sru",
        "OAI-PMH": f"{base}/oai?verb=Identify",
        "ADL XML": f"{base}/adl/configuration",
        "SDLIP": f"{base}/sdlip",
    }


def routes(library: Library, z3950_port: int) -> list[web.RouteDef]:
    async def home(request: web.Request) -> web.Response:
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
        return web.Response(text="\n".join(lines) + "\n", headers=_PLAIN)

    async def login(request: web.Request) -> web.Response:
        """A browser that has been asked for a password here goes on sending it everywhere."""
        if user := await library.user(caller_of(request, "web")):
            return web.Response(text=f"You are {user}.\n", headers=_PLAIN)
        challenges.offer(request)
        return web.Response(status=403, text="You are not logged in.\n")

    async def health(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    return [web.get("/", home), web.get("/login", login), web.get("/healthz", health)]
