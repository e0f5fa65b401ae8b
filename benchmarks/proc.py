"""What Linux's /proc says of a process, which may end at any moment."""

from contextlib import suppress
from pathlib import Path


def stat_fields(pid: int) -> list[str]:
    """Those after its name, so its state comes first. There are none if it is gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return []


def has_ended(pid: int) -> bool:
    return stat_fields(pid)[:1] in ([], ["Z"])


def children(pid: int) -> list[int]:
    found: list[int] = []
    with suppress(OSError):
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            with suppress(OSError):
                found += map(int, listing.read_text().split())
    return found
