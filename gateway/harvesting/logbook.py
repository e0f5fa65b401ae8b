"""A source's lock, its last runs and its password.

They are outside the library's tables so that a failure can be noted while a load has the write lock, and
for a collection that does not exist yet.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

import msgspec
from msgspec import Struct

from core.errors import GatewayError
from core.storage.store import LocalStore

T = TypeVar("T")

_FIRST_RETRY_SECONDS = 60
_KEPT_RUNS = 20


class AlreadyRunning(GatewayError):
    """Another run has the source."""


class LastRun(Struct, frozen=True):
    url: str
    started: float
    finished: float
    counts: dict[str, int]
    error: str = ""
    # In a row, this run included.
    failures: int = 0
    # The pause that the repository asked for.
    pause: float = 0
    # As `Report.commonest_warnings` gives them.
    warnings: list[tuple[str, int, str]] = []

    def next_due(self, every: float) -> float:
        """After a failure the wait doubles each time, up to the schedule's own interval or an hour."""
        if not self.failures:
            return self.finished + every
        back_off = min(every, _FIRST_RETRY_SECONDS) * 2.0 ** min(self.failures - 1, 30)
        return self.finished + max(min(back_off, max(every, 3_600)), self.pause)


class _Login(Struct):
    url: str
    user: str
    password: str


class Logbook:
    def __init__(self, store: LocalStore, collection: str) -> None:
        self._store = store
        self._collection = collection
        self._name = f"harvests/{collection.lower()}"

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._store.exclusive(self._name) as is_ours:
            if not is_ours:
                raise AlreadyRunning(
                    f"{self._collection} is being harvested or mapped by another run", self._collection
                )
            yield

    def last_run(self) -> LastRun | None:
        """Its times are by this machine's clock, whichever node noted it."""
        run = self._read("json", LastRun)
        return _shifted(run, -self._store.clock_offset()) if run else None

    def history(self) -> list[LastRun]:
        """The latest first, by the store's clock."""
        return self._read("history", list[LastRun]) or list(filter(None, [self._read("json", LastRun)]))

    def note(self, run: LastRun) -> None:
        noted = _shifted(run, self._store.clock_offset())
        runs = [noted, *self.history()][:_KEPT_RUNS]
        self._store.notes.write(f"{self._name}.history", msgspec.json.encode(runs))
        self._store.notes.write(f"{self._name}.json", msgspec.json.encode(noted))

    def login(self, url: str) -> tuple[str, str]:
        """A password goes only to the address that it was given for."""
        login = self._read("login", _Login)
        return (login.user, login.password) if login and login.url == url else ("", "")

    def keep_login(self, url: str, user: str, password: str) -> None:
        login = msgspec.json.encode(_Login(url, user, password))
        self._store.notes.write(f"{self._name}.login", login, is_secret=True)

    def forget(self) -> None:
        for kind in ("json", "history", "login"):
            self._store.notes.delete(f"{self._name}.{kind}")

    def _read(self, kind: str, shape: type[T]) -> T | None:
        try:
            return msgspec.json.decode(self._store.notes.read(f"{self._name}.{kind}") or b"", type=shape)
        except msgspec.DecodeError:
            return None


def _shifted(run: LastRun, seconds: float) -> LastRun:
    return msgspec.structs.replace(run, started=run.started + seconds, finished=run.finished + seconds)
