"""HTTP for the client: politeness, proxies, redirects, deadlines and size caps."""

import asyncio
import time
from types import TracebackType

import aiohttp
from aiohttp import hdrs
from yarl import URL

from core.version import PRODUCT, VERSION
from protocols.credentials import Credentials
from protocols.hosts import is_loopback
from protocols.http_exchange import CONNECT_SECONDS, Bounds, Reply, exchange, following, redirected
from protocols.oai.settings import ClientSettings

_USUAL_DELAY = 0.5


class Transport:
    """Shared by all the sources of one process, so that two on one host do not double its load."""

    def __init__(self, settings: ClientSettings, contact: str) -> None:
        self.settings = settings
        contact = contact.encode("ascii", "backslashreplace").decode()
        self._session = aiohttp.ClientSession(
            headers={
                hdrs.USER_AGENT: f"{PRODUCT}/{VERSION} (OAI-PMH harvester; mailto:{contact})",
                hdrs.FROM: contact,
                hdrs.ACCEPT: "text/xml, application/xml, */*;q=0.1",
                hdrs.ACCEPT_ENCODING: "gzip, identity;q=0.5",
            },
            timeout=aiohttp.ClientTimeout(total=None, sock_connect=CONNECT_SECONDS),
            # Some repositories keep a list's state in a session, and may be known only by their address.
            cookie_jar=aiohttp.CookieJar(unsafe=True),
            auto_decompress=False,
        )
        self._next_turn: dict[str, float] = {}

    async def __aenter__(self) -> "Transport":
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        await self._session.close()

    def hold_off(self, url: URL, seconds: float) -> None:
        host = _host(url)
        self._next_turn[host] = max(self._next_turn.get(host, 0), time.monotonic() + seconds)

    async def get(self, url: URL, credentials: Credentials | None, seconds: float) -> Reply:
        """Raises `Unavailable` for a failure that may pass."""
        bounds = Bounds(
            seconds, "oai.harvest.timeout", self.settings.response_bytes, "oai.harvest.response_bytes"
        )

        async def ask(url: URL, login: dict[str, str]) -> Reply | str:
            await self._turn(url)
            return await exchange(self._session, url, login, bounds)

        return await following(url, credentials, ask, _redirected)

    async def _turn(self, url: URL) -> None:
        while (wait := self._next_turn.get(_host(url), 0) - time.monotonic()) > 0:  # noqa: ASYNC110 (a clock)
            await asyncio.sleep(wait)
        usual = 0 if is_loopback(url.host or "") else _USUAL_DELAY
        self.hold_off(url, usual if self.settings.delay is None else self.settings.delay)


def _host(url: URL) -> str:
    """The ports of this machine are taken for different servers, and those of another for one."""
    return f"{url.host}:{url.port}" if is_loopback(url.host or "") else url.host or ""


def _redirected(url: URL, location: str) -> URL:
    return redirected(url, location, "harvest it directly", url.raw_query_string)
