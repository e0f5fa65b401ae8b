"""Two ways to run out of room."""

import resource
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_AMPLE = 2**28


class FileLimit:
    """No file of one process may grow past a size. It needs no privilege."""

    name = "a limit on the size of files"

    def fill(self, pid: int, room: int) -> None:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (room, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))

    def clear(self, pid: int | None = None) -> None:
        if pid:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, resource.getrlimit(resource.RLIMIT_FSIZE))


class SmallDisk:
    name = "a full tmpfs"

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def fill(self, pid: int, room: int) -> None:
        # The files may grow between the look and the change, and a tmpfs cannot be smaller than they are.
        while self._resized(shutil.disk_usage(self._folder).used + room).returncode:
            room += 4_096

    def clear(self, pid: int | None = None) -> None:
        self._resized(_AMPLE).check_returncode()

    def _resized(self, size: int) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run(["mount", "-o", f"remount,size={size}", self._folder], capture_output=True)


@contextmanager
def disk_at(folder: Path, *, may_mount: bool) -> Iterator[FileLimit | SmallDisk]:
    """A file system of its own, if this user may mount one."""
    mount = ["mount", "-t", "tmpfs", "-o", f"size={_AMPLE}", "tmpfs", folder]
    if not (may_mount and shutil.which("mount")) or subprocess.run(mount, capture_output=True).returncode:
        yield FileLimit()
        return
    try:
        yield SmallDisk(folder)
    finally:
        # This process has the index mapped until its garbage is collected.
        subprocess.run(["umount", "--lazy", folder], check=True)
