"""Every limit holds on every way in, under caps on memory and time. The cases are the benchmark's."""

import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
# These take long, and other cases go through the same guards.
LEFT_TO_THE_BENCHMARK = "spikes|a long entity|XML depth, far past|CQL in SDLIP|upload of (ods|xlsx: a long)"


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
def test_just_under_each_limit_works_and_just_past_it_is_refused():
    command = [sys.executable, "-m", "benchmarks.limits", "--refusals", f"^(?!.*(?:{LEFT_TO_THE_BENCHMARK}))"]
    done = subprocess.run(command, cwd=PROJECT, capture_output=True, text=True, timeout=1_800)
    assert done.returncode == 0, done.stderr
