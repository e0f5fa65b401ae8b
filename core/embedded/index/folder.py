"""The folder `index`: whether it can be trusted, and its replacement by a new one."""

import errno
import os
import re
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import msgspec
import tantivy

from core.embedded.index import layout
from core.embedded.index.files import MARKER, BlockReader, IndexUpdate, Marker, Snapshot, annex, unwritable
from core.embedded.index.layout import SCHEMA
from core.embedded.index.seals import Commit, Damaged, Memory, Seal, Watch

INDEX_FOLDER = "index"
# A rebuild that is under way or was killed, and the index that it replaces.
_NEW, _OLD = "index.new", "index.old"
_COMMIT_FILE = "meta.json"
_SEGMENT_FILE = re.compile(r"[0-9a-f]{32}\..*")
# How tantivy words it when the system denies it a file, memory, a descriptor or room.
_REFUSAL = re.compile(r"(?:os error|Os \{ code:) (12|13|23|24|28|30)\b")


class Untrusted(Exception):
    """The index has to be built anew. The message can follow "the search index"."""

    def __init__(self, message: str, *, is_damaged: bool = False) -> None:
        super().__init__(message)
        self.is_damaged = is_damaged


def has_index(folder: Path) -> bool:
    return (folder / INDEX_FOLDER / _COMMIT_FILE).exists()


class IndexFolder:
    """`datestamp_of` gives a change's datestamp in the database, or None if it has no such change.

    An `is_thorough` one reads every file whatever is remembered, and writes nothing unasked.
    """

    def __init__(
        self,
        folder: Path,
        library_id: str,
        datestamp_of: Callable[[int], int | None],
        *,
        is_thorough: bool = False,
    ) -> None:
        self._path = folder / INDEX_FOLDER
        self._memory = None if is_thorough else Memory(self._path / "verified.json")
        self._blank = Marker(library_id, layout.VERSION, highest=0)
        self._datestamp_of = datestamp_of
        # With the schema that it was opened with.
        self._reader: tuple[bytes, tantivy.Index] | None = None
        self._latest: tuple[bytes, Snapshot] | None = None
        self._seals: dict[str, Seal] = {}
        self._blocks = BlockReader()
        self._opening = threading.Lock()

    def snapshot(self) -> Snapshot:
        """The latest. Raises `Untrusted`."""
        with self._opening:
            while True:
                commit = self._commit()
                if self._latest and self._latest[0] == commit and self._latest[1].watch.are_in_place():
                    return self._latest[1]
                if self._latest:
                    self._latest[1].retire()
                self._latest = None
                try:
                    snapshot = self._opened(commit)
                except (Untrusted, OSError, ValueError, msgspec.DecodeError) as error:
                    self._reader = None
                    if self._commit() == commit:
                        raise _untrusted(error) from error
                else:
                    # Otherwise a writer has committed meanwhile, and other files were opened than verified.
                    if self._commit() == commit:
                        self._latest = (commit, snapshot)
                        return snapshot

    def read_next(self) -> bool:
        """Verify a file that was taken on trust at the start. Returns whether there was one."""
        if unread := next((seal for seal in self._seals.values() if seal.is_unread), None):
            unread.read()
            if unread.is_broken and self._memory:
                self._memory.keep(self._seals)
        return unread is not None

    def update(self) -> IndexUpdate:
        """Under the write lock. Raises `Untrusted`."""
        self.snapshot()
        # A merge would copy a decayed file's content under a new and right checksum.
        while self.read_next():
            continue
        marker = self.snapshot().marker
        try:
            # Not the reader's, whose list of the files lacks those that other processes have written since.
            index = _open(self._path)
        except ValueError as error:
            raise _untrusted(error) from error
        self._remove_leftovers()
        return IndexUpdate(index, marker, self._datestamp_of)

    @contextmanager
    def rebuilding(self) -> Iterator[IndexUpdate]:
        """Under the write lock. It is made beside the present one, so nobody searches half an index."""
        new, old = self._path.with_name(_NEW), self._path.with_name(_OLD)
        self._remove_rebuilds()
        try:
            new.mkdir()
            try:
                index = tantivy.Index(SCHEMA, str(new))
                index.config_reader("manual")
            except ValueError as error:
                raise unwritable(error) from error
            with closing(IndexUpdate(index, self._blank, self._datestamp_of, is_new=True)) as update:
                yield update
                update.finish()
            with suppress(FileNotFoundError):
                self._path.rename(old)
            new.rename(self._path)
        finally:
            self._remove_rebuilds()

    def _commit(self) -> bytes:
        try:
            return (self._path / _COMMIT_FILE).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            raise Untrusted("is missing") from None

    def _opened(self, written: bytes) -> Snapshot:
        try:
            commit = msgspec.json.decode(written, type=Commit)
        except (ValueError, msgspec.DecodeError):
            raise Damaged(f"{_COMMIT_FILE} cannot be read") from None
        known = {name: seal for name, seal in self._seals.items() if seal.is_in_place()}
        recalled = self._memory.recall() if self._memory else {}
        remembered = {name: state for name, state in recalled.items() if name not in self._seals}
        self._seals = {
            name: known.get(name) or Seal(self._path / name, remembered.get(name)) for name in commit.files()
        }
        if self._memory:
            self._memory.keep(self._seals)
        if self._reader is None or self._reader[0] != bytes(commit.schema):
            self._reader = (bytes(commit.schema), _open(self._path))
        index = self._reader[1]
        if index.schema != SCHEMA:
            raise Untrusted("was made by another release")
        index.reload()
        searcher = index.searcher()
        _check_counts(commit, searcher)
        marker = msgspec.msgpack.decode(annex(searcher, MARKER), type=Marker)
        self._check_marker(marker)
        _check_documents(commit, searcher, marker)
        return Snapshot(searcher, marker, self._blocks, Watch(self._seals.values()))

    def _check_marker(self, marker: Marker) -> None:
        if marker.library != self._blank.library:
            raise Untrusted("was made from another library")
        if marker.version != self._blank.version:
            raise Untrusted("was made by another release")
        datestamp = self._datestamp_of(marker.change)
        if marker.change and (datestamp is None or marker.datestamp not in (None, datestamp)):
            raise Untrusted("has changes that the database has not, as it would after a restore")

    def _remove_leftovers(self) -> None:
        """Of a writer that was killed or ran out of room."""
        self._remove_rebuilds()
        for path in self._path.iterdir():
            if _SEGMENT_FILE.fullmatch(path.name) and path.name not in self._seals:
                with suppress(OSError):
                    path.unlink()

    def _remove_rebuilds(self) -> None:
        for path in map(self._path.with_name, (_NEW, _OLD)):
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                path.unlink()


