"""For what is costly to make, and is asked for by many threads as soon as a busy server starts."""

import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import TypeVar

T = TypeVar("T")


def once(make: Callable[[], T]) -> Callable[[], T]:
    """`functools.cache` alone lets each thread that comes early make its own."""
    lock, cached = threading.Lock(), cache(make)

    @wraps(make)
    def in_turn() -> T:
        with lock:
            return cached()

    return cache(in_turn)
