"""The keys that a `[collections.NAME]` table may have, whatever its type."""

from pathlib import Path
from typing import Any, NamedTuple, Self

from msgspec import structs

from core.collection import About, Collection
from core.library import Identity
from core.limits import Limits


class Surroundings(NamedTuple):
    """What a collection may need to know of the library that it is opened in."""

    library_id: str
    identity: Identity
    limits: Limits


class Probed(NamedTuple):
    """What `probe` has found at an address."""

    # For a person to read: a label and a line each.
    findings: list[tuple[str, str]]
    # The keys of a `[collections.NAME]` table that works, without `type`.
    table: dict[str, Any]
    # A drafted mapping file, if the table needs one.
    mapping: str = ""


class CollectionSettings(About, frozen=True, kw_only=True):
    """A type of collection is a subclass, registered in the entry point group `adl_gateway.collections`."""

    # The path of a mapping file, from the folder of the configuration file.
    mapping: str = ""
    # Give records without coordinates a footprint by their place names. Unset: as it was last filled.
    derive_footprints: bool | None = None
    # A rule for the whole collection, or a table of them by service and kind of report.
    allow: str | dict[str, str] | None = None

    @property
    def about(self) -> About:
        return About(**{key: getattr(self, key) for key in About.__struct_fields__})

    def located(self, folder: Path) -> Self:
        """With its paths taken from the folder of the configuration file."""
        return structs.replace(self, mapping=str(folder / self.mapping)) if self.mapping else self

    @classmethod
    async def probe(cls, url: str, surroundings: Surroundings) -> Probed | None:
        """None if what is at the address is not of this type."""
        return None

    def open(self, name: str, surroundings: Surroundings) -> Collection | None:
        """None for a collection that the store holds. Nothing is contacted until it is searched."""
        return None


class LocalSettings(CollectionSettings, frozen=True, kw_only=True):
    """A collection that `load` fills."""
