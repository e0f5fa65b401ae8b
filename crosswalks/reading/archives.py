"""The members of tar and zip files, read so that one that is cut short gives all that it has."""

import bz2
import copy
import io
import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, Self

from core.limits import MIB
from crosswalks.streams import stream_of

Member = tuple[str, IO[bytes]]

OFFICE_SIGNS = frozenset({"[Content_Types].xml", "_rels/.rels", "mimetype"})

_PIECE = 64 * 1024
# tarfile holds a member's long name, attributes and map of holes whole.
_LONGEST_TAR_HEADER = MIB
# `xz -9` needs 65 MiB, and a file may ask for 4 GiB.
_XZ_MEMORY = 300 * MIB
_ZIP_ENTRY = struct.Struct("<4s2xHH8xI4xHH")
_ZIP_SIGN = b"PK\x03\x04"


class _Header(tarfile.TarInfo):
    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        """Left alone, tarfile takes a missing or damaged header for the end of the archive."""
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise EOFError(f"the tar file is cut short or damaged ({error})") from error


class _UntilFault:
    """Makes a read fault look like the end to tarfile, which would drop the bytes that came before it."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._read = getattr(stream, "read1", stream.read)
        self.fault: Exception | None = None
        # While a header is being read: how much more it may take.
        self.room: int | None = None

    def read(self, size: int) -> bytes:
        try:
            data: bytes = b"" if self.fault else self._read(size)
            if self.room is not None:
                self.room -= len(data)
                if self.room < 0:
                    raise tarfile.ReadError(f"a member's header is over {_LONGEST_TAR_HEADER:,} bytes long")
            return data
        except Exception as error:
            self.fault = error
            return b""


def tar_members(stream: IO[bytes], limited: Callable[[IO[bytes]], IO[bytes]]) -> Iterator[Member]:
    """`limited` is put around a sparse member, which is larger than the archive."""
    source: Any = _UntilFault(stream)
    source.room = _LONGEST_TAR_HEADER
    try:
        with tarfile.open(fileobj=source, mode="r|", tarinfo=_Header) as archive:
            while member := archive.next():
                # tarfile remembers every member, which would make memory grow with the archive.
                archive.members.clear()  # type: ignore[attr-defined]
                source.room = None
                if member.size < 0 or archive.offset < member.offset_data:
                    raise tarfile.ReadError("a member's size is negative")
                if member.issparse():
                    filled = _counted(archive.extractfile(member), member.size, source)
                    yield member.name, limited(stream_of(filled))
                elif member.isfile():
                    yield member.name, stream_of(_counted(archive.fileobj, member.size, source))
                # Passed over here, since tarfile would go on past the end for as long as the size says.
                for _ in _counted(archive.fileobj, archive.offset - archive.fileobj.tell(), source):
                    pass
                source.room = _LONGEST_TAR_HEADER
    except (EOFError, tarfile.TarError) as error:
        raise source.fault or error from None
    except (RecursionError, ValueError, IndexError) as error:
        raise source.fault or tarfile.ReadError("a member's header is damaged") from error
    source.room = None
    # A compressed stream checks its sum only at its very end.
    while source.read(_PIECE):
        pass
    if source.fault:
        raise source.fault


def _counted(stream: Any, size: int, source: _UntilFault | None = None) -> Iterator[bytes]:
    while size:
        if not (piece := stream.read(min(size, _PIECE))):
            raise (source and source.fault) or EOFError("the archive is cut short")
        size -= len(piece)
        yield piece


def open_xz(stream: IO[bytes]) -> IO[bytes]:
    """As `lzma.open`, which takes no limit on memory."""
    read = getattr(stream, "read1", stream.read)

    def pieces() -> Iterator[bytes]:
        data = read(_PIECE)
        while data.startswith(b"\xfd"):
            unpacker = lzma.LZMADecompressor(memlimit=_XZ_MEMORY)
            while not unpacker.eof:
                if unpacker.needs_input and not (data := data or read(_PIECE)):
                    raise EOFError("the xz file is cut short")
                yield unpacker.decompress(data, _PIECE)
                data = b""
            # Zeros may stand between two streams.
            data = unpacker.unused_data.lstrip(b"\0")
            while not data and (more := read(_PIECE)):
                data = more.lstrip(b"\0")

    return stream_of(pieces())


def open_zip_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Any:
    if member.compress_type != zipfile.ZIP_BZIP2:
        return archive.open(member)
    # zipfile unpacks all that it has read of such a member at once, and a kilobyte can hold a gigabyte.
    packed = copy.copy(member)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, member.compress_size
    del packed.CRC
    return bz2.open(archive.open(packed))


def zip_remains(file: IO[bytes]) -> Iterator[Member]:
    """The members of a zip file that has lost its directory, from the header that stands before each."""
    while len(header := file.read(_ZIP_ENTRY.size)) == _ZIP_ENTRY.size:
        sign, flags, method, size, name_length, extra_length = _ZIP_ENTRY.unpack(header)
        name = file.read(name_length).decode("utf-8", "replace")
        file.read(extra_length)
        size_follows = flags & 8
        if sign != _ZIP_SIGN or flags & 1 or not (method == 8 or (method == 0 and not size_follows)):
            return
        if name in OFFICE_SIGNS or name.startswith(("xl/", "docProps/")):
            return
        pieces = _inflated(file) if method else _counted(file, size)
        if not name.endswith("/"):
            yield name, stream_of(pieces)
        # A reader may have stopped early.
        for _ in pieces:
            pass
        if size_follows:
            start = file.tell()
            file.seek(start + max(file.read(28).find(_ZIP_SIGN), 0))


def _inflated(file: IO[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    while not inflater.eof:
        data = inflater.unconsumed_tail or file.read(_PIECE)
        if not (piece := inflater.decompress(data, _PIECE)) and not data:
            raise EOFError("the archive is cut short")
        yield piece
    file.seek(-len(inflater.unused_data), io.SEEK_CUR)
