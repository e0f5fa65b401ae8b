"""What a search gives a program: plain values, which outlive the library."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from core.gazetteer import Resolution
from core.items import Item
from core.remote.reading import Surrogate
from core.results import ResultSet
from crosswalks.formats import writer_for
from crosswalks.summary import boxes_of, dates_of


@dataclass(frozen=True, kw_only=True)
class Record:
    """One hit of a search."""

    id: str
    collection: str
    title: str
    format: str
    boxes: tuple[tuple[float, float, float, float], ...]
    dates: tuple[tuple[str | None, str | None], ...]

    def to(self, format: str) -> bytes:
        """A whole file of this one record, in any format that `crosswalk` writes."""
        writer = writer_for(format.lower())
        return b"".join(writer.file([writer.record(vars(self)["_item"])]))


@dataclass(frozen=True, kw_only=True)
class Results:
    """One page of a search. Iterating gives its records."""

    total: int
    is_lower_bound: bool
    records: tuple[Record, ...] = field(repr=False)
    failures: Mapping[str, str]
    place: str | None

    def __iter__(self) -> Iterator[Record]:
        return iter(self.records)


def results_of(found: ResultSet, items: Sequence[Item], place: Resolution | None) -> Results:
    unread = {item.collection: item.error for item in items if isinstance(item, Surrogate)}
    return Results(
        total=found.total,
        is_lower_bound=found.is_lower_bound,
        records=tuple(_record_of(item) for item in items if not item.deleted),
        failures={name: str(error) for name, error in (unread | found.failures).items()},
        place=str(place) if place else None,
    )


def _record_of(item: Item) -> Record:
    assert item.source
    record = Record(
        id=item.id,
        collection=item.collection,
        title=item.title,
        format=item.source.format,
        boxes=tuple((west, south, east, north) for west, south, east, north in boxes_of(item)),
        dates=tuple((begin, end) for begin, end in dates_of(item)),
    )
    # Not a field, so that `dataclasses.asdict` gives plain data. A copy, since a stored item reads the store.
    vars(record)["_item"] = Item(
        item.collection,
        item.local_id,
        item.source,
        item.description,
        datestamp=item.datestamp,
        origin=item.origin,
    )
    return record
