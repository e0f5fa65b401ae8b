"""One order for a search's hits, however they are read.

Which of several equal hits tantivy puts among the best N depends on N, so pages that it cuts by offset can
repeat and miss items. Here the list grows in fixed steps, and each step keeps what the earlier ones chose.
"""

import threading
from collections.abc import Callable

from core.collection import Hit

_GROWTH = 8

# Given N: the total, and at least the best N hits.
Best = Callable[[int], tuple[int, list[Hit]]]


class HitList:
    def __init__(self, best: Best, first_count: int) -> None:
        self._best = best
        self._asked = first_count
        self._growing = threading.Lock()
        self.total, self._hits = best(first_count)

    def has(self, end: int) -> bool:
        return min(end, self.total) <= len(self._hits)

    def grow(self, end: int) -> None:
        """Blocks until the hits before position `end` are known."""
        with self._growing:
            while not self.has(end):
                self._asked = min(self._asked * _GROWTH, self.total)
                known = {hit.key for hit in self._hits}
                self._hits += [hit for hit in self._best(self._asked)[1] if hit.key not in known]

    def page(self, start: int, end: int) -> list[Hit]:
        return self._hits[start:end]
