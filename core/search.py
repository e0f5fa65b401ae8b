"""A search as it is asked: the query, where to look, and the order of the hits."""

from dataclasses import dataclass

from core.listing import SortKey
from core.query import Query
from core.ranking import DEFAULT, Ranker


@dataclass(frozen=True)
class Search:
    query: Query
    # Empty for every local collection that the caller may search.
    collections: tuple[str, ...] = ()
    # Without keys, the ranker decides.
    sort: tuple[SortKey, ...] = ()
    # Keep only this many of the best hits. The total is still counted in full.
    maximum: int | None = None
    # The query as the client wrote it, for clients that ask for it back.
    as_written: str = ""
    ranker: Ranker = DEFAULT
    # Hits that share an ISBN, an OCLC number or a DOI count as one.
    merge_duplicates: bool = False
    # The gateways that it has passed through, so that peers which mount each other do not loop.
    via: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.ranker.sort and not self.sort:
            object.__setattr__(self, "sort", self.ranker.sort)
