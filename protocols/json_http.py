"""For services that take their arguments in the address and report failures in JSON."""

import re
from collections.abc import Collection, Sequence

import msgspec
from aiohttp import web

from core import errors
from core.errors import BadValue, GatewayError, InvalidQuery, suggestion
from core.footprints import Box
from protocols import http
from protocols.failures import entry_for

_FAILURES: dict[type[GatewayError], tuple[int, str]] = {
    errors.BadValue: (400, "InvalidParameterValue"),
    errors.InvalidQuery: (400, "InvalidParameterValue"),
    errors.LimitExceeded: (400, "LimitExceeded"),
    errors.UnsupportedQuery: (400, "UnsupportedQuery"),
    errors.AccessDenied: (403, "Forbidden"),
    errors.UnknownCollection: (404, "NotFound"),
    errors.UnknownItem: (404, "NotFound"),
    errors.Unavailable: (503, "Unavailable"),
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)


class Arguments:
    """Names are taken in any letter case. An empty value, as a form sends, counts as none."""

    def __init__(self, pairs: Sequence[tuple[str, str]], allowed: Collection[str]) -> None:
        spellings = {name.lower(): name for name in allowed}
        self.pairs = []
        for name, value in pairs:
            if name.lower() not in spellings:
                hint = suggestion(name[:50], allowed) or f"; allowed: {', '.join(allowed)}"
                raise InvalidQuery(f"there is no parameter {name[:50]!r}{hint}", name[:50])
            if value.strip():
                self.pairs.append((spellings[name.lower()], value.strip()))

    @classmethod
    async def of(cls, request: web.Request, allowed: Collection[str]) -> "Arguments":
        return cls(await http.parameters(request), allowed)

    def __contains__(self, name: str) -> bool:
        return any(given == name for given, _ in self.pairs)

    def every(self, name: str) -> list[str]:
        return [value for given, value in self.pairs if given == name]

    def listed(self, name: str) -> list[str]:
        """Separated by commas, or repeated."""
        return [part.strip() for value in self.every(name) for part in value.split(",") if part.strip()]

    def text(self, name: str) -> str:
        values = set(self.every(name))
        if len(values) > 1:
            raise InvalidQuery(f"the parameter {name} is given more than once", name)
        return values.pop() if values else ""

    def number(self, name: str, default: int, least: int, most: int | None = None) -> int:
        if not (text := self.text(name)):
            return default
        if text.isdecimal() and len(text) < 19 and least <= int(text) <= (most or int(text)):
            return int(text)
        allowed = f"from {least} to {most}" if most else f"of {least} or more"
        raise InvalidQuery(f"{name} must be a whole number {allowed}, not {text[:50]!r}", name)

    def choice(self, name: str, allowed: Sequence[str]) -> str:
        """The first is the default."""
        text = self.text(name).lower() or allowed[0]
        if text not in allowed:
            raise InvalidQuery(f"{name} must be one of {', '.join(allowed)}, not {text[:50]!r}", name)
        return text


def box_of(text: str, name: str) -> Box:
    """Four numbers, or six with heights, which are not searched."""
    parts = [each.strip() for each in text.split(",")]
    if len(parts) not in (4, 6) or not all(map(_NUMBER.fullmatch, parts)):
        raise InvalidQuery(f"{name} must be west,south,east,north in degrees, not {text[:80]!r}", name)
    numbers, half = [float(each) for each in parts], len(parts) // 2
    try:
        return Box.wrapped(*numbers[:2], *numbers[half : half + 2])
    except BadValue as error:
        raise InvalidQuery(f"{name}: {error}", name) from None


def json_reply(document: object, media_type: str = "application/json", status: int = 200) -> web.Response:
    return web.Response(
        body=msgspec.json.encode(document), status=status, headers={"Content-Type": media_type}
    )


def error_reply(error: GatewayError, **more: object) -> web.Response:
    status, code = entry_for(error, _FAILURES, (500, "ServerError"))
    return json_reply({"code": code, "description": str(error), **more}, status=status)
