"""`/map` and `/map/outlines.json`."""

import asyncio
import gzip
import hashlib
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import msgspec
from aiohttp import hdrs, web

from core.access import Caller
from core.errors import AccessDenied, GatewayError, InvalidQuery
from core.items import Item
from core.library import Library
from core.version import VERSION
from gateway.web.maps import requests
from gateway.web.maps.specification import Format, Specification
from protocols import http
from protocols.adl.holdings import DEFAULT_IMAGE
from protocols.json_http import Arguments, error_reply

_MEDIA_TYPES = {Format.PNG: "image/png", Format.SVG: "image/svg+xml"}
_KEPT_BYTES = 32 * 1024 * 1024
_DAY = 86_400


def install(application: web.Application, library: Library) -> None:
    maps = _Maps(library)
    application.add_routes([web.get("/map", maps.answer), web.get("/map/outlines.json", maps.outlines)])
    application[DEFAULT_IMAGE] = maps.default_image
    application.on_cleanup.append(maps.close)


class _Maps:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._kept: OrderedDict[str, bytes] = OrderedDict()
        self._kept_bytes = 0
        # Threads of its own bound the memory in use, and leave the others to searches.
        self._threads = ThreadPoolExecutor(2, "maps")

    async def answer(self, request: web.Request) -> web.Response:
        try:
            arguments = await Arguments.of(request, requests.PARAMETERS)
            wanted = await requests.specification(self._library, http.caller_of(request, "web"), arguments)
        except GatewayError as error:
            return error_reply(error)
        names_records = any(name in arguments for name in ("item", "collection", "place"))
        # Where there are gatekeepers, they are asked each time.
        seconds = _DAY if not names_records else 0 if self._library.is_guarded else 600
        key = _key(wanted)
        headers = _cache_headers(key, seconds) | {"Content-Security-Policy": "default-src 'none'"}
        if _is_held(request, key):
            return web.Response(status=304, headers=headers)
        body = await self._image(key, wanted)
        return web.Response(body=body, headers=headers, content_type=_MEDIA_TYPES[wanted.format])

    async def outlines(self, request: web.Request) -> web.Response:
        try:
            detail = (await Arguments.of(request, ["detail"])).choice("detail", ("low", "high"))
        except InvalidQuery as error:
            return error_reply(error)
        key, plain, packed = await asyncio.to_thread(_outlines, detail)
        headers = _cache_headers(key, _DAY) | {hdrs.VARY: hdrs.ACCEPT_ENCODING}
        if _is_held(request, key):
            return web.Response(status=304, headers=headers)
        if "gzip" not in request.headers.get(hdrs.ACCEPT_ENCODING, "").lower():
            return web.Response(body=plain, headers=headers, content_type="application/geo+json")
        headers[hdrs.CONTENT_ENCODING] = "gzip"
        return web.Response(body=packed, headers=headers, content_type="application/geo+json")

    async def default_image(self, caller: Caller, item: Item, width: int) -> bytes | None:
        """The caller of a browse image may be denied the footprint."""
        try:
            footprints = await requests.footprints_of(self._library, caller, item.id)
        except AccessDenied:
            return None
        wanted = Specification(width=width, height=width * 3 // 4, footprints=tuple(footprints))
        return await self._image(_key(wanted), wanted) if footprints else None

    async def close(self, application: web.Application) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def _image(self, key: str, wanted: Specification) -> bytes:
        if key not in self._kept:
            drawn = await asyncio.get_running_loop().run_in_executor(self._threads, _image, wanted)
            if key not in self._kept:
                self._kept[key] = drawn
                self._kept_bytes += len(drawn)
        self._kept.move_to_end(key)
        body = self._kept[key]
        while self._kept_bytes > _KEPT_BYTES:
            self._kept_bytes -= len(self._kept.popitem(last=False)[1])
        return body


def _image(wanted: Specification) -> bytes:
    # Pillow, shapely and numpy would slow every start.
    from gateway.web.maps.drawing import image

    return image(wanted)


@cache
def _outlines(name: str) -> tuple[str, bytes, bytes]:
    from gateway.web.maps import outlines

    plain = outlines.geojson(next(each for each in outlines.DETAILS if each.name == name))
    return _digest(plain), plain, gzip.compress(plain, 6, mtime=0)


def _key(wanted: Specification) -> str:
    return _digest(msgspec.msgpack.encode((VERSION, wanted)))


def _digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=16).hexdigest()


def _cache_headers(key: str, seconds: int) -> dict[str, str]:
    return {hdrs.ETAG: f'W/"{key}"', hdrs.CACHE_CONTROL: f"max-age={seconds}" if seconds else "no-cache"}


def _is_held(request: web.Request, key: str) -> bool:
    return any(each.value == key for each in request.if_none_match or ())
