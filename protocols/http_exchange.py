"""One HTTP request to another server: proxies, redirects, a deadline and a size cap."""

import asyncio
import socket
import ssl
import time
import zlib
from collections.abc import Awaitable, Callable, Mapping
from email.utils import parsedate_to_datetime
from os import strerror
from typing import NamedTuple
from urllib.request import getproxies, proxy_bypass

import aiohttp
from aiohttp import hdrs
from yarl import URL

from core.errors import GatewayError, LimitExceeded, Unavailable
from protocols.credentials import Credentials
from protocols.hosts import is_private

CONNECT_SECONDS = 10
_MOST_REDIRECTS = 8
_REDIRECTS = (301, 302, 303, 307, 308)
_GZIP_MAGIC = b"\x1f\x8b"
_PIECE = 4_096
# aiohttp's 8,190 is less than some sites' security policies and cookies take.
_LONGEST_HEADER = 65_536


class Unreachable(Unavailable):
    """No connection could be made."""


class TooSlow(Unavailable):
    """A response that did not end in time."""


class Bounds(NamedTuple):
    """Each with the name of its setting."""

    seconds: float
    seconds_key: str
    size: int
    size_key: str

    def check_size(self, size: int) -> None:
        if size > self.size:
            message = f"the response exceeds the limit of {self.size:,} bytes ({self.size_key})"
            raise LimitExceeded(message, self.size_key.rpartition(".")[2])


class Reply(NamedTuple):
    status: int
    reason: str
    body: bytes
    charset: str
    retry_after: float | None
    # Names are in any letter case.
    headers: Mapping[str, str] = {}


async def following(
    asked: URL,
    credentials: Credentials | None,
    ask: Callable[[URL, dict[str, str]], Awaitable[Reply | str]],
    next_address: Callable[[URL, str], URL],
) -> Reply:
    """The reply after any redirects. `ask` is given the password's header only for the site first asked."""
    url = asked
    for _ in range(_MOST_REDIRECTS + 1):
        login = {"Authorization": credentials.basic} if credentials and _same_site(asked, url) else {}
        found = await ask(url, login)
        if isinstance(found, Reply):
            return found
        url = next_address(url, found)
    raise GatewayError(f"it redirects more than {_MOST_REDIRECTS} times")


async def exchange(
    session: aiohttp.ClientSession,
    url: URL,
    headers: Mapping[str, str],
    bounds: Bounds,
    method: str = "GET",
    body: bytes | None = None,
) -> Reply | str:
    """The reply, or the address that it redirects to. The session must leave bodies compressed."""
    proxy = _proxy_for(url)
    try:
        async with (
            asyncio.timeout(bounds.seconds),
            session.request(
                method,
                url,
                data=body,
                headers=headers,
                proxy=proxy,
                allow_redirects=False,
                max_line_size=_LONGEST_HEADER,
                max_field_size=_LONGEST_HEADER,
            ) as response,
        ):
            if response.status in _REDIRECTS and hdrs.LOCATION in response.headers:
                return response.headers[hdrs.LOCATION]
            return Reply(
                response.status,
                response.reason or "",
                await _body(response, bounds),
                response.charset or "",
                _retry_after(response),
                response.headers,
            )
    except aiohttp.ClientSSLError as error:
        cause = error.__cause__
        reason = (
            cause.verify_message
            if isinstance(cause, ssl.SSLCertVerificationError)
            else getattr(cause, "reason", "")
        )
        raise GatewayError(f"the TLS connection failed: {reason or error}") from error
    except (aiohttp.ClientConnectorError, aiohttp.ConnectionTimeoutError) as error:
        raise Unreachable(f"cannot connect{' to the proxy' if proxy else ''}: {_cause(error)}") from error
    except TimeoutError as error:
        raise TooSlow(
            f"no whole response came within {bounds.seconds:g} seconds ({bounds.seconds_key})"
        ) from error
    except aiohttp.ClientHttpProxyError as error:
        raise GatewayError(f"the proxy answers HTTP {error.status}") from error
    except aiohttp.ClientResponseError as error:
        raise GatewayError("its answer is not HTTP") from error
    except ValueError as error:
        raise GatewayError(f"{'the proxy' if proxy else 'it'} has an address that cannot be used") from error
    except (aiohttp.ClientError, OSError) as error:
        raise Unavailable("the connection was lost before the response was whole") from error


def _same_site(first: URL, later: URL) -> bool:
    secured = first.host == later.host and (first.port, later.port, later.scheme) == (80, 443, "https")
    return secured or first.origin() == later.origin()


def redirected(url: URL, location: str, remedy: str, query: str) -> URL:
    """A server that has moved often redirects to its new base address alone, which then gets `query`."""
    try:
        target = url.join(URL(location, encoded=location.isascii() and " " not in location)).with_user(None)
    except ValueError:
        target = URL()
    if target.scheme not in ("http", "https") or not target.host:
        raise GatewayError(f"it redirects to {location[:100]!r}, which is not a web address")
    if is_private(target.host) and not is_private(url.host or "") and target.host != url.host:
        raise GatewayError(f"it redirects to the private address {target.host}; if that is right, {remedy}")
    if query and not target.raw_query_string:
        return URL(f"{target.with_fragment(None)}?{query}", encoded=True)
    return target


async def _body(response: aiohttp.ClientResponse, bounds: Bounds) -> bytes:
    bounds.check_size(response.content_length or 0)
    body = bytearray()
    async for chunk in response.content.iter_any():
        body += chunk
        bounds.check_size(len(body))
    # The bytes are believed, since the header that announces compression is often missing or wrong.
    if body.startswith(_GZIP_MAGIC) or (hdrs.CONTENT_ENCODING in response.headers and body.startswith(b"x")):
        return await asyncio.to_thread(_unpacked, bytes(body), bounds)
    return bytes(body)


def _unpacked(packed: bytes, bounds: Bounds) -> bytes:
    """In pieces, since zlib copies all that it was given beyond the end of each gzip member."""
    body, at = bytearray(), 0
    while not at or packed.startswith(_GZIP_MAGIC, at):
        stream = zlib.decompressobj(zlib.MAX_WBITS | 32)
        while not stream.eof and (piece := packed[at : at + _PIECE]):
            try:
                body += stream.decompress(piece, bounds.size + 1 - len(body))
            except zlib.error as error:
                raise Unavailable(f"the compressed response is damaged: {error}") from error
            bounds.check_size(len(body))
            at += len(piece) - len(stream.unused_data)
    return bytes(body)


def _proxy_for(url: URL) -> str | None:
    proxy = getproxies().get(url.scheme)
    if not proxy or proxy_bypass(f"{url.host}:{url.port}"):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _cause(error: Exception) -> str:
    cause = getattr(error, "os_error", None)
    if isinstance(cause, socket.gaierror):
        return "the host name is not known"
    if cause is None:
        return f"no answer within {CONNECT_SECONDS} seconds"
    return strerror(cause.errno).lower() if cause.errno else str(cause)


def _retry_after(response: aiohttp.ClientResponse) -> float | None:
    """A date counts from the server's own clock, which may differ from ours."""
    text = response.headers.get(hdrs.RETRY_AFTER, "").strip()
    if text.replace(".", "", 1).isdecimal():
        return min(float(text), 30 * 86_400)
    then, now = _http_time(text), _http_time(response.headers.get(hdrs.DATE, ""))
    return None if then is None else min(max(0, then - (now or time.time())), 30 * 86_400)


def _http_time(text: str) -> float | None:
    try:
        return parsedate_to_datetime(text.replace("-0000", "GMT")).timestamp()
    except (ValueError, OverflowError):
        return None
