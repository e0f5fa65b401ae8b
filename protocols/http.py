"""What the front ends that run over HTTP have in common."""

import asyncio
import base64
import binascii
import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from urllib.parse import parse_qsl

from aiohttp import hdrs, web
from aiohttp.http import HttpProcessingError
from yarl import URL

from core.access import Caller
from core.errors import InvalidQuery
from core.library import Library
from core.limits import Limits
from protocols.proxies import client_address, forwarded_base

logger = logging.getLogger(__name__)

_MOST_PARAMETERS = 200
_LONGEST_REASON = 200
_UNREADABLE = web.RequestKey("unreadable", Exception)
_CODE_PAGE = re.compile(r"iso-8859-\d\d?|windows-125\d|koi8-[ru]", re.IGNORECASE)
_XML_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*<|\xff\xfe|\xfe\xff")


def _without_traceback(record: logging.LogRecord) -> bool:
    """aiohttp logs a client's malformed HTTP as if it were a fault of the server."""
    error = record.exc_info[1] if record.exc_info else None
    if not isinstance(error, HttpProcessingError | web.RequestPayloadError):
        return True
    logger.info("a request was not valid HTTP: %s", _reason(error))
    return False


logging.getLogger("aiohttp.server").addFilter(_without_traceback)


def _reason(error: Exception) -> str:
    return " ".join(str(error).removeprefix("400, message:").split())[:_LONGEST_REASON]


def lenient_text(data: bytes, charset: str = "") -> str:
    """UTF-8 where the bytes are that. Otherwise the code page named, or Latin-1, which older clients send."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        with suppress(LookupError, UnicodeDecodeError):
            if _CODE_PAGE.fullmatch(charset):
                return data.decode(charset)
        return data.decode("latin-1")


def caller_of(request: web.Request, protocol: str) -> Caller:
    scheme, _, credentials = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    try:
        basic = lenient_text(base64.b64decode(credentials)) if scheme.lower() == "basic" else ""
    except (binascii.Error, ValueError):
        basic = ""
    user, _, password = basic.partition(":")
    return Caller(protocol, client_address(request), user, password, certificate_of(request.transport))


def certificate_of(transport: asyncio.BaseTransport | None) -> bytes:
    """The client's, in DER. TLS has refused any that it could not verify."""
    tls = transport.get_extra_info("ssl_object") if transport else None
    return (tls and tls.getpeercert(binary_form=True)) or b""


def base_url(request: web.Request, library: Library) -> str:
    """The address of `/` as clients know it, without the slash."""
    if library.identity.base_url:
        return library.identity.base_url.rstrip("/")
    return forwarded_base(request, str(origin(request)))


def origin(request: web.Request) -> URL:
    try:
        # yarl looks at the port only when the address is written out.
        return URL(str(request.url.origin()))
    except ValueError:
        raise web.HTTPBadRequest(text="the Host header is not a host name\n") from None


async def receive(request: web.Request) -> None:
    """Takes in the whole body. A failure is kept for whoever asks for it, to be told in its protocol."""
    try:
        if (request.content_length or 0) > request.client_max_size:
            raise web.HTTPRequestEntityTooLarge(request.client_max_size)
        await (_form(request) if _is_form(request) else body(request))
    except (web.HTTPRequestEntityTooLarge, InvalidQuery) as error:
        request[_UNREADABLE] = error.with_traceback(None)


async def body(request: web.Request) -> bytes:
    if _UNREADABLE in request:
        raise request[_UNREADABLE]
    try:
        return await request.read()
    except (web.RequestPayloadError, HttpProcessingError) as error:
        raise InvalidQuery(f"the request's body cannot be read: {_reason(error)}") from error


def _is_form(request: web.Request) -> bool:
    return request.method == hdrs.METH_POST and request.content_type == "multipart/form-data"


async def _form(request: web.Request) -> Mapping[str, str | bytes | bytearray | web.FileField]:
    if _UNREADABLE in request:
        raise request[_UNREADABLE]
    try:
        return await request.post()
    except (ValueError, LookupError, RuntimeError, web.RequestPayloadError, HttpProcessingError) as error:
        raise InvalidQuery(f"the posted form cannot be read: {_reason(error)}") from error


def starts_as_xml(data: bytes) -> bool:
    return _XML_START.match(data) is not None


def too_large(limits: Limits) -> str:
    return f"the request exceeds the limit of {limits.request_bytes:,} bytes (limits.request_bytes)"


async def parameters(request: web.Request) -> list[tuple[str, str]]:
    """Those of the address and of a posted form, in order, with repeats and empty values kept."""
    encoded = request.rel_url.raw_query_string.encode(errors="surrogateescape")
    pairs: list[tuple[str, str]] = []
    if _is_form(request):
        for name, value in (await _form(request)).items():
            content = value.file.read() if isinstance(value, web.FileField) else value
            pairs.append((name, content if isinstance(content, str) else lenient_text(bytes(content))))
    elif request.method == hdrs.METH_POST:
        encoded += b"&" + (await body(request)).strip()
    if encoded.count(b"&") > _MOST_PARAMETERS:
        raise InvalidQuery(f"the request has more than {_MOST_PARAMETERS} parameters")
    # Latin-1 carries the bytes through unchanged, so that each value is decoded on its own.
    raw = parse_qsl(encoded.decode("latin-1"), keep_blank_values=True, encoding="latin-1")
    text = partial(lenient_text, charset=request.charset or "")
    return [(text(k.encode("latin-1")), text(v.encode("latin-1"))) for k, v in raw] + pairs


def xml_response(document: bytes, status: int = 200) -> web.Response:
    return web.Response(body=document, status=status, content_type="text/xml", charset="utf-8")
