"""Who is asking, and the one place where the answer to "may they?" comes from."""

from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import StrEnum
from hmac import compare_digest
from typing import NamedTuple, Protocol


@dataclass(frozen=True)
class Caller:
    """What a front end knows of its client. Credentials are as given; gatekeepers verify them."""

    protocol: str
    address: str = ""
    user: str = ""
    password: str = field(default="", repr=False)
    # The client's certificate in DER, if it sent one that TLS verified.
    certificate: bytes = field(default=b"", repr=False)
    # Whoever runs the command or the Python program can read the data folder anyway.
    is_operator: bool = False

    def is_same_as(self, other: "Caller") -> bool:
        """Credentials tell callers apart, then certificates. An address counts only between strangers."""
        if self.user or other.user:
            return self.user == other.user and compare_digest(ascii(self.password), ascii(other.password))
        if self.certificate or other.certificate:
            return self.certificate == other.certificate
        return self.address == other.address


OPERATOR = Caller("local", is_operator=True)


class Service(StrEnum):
    """Each is a key of `[access]`. A new one that writes, or contacts an address, also goes into `CLOSED`."""

    # To know that a collection exists. Without it, the collection is treated as if it did not.
    LIST = "list"
    # Its description and statistics.
    DESCRIBE = "describe"
    SEARCH = "search"
    READ = "read"
    # To list all its items or identifiers.
    HARVEST = "harvest"
    PERSONAL = "personal"
    # To register a library with the discovery service, which then polls it.
    REGISTER = "register"
    ADMIN = "admin"
    # To read the figures for monitoring.
    METRICS = "metrics"


# Until a gatekeeper is put on them.
CLOSED = frozenset({Service.PERSONAL, Service.REGISTER, Service.ADMIN})


class View(StrEnum):
    """The kinds of report on an item. A record in any format is `FULL`."""

    SCAN = "scan"
    BUCKET = "bucket"
    BROWSE = "browse"
    ACCESS = "access"
    FULL = "full"


class Owner(NamedTuple):
    """Of a personal collection."""

    # As `Library.user` gives it.
    user: str
    is_published: bool = False


class Attempt(NamedTuple):
    """What a gatekeeper is asked about."""

    caller: Caller
    service: Service
    # Empty for the service as such.
    collection: str = ""
    # Set when the rule is one for a kind of report.
    view: View | None = None


class Rule(Protocol):
    # Whether it could come out otherwise for a caller who gives a password.
    @property
    def takes_passwords(self) -> bool: ...

    async def verdict(self, attempt: Attempt) -> bool | None:
        """None if it cannot be had, which denies."""


class Prover(Rule, Protocol):
    async def user(self, caller: Caller) -> str:
        """The name that it can prove the caller to have, if any."""


class Policy(Protocol):
    """A program's own say on every collection, beside the configured rules."""

    async def allows(self, caller: Caller, service: Service, collection: str) -> bool: ...


# Where a rule can sit.
Point = Service | View


@dataclass(frozen=True)
class Rules:
    # By collection in lower case; the empty name stands for all. Every rule at a point must allow.
    placed: dict[str, dict[Point, list[Rule]]] = field(default_factory=dict)
    # In the order in which they are asked for a caller's name.
    provers: tuple[Prover, ...] = ()


# Set, in the task that asked, by a refusal that a password might overcome. HTTP then asks for one.
password_may_help: ContextVar[bool] = ContextVar("password_may_help", default=False)

# Whoever gets the first gets what the others hold too, and so has to pass their rules.
_HOLDS: dict[Point, tuple[Point, ...]] = {
    Service.HARVEST: (Service.READ, *View),
    View.FULL: tuple(View),
    View.BUCKET: (View.SCAN,),
}


class Access:
    """Applies the rules. With none, anyone may read everything."""

    def __init__(self, rules: Rules | None = None, policy: Policy | None = None) -> None:
        self._rules = rules = rules or Rules()
        self._policy = policy
        self.takes_passwords = any(each.takes_passwords for each in rules.provers)
        self.is_guarded = bool(rules.placed or rules.provers or policy)
        everywhere = rules.placed.get("", {})
        self._open_services = {
            service
            for service in Service
            if not policy and service not in CLOSED and everywhere.keys().isdisjoint(_points(service, View))
        }

    def is_open(self, service: Service, collection: str, owner: Owner | None = None) -> bool:
        """Whether anyone may, with nobody to ask. It spares the common case a coroutine."""
        return (
            service in self._open_services
            and (owner is None or owner.is_published)
            and not (collection and collection.lower() in self._rules.placed)
        )

    async def allows(
        self,
        caller: Caller,
        service: Service,
        collection: str,
        owner: Owner | None = None,
        views: Iterable[View] = (),
    ) -> bool:
        if caller.is_operator or self.is_open(service, collection, owner):
            return True
        if owner and not owner.is_published and not (owner.user and await self.user(caller) == owner.user):
            return False
        if service in CLOSED and not self._policy and not self._at(service, collection):
            return False
        for point in _points(service, views):
            asked = (Service.READ, point) if isinstance(point, View) else (point, None)
            for rule in self._at(point, collection):
                if not await rule.verdict(Attempt(caller, asked[0], collection, asked[1])):
                    return False
        if self._policy and (collection or service in CLOSED):
            for each in dict.fromkeys((Service.LIST, service)):
                if not await self._policy.allows(caller, each, collection):
                    return False
        return True

    def asks_for_password(self, service: Service, collection: str, views: Iterable[View] = ()) -> bool:
        points = _points(service, views)
        return any(rule.takes_passwords for point in points for rule in self._at(point, collection))

    async def user(self, caller: Caller) -> str:
        """The caller's name if it is proved, and otherwise nothing."""
        for prover in self._rules.provers:
            if name := await prover.user(caller):
                return name
        return ""

    def _at(self, point: Point, collection: str) -> list[Rule]:
        scopes = ("", collection.lower()) if collection else ("",)
        return [rule for scope in scopes for rule in self._rules.placed.get(scope, {}).get(point, ())]


def _points(service: Service, views: Iterable[View]) -> list[Point]:
    asked: list[Point] = [Service.LIST, service, *(views if service is Service.READ else ())]
    return list(dict.fromkeys(point for each in asked for point in (each, *_HOLDS.get(each, ()))))
