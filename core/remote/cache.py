"""What a remote collection remembers of its target's answers."""

import time
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

V = TypeVar("V")


class Cache(Generic[V]):
    """Past its capacity it forgets what was least recently used."""

    def __init__(self, capacity: int) -> None:
        self._room = capacity
        self._entries: OrderedDict[Hashable, tuple[V, int, float]] = OrderedDict()

    def get(self, key: Hashable, younger_than: float = float("inf")) -> V | None:
        entry = self._entries.get(key)
        if entry is None or time.monotonic() - entry[2] >= younger_than:
            return None
        self._entries.move_to_end(key)
        return entry[0]

    def put(self, key: Hashable, value: V, size: int = 1) -> None:
        self.discard(key)
        self._entries[key] = (value, size, time.monotonic())
        self._room -= size
        while self._room < 0 and len(self._entries) > 1:
            self.discard(next(iter(self._entries)))

    def discard(self, key: Hashable) -> None:
        if entry := self._entries.pop(key, None):
            self._room += entry[1]
