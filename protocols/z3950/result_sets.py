"""The result sets of one connection."""

from typing import NamedTuple

from core.results import ResultSet
from protocols.z3950.diagnostics import Bib1, Refusal
from protocols.z3950.rpn import Decode

_LONGEST_NAME = 256
_REMEMBERED_DISCARDS = 1_000


class NamedSet(NamedTuple):
    results: ResultSet
    # Whether its query used the GEO attribute set.
    geo: bool

    @property
    def collections(self) -> frozenset[str]:
        """Those that answered."""
        return frozenset(each.collection for each in self.results.outcomes if each.hits)


class ResultSets:
    """ZOOM clients name a new set for every search and delete none, so the least recently used makes room."""

    def __init__(self, most: int, decode: Decode) -> None:
        self._most = most
        self._decode = decode
        self._sets: dict[bytes, NamedSet] = {}
        # Names alone, oldest first.
        self._discarded: dict[bytes, None] = {}

    def get(self, name: bytes) -> NamedSet:
        if name not in self._sets:
            number = Bib1.SET_DISCARDED if self.was_discarded(name) else Bib1.NO_SUCH_SET
            raise Refusal(number, self._decode(name))
        self._sets[name] = found = self._sets.pop(name)
        return found

    def check_name(self, name: bytes, *, replace: bool) -> None:
        if len(name) > _LONGEST_NAME:
            raise Refusal(Bib1.ILLEGAL_SET_NAME, self._decode(name))
        if name in self._sets and not replace:
            raise Refusal(Bib1.SET_EXISTS, self._decode(name))

    def put(self, name: bytes, named: NamedSet) -> None:
        self.delete(name)
        self._sets[name] = named
        if len(self._sets) > self._most:
            oldest = next(iter(self._sets))
            self._sets.pop(oldest).results.cancel()
            self._discarded[oldest] = None
        if len(self._discarded) > _REMEMBERED_DISCARDS:
            del self._discarded[next(iter(self._discarded))]

    def delete(self, name: bytes) -> bool:
        self._discarded.pop(name, None)
        if named := self._sets.pop(name, None):
            named.results.cancel()
        return named is not None

    def was_discarded(self, name: bytes) -> bool:
        return name in self._discarded

    def clear(self) -> None:
        for named in self._sets.values():
            named.results.cancel()
        self._sets.clear()
        self._discarded.clear()
