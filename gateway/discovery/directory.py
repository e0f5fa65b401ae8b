"""The registered libraries and their profiles, kept in the registry for every process."""

import asyncio
import logging
import re
import secrets
import threading
from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple, TypeVar

import msgspec
from msgspec import Struct

from core.collection import Collection
from core.registry import Registry
from gateway.collection_settings import Surroundings
from gateway.peers.settings import PeerSettings

logger = logging.getLogger(__name__)

# A library's key is hexadecimal, and its first digit is its shard.
_DIGITS = "0123456789abcdef"
SHARDS = len(_DIGITS)
_REGISTRATIONS, _POLLS, _PROFILES, _CHANGES = (
    f"discovery-{kind}" for kind in ("library", "poll", "profile", "change")
)
_PREFIX = "found."
_KEY_LENGTH = 12
_PLAIN_NAME = re.compile(r"[a-z0-9_.\-]{1,45}")
_MOST_OPEN = 1_000

T = TypeVar("T")


class Registration(Struct, frozen=True):
    # Of its ADL services.
    url: str
    name: str
    # The proved name, or else the address, of whoever first registered it.
    registrant: str
    first: float
    latest: float


class Reported(Struct, frozen=True):
    # As its own library spells it.
    collection: str
    # When its report was last read.
    read: float


class Poll(Struct, frozen=True):
    """The last one. Only the poller writes it."""

    started: float = 0
    answered: float = 0
    # In a row.
    failures: int = 0
    problems: list[str] = []
    # By the names that they have here.
    collections: dict[str, Reported] = {}


class Member(NamedTuple):
    key: str
    registration: Registration
    poll: Poll


def key_of(url: str) -> str:
    return sha256(url.encode()).hexdigest()[:_KEY_LENGTH]


def name_here(key: str, collection: str) -> str:
    """One that every protocol can carry, whatever the other library calls it."""
    plain = collection.lower()
    return f"{_PREFIX}{key}.{plain if _PLAIN_NAME.fullmatch(plain) else key_of(collection)}"


def _key_in(name: str) -> str:
    return name[len(_PREFIX) :][:_KEY_LENGTH] if name.startswith(_PREFIX) else ""


class Directory:
    """`members`, `source_of`, `named` and `close` work on the last refresh. The other methods may block."""

    def __init__(self, registry: Registry, surroundings: Surroundings) -> None:
        self._registry, self._surroundings = registry, surroundings
        self._lock = threading.Lock()
        self._changes: dict[str, bytes] = {}
        self.members: dict[str, Member] = {}
        # Least recently used first.
        self._open: dict[str, Collection] = {}
        self._closing: set[asyncio.Task[None]] = set()

    def source_of(self, name: str) -> tuple[Registration, str] | None:
        """The library of a collection, and its name there."""
        member = self.members.get(_key_in(name))
        reported = member.poll.collections.get(name) if member else None
        return (member.registration, reported.collection) if member and reported else None

    def named(self, name: str) -> Collection | None:
        if not (source := self.source_of(name)):
            return None
        if (collection := self._open.pop(name, None)) is None:
            collection = PeerSettings(url=source[0].url, collection=source[1]).open(name, self._surroundings)
        self._open[name] = collection
        if len(self._open) > _MOST_OPEN:
            task = asyncio.create_task(self._open.pop(next(iter(self._open))).close())
            self._closing.add(task)
            task.add_done_callback(self._closing.discard)
        return collection

    async def close(self) -> None:
        await asyncio.gather(*self._closing, *(each.close() for each in self._open.values()))

    def refresh(self) -> None:
        with self._lock:
            changes = self._registry.entries(_CHANGES)
            for digit in _DIGITS:
                if changes.get(f"members {digit}") != self._changes.get(f"members {digit}"):
                    polls = dict(self._decoded(_POLLS, digit, Poll))
                    own = self._decoded(_REGISTRATIONS, digit, Registration)
                    others = {key: each for key, each in self.members.items() if key[0] != digit}
                    self.members = others | {
                        key: Member(key, each, polls.get(key, Poll())) for key, each in own
                    }
            self._changes = changes

    def shard_versions(self) -> dict[str, bytes]:
        """Each changes whenever a profile in that shard does."""
        versions = {digit: self._changes.get(f"profiles {digit}") for digit in _DIGITS}
        return {digit: version for digit, version in versions.items() if version}

    def profiles(self, shard: str, kind: type[T]) -> tuple[Iterator[T], int]:
        """With how many there are. They are read a part at a time."""
        parts = (self._decoded(_PROFILES, _PREFIX + shard + digit, kind) for digit in _DIGITS)
        return (each for part in parts for _, each in part), len(
            self._registry.keys(_PROFILES, _PREFIX + shard)
        )

    def register(self, registration: Registration) -> None:
        self._registry.put(
            _REGISTRATIONS, key := key_of(registration.url), msgspec.msgpack.encode(registration)
        )
        self._note_change(key, "members")

    def remove(self, key: str) -> None:
        self._registry.delete(_REGISTRATIONS, key)
        self._registry.delete(_POLLS, key)
        self._prune(key, Poll())
        self._note_change(key, "members", "profiles")

    def put_profile(self, name: str, profile: Struct) -> bool:
        """Whether it differs from the last. `finish_poll` makes it known."""
        document = msgspec.msgpack.encode(profile)
        if is_new := self._registry.get(_PROFILES, name) != document:
            self._registry.put(_PROFILES, name, document)
        return is_new

    def finish_poll(self, key: str, poll: Poll, has_news: bool) -> None:
        self._registry.put(_POLLS, key, msgspec.msgpack.encode(poll))
        # It may have been withdrawn while it was polled.
        if self._registry.get(_REGISTRATIONS, key) is None:
            self.remove(key)
        elif self._prune(key, poll) or has_news:
            self._note_change(key, "members", "profiles")
        else:
            self._note_change(key, "members")

    def _prune(self, key: str, poll: Poll) -> bool:
        gone = [
            name for name in self._registry.keys(_PROFILES, _PREFIX + key) if name not in poll.collections
        ]
        for name in gone:
            self._registry.delete(_PROFILES, name)
        return bool(gone)

    def _note_change(self, key: str, *parts: str) -> None:
        for part in parts:
            self._registry.put(_CHANGES, f"{part} {key[0]}", secrets.token_bytes(8))
        self.refresh()

    def _decoded(self, kind: str, prefix: str, form: type[T]) -> Iterator[tuple[str, T]]:
        for key, document in self._registry.entries(kind, prefix).items():
            try:
                yield key, msgspec.msgpack.decode(document, type=form)
            except msgspec.DecodeError as error:
                logger.error("the stored %s %s cannot be read, and is left out: %s", kind, key, error)
