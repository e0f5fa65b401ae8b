"""Collections outside the store that can be harvested all the same, since their items have datestamps."""

from abc import abstractmethod
from typing import Annotated

from msgspec import Meta

from core.collection import Collection
from core.items import Item

_Cell = str | Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)] | float
# An item's place in its collection's list. Only that collection can read it.
Mark = tuple[_Cell | None, _Cell]


class DatedCollection(Collection):
    """It keeps no tombstones. `since` and `until` are inclusive."""

    # Without them it cannot be harvested after all.
    has_datestamps: bool

    @abstractmethod
    async def changes(
        self, since: int | None, until: int | None, after: Mark | None, limit: int
    ) -> list[tuple[Item, Mark]]:
        """Oldest first. Raises `InvalidQuery` for a mark that means nothing to it."""

    @abstractmethod
    async def count_changes(self, since: int | None, until: int | None) -> int: ...

    @abstractmethod
    async def earliest_datestamp(self) -> int | None: ...
