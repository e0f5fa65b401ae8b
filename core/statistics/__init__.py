"""What a collection holds, in numbers."""

from msgspec import Struct

from core.collection import Collection
from core.registry import Registry


class Statistics(Struct, frozen=True):
    items: int


class KeptStatistics:
    def __init__(self, registry: Registry) -> None:
        self._registry = registry

    async def of(self, collection: Collection) -> Statistics | None:
        return None
