"""Who is signed in. Any process of the library can tell.

Gatekeepers judge a password at each request, so it has to be kept. The registry holds it encrypted, and the
key is in the browser's cookie alone: neither is of use without the other.
"""

import asyncio
import hashlib
import secrets
import time
from dataclasses import replace

import msgspec
from aiohttp import web

from core.access import Caller
from core.library import Library
from protocols.http import caller_of

COOKIE = "adl_session"
SECONDS = 12 * 3_600
_KIND = "web-session"
# Each key encrypts one message, ever.
_NONCE = bytes(12)


async def begin(library: Library, caller: Caller) -> str:
    """The value for the cookie."""
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    token = secrets.token_urlsafe(32)
    name, key = _derived(token)
    sealed = AESGCM(key).encrypt(_NONCE, msgspec.json.encode([caller.user, caller.password]), None)
    await asyncio.to_thread(library.registry.put, _KIND, name, sealed, time.time() + SECONDS)
    return token


async def end(library: Library, request: web.Request) -> None:
    if token := request.cookies.get(COOKIE):
        await asyncio.to_thread(library.registry.delete, _KIND, _derived(token)[0])


async def signed_in(library: Library, request: web.Request) -> Caller | None:
    """The caller with the credentials of its session, if it has one."""
    if not (library.takes_passwords and (token := request.cookies.get(COOKIE))):
        return None
    name, key = _derived(token)
    if (sealed := await asyncio.to_thread(library.registry.get, _KIND, name)) is None:
        return None
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    user, password = msgspec.json.decode(AESGCM(key).decrypt(_NONCE, sealed, None))
    return replace(caller_of(request, "web"), user=user, password=password)


def _derived(token: str) -> tuple[str, bytes]:
    """The session's name in the registry, and its key."""
    digest = hashlib.sha512(token.encode(errors="replace")).digest()
    return digest[:32].hex(), digest[32:]
