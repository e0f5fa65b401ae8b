"""The fuzzer's targets without the fuzzer: their seeds, and a few seeded changes to each."""

import logging
from random import Random

import pytest

from fuzz import library
from fuzz.mutations import dictionary, mutated
from fuzz.target import Target
from fuzz.targets import TARGETS

CHANGES = 150


@pytest.fixture(scope="module", autouse=True)
def _closed_afterwards():
    yield
    library.close()


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_and_changes_to_them_find_nothing(name):
    target, random = TARGETS[name], Random(name)
    words = dictionary(target)
    changed = [mutated(random.choice(target.seeds), words, target.seeds, random) for _ in range(CHANGES)]
    assert len(set(changed) - set(target.seeds)) > CHANGES / 2
    for data in [*target.seeds, b"", *changed]:
        target.run(data[:8_192])


def test_a_fault_that_a_server_catches_and_logs_is_a_finding():
    def server(data):
        try:
            int(data)
        except ValueError:
            logging.getLogger("protocols").exception("the request failed")

    with pytest.raises(ValueError, match="invalid literal"):
        Target("server", server, [], []).run(b"x")
