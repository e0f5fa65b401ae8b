"""Fuzzes one target with atheris. libFuzzer takes over its process, so each target has one of its own."""

import gc
import hashlib
import json
import os
import signal
import sys
import time
import traceback
from pathlib import Path
from random import Random
from types import FunctionType
from typing import NoReturn

import atheris

from fuzz import library
from fuzz.mutations import LONGEST_INPUT, dictionary, mutated, source_files
from fuzz.target import Target
from fuzz.targets import TARGETS

# Of CPU time for one input, with the instrumentation.
_SLOW_SECONDS = 2
# By the clock, after which libFuzzer takes the process for stuck.
_STUCK_SECONDS = 120
_ROOT = str(Path(__file__).parent.parent)


class TooSlow(BaseException):
    """Not an `Exception`, which the code under test might catch."""


def _too_slow(*arguments: object) -> NoReturn:
    raise TooSlow(f"more than {_SLOW_SECONDS} seconds of CPU time")


class Campaign:
    """It goes on after a finding, and keeps the shortest input for each place that fails."""

    def __init__(self, target: Target, folder: Path, seconds: float) -> None:
        self._target, self._folder, self._seconds = target, folder, seconds
        self._began = time.process_time()
        self._inputs = 0
        self._shortest: dict[str, int] = {}

    def run(self, data: bytes) -> None:
        self._inputs += 1
        signal.setitimer(signal.ITIMER_PROF, _SLOW_SECONDS)
        try:
            try:
                self._target.run(data)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in a library written in Rust is no `Exception` either.
            self._keep(data, error)
        if (used := time.process_time() - self._began) >= self._seconds:
            print(json.dumps({"seconds": used, "inputs": self._inputs}), flush=True)
            library.close()
            os._exit(0)

    def _keep(self, data: bytes, error: BaseException) -> None:
        ours = [each for each in traceback.extract_tb(error.__traceback__) if each.filename.startswith(_ROOT)]
        place = [each for each in ours if each.name != "_too_slow"][-1]
        digest = hashlib.sha256(f"{place.filename}:{place.lineno}".encode()).hexdigest()[:6]
        name = f"{type(error).__name__}-{place.name.strip('<>')}-{digest}"
        if len(data) < self._shortest.get(name, sys.maxsize):
            self._shortest[name] = len(data)
            (self._folder / "findings" / f"{name}.input").write_bytes(data)
            report = "".join(traceback.format_exception(error))
            (self._folder / "findings" / f"{name}.txt").write_text(report, errors="backslashreplace")


def _instrument(target: Target) -> None:
    """Only what the target covers: the whole product would take longer than a short run."""
    files = set(map(str, source_files(target)))
    for each in gc.get_objects():
        if type(each) is FunctionType and each.__code__.co_filename in files:
            atheris.instrument_func(each)


def main(target: Target, folder: Path, seconds: float) -> None:
    words = dictionary(target)
    (folder / "dictionary").write_text(
        "".join('"\\x' + word.hex(" ").replace(" ", "\\x") + '"\n' for word in words)
    )
    for number, seed in enumerate(target.seeds):
        (folder / "corpus" / f"seed-{number}").write_bytes(seed)
        # Also imports whatever the product imports late.
        target.run(seed)
    _instrument(target)

    def mutate(data: bytes, longest: int, seed: int) -> bytes:
        if seed % 2:
            return bytes(atheris.Mutate(data, longest))
        return mutated(data, words, target.seeds, Random(seed))[:longest]

    signal.signal(signal.SIGPROF, _too_slow)
    options = [f"-dict={folder}/dictionary", f"-artifact_prefix={folder}/findings/"]
    options += [f"-max_len={LONGEST_INPUT}", f"-timeout={_STUCK_SECONDS}"]
    # Otherwise each longer run of a loop is kept as news, and slow inputs crowd out the others.
    options += ["-use_counters=0", "-entropic_scale_per_exec_time=1"]
    campaign = Campaign(target, folder, seconds)
    atheris.Setup([sys.argv[0], *options, str(folder / "corpus")], campaign.run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(TARGETS[sys.argv[1]], Path(sys.argv[2]), float(sys.argv[3]))
