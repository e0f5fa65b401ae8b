"""`core.ranking.order_of` in SQL, so that the database ranks every hit."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import islice
from operator import add
from typing import Any

from sqlalchemy import Double, func, literal, literal_column

from core import query as tree
from core import ranking
from core.buckets import Bucket
from core.postgres.index.text import Words
from core.ranking import LEAST_RELEVANCE, Ranker
from core.sql.ordering import fit
from core.sql.postgresql import Postgresql
from core.sql.templates import Sql, template
from core.storage.lanes import Lane, seen_by

# Each costs time for every hit.
_MOST_RANKED = 100
_BOOSTS = {"titles": ranking.BOOSTS[Bucket.TITLES], "terms": ranking.BOOSTS[Bucket.ASSIGNED_TERMS]}

_weight = template("$1 / (1 + CAST($2 AS float8) / 20)")
_EDGES: Any = tuple(literal_column(f"e.{edge}") for edge in ("west", "south", "east", "north"))


def score(query: tree.Query, ranker: Ranker, lanes: Sequence[Lane]) -> Sql:
    relevance = _relevance(query, lanes) if ranker.words else []
    found: Sql = literal(math.pow(LEAST_RELEVANCE, ranker.words), Double)
    if relevance:
        found = _raised(func.greatest(LEAST_RELEVANCE, reduce(add, relevance), type_=Double), ranker.words)
    if ranker.place and (regions := ranking.regions_of(query)[:_MOST_RANKED]):
        fits = (fit(Postgresql, _EDGES, region) for region in regions)
        found *= _raised(func.greatest(*fits, type_=Double), ranker.place)
    return found


def _raised(base: Sql, power: float) -> Sql:
    return base if power == 1 else func.power(base, power, type_=Double)


def _relevance(query: tree.Query, lanes: Sequence[Lane]) -> list[Sql]:
    wanted = (each for each in ranking.wanted_constraints(query) if isinstance(each, tree.TextConstraint))
    parts: list[Sql] = []
    for constraint, run in islice(((each, run) for each in wanted for run in each.runs), _MOST_RANKED):
        words = Words(seen_by(tree.BucketValues(bucket=constraint.bucket), constraint.type, lanes), lanes)
        weights = (_weight(_BOOSTS.get(name, 1.0), size) for name, size in words.shortest_with(run).items())
        parts.append(func.greatest(0.0, *weights, type_=Double))
    return parts
