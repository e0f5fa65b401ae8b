"""How a request reaches an SRU target: by GET or by POST, and with the parameters that it takes."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeVar
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from core.errors import Unavailable
from crosswalks.xmltools import Element
from protocols.http_client import HttpClient
from protocols.outgoing.wording import without_secrets
from protocols.sru.client_replies import NotSru, diagnostics_in, is_version_2, response_in
from protocols.sru.diagnostics import Problem

T = TypeVar("T")

Method = Literal["auto", "get", "post"]

# Proxies and servers begin to refuse addresses at about twice this length.
_LONGEST_GET = 2_000
_QUICK_BYTES = 200_000
_FORM = "application/x-www-form-urlencoded; charset=utf-8"
_NOT_IN_VERSION_2 = ("operation", "version")
_OUR_PARAMETERS = (
    *_NOT_IN_VERSION_2,
    *("query", "startrecord", "maximumrecords", "recordschema", "recordpacking", "scanclause"),
)


class NoResponse(Unavailable):
    """It answered, but not in SRU."""

    def __init__(self, message: str, subject: str, status: int) -> None:
        super().__init__(message, subject)
        self.status = status


def base_url(url: str) -> str:
    """People paste the address of a search. Parameters that are not SRU's, such as a key, stay."""
    parts = urlsplit(url)
    kept = [each for each in parse_qsl(parts.query, True) if each[0].lower() not in _OUR_PARAMETERS]
    return parts._replace(query=urlencode(kept, quote_via=quote), fragment="").geturl()


class Channel:
    def __init__(
        self, name: str, url: str, http: HttpClient, method: Method, encoding: str, secrets: Sequence[str]
    ) -> None:
        # A response in SRU has come, if only a diagnostic.
        self.has_spoken = False
        self._name, self._url, self._http = name, url, http
        self._method, self._encoding = method, encoding
        self._secrets = [*secrets, *(value for _, value in parse_qsl(urlsplit(url).query))]
        self._can_post = method != "get"
        self._is_strictly_2 = False

    async def ask(self, parameters: Mapping[str, str], read: Callable[[Element], T]) -> T:
        """SRU 2.0 has no `version` or `operation`, but servers that also speak SRU 1 may need them."""
        if not self._is_strictly_2:
            root, found = await self._exchange(parameters, read)
            if not _wants_bare_request(root, parameters["version"]):
                return found
            self._is_strictly_2 = True
        bare = {name: value for name, value in parameters.items() if name not in _NOT_IN_VERSION_2}
        return (await self._exchange(bare, read))[1]

    def message(self, text: object) -> str:
        return without_secrets(text, self._secrets)

    async def close(self) -> None:
        await self._http.close()

    async def _exchange(
        self, parameters: Mapping[str, str], read: Callable[[Element], T]
    ) -> tuple[Element, T]:
        form = urlencode(parameters, quote_via=quote, errors="replace")
        is_long = len(self._url) + len(form) > _LONGEST_GET
        posts = self._can_post and (is_long or self._method == "post")
        try:
            if posts:
                reply = await self._http.post(self._url, form.encode(), _FORM)
            if not posts or (reply.status in (405, 501) and self._method == "auto"):
                self._can_post &= not posts
                reply = await self._http.get(self._url, parameters)
        except Unavailable as error:
            raise Unavailable(self.message(error), self._name) from None

        def parsed() -> tuple[Element, T]:
            root = response_in(reply.body, self._encoding)
            return root, read(root)

        try:
            found = parsed() if len(reply.body) < _QUICK_BYTES else await asyncio.to_thread(parsed)
        except NotSru as error:
            reason = (
                f"its answer is not SRU: {error}" if reply.status == 200 else f"HTTP status {reply.status}"
            )
            raise NoResponse(self.message(reason), self._name, reply.status) from None
        self.has_spoken = True
        return found


def _wants_bare_request(root: Element, version: str) -> bool:
    return is_version_2(root) and any(
        (each.number == Problem.PARAMETER and each.details in _NOT_IN_VERSION_2)
        or (each.number == Problem.VERSION and version == "2.0")
        for each in diagnostics_in(root)
    )
