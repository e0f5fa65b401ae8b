"""Who is asking, and the one place where the answer to "may they?" comes from."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, Protocol


@dataclass(frozen=True)
class Caller:
    """What a front end knows of its client. Credentials are as given; a policy verifies them."""

    protocol: str
    address: str = ""
    user: str = ""
    password: str = field(default="", repr=False)
    # The client's certificate in DER, if it sent one that TLS verified.
    certificate: bytes = field(default=b"", repr=False)
    # Whoever runs the command or the Python program can read the data folder anyway.
    is_operator: bool = False

    def is_same_as(self, other: "Caller") -> bool:
        if self.user or other.user:
            return (self.user, self.password) == (other.user, other.password)
        return self.address == other.address


OPERATOR = Caller("local", is_operator=True)


class Service(StrEnum):
    # To know that a collection exists. Without it, the collection is treated as if it did not.
    LIST = "list"
    # Its description and statistics.
    DESCRIBE = "describe"
    SEARCH = "search"
    READ = "read"
    # To list all its items or identifiers.
    HARVEST = "harvest"
    # These are closed until a gatekeeper is put on them.
    PERSONAL = "personal"
    ADMIN = "admin"


class View(StrEnum):
    """The kinds of report on an item. A record in any format is `FULL`."""

    SCAN = "scan"
    BUCKET = "bucket"
    BROWSE = "browse"
    ACCESS = "access"
    FULL = "full"


class Owner(NamedTuple):
    """Of a personal collection."""

    user: str
    is_published: bool = False


class Policy(Protocol):
    async def allows(self, caller: Caller, service: Service, collection: str) -> bool: ...


class Access:
    """Applies a policy. With none, anyone may read everything."""

    def __init__(self, policy: Policy | None = None) -> None:
        self._policy = policy

    async def allows(
        self, caller: Caller, service: Service, collection: str, owner: Owner | None = None
    ) -> bool:
        if caller.is_operator:
            return True
        if owner and not owner.is_published and await self.user(caller) != owner.user:
            return False
        if self._policy is None:
            return service not in (Service.PERSONAL, Service.ADMIN)
        return await self._policy.allows(caller, Service.LIST, collection) and (
            service is Service.LIST or await self._policy.allows(caller, service, collection)
        )

    async def user(self, caller: Caller) -> str:
        """The caller's name if it is proved, and otherwise nothing."""
        return ""
