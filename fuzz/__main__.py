"""Fuzzes the parsers one after another, and prints a table. The exit status is 1 if anything was found."""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from fuzz.targets import TARGETS

_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "adl-gateway-fuzz"


def _fuzz(name: str, folder: Path, seconds: float) -> bool:
    """Prints the target's row, and tells whether it is clean."""
    findings, log = folder / "findings", folder / "log"
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    # What failed last time is tried again.
    for earlier in findings.glob("*.input"):
        earlier.replace(folder / "corpus" / earlier.name)
    shutil.rmtree(findings, ignore_errors=True)
    findings.mkdir()
    with log.open("wb") as errors:
        command = [sys.executable, "-m", "fuzz.worker", name, str(folder), str(seconds)]
        worker = subprocess.run(command, stdout=subprocess.PIPE, stderr=errors, check=False)
    if worker.returncode:
        print(f"| {name} | | | | the process ended with status {worker.returncode}; see {log} |", flush=True)
        return False
    figures = json.loads(worker.stdout.splitlines()[-1])
    edges = int([0, *re.findall(rb" cov: (\d+)", log.read_bytes())][-1])
    reports = sorted(findings.glob("*.txt"))
    print(
        f"| {name} | {figures['seconds']:.0f} | {figures['inputs']:,} | {edges:,} | {len(reports)} |",
        flush=True,
    )
    for report in reports:
        print(f"{name}: {report}", file=sys.stderr)
    return not reports


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"all, or some of: {', '.join(TARGETS)}")
    parser.add_argument("--seconds", type=float, default=30, help="CPU time for each target (default: 30)")
    parser.add_argument(
        "--folder", type=Path, default=_CACHE, help=f"for corpus and findings (default: {_CACHE})"
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.targets if name not in TARGETS]:
        parser.error(f"there is no target {unknown[0]!r}; there are: {', '.join(TARGETS)}")
    if not find_spec("atheris"):
        parser.error("atheris is not installed; the extra `fuzz` has it")
    print("| Target | CPU seconds | Inputs | Edges covered | Findings |\n| --- | ---: | ---: | ---: | ---: |")
    clean = [_fuzz(name, arguments.folder / name, arguments.seconds) for name in arguments.targets or TARGETS]
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())
