"""`core.ranking.order_of` in SQL, so that the database ranks every hit."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import islice
from operator import add

from sqlalchemy import Double, func, literal

from core import query as tree
from core import ranking
from core.buckets import Bucket
from core.footprints import Box
from core.postgres.index.lanes import Lane, seen_by
from core.postgres.index.text import Words
from core.ranking import COVERAGE_POWER, LEAST_FIT, LEAST_RELEVANCE, MARGIN, Ranker
from core.sql.templates import Sql, template

# Each costs time for every hit.
_MOST_RANKED = 100
_BOOSTS = {"titles": ranking.BOOSTS[Bucket.TITLES], "terms": ranking.BOOSTS[Bucket.ASSIGNED_TERMS]}

_weight = template("$1 / (1 + CAST($2 AS float8) / 20)")
_across = template(
    f"greatest(0, least(e.east, $2) - greatest(e.west, $1) + {MARGIN}) "
    f"+ CASE WHEN e.east > 180 THEN greatest(0, least(e.east - 360, $2) - $1 + {MARGIN}) ELSE 0 END"
)
_fit = template(
    f"CASE WHEN e.west IS NOT NULL THEN power(least($1, e.east - e.west + {MARGIN}, $2) "
    f"* greatest(0, least(e.north, $4) - greatest(e.south, $3) + {MARGIN}), {1 + COVERAGE_POWER}) "
    f"/ ((e.east - e.west + {MARGIN}) * (e.north - e.south + {MARGIN}) * $5) END"
)


def score(query: tree.Query, ranker: Ranker, lanes: Sequence[Lane]) -> Sql:
    relevance = _relevance(query, lanes) if ranker.words else []
    found: Sql = literal(math.pow(LEAST_RELEVANCE, ranker.words), Double)
    if relevance:
        found = _raised(func.greatest(LEAST_RELEVANCE, reduce(add, relevance), type_=Double), ranker.words)
    if ranker.place and (regions := ranking.regions_of(query)[:_MOST_RANKED]):
        found *= _raised(func.greatest(LEAST_FIT, *map(_fit_of, regions), type_=Double), ranker.place)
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


def _fit_of(region: Box) -> Sql:
    across = [_across(float(part.west), float(part.east)) for part in region.parts()]
    width = across[0] if len(across) == 1 else template("$1 + $2")(*across)
    size = math.pow(ranking.area(region), COVERAGE_POWER)
    return _fit(width, region.width + MARGIN, float(region.south), float(region.north), size)
