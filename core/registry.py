"""Small documents that every process of a library shares: result sets, mounted peers, statistics."""

from typing import Protocol


class Registry(Protocol):
    """Keys are unique within a kind. Every method may block, but none waits for a load or a harvest."""

    def get(self, kind: str, key: str) -> bytes | None: ...

    def put(self, kind: str, key: str, document: bytes, expires: float | None = None) -> None:
        """`expires` is in seconds since 1970. From then on the document is as good as deleted."""

    def delete(self, kind: str, key: str) -> bool:
        """Whether it was there."""

    def keys(self, kind: str, prefix: str = "") -> list[str]:
        """In order."""

    def entries(self, kind: str, prefix: str = "") -> dict[str, bytes]: ...
