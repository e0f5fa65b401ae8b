"""Loading MARC until it can be searched, beside Zebra; and the server's start."""

import json
import re
import shutil
import time
from pathlib import Path
from typing import Any
from urllib.request import urlopen

from benchmarks import zebra
from benchmarks.measuring import (
    GATEWAY,
    Run,
    alternating,
    disk_mib,
    free_port,
    heading,
    listening,
    row,
    spread,
    timed,
)

_LONGEST_RECORD = 99_999
_TIMES = (("Seconds", "seconds"), ("CPU seconds", "cpu_seconds"))


def load_gateway(folder: Path, *paths: Path) -> tuple[Run, int]:
    """The run, and the number of records that it stored."""
    shutil.rmtree(folder, ignore_errors=True)
    run, report = _load(folder, *paths)
    return run, report["added"]


def _load(folder: Path, *paths: Path) -> tuple[Run, dict[str, Any]]:
    run = timed([*GATEWAY, "load", "records", *paths, "--data", folder, "--json"])
    return run, json.loads(run.output[run.output.index('{\n  "collection"') :])


def compare_loads(scratch: Path, records: Path, repeats: int) -> None:
    runs: dict[str, list[Run]] = {"ours": [], "zebra": []}
    counts = {}
    for repeat in range(repeats):
        for side in alternating(list(runs), repeat):
            if side == "ours":
                run, counts[side] = load_gateway(scratch / side, records)
            else:
                run = zebra.index(scratch / side, records)
                counts[side] = int(re.findall(r"Records: +(\d+)", run.output)[-1])
            runs[side].append(run)
    if counts["ours"] != counts["zebra"]:
        raise SystemExit(f"the two sides stored different numbers of records: {counts}")
    heading(f"Loading {counts['ours']:,} MARC records", "Zebra")
    for label, figure in _TIMES:
        row(label, *([getattr(run, figure) for run in side] for side in runs.values()))
    row("Disk, MiB", [disk_mib(scratch / "ours")], [disk_mib(scratch / "zebra")])


def compare_reloads(scratch: Path, records: Path, repeats: int) -> None:
    """The unchanged file again, beside the load that came before it."""
    folder, firsts, agains = scratch / "reloaded", [], []
    for _ in range(repeats):
        shutil.rmtree(folder, ignore_errors=True)
        (first, loaded), (again, reloaded) = _load(folder, records), _load(folder, records)
        expected = loaded | {"added": 0, "unchanged": loaded["added"], "seconds": reloaded["seconds"]}
        if reloaded != expected:
            raise SystemExit(f"the second load's report is not the first one's: {reloaded} after {loaded}")
        firsts.append(first)
        agains.append(again)
    shutil.rmtree(folder)
    heading(f"Loading {loaded['added']:,} unchanged records again", "First load")
    for label, figure in _TIMES:
        row(label, *([getattr(run, figure) for run in side] for side in (agains, firsts)))


def measure_memory_growth(scratch: Path, records: Path) -> None:
    part = scratch / "part.mrc"
    print()
    for share in (8, 4, 2, 1):
        # Never read whole: a child's peak memory starts from its parent's.
        shutil.copyfile(records, part)
        with part.open("r+b") as file:
            end = file.seek(max(0, records.stat().st_size // share - _LONGEST_RECORD))
            file.truncate(end + file.read(_LONGEST_RECORD).rindex(b"\x1d") + 1)
        run, count = load_gateway(scratch / "growth", part)
        print(f"Largest process while loading {count:,} records: {run.peak_mib:.0f} MiB", flush=True)


def measure_start(data: Path, repeats: int) -> None:
    seconds = []
    for _ in range(repeats):
        port, started = free_port(), time.perf_counter()
        with listening([*GATEWAY, "serve", "--data", data, "--port", port, "--z3950-port", 0], port):
            urlopen(f"http://127.0.0.1:{port}/healthz").close()
            seconds.append(time.perf_counter() - started)
    print(f"\nSeconds from the command to an answer from /healthz: {spread(seconds)}")
