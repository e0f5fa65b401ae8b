"""The gatekeepers that need no file."""

from core.errors import BadValue
from core.gatekeepers import Attempt, Gatekeeper
from core.gatekeepers.networks import Networks, ip_address


class Constant(Gatekeeper):
    allow: bool

    async def allows(self, attempt: Attempt) -> bool:
        return self.allow


class Ip(Gatekeeper):
    networks: str | list[str]

    def __post_init__(self) -> None:
        self._networks = Networks(self.networks)
        if not self._networks:
            raise BadValue("networks is empty")

    async def allows(self, attempt: Attempt) -> bool:
        address = attempt.caller.address
        if address in self._networks:
            return True
        if ip_address(address) is None:
            # Not a plain "no", which `not` would turn into a "yes".
            raise BadValue("the caller's address is not known")
        return False


class Combination(Gatekeeper):
    """A name for a rule. `core.gatekeepers.rules` puts the rule in the name's place."""

    allow: str
