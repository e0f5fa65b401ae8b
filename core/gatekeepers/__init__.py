"""Gatekeepers. A type is a subclass, registered in the entry point group `adl_gateway.gatekeepers`."""

from pathlib import Path
from typing import ClassVar, Self

from msgspec import Struct

from core.access import Attempt, Caller

__all__ = ["Attempt", "Caller", "Gatekeeper"]


class Gatekeeper(Struct, kw_only=True, forbid_unknown_fields=True, dict=True, eq=False):
    """Its fields are the keys of its `[gatekeepers.NAME]` table."""

    # Whether HTTP clients should be asked for a password when it refuses.
    takes_passwords: ClassVar[bool] = False

    def located(self, folder: Path) -> Self:
        """With its paths taken from the folder of the configuration file."""
        return self

    def check(self) -> None:
        """Called as a server starts. A `GatewayError` stops it."""

    async def allows(self, attempt: Attempt) -> bool:
        """Unless this is overridden: anyone whose name it can prove."""
        return bool(await self.user(attempt.caller))

    async def user(self, caller: Caller) -> str:
        """The name that it can prove the caller to have, if any."""
        return ""
