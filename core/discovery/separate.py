"""What Euler histograms, term counts and word counts say of a query, each by itself."""

from collections.abc import Iterable
from functools import cached_property, reduce
from typing import NamedTuple, assert_never

import numpy as np

from core import query as tree
from core.buckets import Bucket
from core.discovery.profiles import count_key
from core.discovery.shards import Shard
from core.statistics.clusters import Floats
from core.statistics.histograms import cells_covering, cells_of_dates
from core.statistics.word_counts import word_key
from core.words import heading, is_mask

# Where nothing is counted: the share of a bucket's items that a range, or else a word, is taken to find.
_RANGE_SHARE, _WORD_SHARE = 0.3, 0.01
# Of the items that an unlisted word might be in. A collection lacks most such words altogether.
_UNLISTED_SHARE = 0.02
# The chance that two words of an item are neighbours.
_ADJACENT = 0.5
_NARROWING_WORDS = 4
_MOST_REMEMBERED = 16
# What a query is to leave out may be overestimated, so this much is always taken to remain.
LEAST_REMAINING = 0.001

_COUNTED_TEXTS = {
    Bucket.TITLES: (Bucket.TITLES,),
    Bucket.ORIGINATORS: (Bucket.ORIGINATORS,),
    Bucket.SUBJECT_TEXT: (Bucket.SUBJECT_TEXT,),
    Bucket.ASSIGNED_TERMS: (Bucket.SUBJECT_TEXT,),
    Bucket.ANY_TEXT: (Bucket.SUBJECT_TEXT, Bucket.ORIGINATORS),
}


class Shares(NamedTuple):
    """Of each collection's items."""

    # If the parts of the query are independent of each other.
    likely: Floats
    # If they are as closely linked as they can be.
    most: Floats


def term_key(constraint: tree.HierarchicalConstraint) -> int:
    return count_key(constraint.bucket, term=heading(constraint.vocabulary.term(constraint.term).text))


