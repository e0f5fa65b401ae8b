"""What a harvested collection remembers. It is stored in the same transaction as each page."""

from typing import Any

import msgspec
from msgspec import Struct

from core.storage.reads import CollectionRow

STATE_KEY = "harvest"


class Source(Struct, frozen=True):
    """What is harvested. A change in any of it makes the next run a full one."""

    url: str
    sets: tuple[str, ...] = ()
    # Empty until a format has been chosen.
    prefix: str = ""
    since: int | None = None
    until: int | None = None


class Run(Struct, frozen=True):
    """A run that has not reached the end of its lists."""

    since: int | None
    until: int | None
    # It asks for all that the source has, and not only for changes.
    full: bool
    # The repository's date on the run's first response.
    started: int | None = None
    # There is one list for each set.
    list_number: int = 0
    token: str = ""
    pages: int = 0
    listed: int = 0
    promised: int = 0
    readable: bool = False
    # Why a record that the run has not met may still be there.
    doubt: str = ""
    # How a list ended before it had given all that it promised.
    shortfall: str = ""


class State(Struct, frozen=True):
    source: Source
    # The repository's time up to which every change has been taken in.
    since: int | None = None
    # Our own time at the end of the last full run.
    last_full: float = 0
    # The items that the last full run did not meet, and yet did not delete.
    held_back: int = 0
    run: Run | None = None

    @staticmethod
    def of(collection: CollectionRow | None) -> "State | None":
        stored = collection.state.get(STATE_KEY) if collection else None
        return msgspec.convert(stored, State) if stored else None

    def as_json(self) -> Any:
        return msgspec.to_builtins(self)
