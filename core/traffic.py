"""How many requests each protocol has answered, and how quickly."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from core.errors import GatewayError, StorageError, Unavailable

PROTOCOLS = (
    "z3950",
    "sru",
    "oai",
    "sdlip",
    "adl",
    "knf",
    "gazetteer",
    "thesaurus",
    "discovery",
    "api",
    "web",
)
# The upper bounds of the classes of duration, in seconds.
BOUNDS = (0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, float("inf"))

# A protocol has a cell for each class, and then these two.
_SECONDS, _FAILURES = len(BOUNDS), len(BOUNDS) + 1
_WIDTH = len(BOUNDS) + 2
_STARTS = {protocol: at * _WIDTH for at, protocol in enumerate(PROTOCOLS)}
CELLS = len(PROTOCOLS) * _WIDTH


class Totals(NamedTuple):
    # The requests that took no longer than each of `BOUNDS`.
    within: list[float]
    seconds: float
    failures: float


def is_failure(error: Exception) -> bool:
    """Whether the gateway or a source is at fault, rather than the request."""
    return not isinstance(error, GatewayError) or isinstance(error, Unavailable | StorageError)


class Traffic:
    """Each process writes a row of numbers that is its own, so rows in shared memory need no lock."""

    def __init__(self) -> None:
        self.use_rows([memoryview(bytearray(8 * CELLS)).cast("d")], 0)

    def use_rows(self, rows: "Sequence[memoryview[float]]", own: int) -> None:
        """Before anything is counted. Only the first `CELLS` of a row are used here."""
        self.rows, self.own_row = rows, rows[own]

    def count(self, protocol: str, seconds: float, has_failed: bool) -> None:
        row, start = self.own_row, _STARTS[protocol]
        row[start + bisect_left(BOUNDS, seconds)] += 1
        row[start + _SECONDS] += seconds
        if has_failed:
            row[start + _FAILURES] += 1

    def totals(self, protocol: str) -> Totals:
        """Of all processes."""
        start = _STARTS[protocol]
        cells = [sum(row[at] for row in self.rows) for at in range(start, start + _WIDTH)]
        return Totals(list(accumulate(cells[:_SECONDS])), cells[_SECONDS], cells[_FAILURES])
