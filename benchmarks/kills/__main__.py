"""`python -m benchmarks.kills --points 200`. It prints a table, and exits with 1 if a trial failed."""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.kills.runs import WORKS, Lost
from benchmarks.kills.scene import scene_in
from benchmarks.kills.trials import Outcome, Trials
from core.errors import GatewayError

_COLUMNS = ("Kills", "Of those, in a write", "Full disks", "Left none, part, all of its work", "Failed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=200, help="kills in all")
    parser.add_argument("--disks", type=int, default=10, help="full disks in all")
    parser.add_argument("--records", type=int, default=3_000, help="in the library after a load")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2, help="trials at a time")
    parser.add_argument("--only", choices=WORKS, action="append")
    given = parser.parse_args()
    works, started = given.only or WORKS, time.monotonic()
    plan = [
        (kind, works[number % len(works)], number)
        for kind, count in (("kill", given.points), ("fill", given.disks))
        for number in range(count)
    ]
    with (
        TemporaryDirectory(prefix="adl-kills-") as folder,
        scene_in(Path(folder), given.records) as scene,
        ThreadPoolExecutor(given.jobs) as pool,
    ):
        trials = dict(zip(works, pool.map(lambda work: Trials(work, scene), works), strict=True))

        def attempt(kind: str, work: str, number: int) -> Outcome | None:
            random, own = Random(f"{given.seed} {kind} {number}"), trials[work]
            try:
                return own.kill(random) if kind == "kill" else own.fill(random, may_mount=True)
            except (Lost, GatewayError) as fault:
                print(f"{kind} {number}, {work}: {fault}", file=sys.stderr, flush=True)
                return None

        outcomes = list(pool.map(lambda step: attempt(*step), plan))
    print(f"| Command | {' | '.join(_COLUMNS)} |\n|{' --- |' * (len(_COLUMNS) + 1)}")
    for work in works:
        _print_row(
            work, [(step[0], each) for step, each in zip(plan, outcomes, strict=True) if step[1] == work]
        )
    passed = [each for each in outcomes if each]
    disks = " and ".join(sorted({each.disk for each in passed if each.disk})) or "none"
    print(
        f"\nEvery kill fell while the command was at work; {sum(each.misses for each in passed)} runs that "
        f"ended before their kill or had room enough were repeated. Full disk: {disks}. "
        f"Seed {given.seed}, {given.records:,} records, {time.monotonic() - started:.0f} s."
    )
    sys.exit(len(passed) < len(outcomes))


def _print_row(work: str, outcomes: list[tuple[str, Outcome | None]]) -> None:
    kinds, passed = Counter(kind for kind, _ in outcomes), [each for _, each in outcomes if each]
    stored = Counter(each.stored for each in passed)
    left = (
        "It stores nothing" if work == "reindex" else f"{stored['none']}, {stored['part']}, {stored['all']}"
    )
    writing, failed = sum(each.was_writing for each in passed), len(outcomes) - len(passed)
    print(f"| `{work}` | {kinds['kill']} | {writing} | {kinds['fill']} | {left} | {failed} |")


if __name__ == "__main__":
    main()
