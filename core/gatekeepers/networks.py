"""IP addresses and lists of networks."""

import ipaddress
import re
from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network

from core.errors import BadValue

_MAPPED = IPv6Network("::ffff:0:0/96")
_WILDCARD = re.compile(r"((?:\d+\.){1,3})\*(?:\.\*){0,2}")


@lru_cache(maxsize=4_096)
def ip_address(text: str) -> IPv4Address | IPv6Address | None:
    """An IPv4 client of an IPv6 socket comes out as IPv4."""
    try:
        address = ipaddress.ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


class Networks:
    def __init__(self, written: str | Iterable[str]) -> None:
        entries = [written] if isinstance(written, str) else written
        parts = (part for each in entries for part in re.findall(r"[^,\s]+", re.sub(r"\s*-\s*", "-", each)))
        self._networks = [network for part in parts for network in _networks(part)]

    def __bool__(self) -> bool:
        return bool(self._networks)

    def __contains__(self, text: object) -> bool:
        address = ip_address(text) if isinstance(text, str) else None
        return address is not None and any(address in each for each in self._networks)


def _networks(text: str) -> list[IPv4Network | IPv6Network]:
    """Licences often list addresses as `192.0.2.*` or as a range."""
    try:
        if wildcard := _WILDCARD.fullmatch(text):
            known = wildcard[1].count(".")
            return [IPv4Network(f"{wildcard[1]}{'.'.join('0' * (4 - known))}/{8 * known}")]
        if "-" in text:
            first, last = map(ipaddress.ip_address, text.split("-"))
            return list(ipaddress.summarize_address_range(first, last))
        network = ipaddress.ip_network(text, strict=False)
    except (ValueError, TypeError):
        raise BadValue(
            f"{text!r} is not an IP address, a network such as 192.0.2.0/24 or 2001:db8::/32, "
            "or a range such as 192.0.2.10-192.0.2.20"
        ) from None
    if network.network_address != ipaddress.ip_address(text.partition("/")[0]):
        raise BadValue(f"{text!r} is not the start of its network; write {network}, or the address alone")
    if isinstance(network, IPv6Network) and network.subnet_of(_MAPPED):
        return [IPv4Network((network.network_address.ipv4_mapped, network.prefixlen - _MAPPED.prefixlen))]
    return [network]
