"""Checks passwords: each only once, off the event loop, and slowly for whoever keeps getting them wrong."""

import asyncio
import hashlib
import secrets
import time
from collections import Counter, OrderedDict
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from ipaddress import IPv6Address, IPv6Network
from typing import Generic, TypeVar

from core.errors import Unavailable
from core.gatekeepers.networks import ip_address
from core.gatekeepers.password_files import secret

T = TypeVar("T")

FREE_FAILURES = 3
FIRST_DELAY, LONGEST_DELAY = 0.25, 4.0
MOST_WAITING_FOR_ONE_SOURCE, MOST_WAITING = 32, 1_024
MOST_REMEMBERED = 10_000
_MEMORY_SECONDS = 900

# A hash takes 64 MiB. Its own threads also keep a flood of log-ins from holding up searches.
_HASHING = ThreadPoolExecutor(2, "argon2")


class _Recent(Generic[T]):
    """Forgets what has not been put for a while, and the oldest when it is full."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[T, float]] = OrderedDict()

    def get(self, key: Hashable) -> T | None:
        value, until = self._entries.get(key, (None, 0))
        return value if time.monotonic() < until else None

    def put(self, key: Hashable, value: T) -> None:
        self._entries[key] = (value, time.monotonic() + _MEMORY_SECONDS)
        self._entries.move_to_end(key)
        if len(self._entries) > MOST_REMEMBERED:
            self._entries.popitem(last=False)


@dataclass
class _Proof:
    digest: bytes
    # Other passwords tried since. Past a few the proof is void, or it would answer guesses at full speed.
    misses: int = 0


class Logins:
    def __init__(self) -> None:
        # What is remembered is a keyed digest, never a password.
        self._key = secrets.token_bytes(32)
        self._proofs: _Recent[_Proof] = _Recent()
        self._wrong: _Recent[bool] = _Recent()
        self._failures: _Recent[int] = _Recent()
        self._checks: dict[tuple[str, bytes], asyncio.Task[bool]] = {}
        self._last_in_line: dict[tuple[str, bytes], asyncio.Task[bool]] = {}
        self._waiting: Counter[str] = Counter()

    async def is_right(self, address: str, user: str, password: str, hashed: str, *, is_known: bool) -> bool:
        """An unknown user is checked against somebody else's hash, so as to take just as long."""
        who = source, _ = _source(address), self._digest(secret(user))
        digest = self._digest(who[1], bytes([is_known]), hashed.encode(), b"\0", secret(password))
        proof = self._proofs.get(who)
        if proof and proof.misses <= FREE_FAILURES and secrets.compare_digest(proof.digest, digest):
            return True
        if self._wrong.get((source, digest)):
            return False
        if (check := self._checks.get((source, digest))) is None:
            if proof:
                proof.misses += 1
            if self._waiting[source] >= MOST_WAITING_FOR_ONE_SOURCE or len(self._checks) >= MOST_WAITING:
                raise Unavailable(f"too many log-ins are waiting; one from {source} was turned away")
            self._waiting[source] += 1
            work = self._check(who, digest, password, hashed, is_known, self._last_in_line.get(who))
            check = self._checks[source, digest] = self._last_in_line[who] = asyncio.create_task(work)
        # Hanging up does not take a guess back.
        return await asyncio.shield(check)

    async def _check(
        self,
        who: tuple[str, bytes],
        digest: bytes,
        password: str,
        hashed: str,
        is_known: bool,
        ahead: asyncio.Task[bool] | None,
    ) -> bool:
        """Guesses at one user from one source go one by one. Nobody else waits for them."""
        source = who[0]
        try:
            if ahead:
                await asyncio.wait([ahead])
            await asyncio.sleep(delay_after(max(self._failures.get(each) or 0 for each in who)))
            loop = asyncio.get_running_loop()
            if await loop.run_in_executor(_HASHING, verify, hashed, password) and is_known:
                self._proofs.put(who, _Proof(digest))
                return True
            self._wrong.put((source, digest), True)
            for each in who:
                self._failures.put(each, (self._failures.get(each) or 0) + 1)
            return False
        finally:
            if self._last_in_line.get(who) is self._checks.pop((source, digest)):
                del self._last_in_line[who]
            self._waiting -= Counter([source])

    def _digest(self, *parts: bytes) -> bytes:
        return hashlib.blake2b(b"".join(parts), key=self._key, digest_size=32).digest()


def delay_after(failures: int) -> float:
    if failures < FREE_FAILURES:
        return 0
    return min(LONGEST_DELAY, FIRST_DELAY * 2.0 ** min(failures - FREE_FAILURES, 16))


def verify(hashed: str, password: str) -> bool:
    from argon2 import PasswordHasher
    from argon2.exceptions import VerificationError

    try:
        return PasswordHasher().verify(hashed, secret(password))
    except VerificationError:
        return False


def _source(address: str) -> str:
    """One IPv6 host has a whole /64 to choose from."""
    parsed = ip_address(address)
    return str(IPv6Network((parsed, 64), strict=False)) if isinstance(parsed, IPv6Address) else address
