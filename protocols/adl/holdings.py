"""An item's thumbnail, browse image and content, by its persistent identifier."""

import struct
import zlib
from collections.abc import Awaitable, Callable
from functools import cache
from urllib.parse import quote, urlsplit

from aiohttp import web

from core.access import Caller, View
from core.items import Item
from core.values import LinkKind
from protocols.adl.calls import Call, xml_reply
from protocols.adl.item_reports import REPORTS

_SCHEMES = ("http", "https", "ftp")
_SIDE = 100
_THUMBNAIL_WIDTH, _BROWSE_WIDTH = 160, 640

# Makes a PNG of a given width for an item that has no image, if it can.
DEFAULT_IMAGE: web.AppKey[Callable[[Caller, Item, int], Awaitable[bytes | None]]] = web.AppKey(
    "default_image"
)


async def thumbnail(call: Call) -> web.Response:
    item = await call.library.item(call.caller, call.text("id"), views=[View.BROWSE])
    redirect = _redirect(item, LinkKind.THUMBNAIL, LinkKind.IMAGE)
    return redirect or await _default_image(call.request, call.caller, item, _THUMBNAIL_WIDTH)


async def browse(call: Call) -> web.Response:
    item = await call.library.item(call.caller, call.text("id"), views=[View.BROWSE])
    return await browse_image(call.request, call.caller, item)


async def browse_image(request: web.Request, caller: Caller, item: Item) -> web.Response:
    redirect = _redirect(item, LinkKind.IMAGE, LinkKind.THUMBNAIL)
    return redirect or await _default_image(request, caller, item, _BROWSE_WIDTH)


async def access(call: Call) -> web.Response:
    item = await call.library.item(call.caller, call.text("id"), views=[View.ACCESS])
    redirect = _redirect(item, LinkKind.DOWNLOAD, LinkKind.PAGE, LinkKind.SERVICE)
    return redirect or xml_reply(REPORTS[View.ACCESS](item))


def _redirect(item: Item, *kinds: LinkKind) -> web.Response | None:
    targets = (_target(link.url) for kind in kinds for link in item.links if link.kind is kind)
    target = next(filter(None, targets), "")
    return web.Response(status=302, headers={"Location": target}) if target else None


def _target(url: str) -> str:
    """A record's address as a header can carry it, or nothing if a browser should not be sent there."""
    escaped = quote(url.strip(), safe="%/:?#[]@!$&'()*+,;=", errors="replace")
    try:
        parts = urlsplit(escaped)
    except ValueError:
        return ""
    return escaped if parts.scheme in _SCHEMES and parts.hostname else ""


async def _default_image(request: web.Request, caller: Caller, item: Item, width: int) -> web.Response:
    draw = request.app.get(DEFAULT_IMAGE)
    drawn = await draw(caller, item, width) if draw else None
    return web.Response(body=drawn or _crossed_frame(), content_type="image/png")


@cache
def _crossed_frame() -> bytes:
    """A grey square with a border and two diagonals, as a PNG."""
    last = _SIDE - 1
    rows = (
        b"\0" + bytes(0xA0 if {x, y} & {0, last} or x in (y, last - y) else 0xEE for x in range(_SIDE))
        for y in range(_SIDE)
    )
    chunks = (
        b"IHDR" + struct.pack(">II5B", _SIDE, _SIDE, 8, 0, 0, 0, 0),
        b"IDAT" + zlib.compress(b"".join(rows)),
        b"IEND",
    )
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
