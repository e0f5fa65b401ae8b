"""Backups. Each is a data folder without its index, which appears whole and verified or not at all."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from core.embedded import registry
from core.embedded.database import DATABASE_FILE, Database
from core.embedded.index.folder import INDEX_FOLDER
from core.embedded.locking import holding
from core.embedded.notes import NoteFiles
from core.embedded.opening import format_of, identity_of
from core.embedded.verifying import database_faults, verify_registry
from core.errors import StorageError
from core.storage.verifying import holdings
from core.version import VERSION

MANIFEST_FILE = "backup.json"
_DRAFT_PREFIX, _DRAFT_LOCK = ".adl-unfinished-backup-", "in-use.lock"

# Writes the registry and the notes into a folder, and the library's database to a file.
Copier = Callable[[Path, Path], None]


class Manifest(msgspec.Struct):
    library: str
    made: str
    release: str
    collections: int
    items: int
    tombstones: int
    # The SHA-256 of each file.
    files: dict[str, str]


def back_up_folder(source: Path, destination: Path, on_items: Callable[[int], None]) -> Manifest:
    """The folder is not opened as a store, so one in an earlier format is copied as it is."""
    # A restore replaces the whole folder, and a backup within it would go too.
    if destination.resolve().is_relative_to(source.resolve()):
        raise StorageError(f"{destination} is within the library's own folder; name one outside it")
    with closing(Database(source / DATABASE_FILE)) as database:
        if format_of(source, database) is None:
            raise StorageError(f"nothing has been stored in {source} yet")
        verify_registry(source)

        def copy(folder: Path, database_file: Path) -> None:
            # The items come last, so that the copy has all that its saved result sets and notes speak of.
            notes = NoteFiles(folder)
            for name, note in NoteFiles(source).everything():
                notes.write(name, note, is_secret=True)
            if (source / registry.REGISTRY_FILE).exists():
                with closing(Database(source / registry.REGISTRY_FILE)) as documents:
                    documents.copy_to(folder / registry.REGISTRY_FILE)
            database.copy_to(database_file)

        return back_up(identity_of(database)[0], copy, destination, on_items)


def back_up(library_id: str, copy: Copier, destination: Path, on_items: Callable[[int], None]) -> Manifest:
    try:
        destination = destination.resolve()
        _check_replaceable(destination, library_id)
        with _workplace(destination.parent) as workplace:
            draft, database_file = workplace / "new", workplace / "unverified"
            draft.mkdir()
            copy(draft, database_file)
            manifest = _verified(draft, database_file, on_items)
            _make_private_and_lasting(draft)
            # A large library takes long enough for somebody to have begun to use the earlier backup.
            _check_replaceable(destination, library_id)
            _put_in_place(draft, destination, workplace / "old")
    except OSError as error:
        raise StorageError(f"no backup was made in {destination}: {error.strerror or error}") from error
    return manifest


def _verified(draft: Path, database_file: Path, on_items: Callable[[int], None]) -> Manifest:
    """Only then does the database get its name, and the draft become a data folder."""
    try:
        verify_registry(draft)
        with closing(Database(database_file)) as database:
            if faults := database_faults(database, on_items):
                raise StorageError(faults[0].message)
            library_id, _ = identity_of(database)
            with database.transaction() as connection:
                held = holdings(connection)
    except StorageError as error:
        cause = str(error).replace(str(database_file), DATABASE_FILE).partition("; ")[0]
        raise StorageError(
            f"no backup was made, since the copy is not sound: {cause}. "
            "Keep your earlier backups, and run `adl-gateway check`"
        ) from error
    database_file.rename(draft / DATABASE_FILE)
    made = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    files = {name: _checksum(draft / name) for name in _files(draft)}
    manifest = Manifest(library_id, made, VERSION, held.collections, held.items, held.tombstones, files)
    (draft / MANIFEST_FILE).write_bytes(msgspec.json.format(msgspec.json.encode(manifest)) + b"\n")
    return manifest


def _check_replaceable(destination: Path, library_id: str) -> None:
    """Nothing is, but an empty folder and a backup of this library that is still as it was made."""
    if destination.is_mount():
        raise StorageError(f"{destination} is the top of a disk; name a new folder inside it")
    if not destination.exists() or (destination.is_dir() and not any(destination.iterdir())):
        return
    try:
        manifest = msgspec.json.decode((destination / MANIFEST_FILE).read_bytes(), type=Manifest)
    except (FileNotFoundError, NotADirectoryError, ValueError, msgspec.DecodeError):
        raise StorageError(f"{destination} is there already, and is no backup; name a new folder") from None
    if manifest.library != library_id:
        raise StorageError(f"{destination} is a backup of another library; name a new folder")
    if _files(destination) != sorted(manifest.files) or any(
        _checksum(destination / name) != checksum for name, checksum in manifest.files.items()
    ):
        raise StorageError(f"{destination} is in use, or has changed since it was made; name a new folder")


def _files(folder: Path) -> list[str]:
    """Without those that a search of it leaves."""
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())
    derived = (MANIFEST_FILE, "write.lock", INDEX_FOLDER)
    return sorted(name for name in names if name.partition("/")[0] not in derived)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _workplace(parent: Path) -> Iterator[Path]:
    """A private folder. Those of backups that were killed are removed first."""
    parent.mkdir(parents=True, exist_ok=True)
    for lock in parent.glob(f"{_DRAFT_PREFIX}*/{_DRAFT_LOCK}"):
        with suppress(OSError), holding(lock) as is_abandoned:
            if is_abandoned:
                shutil.rmtree(lock.parent)
    folder = Path(tempfile.mkdtemp(prefix=_DRAFT_PREFIX, dir=parent))
    try:
        with holding(folder / _DRAFT_LOCK):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _make_private_and_lasting(folder: Path) -> None:
    """It has guarded collections and harvests' passwords."""
    for path in (*folder.rglob("*"), folder):
        path.chmod(0o700 if path.is_dir() else 0o600)
        _flush(path)


def _put_in_place(draft: Path, destination: Path, aside: Path) -> None:
    if destination.exists():
        destination.rename(aside)
    try:
        draft.rename(destination)
    except OSError:
        if aside.exists():
            aside.rename(destination)
        raise
    _flush(destination.parent)


def _flush(path: Path) -> None:
    # Windows can neither open a folder nor flush a file that is open for reading.
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
