"""The configuration's `[discovery]` table."""

import math

from msgspec import Struct

from core.errors import BadValue
from gateway.harvesting.settings import duration
from gateway.remote.reporting import check_web_address
from protocols.credentials import Credentials, split_credentials


class ServiceSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """A discovery service that this gateway registers with."""

    url: str
    user: str = ""
    password: str = ""

    def __post_init__(self) -> None:
        check_web_address(self.address, "http://HOST:PORT/discovery")

    def __repr__(self) -> str:
        return f"<ServiceSettings {self.address}>"

    def __rich_repr__(self) -> list[tuple[str, str]]:
        return [("url", self.address)]

    @property
    def address(self) -> str:
        """Without credentials. It may have been given as that of a gateway's home page."""
        return split_credentials(self.url)[0].rstrip("/").removesuffix("/discovery") + "/discovery"

    @property
    def credentials(self) -> Credentials | None:
        return Credentials(self.user, self.password) if self.user else split_credentials(self.url)[1]


class DiscoverySettings(Struct, frozen=True, forbid_unknown_fields=True):
    poll_every: str = "1d"
    drop_after: str = "1w"
    services: dict[str, ServiceSettings] = {}

    def __post_init__(self) -> None:
        if self.drop_seconds < self.poll_seconds:
            raise BadValue("drop_after is shorter than poll_every")

    @property
    def poll_seconds(self) -> float:
        return duration(self.poll_every) or math.inf

    @property
    def drop_seconds(self) -> float:
        return duration(self.drop_after) or math.inf
