"""What the server holds, sampled over time, and whether that grows."""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.measuring import megabytes


class Sample(NamedTuple):
    """Of the server's first process. Only the memory takes in its children."""

    memory: float
    files: int
    threads: int
    # Index files that a merge has deleted, but that an old result set still keeps on the disk.
    deleted: int


class Trend(NamedTuple):
    label: str
    # The medians of the thirds of the run. The first is the warm-up.
    thirds: tuple[float, ...]
    peak: float
    allowed: float

    @property
    def grows(self) -> bool:
        return self.thirds[2] - self.thirds[1] > self.allowed


# Each with the rise that is taken for noise: a share of the middle third, or at least an amount.
_MEASURES = (
    ("Memory (RssAnon), MiB", 0.03, 4),
    ("Open files", 0.05, 8),
    ("Threads", 0.05, 4),
    ("Deleted files still mapped", 0.25, 60),
)


async def watch(pid: int, every: float, samples: list[Sample]) -> None:
    while True:
        samples.append(await asyncio.to_thread(_sample, pid))
        await asyncio.sleep(every)


def _sample(pid: int) -> Sample:
    process = Path(f"/proc/{pid}")
    files, threads = (len(list((process / each).iterdir())) for each in ("fd", "task"))
    return Sample(megabytes(pid), files, threads, (process / "maps").read_text().count("(deleted)"))


def trends(samples: Sequence[Sample]) -> list[Trend]:
    found = []
    for (label, share, least), values in zip(_MEASURES, zip(*samples, strict=True), strict=True):
        size = len(values)
        thirds = tuple(median(values[n * size // 3 : (n + 1) * size // 3] or values) for n in range(3))
        found.append(Trend(label, thirds, max(values), max(least, share * thirds[1])))
    return found
