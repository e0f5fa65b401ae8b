"""Verifies the files of the index. tantivy ends each with a checksum, but never compares it."""

import errno
import os
import struct
import time
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

from core.errors import Unavailable

_PARTS = ("idx", "pos", "term", "store", "fast", "fieldnorm")
# A file ends with a footer in JSON, the footer's length, and this number.
_END, _MAGIC, _LONGEST_FOOTER = struct.Struct("<II"), 1337, 1_000
_PIECE_BYTES = 1 << 18
# Looking at the files takes as long as a quick search does, so not every search does it.
_LOOK_SECONDS = 0.01
# A smaller file is read in a few milliseconds, and so at every start.
_REMEMBERED_BYTES = 4 << 20

# A file's inode, size, and times of change.
State = tuple[int, int, int, int]


class Damaged(ValueError):
    """Its message can follow "the search index is damaged: "."""


class _Footer(msgspec.Struct):
    crc: int


class _Deletes(msgspec.Struct):
    num_deleted_docs: int
    opstamp: int


class _Segment(msgspec.Struct):
    segment_id: str
    max_doc: int
    deletes: _Deletes | None


class Commit(msgspec.Struct):
    """tantivy's meta.json."""

    segments: list[_Segment]
    schema: msgspec.Raw

    def files(self) -> list[str]:
        names = []
        for each in self.segments:
            parts = (*_PARTS, f"{each.deletes.opstamp}.del") if each.deletes else _PARTS
            names += [f"{each.segment_id.replace('-', '')}.{part}" for part in parts]
        return names

    def written(self) -> int:
        return sum(each.max_doc for each in self.segments)

    def deleted(self) -> int:
        return sum(each.deletes.num_deleted_docs for each in self.segments if each.deletes)


class Seal:
    """A file whose checksum was right. Once it is found broken it stays so, even when the file has gone."""

    def __init__(self, path: Path, remembered: State | None = None) -> None:
        self._path = path
        # Another process has verified it, and it looks the same. Only decay could have changed it.
        self.is_unread = remembered is not None and remembered == _state(path.stat())
        self.state = remembered if remembered and self.is_unread else _verified(path)
        self.is_broken = False

    def read(self) -> None:
        try:
            _verified(self._path)
        except Damaged:
            self.is_broken = True
        except OSError as error:
            self.is_broken |= error.errno == errno.EIO
        self.is_unread = False

    def is_in_place(self) -> bool:
        """One that was deleted or replaced is not, and yet can still be read by whoever has it mapped."""
        try:
            state = _state(self._path.stat())
            if state != self.state and state[0] == self.state[0] and not self.is_broken:
                self.state = state = _verified(self._path)
        except OSError:
            return False
        except Damaged:
            self.is_broken = True
        return state == self.state and not self.is_broken


class Memory:
    """Which large files have been verified, so that a start need not read them. Losing it costs only time."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def recall(self) -> dict[str, State]:
        try:
            return msgspec.json.decode(self._path.read_bytes(), type=dict[str, State])
        except (OSError, ValueError, msgspec.DecodeError):
            return {}

    def keep(self, seals: Mapping[str, Seal]) -> None:
        sound = {name: seal.state for name, seal in seals.items() if not seal.is_broken}
        large = {name: state for name, state in sound.items() if state[1] >= _REMEMBERED_BYTES}
        if large != self.recall():
            # Two processes that write at once may garble it, and then it is not believed.
            draft = self._path.with_suffix(".new")
            with suppress(OSError):
                draft.write_bytes(msgspec.json.encode(large))
                draft.replace(self._path)


class Watch:
    """Keeps searches away from mapped files that were changed. Reading a truncated one ends the process."""

    def __init__(self, seals: Iterable[Seal]) -> None:
        self._seals = list(seals)
        self._next_look = 0.0

    def are_in_place(self) -> bool:
        in_place = [seal.is_in_place() for seal in self._seals]
        if any(seal.is_broken for seal in self._seals):
            self._next_look = 0.0
        return all(in_place)

    def check(self) -> None:
        if time.monotonic() > self._next_look:
            if not self.are_in_place() and any(seal.is_broken for seal in self._seals):
                raise Unavailable("the search index was damaged and is being rebuilt; search again soon")
            self._next_look = time.monotonic() + _LOOK_SECONDS


def _state(status: os.stat_result) -> State:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _verified(path: Path) -> State:
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        try:
            file.seek(max(0, status.st_size - _END.size))
            length, magic = _END.unpack(file.read(_END.size))
            left = status.st_size - _END.size - length
            if magic != _MAGIC or length > _LONGEST_FOOTER or left < 0:
                raise ValueError
            file.seek(left)
            footer = msgspec.json.decode(file.read(length), type=_Footer)
        except (struct.error, ValueError, msgspec.DecodeError):
            raise Damaged(f"{path.name} does not end as it should") from None
        file.seek(0)
        checksum = 0
        while piece := file.read(min(left, _PIECE_BYTES)):
            checksum, left = zlib.crc32(piece, checksum), left - len(piece)
    if checksum != footer.crc:
        raise Damaged(f"{path.name} does not match its checksum")
    return _state(status)
