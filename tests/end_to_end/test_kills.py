"""A few trials of `python -m benchmarks.kills`."""

import sys
from random import Random

import pytest

if sys.platform != "linux":
    pytest.skip("watches processes in /proc", allow_module_level=True)

from benchmarks.kills.runs import WORKS
from benchmarks.kills.scene import scene_in
from benchmarks.kills.trials import Trials


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    # Enough for a load to start its workers.
    with scene_in(tmp_path_factory.mktemp("kills"), 1_400) as made:
        yield made


@pytest.mark.parametrize("work", WORKS)
def test_a_kill_and_a_full_disk_lose_nothing(scene, work):
    """A trial raises if a promise is broken."""
    trials, random = Trials(work, scene), Random(work)
    trials.kill(random)
    if work in ("load", "serve"):
        trials.fill(random, may_mount=False)
