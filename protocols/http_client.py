"""HTTP for the clients of targets. aiohttp is imported at the first request, since it is slow to import."""

import asyncio
from collections.abc import Mapping
from typing import TYPE_CHECKING
from urllib.parse import quote, urlencode

from core.errors import GatewayError, Unavailable
from core.limits import Limits
from core.version import PRODUCT, VERSION
from protocols.credentials import Credentials

if TYPE_CHECKING:
    from aiohttp import ClientSession

    from protocols.http_exchange import Reply

_CONNECTIONS = 32


class HttpClient:
    """One target's pool of connections.

    Every failure is `Unavailable`. A reply of any status is returned, since its body may be a diagnostic.
    """

    def __init__(
        self, credentials: Credentials | None = None, seconds: float = 15, most_bytes: int = 0
    ) -> None:
        self._credentials = credentials
        self._seconds = seconds
        self._most_bytes = most_bytes or Limits().record_bytes
        self._session: ClientSession | None = None

    async def get(
        self, url: str, parameters: Mapping[str, str] | None = None, headers: Mapping[str, str] | None = None
    ) -> "Reply":
        """The parameters are added to any that the address has."""
        return await self.request("GET", url, parameters=parameters, headers=headers)

    async def post(
        self, url: str, body: bytes, content_type: str, headers: Mapping[str, str] | None = None
    ) -> "Reply":
        return await self.request(
            "POST", url, body=body, headers={"Content-Type": content_type, **(headers or {})}
        )

    async def request(
        self,
        method: str,
        url: str,
        *,
        parameters: Mapping[str, str] | None = None,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> "Reply":
        """A redirect is followed with the same method and body."""
        try:
            async with asyncio.timeout(self._seconds):
                return await self._follow(method, url, parameters or {}, body, headers or {})
        except TimeoutError:
            raise Unavailable(f"no whole response came within {self._seconds:g} seconds (timeout)") from None
        except GatewayError as error:
            # The cause is left out, since aiohttp's errors print the request's headers.
            raise Unavailable(str(error)) from None

    async def close(self) -> None:
        session, self._session = self._session, None
        if session:
            await session.close()

    async def _follow(
        self,
        method: str,
        address: str,
        parameters: Mapping[str, str],
        body: bytes | None,
        headers: Mapping[str, str],
    ) -> "Reply":
        from yarl import URL

        from protocols.http_exchange import Bounds, exchange, following, redirected

        try:
            url = URL(address).with_fragment(None).with_user(None)
        except ValueError:
            raise Unavailable("its address is not a web address") from None
        if parameters:
            query = urlencode(parameters, quote_via=quote)
            url = URL(f"{url}{'&' if url.raw_query_string else '?'}{query}", encoded=True)
        bounds = Bounds(self._seconds, "timeout", self._most_bytes, "limits.record_bytes")
        return await following(
            url,
            self._credentials,
            lambda at, login: exchange(self._opened(), at, {**headers, **login}, bounds, method, body),
            lambda at, location: redirected(at, location, "give that address", url.raw_query_string),
        )

    def _opened(self) -> "ClientSession":
        if self._session is None:
            import aiohttp

            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=_CONNECTIONS),
                headers={"User-Agent": f"{PRODUCT}/{VERSION}", "Accept-Encoding": "gzip"},
                timeout=aiohttp.ClientTimeout(total=None),
                cookie_jar=aiohttp.DummyCookieJar(),
                auto_decompress=False,
            )
        return self._session
