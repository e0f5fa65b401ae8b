"""Which hits are the same thing: those that share an ISBN, an OCLC number or a DOI."""

import asyncio
import re
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress

from core.buckets import Bucket
from core.errors import GatewayError
from core.identifiers import DOI, ISBN, OCLC, Identifier, identifier_key
from core.items import Item
from core.outcomes import Outcome
from core.remote.hits import ListedHits, RemoteHits

# Of each collection, so many of the first hits are compared.
COMPARED_HITS = 1_000
_PAGE = 100
# Catalogues also put "(pbk.)" or zeros where a number should be.
_SOUND = {
    ISBN: re.compile(r"97[89](?!0{9})\d{10}"),
    OCLC: re.compile(r"[1-9]\d*"),
    DOI: re.compile(r"10\.\S+/.+"),
}

Mark = tuple[str, str]


class Comparison:
    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        # Local copies are preferred, then those of the collection that was named first.
        answered = (each for each in outcomes if each.hits)
        self._outcomes = sorted(answered, key=lambda each: isinstance(each.hits, RemoteHits | ListedHits))
        self._marks: dict[str, dict[int, list[Mark]]] = {each.collection: {} for each in self._outcomes}

    @property
    def is_whole(self) -> bool:
        return all(
            len(self._marks[each.collection]) >= each.hits.total for each in self._outcomes if each.hits
        )

    async def read(self, seconds: float) -> None:
        """As much as can be had in that time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await asyncio.gather(*map(self._read, self._outcomes))

    def leave_out_duplicates(self, shown: Container[tuple[str, int]]) -> None:
        """A hit that has been shown, given by collection and key, stays."""
        hits = [(name, key) for name, marks in self._marks.items() for key in marks]
        hits.sort(key=lambda hit: hit not in shown)
        # Each hit leads to a preferred one that is the same thing, or to itself.
        leads = list(range(len(hits)))

        def first(at: int) -> int:
            while leads[at] != at:
                leads[at] = leads[leads[at]]
                at = leads[at]
            return at

        holders: dict[Mark, int] = {}
        for at, (name, key) in enumerate(hits):
            for mark in self._marks[name][key]:
                one, other = sorted((first(holders.setdefault(mark, at)), first(at)))
                leads[other] = one
        dropped: dict[str, set[int]] = {name: set() for name in self._marks}
        for at, (name, key) in enumerate(hits):
            if first(at) != at and (name, key) not in shown:
                dropped[name].add(key)
        for outcome in self._outcomes:
            outcome.duplicates = frozenset(dropped[outcome.collection])

    async def _read(self, outcome: Outcome) -> None:
        hits, marks = outcome.hits, self._marks[outcome.collection]
        assert hits
        # A target that fails now is met again by the reader, who then reports it.
        with suppress(GatewayError):
            for start in range(0, min(hits.total, COMPARED_HITS), _PAGE):
                page = await hits.page(start, _PAGE)
                items = await hits.items(page)
                marks.update((hit.key, list(_marks_of(item))) for hit, item in zip(page, items, strict=True))
        outcome.note_false_count()


def _marks_of(item: Item) -> Iterator[Mark]:
    for value in item.values:
        if value.searchable and value.bucket == Bucket.IDENTIFIERS and isinstance(value.data, Identifier):
            namespace = value.data.namespace.upper()
            if namespace in _SOUND and _SOUND[namespace].fullmatch(
                key := identifier_key(value.data.text, namespace)
            ):
                yield namespace, key
