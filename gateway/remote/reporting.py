"""What the two types of collection that can reach another gateway, `sdlip` and `adl`, have in common."""

from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from core.errors import BadValue
from gateway.collection_settings import Surroundings
from gateway.remote.settings import RemoteSettings

if TYPE_CHECKING:
    from crosswalks.reported_items import ReportedItems


def check_web_address(address: str, form: str) -> None:
    """The message leaves the address out, since a mistyped one may still hold a password."""
    try:
        parts = urlsplit(address)
        is_usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_usable = False
    if not is_usable:
        raise BadValue(f"the address must have the form {form}")


def reported_items(settings: RemoteSettings, name: str, surroundings: Surroundings) -> "ReportedItems":
    from crosswalks.arrivals import Arrivals
    from crosswalks.reported_items import ReportedItems

    plain = Arrivals(name, "", surroundings.limits)
    return ReportedItems(settings.arrivals(name, surroundings), plain, bool(settings.mapping))
