"""Chooses how one search of one collection is counted and ordered."""

import threading
from collections.abc import Sequence
from functools import partial

import tantivy

from core import query as tree
from core.embedded.index import sorting
from core.embedded.index.clauses import every
from core.embedded.index.compiler import Compiler, Searched
from core.embedded.index.paging import Best
from core.embedded.index.spatial import near
from core.embedded.turns import Turns
from core.footprints import Box
from core.ranking import Ranker, regions_of
from core.search import Search


class Finding:
    def __init__(
        self, collection: Searched, query: tree.Query, turns: Turns, *, plain_words_only: bool
    ) -> None:
        self._snapshot = collection.snapshot
        self._query = query
        self._compiler = Compiler(collection, turns, plain_words_only=plain_words_only)
        self._compiling = threading.Lock()
        self._compiled: tantivy.Query | None = None

    def compiled(self) -> tantivy.Query:
        """It may block, the first time. A search that is ranked by place often does without."""
        # The facets of a page all ask at once.
        with self._compiling:
            self._compiled = self._compiled or self._compiler.compile(self._query)
        return self._compiled

    def best(self, search: Search) -> Best:
        may_have_regions = not isinstance(self._query, tree.TextConstraint)
        if (
            may_have_regions
            and not search.sort
            and search.ranker.place
            and (regions := regions_of(self._query))
        ):
            return self._by_place(regions, search.ranker)
        return partial(sorting.best_hits, self._snapshot, self.compiled(), search.sort)

    def _by_place(self, regions: Sequence[Box], ranker: Ranker) -> Best:
        # Imported here because numpy adds a tenth of a second to every start.
        from core.embedded.index.places.ranked import FEW_HITS, PlaceRanking

        compiler, ranking = self._compiler, PlaceRanking(self._snapshot, regions, ranker)
        required = self._query.operands if isinstance(self._query, tree.And) else (self._query,)
        spatial = [
            each
            for each in required
            if isinstance(each, tree.SpatialConstraint) and compiler.sees_every_footprint(each)
        ]
        selection = compiler.selection(spatial)
        if not (others := [each for each in required if each not in spatial]):
            return partial(ranking.of_places, selection)
        if spatial:
            rest = every((compiler.compile(tree.all_of(others)), *near(spatial[0].region)))
            if (most := self._snapshot.count(rest)) <= FEW_HITS:
                return partial(ranking.of_few, rest, most, selection)
        return partial(ranking.of_many, self.compiled(), selection)
