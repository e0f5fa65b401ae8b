"""What a target is, and what counts as a finding."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    name: str
    # Any exception that it lets out is a finding.
    check: Callable[[bytes], object]
    # Made-up inputs to start from.
    seeds: Sequence[bytes]
    # The modules and packages whose branches guide the fuzzer, and whose string constants it tries.
    covers: Sequence[str]

    def run(self, data: bytes) -> None:
        with _raising_logged_faults():
            self.check(data)


def of_text(check: Callable[[str], object]) -> Callable[[bytes], object]:
    return lambda data: check(data.decode(errors="replace"))


def encoded(*texts: str) -> list[bytes]:
    return [text.encode() for text in texts]


def pieces(data: bytes) -> Iterator[list[bytes]]:
    """Some ways for a network to deliver the bytes. They depend on nothing else, so a finding recurs."""
    for size in (1 + len(data) // 300, 2 + sum(data) % 61):
        yield [data[at : at + size] for at in range(0, len(data), size)]


class _Faults(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.errors: list[BaseException] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and record.exc_info[1]:
            self.errors.append(record.exc_info[1])


@contextmanager
def _raising_logged_faults() -> Iterator[None]:
    """The servers catch a fault, log it and go on, which would hide it from the fuzzer."""
    root, faults = logging.getLogger(), _Faults()
    root.addHandler(faults)
    try:
        yield
    finally:
        root.removeHandler(faults)
        if faults.errors:
            raise faults.errors[0]
