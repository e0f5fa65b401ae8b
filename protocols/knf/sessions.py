"""KNF sessions. They are in the registry, so that any process knows them.

A session's credentials are stored masked by a secret that is part of its id. Only the client has the id, so
the registry alone tells no password, and the library can judge the credentials anew at every call.
"""

import asyncio
import hashlib
import re
import secrets
import time
from collections import Counter
from dataclasses import replace

import msgspec
from msgspec import Struct

from core.access import Caller
from core.errors import GatewayError, InvalidQuery
from core.library import Library

_KIND = "knf-session"
# The client's address as a digest, the time in microseconds, and the secret.
_ID = re.compile(r"([0-9a-f]{8})([0-9a-f]{14})([0-9a-f]{32})")
# Every stored session is as long, so that its length says nothing of the password's.
_STORED_BYTES = 512
# A session is written again once it has used this share of its idle time.
_SLACK = 0.1


class UnknownSession(GatewayError):
    """A session that never existed or has expired."""


class Session(Struct, frozen=True, array_like=True):
    user: str
    password: str
    client: str

    def caller(self, connected: Caller) -> Caller:
        """Without a user of its own, a session takes the credentials of each request."""
        return replace(connected, user=self.user, password=self.password) if self.user else connected


class _Stored(Struct, array_like=True):
    expires: float
    masked: bytes


class Sessions:
    def __init__(self, library: Library) -> None:
        self._registry = library.registry
        self._limits = library.limits

    async def open(self, session: Session, address: str) -> str:
        plain = msgspec.json.encode(session)
        if len(plain) > _STORED_BYTES:
            raise InvalidQuery(f"the user data and the client data take more than {_STORED_BYTES} bytes")
        origin = hashlib.blake2b(address.encode(), digest_size=4).hexdigest()
        session_id = f"{origin}{time.time_ns() // 1000:014x}{secrets.token_hex(16)}"
        await asyncio.to_thread(self._make_room)
        await asyncio.to_thread(self._put, session_id, _masked(plain.ljust(_STORED_BYTES), session_id))
        return session_id

    async def find(self, session_id: str) -> Session:
        document = None
        if _ID.fullmatch(session_id):
            document = await asyncio.to_thread(self._registry.get, _KIND, _key(session_id))
        if document is None:
            raise UnknownSession(
                "there is no such session; it may have expired, so call get-session-id again"
            )
        stored = msgspec.msgpack.decode(document, type=_Stored)
        if stored.expires < time.time() + self._limits.idle_seconds:
            await asyncio.to_thread(self._put, session_id, stored.masked)
        return msgspec.json.decode(_masked(stored.masked, session_id), type=Session)

    def _put(self, session_id: str, masked: bytes) -> None:
        expires = time.time() + self._limits.idle_seconds * (1 + _SLACK)
        self._registry.put(_KIND, _key(session_id), msgspec.msgpack.encode(_Stored(expires, masked)), expires)

    def _make_room(self) -> None:
        """The address that holds the most sessions loses its oldest."""
        keys = self._registry.keys(_KIND)
        while len(keys) >= self._limits.result_sets:
            [(greediest, _)] = Counter(key.partition("/")[0] for key in keys).most_common(1)
            keys.remove(oldest := next(key for key in keys if key.startswith(greediest)))
            self._registry.delete(_KIND, oldest)


def _key(session_id: str) -> str:
    digest = hashlib.blake2b(session_id.encode(), digest_size=16).hexdigest()
    return f"{session_id[:8]}/{session_id[8:22]}/{digest}"


def _masked(data: bytes, session_id: str) -> bytes:
    """Its own inverse. Each id masks one text only."""
    mask = hashlib.shake_256(session_id.encode()).digest(len(data))
    return bytes(a ^ b for a, b in zip(data, mask, strict=True))
