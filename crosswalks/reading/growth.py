"""How much a file may grow as it is unpacked."""

from core.errors import LimitExceeded
from core.limits import MIB, Limits

# A small file of much the same records shrinks further than any large one.
FREE_BYTES = 256 * MIB


class Growth:
    """Counts the bytes that were read and those that came of them. Up to `free`, their ratio may be any."""

    def __init__(self, limits: Limits, what: str = "the unpacked size", free: int = FREE_BYTES) -> None:
        self._limits, self._what, self._free = limits, what, free
        self.packed = self.unpacked = 0

    @property
    def allowed(self) -> int:
        by_ratio = max(self._free, self._limits.unpacked_ratio * self.packed)
        return min(self._limits.unpacked_bytes, by_ratio)

    def read(self, size: int) -> None:
        self.packed += size

    def grow(self, size: int) -> None:
        self.unpacked += size
        self.foresee(0)

    def foresee(self, size: int) -> None:
        """Refuse now what would be refused once this much more had come."""
        if self.unpacked + size > self.allowed:
            raise self.refusal()

    def refusal(self) -> LimitExceeded:
        if self.allowed == self._limits.unpacked_bytes:
            key, limit = "unpacked_bytes", f"{self.allowed:,}"
        else:
            key, limit = "unpacked_ratio", f"{self._limits.unpacked_ratio:,} times the file's size"
        return LimitExceeded(f"{self._what} exceeds the limit of {limit} (limits.{key})", key)
