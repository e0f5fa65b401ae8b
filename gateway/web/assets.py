"""`/static/`: our scripts and styles, with Leaflet and the typeface from their packages."""

import gzip
import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from aiohttp import hdrs, web

_OWN = Path(__file__).with_name("static")
_PACKAGED = {
    "leaflet.js": ("xstatic.pkg.leaflet", "data/leaflet.js"),
    "leaflet.css": ("xstatic.pkg.leaflet", "data/leaflet.css"),
    "public-sans.ttf": ("fontpkg_public_sans", "files/PublicSans[wght].ttf"),
}
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".ttf": "font/ttf"}


class _Asset(NamedTuple):
    plain: bytes
    packed: bytes
    version: str


def address(name: str) -> str:
    """It changes with the content, so a browser may keep what it got."""
    return f"/static/{name}?v={_asset(name).version}"


async def serve(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if name not in _paths():
        raise web.HTTPNotFound
    asset = _asset(name)
    is_current = request.query.get("v") == asset.version
    headers = {
        hdrs.CACHE_CONTROL: "max-age=31536000, immutable" if is_current else "max-age=86400",
        hdrs.VARY: hdrs.ACCEPT_ENCODING,
        "X-Content-Type-Options": "nosniff",
    }
    if packs := "gzip" in request.headers.get(hdrs.ACCEPT_ENCODING, ""):
        headers[hdrs.CONTENT_ENCODING] = "gzip"
    body = asset.packed if packs else asset.plain
    return web.Response(body=body, content_type=_TYPES[Path(name).suffix], headers=headers)


@cache
def _paths() -> dict[str, Path]:
    paths = {path.name: path for path in _OWN.iterdir() if path.suffix in _TYPES}
    for name, (package, inner) in _PACKAGED.items():
        spec = find_spec(package)
        assert spec and spec.origin, f"the package {package} is not installed"
        paths[name] = Path(spec.origin).parent / inner
    return paths


@cache
def _asset(name: str) -> _Asset:
    plain = _paths()[name].read_bytes()
    return _Asset(plain, gzip.compress(plain, 6), hashlib.blake2b(plain, digest_size=5).hexdigest())
