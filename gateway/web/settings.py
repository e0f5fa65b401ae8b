"""The keys of `[web]` in the configuration."""

import re

from msgspec import Struct

from core.errors import BadValue

_TILES = re.compile(r"(https?://(?:\{s\}\.)?[A-Za-z0-9.\-]+(?::\d+)?|)/(?!/)\S*")


class WebSettings(Struct, frozen=True, forbid_unknown_fields=True):
    # A template for Leaflet. Without one, the base map is drawn from outlines.
    tiles: str = ""
    tiles_credit: str = ""
    # Whether pages show the thumbnails and browse images that records name on other hosts.
    remote_images: bool = False

    def __post_init__(self) -> None:
        has_places = all(each in self.tiles.replace("{-y}", "{y}") for each in ("{z}", "{x}", "{y}"))
        if self.tiles and not (_TILES.fullmatch(self.tiles) and has_places):
            raise BadValue("tiles is not an address like https://tiles.example.org/{z}/{x}/{y}.png")

    @property
    def content_security_policy(self) -> str:
        images = ["'self'", "data:"]
        if found := _TILES.fullmatch(self.tiles):
            images.append(found[1].replace("{s}", "*"))
        if self.remote_images:
            images += ["https:", "http:"]
        return (
            "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; connect-src 'self'; "
            f"img-src {' '.join(filter(None, images))}; form-action 'self'; base-uri 'none'; "
            "frame-ancestors 'none'"
        )