def _open(path: Path) -> tantivy.Index:
    index = tantivy.Index.open(str(path))
    index.config_reader("manual")
    return index


def _check_counts(commit: Commit, searcher: tantivy.Searcher) -> None:
    """meta.json has no checksum, so its numbers are compared with the files that have."""
    if searcher.num_docs != commit.written() - commit.deleted():
        raise Damaged(f"{_COMMIT_FILE} miscounts the deleted documents")


def _check_documents(commit: Commit, searcher: tantivy.Searcher, marker: Marker) -> None:
    # A term's frequency counts deleted documents too.
    items = sum(searcher.doc_freq(layout.COLLECTION, each) for each in marker.lanes)
    annexes = sum(searcher.doc_freq(layout.ANNEX, each) for each in (MARKER, *marker.blocks))
    if items + annexes != commit.written():
        raise Damaged(f"{_COMMIT_FILE} miscounts the documents")


def _untrusted(error: Exception) -> Exception:
    """A file that this user may not read, or cannot for want of descriptors, is no reason to rebuild."""
    if isinstance(error, Untrusted):
        return Untrusted(str(error))
    if isinstance(error, FileNotFoundError):
        return Untrusted(f"is damaged: {Path(error.filename).name} is missing", is_damaged=True)
    if isinstance(error, OSError) and error.errno != errno.EIO:
        return OSError(error.errno, error.strerror, error.filename)
    if refusal := _REFUSAL.search(str(error)):
        return OSError(int(refusal[1]), os.strerror(int(refusal[1])))
    return Untrusted(f"is damaged: {' '.join(str(error).split())[:200]}", is_damaged=True)
