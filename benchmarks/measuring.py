"""Runs commands, times them, and prints the comparison."""

import os
import re
import socket
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import TypeVar

from benchmarks.proc import children, stat_fields

T = TypeVar("T")

SHARED = Path(os.environ.get("ADL_SHARED", Path(__file__).resolve().parents[2] / "shared"))
GATEWAY = [sys.executable, "-m", "gateway"]
_STARTUP_SECONDS = 60


@dataclass(frozen=True)
class Run:
    seconds: float
    # Of the process and all its children.
    cpu_seconds: float
    # Of the largest of them.
    peak_mib: float
    output: str


def timed(command: Sequence[object], cwd: Path | None = None, script: str = "") -> Run:
    with tempfile.TemporaryFile("w+") as given, tempfile.TemporaryFile("w+", errors="replace") as printed:
        given.write(script)
        given.seek(0)
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), cwd=cwd, stdin=given, stdout=printed, stderr=printed
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        printed.seek(0)
        output = printed.read()
    if process.returncode:
        raise SystemExit(f"{command[0]} failed:\n{output[-2000:]}")
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def listening(command: Sequence[object], port: int, cwd: Path | None = None) -> Iterator[int]:
    """Runs a server until the block ends, which begins once its port takes connections. Gives its id."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen(list(map(str, command)), cwd=cwd, stdout=quiet, stderr=quiet) as process:
        try:
            deadline = time.monotonic() + _STARTUP_SECONDS
            while not _accepts(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"{command[0]} did not start")
                time.sleep(0.005)
            yield process.pid
        finally:
            process.terminate()


def _accepts(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def alternating(sides: Sequence[T], repeat: int) -> Sequence[T]:
    """Neither side always goes first."""
    return sides if repeat % 2 == 0 else sides[::-1]


def disk_mib(folder: Path) -> float:
    return sum(file.stat().st_blocks * 512 for file in folder.rglob("*") if file.is_file()) / 2**20


def spread(values: Sequence[float]) -> str:
    return f"{median(values):.4g} ({min(values):.3g} to {max(values):.3g})"


def heading(title: str, peer: str) -> None:
    print(f"\n| {title} | adl-gateway | {peer} | Ratio |\n| --- | --- | --- | --- |")


def row(label: str, ours: Sequence[float], theirs: Sequence[float]) -> float:
    """For costs. The ratio is the peer's median over ours, so above 1 is in our favour."""
    ratio = median(theirs) / median(ours)
    print(f"| {label} | {spread(ours)} | {spread(theirs)} | {ratio:.2f} |", flush=True)
    return ratio


def megabytes(pid: int, *, own: bool = True) -> float:
    """What a process and its workers hold, without the index files that they have mapped."""
    total = 0.0
    with suppress(OSError):
        found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
        total = int(found[1]) / 1_024 if found and own else 0
    return total + sum(map(megabytes, children(pid)))


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[min(len(values) - 1, int(share * len(values)))]


def cpu_seconds(pid: int) -> float:
    """So far, of a process and of its children, whether they still run or not."""
    own = sum(map(int, stat_fields(pid)[11:15])) / os.sysconf("SC_CLK_TCK")
    return own + sum(map(cpu_seconds, children(pid)))


def thread_cpu_seconds(pid: int) -> float:
    """Finer than `cpu_seconds`, but only of the threads that one process has now."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(each.read_text().split()[0]) for each in threads) / 1e9


def unpack(archive: Path, folder: Path) -> None:
    with tarfile.open(archive) as members:
        # Python has such filters from 3.11.4 on.
        members.extraction_filter = getattr(tarfile, "data_filter", None)
        members.extractall(folder)
