"""Resumption tokens. Each holds all that the next page needs, so they never expire."""

import base64
import zlib
from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta, Struct

from core.dated import Mark
from protocols.oai.protocol import Code, OaiError

Number = Annotated[int, Meta(ge=0, le=2**62)]
Time = Annotated[int, Meta(ge=-(2**40), le=2**40)]


class ListPosition(Struct, frozen=True, array_like=True, tag=0):
    prefix: str
    set_spec: str
    since: Time | None
    until: Time | None
    # The change number of the last item sent, and how many have been sent.
    after: Number = 0
    cursor: Number = 0
    # The size of the list, counted up to the change `counted`.
    size: Number = 0
    counted: Number = 0
    # The last item sent of each collection that is not in the store.
    marks: dict[str, Mark] = {}


class SetsPosition(Struct, frozen=True, array_like=True, tag=1):
    after: str = ""
    cursor: Number = 0


Position = TypeVar("Position", ListPosition, SetsPosition)


def token_for(position: Position, library: int) -> str:
    """`library` tells one data folder from another, in which the change numbers would mean other items."""
    return _sealed(msgspec.msgpack.encode(position), library)


def _sealed(data: bytes, library: int) -> str:
    return base64.urlsafe_b64encode(data + zlib.crc32(data, library).to_bytes(4)).decode().rstrip("=")


def position_of(token: str, kind: type[Position], library: int) -> Position:
    try:
        data = base64.urlsafe_b64decode(token + "==")[:-4]
        if _sealed(data, library) == token:
            return msgspec.msgpack.decode(data, type=kind)
    except (ValueError, msgspec.DecodeError):
        pass
    raise OaiError(Code.BAD_TOKEN, "the resumption token is not one that this repository gave for this verb")
