"""A remote repository: each request, tried again while that can help."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TypeVar
from urllib.parse import quote, unquote, urlencode

from yarl import URL

from core.errors import GatewayError, Unavailable
from protocols.credentials import Credentials
from protocols.http_exchange import Reply, TooSlow, Unreachable
from protocols.oai.protocol import Code, OaiError
from protocols.oai.responses import CutOff, EntryReader, Identification, NotOai, OfferedFormat, Page, Response
from protocols.oai.transport import Transport

T = TypeVar("T")

FIRST_RETRY_SECONDS = 1.0
_LONGEST_RETRY_SECONDS = 60
# A repository that says when to come back is working as it should, so it gets more tries than one that fails.
_MOST_WAITS = 10
_MOST_SET_PAGES = 200


class Busy(Unavailable):
    """The repository asks to be left alone for now."""

    def __init__(self, message: str, seconds: float | None) -> None:
        super().__init__(message)
        self.seconds = seconds


class Refused(GatewayError):
    """The repository wants other credentials."""


class Repository:
    """Its errors do not name it; whoever reports them does."""

    def __init__(
        self,
        transport: Transport,
        url: str,
        credentials: Credentials | None = None,
        tell: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.url = url
        self.tell = tell
        # How many responses were lost on the way, after the repository may have acted on their requests.
        self.lost = 0
        self._transport = transport
        self._credentials = credentials
        self._has_answered = False
        self._escapes_tokens = False

    async def identify(self) -> Identification:
        return await self._ask({"verb": "Identify"}, Response.identification)

    async def formats(self) -> list[OfferedFormat]:
        return await self._ask({"verb": "ListMetadataFormats"}, Response.formats)

    async def sets(
        self, pages: int = _MOST_SET_PAGES, retries: int | None = None
    ) -> tuple[dict[str, str], bool]:
        """Each set's name, and whether these are all of them."""
        names: dict[str, str] = {}
        more: dict[str, str] = {}
        for _ in range(pages):
            try:
                found, token = await self._ask({"verb": "ListSets", **more}, Response.sets, retries)
            except OaiError as error:
                if error.code not in (Code.NO_SETS, Code.NO_RECORDS):
                    raise
                return names, True
            repeated = bool(found) and found.keys() <= names.keys()
            names |= found
            if not token or repeated:
                return names, not token
            more = {"resumptionToken": token}
        return names, False

    async def page(self, arguments: Mapping[str, str], where: str, read: EntryReader) -> Page:
        async def ask(given: Mapping[str, str]) -> Page:
            return await self._ask(
                {"verb": "ListRecords", **given}, lambda response: response.page(where, read)
            )

        token = arguments.get("resumptionToken", "")
        if unquote(token) == token:
            return await ask(arguments)
        # Some repositories give tokens that are escaped already, and refuse them if escaped again.
        if not self._escapes_tokens:
            with suppress(OaiError, NotOai):
                return await ask(arguments)
        page = await ask({"resumptionToken": unquote(token)})
        self._escapes_tokens = True
        return page

    async def _ask(
        self, arguments: Mapping[str, str], read: Callable[[Response], T], retries: int | None = None
    ) -> T:
        settings = self._transport.settings
        url = _request_url(self.url, arguments)
        retries = settings.retries if retries is None else retries
        failures = waits = timeouts = 0
        while True:
            try:
                seconds = settings.timeout if self._has_answered else settings.timeout / 4
                reply = await self._transport.get(url, self._credentials, seconds)
                self._has_answered = True
                return await asyncio.to_thread(_interpret, reply, read)
            except (Unavailable, CutOff, NotOai) as error:
                if isinstance(error, Busy) and error.seconds is not None:
                    waits += 1
                    if error.seconds > settings.longest_wait or waits > _MOST_WAITS or not retries:
                        raise
                    pause = max(error.seconds, FIRST_RETRY_SECONDS * waits / _MOST_WAITS)
                else:
                    failures += 1
                    timeouts += isinstance(error, TooSlow)
                    if failures > retries or timeouts > 2 or self._is_hopeless(error, arguments, failures):
                        raise
                    pause = min(FIRST_RETRY_SECONDS * 2 ** (failures - 1), _LONGEST_RETRY_SECONDS)
                self.lost += not isinstance(error, Busy | Unreachable)
                self.tell(f"{error}; trying again in {round(pause, 1):g} s")
                self._transport.hold_off(url, pause)

    def _is_hopeless(self, error: GatewayError, arguments: Mapping[str, str], failures: int) -> bool:
        """A wrong address is reported at once. In mid-list, the same signs mean a restart or maintenance."""
        if isinstance(error, NotOai):
            return "resumptionToken" not in arguments or failures > 2
        return not self._has_answered and isinstance(error, Unreachable | TooSlow)


def _request_url(address: str, arguments: Mapping[str, str]) -> URL:
    """Every reserved character is escaped, as the protocol demands."""
    try:
        base = str(URL(address))
        return URL(
            f"{base}{'&' if '?' in base else '?'}{urlencode(arguments, quote_via=quote)}", encoded=True
        )
    except ValueError as error:
        raise GatewayError(f"no request can be made of this address: {error}") from error


def _interpret(reply: Reply, read: Callable[[Response], T]) -> T:
    """An OAI-PMH error counts whatever the status, unless the status says that the repository is busy."""
    status = f"it answers HTTP {reply.status} {reply.reason[:60]}".strip()
    if reply.status in (429, 503):
        wait = "" if reply.retry_after is None else f" and asks for a pause of {reply.retry_after:,.0f} s"
        raise Busy(status + wait, reply.retry_after)
    if reply.status < 300:
        return read(Response(reply.body, reply.charset))
    try:
        found = read(Response(reply.body, reply.charset))
        if isinstance(found, Page) and found.no_records_match:
            return found
    except (NotOai, CutOff):
        pass
    if reply.status >= 500 or reply.status == 408:
        raise Unavailable(status)
    if reply.status in (401, 403, 407):
        raise Refused(status + ("; it needs the right user and password" if reply.status == 401 else ""))
    raise NotOai(status + (" and does not say where to go" if reply.status < 400 else ""))
