"""Turns files, folders, archives and `-` into plain streams. Nothing is unpacked to a path of its own."""

import bz2
import gzip
import io
import lzma
import os
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from core.errors import LimitExceeded
from core.limits import Limits
from crosswalks.reading.archives import (
    OFFICE_SIGNS,
    Member,
    open_xz,
    open_zip_member,
    tar_members,
    zip_remains,
)
from crosswalks.reading.growth import Growth
from crosswalks.records import UnreadableInput

HEAD_BYTES = 16_384
READ_ERRORS = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    LimitExceeded,
)

_DEEPEST_NESTING = 6
# The directory of a zip file is held whole, and each entry takes about this much.
_ZIP_ENTRY_SIGN, _ZIP_ENTRY_BYTES = b"PK\x01\x02", 512
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": open_xz,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}


@dataclass(frozen=True)
class Input:
    name: str
    stream: IO[bytes]
    # The user gave this very file, and not a folder or archive that holds it.
    named: bool = True


class _Tap(io.RawIOBase):
    """Gives back bytes that were peeked at, then the rest of a stream, and reports how much passes."""

    def __init__(self, stream: IO[bytes], head: bytes = b"", on_bytes: Callable[[int], None] | None = None):
        self._read = getattr(stream, "read1", stream.read)
        self._head = head
        self._on_bytes = on_bytes

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self._head = self._head[: len(buffer)], self._head[len(buffer) :]
        data = data or self._read(len(buffer))
        buffer[: len(data)] = data
        if self._on_bytes:
            self._on_bytes(len(data))
        return len(data)


def peek(stream: IO[bytes], size: int) -> tuple[bytes, IO[bytes]]:
    """The first bytes of a stream, and a stream that still begins with them.

    Use `read1` on these streams: when an archive is cut short, `read` drops what came before the fault.
    """
    head = b""
    read = getattr(stream, "read1", stream.read)
    try:
        while len(head) < size and (more := read(size - len(head))):
            head += more
    except EOFError:
        # An archive that is cut short fails again when the reader gets this far.
        if not head:
            raise
    return head, io.BufferedReader(_Tap(stream, head))


def files_under(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(
        each for each in path.rglob("*") if each.is_file() and not _hidden(each.relative_to(path).parts)
    )


def inputs(
    paths: Iterable[str | os.PathLike[str]],
    limits: Limits,
    on_error: Callable[[UnreadableInput], None],
    on_bytes: Callable[[int], None],
) -> Iterator[Input]:
    """Each stream is open until the next is asked for. `on_bytes` counts bytes as they are on disk."""
    for given in paths:
        files = [None] if given == "-" else files_under(Path(given))
        if not files:
            on_error(UnreadableInput(f"{given}: the folder has no files in it", str(given)))
        for file in files:
            name = str(file or "standard input")
            try:
                with file.open("rb") if file else open(sys.stdin.fileno(), "rb", closefd=False) as stream:
                    counted = io.BufferedReader(_Tap(stream, on_bytes=on_bytes))
                    for found in _Unpacker(limits, on_error).inputs(counted, name):
                        yield replace(found, named=found.name == name and file in (None, Path(given)))
            except OSError as error:
                on_error(UnreadableInput(f"{name}: {error.strerror or error}", name))


class _Unpacker:
    def __init__(self, limits: Limits, on_error: Callable[[UnreadableInput], None]) -> None:
        self._growth = Growth(limits)
        self._on_error = on_error

    def inputs(self, file: IO[bytes], name: str) -> Iterator[Input]:
        return self.unpack(io.BufferedReader(_Tap(file, on_bytes=self._growth.read)), name, 0)

    def unpack(self, stream: IO[bytes], name: str, depth: int) -> Iterator[Input]:
        try:
            if depth > _DEEPEST_NESTING:
                raise OSError(f"archives are nested more than {_DEEPEST_NESTING} deep")
            head, stream = peek(stream, HEAD_BYTES)
            for magic, decompress in _DECOMPRESSORS.items():
                if head.startswith(magic):
                    yield from self.unpack(self._limited(decompress(stream)), name, depth + 1)
                    return
            if head[257:262] == b"ustar":
                yield from self._members(tar_members(stream, self._limited), name, depth)
            elif head.startswith(b"PK\x03\x04"):
                yield from self._zip_members(stream, name, depth)
            else:
                yield Input(name, stream)
        except READ_ERRORS as error:
            self._on_error(UnreadableInput(f"{name}: cannot be unpacked: {error}", name))

    def _limited(self, stream: IO[bytes]) -> IO[bytes]:
        return io.BufferedReader(_Tap(stream, on_bytes=self._growth.grow))

    def _members(self, members: Iterable[Member], name: str, depth: int) -> Iterator[Input]:
        for path, content in members:
            if not _hidden(PurePosixPath(path).parts):
                yield from self.unpack(content, f"{name}/{PurePosixPath(path)}", depth + 1)
            # Or else each member that is left would be refused in its turn.
            self._growth.foresee(0)

    def _zip_members(self, stream: IO[bytes], name: str, depth: int) -> Iterator[Input]:
        # A zip file's directory is at its end, so it has to be seekable.
        with tempfile.TemporaryFile() as copy:
            entries = 0
            while piece := stream.read(HEAD_BYTES):
                entries += piece.count(_ZIP_ENTRY_SIGN)
                copy.write(piece)
            self._growth.foresee(entries * _ZIP_ENTRY_BYTES)
            if not zipfile.is_zipfile(copy):
                copy.seek(0)
                members = ((path, self._limited(content)) for path, content in zip_remains(copy))
                yield from self._members(members, name, depth)
                raise EOFError("the zip file is cut short: its directory is missing")
            with zipfile.ZipFile(copy) as archive:
                self._growth.foresee(sum(member.file_size for member in archive.infolist()))
                if OFFICE_SIGNS & set(archive.namelist()):
                    # An office document, which is one input and not a folder of them.
                    copy.seek(0)
                    yield Input(name, copy)
                else:
                    yield from self._members(self._opened(archive, name), name, depth)

    def _opened(self, archive: zipfile.ZipFile, name: str) -> Iterator[Member]:
        for member in archive.infolist():
            if member.is_dir():
                continue
            try:
                content = open_zip_member(archive, member)
            # Encrypted, compressed by a method that Python lacks, or damaged.
            except (RuntimeError, zipfile.BadZipFile) as error:
                reason = "it is encrypted" if member.flag_bits & 1 else error
                self._on_error(UnreadableInput(f"{name}/{member.filename}: {reason}", name))
                continue
            with content:
                yield member.filename, self._limited(content)


def _hidden(parts: Iterable[str]) -> bool:
    """Files that an operating system or a version control system put there."""
    return any(
        (part.startswith(".") and part != "..") or part in ("__MACOSX", "Thumbs.db", "desktop.ini")
        for part in parts
    )
