"""A source's files in the data folder: its lock, its last runs and its password.

They are outside the database so that a failure can be noted while a load has the write lock, and for a
collection that does not exist yet.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout
from msgspec import Struct

from core.errors import GatewayError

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
    def __init__(self, data_folder: Path, collection: str) -> None:
        self._collection = collection
        self._folder = data_folder / "harvests"
        self._lock, self._last_run, self._history, self._login = (
            self._folder / f"{collection.lower()}.{kind}" for kind in ("lock", "json", "history", "login")
        )

    @contextmanager
    def running(self) -> Iterator[None]:
        """The operating system lets go of the lock when its process dies."""
        self._folder.mkdir(exist_ok=True)
        lock = FileLock(self._lock, thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise AlreadyRunning(
                f"{self._collection} is being harvested or mapped by another run", self._collection
            ) from None
        try:
            yield
        finally:
            lock.release()

    def last_run(self) -> LastRun | None:
        try:
            return msgspec.json.decode(self._last_run.read_bytes(), type=LastRun)
        except (FileNotFoundError, msgspec.DecodeError):
            return None

    def history(self) -> list[LastRun]:
        """The latest first."""
        try:
            return msgspec.json.decode(self._history.read_bytes(), type=list[LastRun])
        except (FileNotFoundError, msgspec.DecodeError):
            return [last] if (last := self.last_run()) else []

    def note(self, run: LastRun) -> None:
        _replace(self._history, msgspec.json.encode([run, *self.history()][:_KEPT_RUNS]), 0o666)
        _replace(self._last_run, msgspec.json.encode(run), 0o666)

    def login(self, url: str) -> tuple[str, str]:
        """A password goes only to the address that it was given for."""
        try:
            login = msgspec.json.decode(self._login.read_bytes(), type=_Login)
        except (FileNotFoundError, msgspec.DecodeError):
            return "", ""
        return (login.user, login.password) if login.url == url else ("", "")

    def keep_login(self, url: str, user: str, password: str) -> None:
        _replace(self._login, msgspec.json.encode(_Login(url, user, password)), 0o600)

    def forget(self) -> None:
        self._last_run.unlink(missing_ok=True)
        self._history.unlink(missing_ok=True)
        self._login.unlink(missing_ok=True)


def _replace(path: Path, data: bytes, mode: int) -> None:
    draft = path.with_name(f"{path.name}~")
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(data)
    draft.replace(path)
