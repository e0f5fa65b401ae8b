"""Items: a source record with its description and its place in a collection."""

import re
from collections.abc import Callable
from typing import TypeVar

from msgspec import Struct

from core.buckets import Bucket
from core.dates import DateRange
from core.errors import BadValue
from core.footprints import Box, Footprint, Polygon, Polyline
from core.values import Description, Link, Role, Value

T = TypeVar("T")

# Names that a Z39.50 database, an OAI-PMH set, a URL and an item identifier can all carry unescaped.
_COLLECTION_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.\-]{0,63}")
DEFAULT_DATABASE = "Default"
# Its millions of place names would drown a catalogue search, so it is searched only when named.
GAZETTEER = "gazetteer"


class Source(Struct, frozen=True, array_like=True, gc=False):
    """One record as it was received."""

    format: str
    data: bytes
    # Set only where the bytes do not tell, or tell wrongly.
    encoding: str = ""
    # Its reader found nothing that would have to be mended or converted on the way out.
    is_clean: bool = False
    # Records that this one inherits values from, its parent first. Mapping it again needs them.
    ancestors: "tuple[Source, ...]" = ()


class Rendition(Struct, frozen=True, array_like=True, gc=False):
    """An item written beforehand in a format that is asked for in bulk."""

    format: str
    data: bytes


class Origin(Struct, frozen=True, array_like=True, gc=False):
    """Where a harvested record came from."""

    url: str
    datestamp: str = ""
    sets: tuple[str, ...] = ()


class Item:
    """A deleted item is a tombstone: it has an identifier and a datestamp, and nothing else."""

    __slots__ = (
        "_description",
        "_rendition",
        "change",
        "collection",
        "datestamp",
        "local_id",
        "origin",
        "source",
    )

    def __init__(
        self,
        collection: str,
        local_id: str,
        source: Source | None,
        description: Description | Callable[[], Description] | None = None,
        *,
        datestamp: int = 0,
        change: int = 0,
        origin: Origin | None = None,
        rendition: Callable[[], Rendition] | None = None,
    ) -> None:
        self.collection = collection
        self.local_id = local_id
        self.source = source
        # A store passes a function: a record that goes out in its own format never needs decoding.
        self._description = description or Description([])
        # When the item last changed here, in seconds since 1970, and that change's number.
        self.datestamp = datestamp
        self.change = change
        self.origin = origin
        self._rendition = rendition

    @property
    def id(self) -> str:
        return f"{self.collection}:{self.local_id}"

    @property
    def deleted(self) -> bool:
        return self.source is None

    @property
    def description(self) -> Description:
        if not isinstance(self._description, Description):
            self._description = self._description()
        return self._description

    @property
    def values(self) -> list[Value]:
        return self.description.values

    @property
    def links(self) -> list[Link]:
        return self.description.links

    def rendered(self, format: str) -> bytes | None:
        """The item in that format, if the store has it ready."""
        rendition = self._rendition() if self._rendition else None
        return rendition.data if rendition and rendition.format == format else None

    def data(self, bucket: str, kind: type[T], *roles: str) -> list[T]:
        """The distinct data of one bucket, in the record's order; with roles, only data in those roles."""
        found = (v.data for v in self.values if v.bucket == bucket and (not roles or v.role in roles))
        return [data for data in dict.fromkeys(found) if isinstance(data, kind)]

    @property
    def title(self) -> str:
        titles = self.data(Bucket.TITLES, str, Role.TITLE) or self.data(Bucket.TITLES, str)
        return titles[0] if titles else ""

    @property
    def footprints(self) -> list[Footprint]:
        return [d for d in self.data(Bucket.LOCATIONS, object) if isinstance(d, Box | Polygon | Polyline)]

    @property
    def dates(self) -> list[DateRange]:
        return self.data(Bucket.DATES, DateRange)

    def __repr__(self) -> str:
        return f"<Item {self.id}{' (deleted)' if self.deleted else ''}>"


def check_collection_name(name: str) -> str:
    if not _COLLECTION_NAME.fullmatch(name):
        raise BadValue(
            f"{name!r} cannot name a collection: use up to 64 letters, digits, '-', '_' or '.', "
            "beginning with a letter or digit",
            name,
        )
    if name.lower() == DEFAULT_DATABASE.lower():
        raise BadValue(f"{name!r} cannot name a collection: it stands for all of them", name)
    return name
