"""Every collection is rated by its separate statistics, and the most promising by their joint ones."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from core.discovery.joint import Joint
from core.discovery.separate import Separate
from core.discovery.shards import Shard
from core.query import Query

MOST_CANDIDATES = 2_000
# A sample may have missed some items. This share of the separate estimate stands for them.
_UNSAMPLED = 0.01


class Estimate(NamedTuple):
    name: str
    title: str
    # All that the collection holds.
    items: int
    hits: float
    # False if its report has no joint statistics.
    is_joint: bool


def ranked(
    shards: Sequence[Shard],
    query: Query,
    limit: int,
    among: Collection[str] | None = None,
    candidates: int = MOST_CANDIDATES,
) -> list[Estimate]:
    """The best first, without those that can have no hits. `among` keeps it to collections of these names."""
    if not (shards := [shard for shard in shards if shard.names]):
        return []
    separates = [Separate(shard) for shard in shards]
    shares = [each.shares(query) for each in separates]
    items = np.concatenate([shard.items for shard in shards])
    likely, most = (items * np.concatenate(each) for each in zip(*shares, strict=True))
    if among is not None:
        most *= [name in among for shard in shards for name in shard.names]
    chosen = np.flatnonzero(most)
    if len(chosen) > (candidates := max(candidates, limit)):
        promise = likely[chosen] * most[chosen]
        chosen = np.sort(chosen[np.argpartition(-promise, candidates)[:candidates]])
    starts = np.cumsum([0, *(len(shard.names) for shard in shards)])
    hits = np.zeros_like(most)
    by_shard = np.split(chosen, chosen.searchsorted(starts[1:-1]))
    for shard, separate, start, own in zip(shards, separates, starts, by_shard, strict=False):
        if len(own):
            joint = Joint(shard, positions := own - start, separate).items(query)
            unseen = np.where(shard.has_clusters[positions], _UNSAMPLED, 1) * likely[own]
            hits[own] = np.where(shard.clusters_are_whole[positions], joint, np.maximum(joint, unseen))
    hits = np.minimum(hits, most)
    estimates = []
    for best in chosen[np.argsort(-hits[chosen], kind="stable")[:limit]]:
        number = int(starts.searchsorted(best, "right")) - 1
        shard, at = shards[number], int(best - starts[number])
        if hits[best] > 0:
            facts = shard.names[at], shard.titles[at], shard.sizes[at]
            estimates.append(Estimate(*facts, float(hits[best]), bool(shard.has_clusters[at])))
    return estimates
