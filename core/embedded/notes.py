"""A data folder's notes, each a file."""

import os
from collections.abc import Iterator
from pathlib import Path


class NoteFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def read(self, name: str) -> bytes | None:
        try:
            return (self._folder / name).read_bytes()
        except FileNotFoundError:
            return None

    def write(self, name: str, note: bytes, *, is_secret: bool = False) -> None:
        draft, mode = self._folder / f"{name}~", 0o600 if is_secret else 0o666
        draft.parent.mkdir(exist_ok=True)
        with open(draft, "wb", opener=lambda path, flags: os.open(path, flags, mode)) as file:
            file.write(note)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._folder / name)

    def everything(self) -> Iterator[tuple[str, bytes]]:
        for path in self._folder.glob("harvests/*"):
            name = path.relative_to(self._folder).as_posix()
            # Another process may have deleted it meanwhile.
            if not name.endswith((".lock", "~")) and (note := self.read(name)) is not None:
                yield name, note

    def delete(self, name: str) -> None:
        (self._folder / name).unlink(missing_ok=True)
