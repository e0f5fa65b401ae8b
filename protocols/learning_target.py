"""What the ADL and SDLIP clients share: a target that is asked what it can do, and takes queries in XML."""

import asyncio
import time
from abc import abstractmethod
from collections.abc import Mapping

from lxml import etree

from core.buckets import BucketType
from core.query import Query
from core.remote.target import Target, can_express
from core.search import Search
from crosswalks.reported_items import ReportedItems
from crosswalks.xmltools import Element
from protocols.partings import Partings

_LEARNT_SECONDS = 300


class LearningTarget(Target):
    def __init__(self, items: ReportedItems) -> None:
        self.buckets = items.arrivals.buckets
        self._items = items
        self._partings = Partings()
        self._learning = asyncio.Lock()
        self._learnt_until = 0.0

    async def prepare(self) -> None:
        async with self._learning:
            if time.monotonic() >= self._learnt_until:
                self.buckets = {**self._items.arrivals.buckets, **await self._learn()}
                self._learnt_until = time.monotonic() + _LEARNT_SECONDS

    def can_answer(self, query: Query) -> bool:
        return can_express(lambda each: self._written(Search(each)), query)

    def translation(self, search: Search) -> str:
        return etree.tostring(self._written(search)[0], encoding="unicode", pretty_print=True).rstrip()

    @abstractmethod
    async def _learn(self) -> Mapping[str, BucketType]:
        """Ask the target what it can do, and remember that. It gives the target's own buckets."""

    @abstractmethod
    def _written(self, search: Search) -> tuple[Element, bool]:
        """The query's element, and whether it carries the search's order. Raises `UnsupportedQuery`."""
