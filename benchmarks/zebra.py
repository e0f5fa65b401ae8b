"""Zebra, set up as its own documentation suggests for MARC 21."""

import shutil
from contextlib import AbstractContextManager
from pathlib import Path

from benchmarks.measuring import Run, listening, timed

_TABLES = Path("/usr/share/idzebra-2.0/tab")
_CONFIGURATION = f"""profilePath: .:{_TABLES}
attset: bib1.att
recordType: grs.marcxml.marc21
storeData: 1
encoding: utf-8
"""


def index(folder: Path, records: Path, *, sortable: bool = False) -> Run:
    """The stock profile cannot sort. `sortable` adds sort indexes for title and author to it."""
    if not shutil.which("zebraidx"):
        raise SystemExit("this benchmark needs Zebra and YAZ (on Debian: idzebra-2.0 and yaz)")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "zebra.cfg").write_text(_CONFIGURATION)
    if sortable:
        extra = {"245": ",title:s", "100": ",author:s", "110": ",author:s"}
        lines = (_TABLES / "marc21.abs").read_text().splitlines()
        tags = (line.split()[1] if line.startswith("melm") else "" for line in lines)
        profile = (line + extra.get(tag, "") for line, tag in zip(lines, tags, strict=True))
        (folder / "marc21.abs").write_text("\n".join(profile) + "\n")
    return timed(["zebraidx", "update", records], folder)


def serving(folder: Path, port: int) -> AbstractContextManager[int]:
    return listening(["zebrasrv", "-v", "none", f"tcp:127.0.0.1:{port}"], port, folder)
