"""Runs cases in a process of their own, under caps on memory and CPU time. Linux only."""

import asyncio
import faulthandler
import os
import pickle
import re
import resource
import shutil
import signal
import tempfile
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from benchmarks.limits.scene import Scene, scene_in
from core.limits import MIB

T = TypeVar("T")

# For all the sizes of one trial. The memory is beyond what the process starts with.
CPU_SECONDS, MEMORY = 20, 1_024 * MIB
_WALL_SECONDS = 600
_TICK_SECONDS = 0.005


class Answer(NamedTuple):
    works: bool
    text: str


Way = Callable[[Scene, Any], Answer]


@dataclass(frozen=True)
class Case:
    """`make` gives the input of a size, and `way` hands it to the gateway. A size of 0 is not tried."""

    name: str
    way: Way
    make: Callable[[int], Any]
    # This size must work.
    most: int = 0
    # This one must be refused, in these words.
    past: int = 0
    says: str = ""
    # This size and ten times as much are measured. They may work or not, unless `most` is given.
    usual: int = 0
    # Keys of `[limits]`, lowered for `most` and `past` where the default would take long to reach.
    limits: Mapping[str, int] = field(default_factory=dict)
    # Past the limit, a warning will do in place of a refusal.
    may_be_mended: bool = False


class Outcome(NamedTuple):
    answer: Answer
    cpu_seconds: float
    # Above what the process held before.
    peak_mib: float
    # The most CPU time that the event loop spent without a turn for other clients.
    held_seconds: float


class Failure(Exception):
    """The process crashed, or ran into a cap."""


def tried(trials: Sequence[tuple[Case, int]], limits: Mapping[str, int], library: Path) -> list[Outcome]:
    """Each case at its size, in turn. `library` is the folder to begin with a copy of."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(library, Path(scratch, "site"))
        return in_child(lambda: asyncio.run(_outcomes(trials, limits, folder)))


def in_child(work: Callable[[], T]) -> T:
    with tempfile.TemporaryFile() as result:
        if not (child := os.fork()):
            try:
                _set_caps()
                pickle.dump(work(), result)
            except BaseException:
                pickle.dump(Failure(traceback.format_exc()[-1_500:]), result)
            finally:
                result.flush()
                os._exit(0)
        if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            raise Failure(signal.strsignal(-status) if status < 0 else f"exit status {status}")
        result.seek(0)
        found: T = pickle.load(result)
    if isinstance(found, Failure):
        raise found
    return found


def _set_caps() -> None:
    data = _status("VmData") * 1_024 + MEMORY
    resource.setrlimit(resource.RLIMIT_DATA, (data, data))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS + 1))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    faulthandler.register(signal.SIGXCPU, chain=True)
    signal.alarm(_WALL_SECONDS)


async def _outcomes(
    trials: Sequence[tuple[Case, int]], limits: Mapping[str, int], folder: Path
) -> list[Outcome]:
    async with scene_in(folder, limits) as scene:
        return [await _measured(case.way, scene, case.make(size)) for case, size in trials]


async def _measured(way: Way, scene: Scene, given: object) -> Outcome:
    """The client has a thread, so that the time of this one is the server's alone."""
    Path("/proc/self/clear_refs").write_text("5")  # noqa: ASYNC240 (it resets the peak)
    scene.play = None
    before, started, held = _status("VmRSS"), _cpu_seconds(), 0.0
    children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    asking = asyncio.ensure_future(asyncio.to_thread(way, scene, given))
    while not asking.done():
        tick = time.thread_time()
        await asyncio.wait([asking], timeout=_TICK_SECONDS)
        held = max(held, time.thread_time() - tick)
    answer = asking.result()
    if scene.faults:
        raise Failure(scene.faults[0])
    # A child's peak starts at its parent's size.
    largest_child = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak = max(_status("VmHWM"), largest_child if largest_child > children else 0) - before
    return Outcome(Answer(answer.works, answer.text[:20_000]), _cpu_seconds() - started, peak / 1_024, held)


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _status(name: str) -> int:
    return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0])
