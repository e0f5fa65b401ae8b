"""Zstandard, with dictionaries that are trained on a collection's own records.

A dictionary halves a record, and compresses it in less time. A frame names its dictionary by a hash of the
dictionary's content, so one memory of them serves every store that a process has open.
"""

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Protocol
from weakref import WeakSet

import zstandard

from core.errors import StorageError

_DICTIONARY_BYTES = 32_000
_REMEMBERED = 256


class DictionaryHolder(Protocol):
    def dictionary_by_id(self, dictionary_id: int) -> bytes | None: ...


_holders: WeakSet[DictionaryHolder] = WeakSet()
_holders_lock = threading.Lock()


def look_in(holder: DictionaryHolder) -> None:
    """A store says so when it opens, since another process may add a dictionary to it at any time."""
    with _holders_lock:
        _holders.add(holder)


def stop_looking_in(holder: DictionaryHolder) -> None:
    with _holders_lock:
        _holders.discard(holder)


def trained(samples: list[bytes]) -> bytes:
    """Empty if nothing can be learnt from them."""
    try:
        # With k and d given it makes one pass, and not a search for the best.
        return zstandard.train_dictionary(_DICTIONARY_BYTES, [*samples], k=200, d=8, f=18, level=1).as_bytes()
    except zstandard.ZstdError:
        return b""


def id_of(dictionary: bytes) -> int:
    return zstandard.ZstdCompressionDict(dictionary).dict_id()


def dictionary_id_of(frame: bytes) -> int:
    return zstandard.get_frame_parameters(frame).dict_id


def _parsed(dictionary: bytes) -> zstandard.ZstdCompressionDict | None:
    return zstandard.ZstdCompressionDict(dictionary) if dictionary else None


@lru_cache(maxsize=_REMEMBERED)
def _dictionary(dictionary_id: int) -> zstandard.ZstdCompressionDict:
    with _holders_lock:
        holders = list(_holders)
    fault = None
    for holder in holders:
        try:
            if found := holder.dictionary_by_id(dictionary_id):
                return zstandard.ZstdCompressionDict(found)
        except StorageError as error:
            # The frame may well be another store's.
            fault = error
    raise fault or StorageError(
        f"a record needs the compression dictionary {dictionary_id}, which is missing"
    )


class Codec:
    """For one thread, and one dictionary, which need not be in any store yet."""

    def __init__(self, dictionary: bytes) -> None:
        self.decompress = zstandard.ZstdDecompressor(_parsed(dictionary)).decompress
        self.compress, self.compress_lightly = (
            zstandard.ZstdCompressor(level, _parsed(dictionary), write_checksum=True).compress
            # A light frame is a third larger and quicker to read.
            for level in (1, -1)
        )


def _decompressor(dictionary_id: int) -> Callable[[bytes], bytes]:
    return zstandard.ZstdDecompressor(_dictionary(dictionary_id) if dictionary_id else None).decompress


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.codec = lru_cache(maxsize=2)(Codec)
        self.decompressor = lru_cache(maxsize=32)(_decompressor)


_own = _PerThread()


def codec(dictionary: bytes) -> Codec:
    return _own.codec(dictionary)


def decompress(frame: bytes) -> bytes:
    return _own.decompressor(zstandard.get_frame_parameters(frame).dict_id)(frame)
