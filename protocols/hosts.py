"""What a host's name or address tells without a look-up."""

from core.gatekeepers.networks import ip_address


def is_loopback(host: str) -> bool:
    address = ip_address(host)
    return address.is_loopback if address else f".{host.rstrip('.')}".endswith(".localhost")


def is_private(host: str) -> bool:
    address = ip_address(host)
    return not address.is_global if address else is_loopback(host)
