"""Follows a list of records to its end, through expired tokens, restarts and loops."""

from collections import Counter
from collections.abc import AsyncIterator, Mapping
from typing import NamedTuple

from core.errors import GatewayError, Unavailable
from crosswalks.records import RawRecord
from protocols.http_exchange import Unreachable
from protocols.oai.client import Busy, Repository
from protocols.oai.protocol import Code, OaiError
from protocols.oai.responses import EntryReader, NotOai, Page

_MOST_RESTARTS = 5
_MOST_REPEATS = 10
_MOST_EMPTY_PAGES = 1_000
_DAY = len("YYYY-MM-DD")


class Looping(GatewayError):
    """A list that would never end."""


class Step(NamedTuple):
    page: Page
    # The page is the first of the list, perhaps not for the first time.
    is_first: bool
    # What a later run may go on with. Empty if it must begin the list again.
    resume_with: str


async def steps(
    repository: Repository, arguments: Mapping[str, str], token: str, read: EntryReader, number: int = 0
) -> AsyncIterator[Step]:
    """From the page for `token`, which an earlier run got with page `number`, or else from the first."""
    resuming, restarts = bool(token), 0
    loops = _Loops()
    while True:
        lost_before = repository.lost
        number = number + 1 if token else 1
        try:
            page = await repository.page(
                {"resumptionToken": token} if token else arguments, f"{repository.url}, page {number}", read
            )
        except GatewayError as error:
            if not token and _refuses_seconds(error, arguments):
                repository.tell("it does not take times in from and until, though it says so; asking by day")
                arguments = {k: v[:_DAY] if k in ("from", "until") else v for k, v in arguments.items()}
                continue
            if not (token and _spoils_token(error, resuming)) or restarts == _MOST_RESTARTS:
                raise
            fault = str(error)
        else:
            # A token that never changes means a position kept at the far end, which a lost page moves.
            loops.keeps_position |= bool(token) and page.token == token
            if token and loops.keeps_position and (resuming or repository.lost > lost_before):
                fault = "a page may have been lost, and its token does not say which"
            elif resuming and page.no_records_match:
                fault = "it has nothing for the stored token"
            else:
                loops.check(page)
                yield Step(page, not token, "" if loops.keeps_position else page.token or "")
                if not page.token:
                    return
                token, resuming = page.token, False
                continue
        if (restarts := restarts + 1) > _MOST_RESTARTS:
            raise Unavailable(fault)
        repository.tell(f"{fault}; asking for the list again")
        token, resuming, loops = "", False, _Loops()


def _refuses_seconds(error: GatewayError, arguments: Mapping[str, str]) -> bool:
    has_times = any(len(arguments.get(name, "")) > _DAY for name in ("from", "until"))
    return has_times and isinstance(error, OaiError) and error.code == Code.BAD_ARGUMENT


def _spoils_token(error: GatewayError, resuming: bool) -> bool:
    """Repositories refuse an old token in many ways, a server error among them."""
    if isinstance(error, OaiError):
        return resuming or error.code == Code.BAD_TOKEN
    return resuming and isinstance(error, NotOai | Unavailable) and not isinstance(error, Busy | Unreachable)


class _Loops:
    def __init__(self) -> None:
        self.keeps_position = False
        self._with_token: set[int] = set()
        self._contents: Counter[int] = Counter()
        self._empty = 0

    def check(self, page: Page) -> None:
        if not page.token:
            return
        content = hash(
            tuple((each.local_id, isinstance(each, RawRecord) and each.origin) for each in page.entries)
        )
        self._empty = 0 if page.entries else self._empty + 1
        self._contents[content] += bool(page.entries)
        if (both := hash((content, page.token))) in self._with_token:
            raise Looping(f"the list loops: the same records came again with the token {page.token[:80]!r}")
        if self._contents[content] > _MOST_REPEATS:
            raise Looping(
                f"the list loops: the same records came {_MOST_REPEATS} times over, with new tokens"
            )
        if self._empty > _MOST_EMPTY_PAGES:
            raise Looping(f"the list does not end: {_MOST_EMPTY_PAGES:,} pages in a row were empty")
        self._with_token.add(both)
