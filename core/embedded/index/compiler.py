"""Translates a bucket query into one tantivy query with exactly the same hits.

Where the index alone cannot decide (proximity, footprints that are no boxes), it names the candidates,
`matches` tests their stored values, and the survivors enter the query as a list of item numbers.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol, assert_never

import tantivy

from core import query as tree
from core.embedded.index import periods, spatial, text
from core.embedded.index.clauses import (
    every,
    has_any_key,
    has_key,
    hex_at_least,
    hex_at_most,
    in_lanes,
    literal,
    members_of,
    numbered,
    some,
    unscored,
    without,
)
from core.embedded.index.files import Snapshot
from core.embedded.index.layout import LANE_KEYS, lane_code, number_key, short_hash
from core.embedded.turns import Turns
from core.footprints import Box
from core.identifiers import identifier_key, identifier_prefixes
from core.items import Item
from core.matching import matches
from core.query import Comparison
from core.relations import Relation
from core.storage.lanes import Lane, seen_by, term_key
from core.words import heading

if TYPE_CHECKING:
    from core.embedded.index.places.columns import Selection

_ITEMS_PER_READ = 200
# Beyond this many boxes, tantivy tests their edges sooner than it takes a list of them.
_MOST_LISTED = 3_000
# A regular expression may have 1,000 states, and each byte takes one.
_LONGEST_PATTERN = 500


class Searched(Protocol):
    """The collection that a query is compiled for."""

    id: int
    name: str
    snapshot: Snapshot
    lanes: Sequence[Lane]

    def numbered_items(self, numbers: Sequence[int]) -> list[Item]: ...

    def numbers_of(self, local_ids: Sequence[str]) -> list[int]: ...


class Compiler:
    def __init__(self, collection: Searched, turns: Turns, *, plain_words_only: bool = False) -> None:
        self._collection = collection
        self._turns = turns
        self._plain_words_only = plain_words_only
        self._members = members_of(collection.id)

    def compile(self, query: tree.Query) -> tantivy.Query:
        clause = self._clause(query, self._members)
        # With one collection in the index, there is nothing to keep out. No clause finds the index's marker.
        is_alone = self._collection.snapshot.filled == {self._collection.id}
        return clause if is_alone else every((self._members, clause))

    def _clause(self, query: tree.Query, scope: tantivy.Query) -> tantivy.Query:
        """The clause has to be right only for items in `scope`, which keeps the candidates few."""
        self._turns.check()
        match query:
            case tree.TextConstraint():
                if self._plain_words_only and text.has_wildcards(query):
                    return self._verified(query, every((scope, self._words(query))))
                return self._words(query, exact=True)
            case tree.And(operands):
                return self._conjunction(operands, scope)
            case tree.Or(operands):
                return some(self._clause(operand, scope) for operand in operands)
            case tree.AndNot(wanted, unwanted):
                kept = self._clause(wanted, scope)
                return without(kept, self._clause(unwanted, every((scope, kept))))
            case tree.Everything():
                return self._members
            case tree.InCollections(names):
                return self._members if self._collection.name in names else some(())
            case tree.HasId(identifier):
                local_ids = [identifier, identifier.removeprefix(f"{self._collection.name}:")]
                return unscored(numbered(self._collection.numbers_of(local_ids)))
            case tree.Near(left, right):
                return self._verified(query, every((scope, self._words(left), self._words(right))))
            case tree.SpatialConstraint():
                return unscored(self._spatial(query, scope))
            case _:
                return unscored(self._keyed(query))

    def _conjunction(self, operands: Sequence[tree.Query], scope: tantivy.Query) -> tantivy.Query:
        may_read_items = (tree.SpatialConstraint, tree.Near, tree.And, tree.Or, tree.AndNot)
        plain = [self._clause(each, scope) for each in operands if not isinstance(each, may_read_items)]
        narrowed = every((scope, *plain))
        rest = [self._clause(each, narrowed) for each in operands if isinstance(each, may_read_items)]
        return every((*plain, *rest)) if operands else self._members

    def _lanes(self, constraint: tree.Constraint) -> list[Lane]:
        return seen_by(constraint, constraint.type, self._collection.lanes)

    def _words(self, constraint: tree.TextConstraint, *, exact: bool = False) -> tantivy.Query:
        clauses = text.TextClauses(self._collection.snapshot.searcher, constraint, self._lanes)
        return clauses.exact() if exact or not self._plain_words_only else clauses.candidates()

    def sees_every_footprint(self, query: tree.SpatialConstraint) -> bool:
        return len(self._lanes(query)) == sum(lane.type is query.type for lane in self._collection.lanes)

    def selection(self, wanted: Sequence[tree.SpatialConstraint]) -> "Selection":
        from core.embedded.index.places.columns import Selection

        return Selection(self._collection.snapshot.places, self._collection.id, wanted, self._survivors)

    def _spatial(self, query: tree.SpatialConstraint, scope: tantivy.Query) -> tantivy.Query:
        selection = self.selection([query])
        listed = selection.single_boxes(_MOST_LISTED if isinstance(query.region, Box) else None)
        singles = (
            spatial.single_boxes(query.relation, query.region.bounds) if listed is None else numbered(listed)
        )
        if self.sees_every_footprint(query):
            return some((singles, numbered(selection.with_parts().tolist())))
        located = has_key(map(lane_code, self._lanes(query)))
        near = self.selection([replace(query, relation=Relation.OVERLAPS)]).with_parts().tolist()
        return some(
            (every((located, singles)), self._verified(query, every((scope, located, numbered(near)))))
        )

    def _keyed(
        self,
        query: tree.TemporalConstraint
        | tree.HierarchicalConstraint
        | tree.IdentifierConstraint
        | tree.NumericConstraint
        | tree.RelationalConstraint,
    ) -> tantivy.Query:
        lanes = self._lanes(query)
        match query:
            case tree.TemporalConstraint():
                return periods.dated(lanes, query.relation, query.range)
            case tree.NumericConstraint():
                lanes = [lane for lane in lanes if query.unit in ("", lane.qualifier)]
                return in_lanes(LANE_KEYS, lanes, _number_pattern(query))
            case tree.HierarchicalConstraint():
                lanes = [lane for lane in lanes if heading(lane.qualifier) in query.vocabulary.names]
                return has_key(lane_code(lane) + term_key(term) for lane in lanes for term in query.headings)
            case tree.RelationalConstraint():
                lanes = [lane for lane in lanes if heading(lane.qualifier) == heading(query.relation)]
                collection, colon, local_id = query.target.partition(":")
                targets = (
                    {query.target, colon + local_id}
                    if collection == self._collection.name
                    else {query.target}
                )
                return has_key(lane_code(lane) + short_hash(target) for lane in lanes for target in targets)
            case tree.IdentifierConstraint():
                lanes = [lane for lane in lanes if query.namespace.upper() in ("", lane.qualifier)]
                if not query.truncated:
                    return has_key(
                        lane_code(each) + identifier_key(query.identifier, each.qualifier) for each in lanes
                    )
                return some(
                    self._beginning_with(lane, prefix)
                    for lane in lanes
                    for prefix in identifier_prefixes(query.identifier, lane.qualifier)
                )
            case _:
                assert_never(query)

    def _beginning_with(self, lane: Lane, prefix: str) -> tantivy.Query:
        if len(prefix.encode()) <= _LONGEST_PATTERN:
            return in_lanes(LANE_KEYS, [lane], literal(prefix) + ".*")
        terms = self._collection.snapshot.searcher.terms_with_prefix(LANE_KEYS, lane_code(lane) + prefix)
        return has_any_key([term for term, _ in terms])

    def _verified(self, query: tree.Query, candidates: tantivy.Query) -> tantivy.Query:
        pieces = self._collection.snapshot.numbers(candidates)
        return numbered([number for piece in pieces for number in self._survivors(query, piece)])

    def _survivors(self, query: tree.Query, numbers: list[int]) -> list[int]:
        survivors = []
        for at in range(0, len(numbers), _ITEMS_PER_READ):
            chunk = numbers[at : at + _ITEMS_PER_READ]
            for number, item in zip(chunk, self._collection.numbered_items(chunk), strict=True):
                self._turns.give_way()
                if matches(query, item):
                    survivors.append(number)
        return survivors


def _number_pattern(query: tree.NumericConstraint) -> str:
    key = number_key(query.number)
    below, above = hex_at_most(key, strictly=True), hex_at_least(key, strictly=True)
    return {
        Comparison.LESS: below,
        Comparison.AT_MOST: f"{below}|{key}",
        Comparison.EQUAL: key,
        Comparison.AT_LEAST: f"{above}|{key}",
        Comparison.GREATER: above,
        Comparison.NOT_EQUAL: f"{below}|{above}",
    }[query.comparison]
