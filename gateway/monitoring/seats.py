"""The memory in which the processes of one server keep their figures."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO, NamedTuple


class Seat(NamedTuple):
    """A process's place in it. One that replaces the process takes the same."""

    descriptor: int
    number: int
    processes: int


@contextmanager
def first_seat(processes: int) -> Iterator[Seat | None]:
    """None for a process that serves alone."""
    if processes == 1:
        yield None
        return
    with _nameless_file() as memory:
        yield Seat(memory.fileno(), 0, processes)


def _nameless_file() -> IO[bytes]:
    """Where possible it needs no disk, which may be full."""
    if sys.platform == "linux" and hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("adl-gateway metrics"), "r+b")
    return TemporaryFile()
