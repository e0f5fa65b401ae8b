"""The peers' collections that an administrator has mounted."""

from collections.abc import Sequence

from core.collection import Collection
from core.registry import Registry
from gateway.collection_settings import Surroundings


class Peers:
    def __init__(self, registry: Registry, surroundings: Surroundings) -> None:
        self._registry = registry

    def collections(self) -> Sequence[Collection]:
        return ()

    def refresh(self) -> None:
        return
