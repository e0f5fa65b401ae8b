"""Rules such as `campus or (staff and not abroad)`, and where they sit."""

import logging
import re
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from core.access import Attempt, Caller, Point, Rule, Rules, Service, View
from core.errors import BadValue, GatewayError, suggestion
from core.gatekeepers import Gatekeeper
from core.gatekeepers.simple import Combination

logger = logging.getLogger(__name__)

POINTS: dict[str, Point] = {
    **{service.value: service for service in Service},
    **{f"{view}_report": view for view in View},
    # The ADL services. A rule under such a name holds for every protocol all the same.
    "configuration": Service.LIST,
    "collection": Service.DESCRIBE,
    "query": Service.SEARCH,
    "results": Service.READ,
    "metadata": Service.READ,
    "identifiers": Service.HARVEST,
    "reference": Service.ADMIN,
}

_NAME = re.compile(r"\w[\w.\-]*")
_OPERATORS = ("or", "and", "not")
_DEEPEST = 50
_QUIET_SECONDS = 60


class _Named:
    """One gatekeeper. Its failure is logged, and is neither a yes nor a no."""

    def __init__(self, name: str, gatekeeper: Gatekeeper) -> None:
        self.takes_passwords = gatekeeper.takes_passwords
        self._name = name
        self._gatekeeper = gatekeeper
        self._quiet_until = 0.0

    async def verdict(self, attempt: Attempt) -> bool | None:
        try:
            return bool(await self._gatekeeper.allows(attempt))
        except Exception as error:
            self._report(error, attempt.caller)
            return None

    async def user(self, caller: Caller) -> str:
        """With the gatekeeper's name, since two of them may each know somebody by one name."""
        try:
            user = await self._gatekeeper.user(caller)
        except Exception as error:
            self._report(error, caller)
            return ""
        return f"{user}@{self._name}" if user else ""

    def _report(self, error: Exception, caller: Caller) -> None:
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            cause = str(error) if isinstance(error, GatewayError) else f"{type(error).__name__}: {error}"
            # A site's own class may well quote the password in its exception.
            for secret in (caller.password, repr(caller.password)[1:-1]) if caller.password else ():
                cause = cause.replace(secret, "***")
            logger.error("the gatekeeper %s failed, and so denies: %s", self._name, cause)


@dataclass(frozen=True)
class _Operation:
    operator: str
    operands: list["_Named | _Operation"]

    @property
    def takes_passwords(self) -> bool:
        return any(each.takes_passwords for each in self.operands)

    async def verdict(self, attempt: Attempt) -> bool | None:
        if self.operator == "not":
            inner = await self.operands[0].verdict(attempt)
            return None if inner is None else not inner
        deciding = self.operator == "or"
        outcome: bool | None = not deciding
        for operand in self.operands:
            if (verdict := await operand.verdict(attempt)) is deciding:
                return deciding
            if verdict is None:
                outcome = None
        return outcome


_Node = _Named | _Operation


class _Reader:
    def __init__(self, gatekeepers: Mapping[str, Gatekeeper]) -> None:
        for name in gatekeepers:
            if not _NAME.fullmatch(name) or name.lower() in _OPERATORS:
                raise BadValue(
                    f"{name!r} cannot name a gatekeeper: use letters, digits, '-', '_' or '.', "
                    "and none of the words and, or, not"
                )
        self._gatekeepers = {name.lower(): each for name, each in gatekeepers.items()}
        if len(self._gatekeepers) < len(gatekeepers):
            raise BadValue("two gatekeepers have names that differ only in letter case")
        self._nodes: dict[str, _Node | None] = {}

    def rule(self, text: str, where: str) -> _Node:
        tokens = deque(re.findall(rf"{_NAME.pattern}|\S", text.lower()))
        try:
            node = self._chain(tokens, "or", 0)
            if tokens:
                raise BadValue(f"{tokens[0]!r} stands where 'and' or 'or' should")
        except BadValue as error:
            raise BadValue(f"{where} = {text!r}: {error}") from None
        return node

    def named(self, name: str) -> _Node:
        if (gatekeeper := self._gatekeepers.get(name)) is None:
            known = ", ".join(self._gatekeepers)
            hint = suggestion(name, self._gatekeepers) or (f"; there are {known}" if known else "")
            raise BadValue(f"there is no [gatekeepers.{name}]{hint}")
        if name not in self._nodes:
            self._nodes[name] = None
            self._nodes[name] = (
                self.rule(gatekeeper.allow, f"gatekeepers.{name}.allow")
                if isinstance(gatekeeper, Combination)
                else _Named(name, gatekeeper)
            )
        if (node := self._nodes[name]) is None:
            raise BadValue(f"{name} is defined by way of itself")
        return node

    def _chain(self, tokens: deque[str], operator: str, depth: int) -> _Node:
        operands = []
        while True:
            operands.append(
                self._chain(tokens, "and", depth) if operator == "or" else self._one(tokens, depth)
            )
            if not tokens or tokens[0] != operator:
                break
            tokens.popleft()
        # Passwords come last, so that whoever an address lets in is spared the hash.
        operands.sort(key=lambda each: each.takes_passwords)
        return _Operation(operator, operands) if len(operands) > 1 else operands[0]

    def _one(self, tokens: deque[str], depth: int) -> _Node:
        if depth > _DEEPEST:
            raise BadValue(f"it is nested more than {_DEEPEST} deep")
        if not tokens:
            raise BadValue("a gatekeeper's name is missing")
        token = tokens.popleft()
        if token == "not":
            return _Operation(token, [self._one(tokens, depth + 1)])
        if token == "(":
            inner = self._chain(tokens, "or", depth + 1)
            if not tokens or tokens.popleft() != ")":
                raise BadValue("a ')' is missing")
            return inner
        if token in _OPERATORS or not _NAME.fullmatch(token):
            raise BadValue(f"{token!r} stands where a gatekeeper's name should")
        return self.named(token)


def build_rules(
    gatekeepers: Mapping[str, Gatekeeper],
    services: Mapping[str, str],
    collections: Mapping[str, str | Mapping[str, str]],
) -> Rules:
    """From `[gatekeepers]`, `[access]` and each collection's `allow`."""
    reader = _Reader(gatekeepers)
    nodes = [reader.named(name.lower()) for name in gatekeepers]
    placed = {"": _placed(reader, services, "access")} if services else {}
    for name, allow in collections.items():
        where = f"collections.{name}.allow"
        if not allow:
            raise BadValue(f"{where} is empty; leave it out to let anyone in")
        placed[name.lower()] = (
            {Service.LIST: [reader.rule(allow, where)]}
            if isinstance(allow, str)
            else _placed(reader, allow, where)
        )
    provers = [each for each in nodes if isinstance(each, _Named)]
    return Rules(placed, tuple(sorted(dict.fromkeys(provers), key=lambda each: not each.takes_passwords)))


def _placed(reader: _Reader, table: Mapping[str, str], where: str) -> dict[Point, list[Rule]]:
    placed: dict[Point, list[Rule]] = {}
    for key, text in table.items():
        if key not in POINTS:
            near = suggestion(f"{key}_report" if key in list(View) else key.lower(), POINTS)
            raise BadValue(f"unknown key '{where}.{key}'{near or '; the keys here are ' + ', '.join(POINTS)}")
        placed.setdefault(POINTS[key], []).append(reader.rule(text, f"{where}.{key}"))
    return placed
