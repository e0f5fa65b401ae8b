"""The header `ADL-Via`, by which gateways that mount each other do not loop."""

from collections.abc import Iterable
from contextvars import ContextVar

from core.errors import InvalidQuery

HEADER = "ADL-Via"
_MOST_GATEWAYS = 8

# The gateways that the request for an item has passed through. A search carries its own.
item_via: ContextVar[tuple[str, ...]] = ContextVar("item_via", default=())


def read_via(values: Iterable[str], library_id: str) -> tuple[str, ...]:
    """Raises if the request has been here before."""
    via = tuple(filter(None, map(str.strip, ",".join(values).split(","))))
    if library_id in via:
        raise InvalidQuery(
            f"the request has been here before ({HEADER}): gateways mount each other in a loop"
        )
    if len(via) > _MOST_GATEWAYS:
        raise InvalidQuery(f"the request has passed through more than {_MOST_GATEWAYS} gateways ({HEADER})")
    if not all(name.isascii() and name.isprintable() for name in via):
        raise InvalidQuery(f"{HEADER} must be a list of names in printable ASCII")
    return via


def via_header(via: Iterable[str], library_id: str) -> dict[str, str]:
    return {HEADER: ",".join((*via, library_id))}
