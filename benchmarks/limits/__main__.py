"""Prints what each case costs when it is refused, at its usual size, and at ten times that.

It fails if a limit is wrong, if a cost grows well beyond proportion, or if the event loop is held.
"""

import argparse
import importlib
import os
import re
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import chain
from multiprocessing import get_context
from pathlib import Path

from benchmarks.limits import archives, queries, records
from benchmarks.limits.scene import make_library
from benchmarks.limits.trials import Case, Failure, Outcome, in_child, tried
from crosswalks.formats import formats
from protocols.z3950 import codec

CASES = {each.name: each for each in (*records.CASES, *archives.CASES, *queries.CASES)}
# Ten times the input may cost this many times as much. A cost below the floor is noise.
_MOST_GROWTH, _FLOOR_SECONDS, _FLOOR_MIB = 25, 0.03, 8
_REFUSAL_SECONDS, _REFUSAL_MIB, _HELD_SECONDS = 5, 400, 0.5
_TOGETHER = 25
# What a process loads when it first needs it, which is no part of a case's cost.
_LATE_IMPORTS = (
    "core.embedded.index.places.polygons crosswalks.skos crosswalks.mapping.crosswalk alembic.command"
)


def _faults(case: Case, worked: Outcome | None, refused: Outcome | None) -> Iterator[str]:
    if worked and not worked.answer.works:
        yield f"{case.most:,} does not work: {worked.answer.text[:600]}"
    if refused and (
        (refused.answer.works and not case.may_be_mended) or case.says not in refused.answer.text
    ):
        yield f"{case.past:,} is not refused with {case.says!r}: {refused.answer.text[:600]}"


def _costly(refused: Outcome | None, usual: Outcome | None, tenfold: Outcome | None) -> Iterator[str]:
    if refused and (refused.cpu_seconds > _REFUSAL_SECONDS or refused.peak_mib > _REFUSAL_MIB):
        yield "the refusal costs too much"
    if usual and tenfold:
        if tenfold.cpu_seconds > _MOST_GROWTH * max(usual.cpu_seconds, _FLOOR_SECONDS):
            yield "time grows beyond proportion"
        if tenfold.peak_mib > _MOST_GROWTH * max(usual.peak_mib, _FLOOR_MIB):
            yield "memory grows beyond proportion"
    if any(each and each.held_seconds > _HELD_SECONDS for each in (refused, usual, tenfold)):
        yield "the event loop is held"


def _cost(outcome: Outcome | None) -> str:
    return f"{1_000 * outcome.cpu_seconds:,.0f} ms, {max(outcome.peak_mib, 0):,.0f} MiB" if outcome else ""


def _run(library: Path, measures: bool, name: str) -> tuple[str, list[str]]:
    """A row of the table, and what is wrong."""
    case = CASES[name]
    worked = refused = usual = tenfold = None
    try:
        if sizes := [size for size in (case.most, case.past) if size]:
            outcomes = tried([(case, size) for size in sizes], case.limits, library)
            worked, refused = outcomes[0] if case.most else None, outcomes[-1] if case.past else None
        if measures and case.usual:
            # The first, small size pays for what is done only once.
            sizes = [max(case.usual // 10, 4), case.usual, 10 * case.usual]
            _, usual, tenfold = tried([(case, size) for size in sizes], {}, library)
    except Failure as failure:
        return f"| {name} | failed | | | | |", [str(failure)]
    faults = [*_faults(case, worked, refused), *(_costly(refused, usual, tenfold) if measures else ())]
    if usual and tenfold and case.most and not (usual.answer.works and tenfold.answer.works):
        faults.append(f"a usual size does not work: {tenfold.answer.text[:600]}")
    held = max((each.held_seconds for each in (refused, usual, tenfold) if each), default=0)
    cells = (name, _cost(refused), f"{case.usual:,}" if usual else "", _cost(usual), _cost(tenfold))
    return f"| {' | '.join(cells)} | {1_000 * held:.0f} ms |" if refused or usual else "", faults


def _run_together(library: Path, measures: bool, names: list[str]) -> list[tuple[str, list[str]]]:
    """Starting a server for each case takes longer than most cases. After a fault, each is run alone."""
    cases = [CASES[name] for name in names]
    with suppress(Failure):
        if len(cases) > 1:
            trials = [(case, size) for case in cases for size in (case.most, case.past) if size]
            found = iter(tried(trials, cases[0].limits, library))
            pairs = [
                (case, *(next(found) if size else None for size in (case.most, case.past))) for case in cases
            ]
            if not any(fault for pair in pairs for fault in _faults(*pair)):
                return [("", [])] * len(cases)
    return [_run(library, measures, name) for name in names]


def _batches(names: list[str]) -> Iterator[list[str]]:
    """A target that has failed is left to rest, so its cases cannot share a server."""
    alike = defaultdict(list)
    for name in names:
        alike[name if re.search("target|peer", name) else str(CASES[name].limits)].append(name)
    for group in alike.values():
        yield from (group[start : start + _TOGETHER] for start in range(0, len(group), _TOGETHER))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.limits", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only the cases whose names match it")
    parser.add_argument("--refusals", action="store_true", help="try the limits, and judge no cost")
    arguments = parser.parse_args()
    names = [name for name in CASES if re.search(arguments.pattern, name)]
    batches = list(_batches(names)) if arguments.refusals else [[name] for name in names]
    for module in _LATE_IMPORTS.split():
        importlib.import_module(module)
    formats(), codec.compiled_types()
    print(
        "| Case | Refusal | Usual size | At that size | At ten times | Loop held |\n" + "| --- " * 6 + "|",
        flush=True,
    )
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        in_child(partial(make_library, Path(folder)))
        with ProcessPoolExecutor(len(os.sched_getaffinity(0)), get_context("fork")) as pool:
            results = pool.map(partial(_run_together, Path(folder), not arguments.refusals), batches)
            for name, (row, faults) in zip(chain(*batches), chain.from_iterable(results), strict=True):
                print(row, end="\n" if row else "", flush=True)
                failed += bool(faults)
                for fault in faults:
                    print(f"FAULT {name}: {fault}", file=sys.stderr, flush=True)
    print(f"\n{len(names)} cases, {failed} failed.")
    sys.exit(1 if failed or not names else 0)


if __name__ == "__main__":
    main()
