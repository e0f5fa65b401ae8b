"""Mends what the original toolkits send and aiohttp refuses: no `Host` header, lines that end in a bare LF,
and a `Content-Length` that counts characters. Only requests to `/sdlip` are touched."""

import asyncio
import re

_METHODS = (b"SEARCH ", b"GET ")
_REQUEST_LINE = re.compile(rb"(?:SEARCH|GET) (?:http://[^/\s]+)?/sdlip/?(?:\?\S*)? HTTP/1\.[01]\r?\n")
_END_OF_HEAD = re.compile(rb"\r?\n\r?\n")
_END_OF_SEARCH = re.compile(rb"</(?:\S+:)?searchrequest\s*>\s*$")
_LENGTH = re.compile(rb"^content-length:[ \t]*(\d{1,7})[ \t]*(?=\r?$)", re.IGNORECASE | re.MULTILINE)
_HOST = re.compile(rb"^host:", re.IGNORECASE | re.MULTILINE)
_TOOLKIT_ENCODING = re.compile(rb"^content-encoding:[ \t]*utf-?8", re.IGNORECASE | re.MULTILINE)
_LONGEST_HEAD = 16_384
_LONGEST_RECOUNTED_BODY = 262_144
_MOST_BYTES_PER_CHARACTER = 3
# How long to wait for the rest of a body whose declared length has been reached in bytes.
_REST_SECONDS = 1.0


class MendedHead(asyncio.Protocol):
    """Stands before an HTTP protocol until it has seen whether the first request is for SDLIP."""

    _transport: asyncio.BaseTransport

    def __init__(self, http: asyncio.Protocol) -> None:
        self._http = http
        self._seen = b""
        self._timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport
        self._http.connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_timer()
        self._http.connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._seen = seen = self._seen + data
        self._stop_timer()
        if not _may_be_sdlip(seen):
            self._hand_over(seen)
        elif end := _END_OF_HEAD.search(seen, 0, _LONGEST_HEAD):
            self._read_body(seen[: end.start()], seen[end.end() :])
        elif len(seen) >= _LONGEST_HEAD:
            self._hand_over(seen)

    def _read_body(self, head: bytes, body: bytes) -> None:
        length = _LENGTH.search(head)
        is_toolkit = not _HOST.search(head) or _TOOLKIT_ENCODING.search(head)
        if not (length and is_toolkit) or (declared := int(length[1])) > _LONGEST_RECOUNTED_BODY:
            self._hand_over(_mended(head) + body)
        elif len(body) >= declared:
            request = _mended(_LENGTH.sub(b"Content-Length: %d" % len(body), head)) + body
            is_past_belief = len(body) > _MOST_BYTES_PER_CHARACTER * declared
            if is_past_belief or _characters(body) >= declared or _END_OF_SEARCH.search(body[-100:]):
                self._hand_over(request)
            else:
                self._timer = asyncio.get_running_loop().call_later(_REST_SECONDS, self._hand_over, request)

    def _hand_over(self, data: bytes) -> None:
        self._transport.set_protocol(self._http)
        self._http.data_received(data)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()


def _may_be_sdlip(seen: bytes) -> bool:
    if b"\n" in seen:
        return _REQUEST_LINE.match(seen) is not None
    return any(method.startswith(seen[: len(method)]) for method in _METHODS)


def _characters(body: bytes) -> int:
    """As Java counts them. A character that has come only in part does not count yet."""
    return len(body.decode(errors="ignore").encode("utf-16-le")) // 2


def _mended(head: bytes) -> bytes:
    lines = re.split(rb"\r?\n", head)
    if not _HOST.search(head):
        lines.append(b"Host: localhost")
    return b"\r\n".join(lines) + b"\r\n\r\n"
