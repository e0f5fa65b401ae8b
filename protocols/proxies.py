"""What proxies say of a request, and when that is believed."""

import re

from aiohttp import hdrs, web

from core.gatekeepers.networks import Networks, ip_address

PROXIES = web.AppKey("proxies", Networks)
# What an application that has mounted the gateway took off the front of the path.
MOUNT_PREFIX = web.RequestKey("mount_prefix", str)

UNKNOWN = "unknown"

_FORWARDED = re.compile(r'\b(host|proto)="?([^;,"\s]+)', re.IGNORECASE)
_FORWARDED_FOR = re.compile(r'(?:^|;)\s*for="?([^;"\s]*)', re.IGNORECASE)
_WITH_PORT = re.compile(r"\[(.*)\](?::\w+)?|([\d.]+):\w+")
_SOUND_ADDRESS = re.compile(r"https?://(?:[\w.\-]+|\[[\da-fA-F:]+\])(?::\d+)?(?:/[\w.~\-]+)*", re.ASCII)


def plain_address(text: str) -> str:
    return text.removeprefix("::ffff:") if "." in text else text


def client_address(request: web.Request) -> str:
    peer = plain_address(request.remote or "")
    proxies = request.app.get(PROXIES)
    if not proxies or peer not in proxies:
        return peer
    chains = (
        _hops(request, hdrs.X_FORWARDED_FOR),
        [found[1] if (found := _FORWARDED_FOR.search(hop)) else "" for hop in _hops(request, hdrs.FORWARDED)],
    )
    # A proxy that writes one header passes the other on as the client wrote it, so they have to agree.
    said = {_first_stranger(chain, proxies) for chain in chains if any(chain)} or {peer}
    return said.pop() if len(said) == 1 else UNKNOWN


def forwarded_base(request: web.Request, base: str) -> str:
    prefix: str = request.get(MOUNT_PREFIX, "")
    return _base_by_proxy(request, base) + prefix


def _base_by_proxy(request: web.Request, base: str) -> str:
    """With no proxies configured, one on this machine is believed about its own address, and only that."""
    peer = request.remote or ""
    if proxies := request.app.get(PROXIES):
        is_believed = peer in proxies
    else:
        is_believed = (address := ip_address(peer)) is not None and address.is_loopback
    if not is_believed:
        return base
    said = {
        name: request.headers.get(f"X-Forwarded-{name}", "").partition(",")[0].strip()
        for name in ("proto", "host", "prefix")
    }
    nearest_the_client = request.headers.get(hdrs.FORWARDED, "").partition(",")[0]
    said |= {name.lower(): value for name, value in _FORWARDED.findall(nearest_the_client)}
    scheme, _, host = base.partition("://")
    forwarded = f"{said['proto'] or scheme}://{said['host'] or host}{said['prefix'].rstrip('/')}"
    return forwarded if _SOUND_ADDRESS.fullmatch(forwarded) else base


def _hops(request: web.Request, header: str) -> list[str]:
    """Quotes are not heeded: a client's unclosed one would swallow what the proxy has added."""
    return [hop.strip() for line in request.headers.getall(header, ()) for hop in line.split(",")]


def _first_stranger(chain: list[str], proxies: Networks) -> str:
    """From the right. Whatever stands further left is that client's own say."""
    for hop in reversed(chain):
        bare = with_port[1] or with_port[2] or "" if (with_port := _WITH_PORT.fullmatch(hop)) else hop
        if (address := ip_address(bare)) is None:
            return UNKNOWN
        if bare not in proxies:
            break
    return str(address)