class Separate:
    def __init__(self, shard: Shard) -> None:
        """It serves one query."""
        self._shard = shard
        self._remembered: dict[int, Shares] = {}
        self._one_item: Floats = 1 / shard.items.clip(min=1)

    @cached_property
    def _all(self) -> Floats:
        return np.ones_like(self._one_item)

    def shares(self, query: tree.Query) -> Shares:
        """Those of a few parts are remembered, since the joint estimate asks for them again."""
        shares = self._remembered.get(id(query)) or self._shares(query)
        if len(self._remembered) < _MOST_REMEMBERED:
            self._remembered[id(query)] = shares
        return shares

    def _shares(self, query: tree.Query) -> Shares:
        match query:
            case tree.And(operands):
                return self._all_of(map(self.shares, operands))
            case tree.Or(operands):
                return self._any_of(map(self.shares, operands))
            case tree.AndNot(wanted, unwanted):
                likely, most = self.shares(wanted)
                return Shares(likely * (1 - self.shares(unwanted).likely).clip(min=LEAST_REMAINING), most)
            case tree.Near(left, right):
                likely, most = self._linked([self.shares(left), self.shares(right)])
                return Shares(likely * _ADJACENT, most)
            case tree.Everything():
                return Shares(self._all, self._all)
            case tree.InCollections(names):
                named = np.array([name in names for name in self._shard.names], np.float32)
                return Shares(named, named)
            case tree.HasId():
                return Shares(self._one_item, self._one_item)
        holding = self._holding(query.bucket)
        likely, most = (np.minimum(each, holding) for each in self._constraint(query, holding))
        if not query.fields:
            return Shares(likely, most)
        in_fields = self.in_fields(query)
        return Shares(likely * in_fields, np.minimum(most, in_fields * holding))

    def in_fields(self, constraint: tree.Constraint) -> Floats:
        """The share of a bucket's items that have one of the source fields to which it drills down."""
        counts = (self._share(count_key(constraint.bucket, field=field)) for field in constraint.fields)
        share: Floats = sum(counts, 0 * self._all) / self._holding(constraint.bucket).clip(min=1e-12)
        return share.clip(max=1)

    def _holding(self, bucket: str) -> Floats:
        return self._all if bucket == Bucket.ANY_TEXT else self._share(count_key(bucket))

    def _share(self, key: int) -> Floats:
        return self._shard.counted(key) * self._one_item

    def _constraint(self, constraint: tree.Constraint, holding: Floats) -> Shares:
        shard = self._shard
        match constraint:
            case tree.SpatialConstraint(bucket=Bucket.LOCATIONS):
                first, *others = map(shard.in_place, cells_covering(constraint.region.bounds))
                share = sum(others, first) * self._one_item
            case tree.TemporalConstraint(bucket=Bucket.DATES):
                share = shard.in_period(cells_of_dates(constraint.range)) * self._one_item
            case tree.HierarchicalConstraint():
                share = self._share(term_key(constraint))
            case tree.TextConstraint():
                runs = [self._run(constraint.bucket, run.tokens, holding) for run in constraint.runs]
                return (
                    self._any_of(runs)
                    if constraint.operator is tree.TextOperator.ANY_WORDS
                    else self._linked(runs)
                )
            case tree.IdentifierConstraint(bucket=Bucket.IDENTIFIERS) | tree.RelationalConstraint():
                return Shares(self._one_item * holding, holding)
            case (
                tree.SpatialConstraint()
                | tree.TemporalConstraint()
                | tree.NumericConstraint()
                | tree.IdentifierConstraint()
            ):
                return Shares(holding * _RANGE_SHARE, holding)
            case _:
                assert_never(constraint)
        return Shares(share, share)

    def _run(self, bucket: str, words: tuple[str, ...], holding: Floats) -> Shares:
        likely, most = self._linked([self._word(bucket, word, holding) for word in words])
        return Shares(likely * _ADJACENT if len(words) > 1 else likely, most)

    def _word(self, bucket: str, word: str, holding: Floats) -> Shares:
        shard, uncounted = self._shard, Shares(holding * _WORD_SHARE, holding)
        if bucket not in _COUNTED_TEXTS or is_mask(word):
            return uncounted
        first, *others = (shard.with_word(word_key(each, word)) for each in _COUNTED_TEXTS[bucket])
        listed = sum(others, first)
        likely = np.where(listed > 0, listed, shard.unlisted_words * _UNLISTED_SHARE) * self._one_item
        most = np.where(listed > 0, listed, shard.unlisted_words) * self._one_item
        known = zip((likely, most), uncounted, strict=True)
        return Shares(*(np.where(shard.tells_words, counted.clip(max=1), guess) for counted, guess in known))

    def _linked(self, parts: list[Shares]) -> Shares:
        """Words that are asked for together tend to occur together, so each further one narrows less."""
        if len(parts) == 1:
            return parts[0]
        # Sorting by insertion, since numpy is slow to sort many short columns.
        rarest_first: list[Floats] = []
        for share, _ in parts:
            for position, rarer in enumerate(rarest_first):
                rarest_first[position], share = np.minimum(rarer, share), np.maximum(rarer, share)
            rarest_first = [*rarest_first, share][:_NARROWING_WORDS]
        likely = reduce(lambda rest, rarer: rarer * np.sqrt(rest), reversed(rarest_first))
        return Shares(likely, self._all_of(parts).most)

    def _all_of(self, parts: Iterable[Shares]) -> Shares:
        likely = most = self._all
        for part in parts:
            likely, most = likely * part.likely, np.minimum(most, part.most)
        return Shares(likely, most)

    def _any_of(self, parts: Iterable[Shares]) -> Shares:
        likely = most = 0 * self._all
        for part in parts:
            likely, most = likely + part.likely * (1 - likely), most + part.most
        return Shares(likely, most.clip(max=1))
