"""The order of a search's hits, as `core.ranking` and `core.listing` define it, in SQL."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

from sqlalchemy import case, func, select

from core import query as tree
from core.buckets import Bucket
from core.footprints import Box
from core.listing import SortBy
from core.ranking import (
    BOOSTS,
    COVERAGE_POWER,
    LEAST_FIT,
    LEAST_RELEVANCE,
    MARGIN,
    area,
    regions_of,
    wanted_constraints,
)
from core.search import Search
from core.sql.conditions import FALSE, sql_and
from core.sql.dialect import Dialect
from core.sql.model import Binding, Lane, Model
from core.sql.paradigms import SpatialParadigm
from core.sql.paradigms.textual import Like
from core.sql.templates import Sql, template
from core.values import Role

# Each costs another test of every hit.
_SCORED_WORDS, _SCORED_REGIONS = 8, 4
# A title of this many characters, about 20 words, halves the score.
_LONG_TITLE = 120

# The bucket, and the lanes that are tried in turn.
_SORTS: dict[SortBy, tuple[str, list[Callable[[Lane], bool]]]] = {
    SortBy.TITLE: (
        Bucket.TITLES,
        [lambda lane: lane.role == Role.TITLE, lambda lane: lane.role != Role.TITLE],
    ),
    SortBy.AUTHOR: (Bucket.ORIGINATORS, [lambda lane: lane.role != Role.PUBLISHER]),
    SortBy.DATE: (
        Bucket.DATES,
        [lambda lane: lane.role == Role.PUBLISHED, lambda lane: lane.role != Role.PUBLISHED],
    ),
}


def order_by(model: Model, search: Search) -> list[Sql]:
    """The identifier breaks ties."""
    if search.sort:
        keys = ((_sort_value(model, key.by), key.descending) for key in search.sort)
        order = [(key.desc() if down else key.asc()).nulls_last() for key, down in keys if key is not None]
        return [*order, model.items.id.sql]
    ranker = search.ranker
    relevance = _relevance(model, search.query) if ranker.words else None
    place = _best_fit(model, search.query) if ranker.place else None
    if relevance is not None and place is not None:
        score = template("power($1, $2) * power($3, $4)")(relevance, ranker.words, place, ranker.place)
        return [score.desc(), model.items.id.sql]
    return [*(each.desc() for each in (relevance, place) if each is not None), model.items.id.sql]


def fit(dialect: Dialect | type[Dialect], edges: tuple[Sql, Sql, Sql, Sql], region: Box) -> Sql:
    """`core.ranking.fit` of a box whose east runs on past 180."""
    least, greatest = dialect.least, dialect.greatest
    # The box's two parts, of which the second may be missing, against each part of the region.
    shared = " + ".join(
        f"{greatest}(0, {least}($3, {east}) - {greatest}($1, {west}) + {MARGIN}) + CASE WHEN $3 > 180 "
        f"THEN {greatest}(0, {least}($3 - 360, {east}) - {west} + {MARGIN}) ELSE 0 END"
        for west, east in ([("$5", "180"), ("(-180)", "$7 - 360")] if region.crosses_180 else [("$5", "$7")])
    )
    width = f"{least}({shared}, $3 - $1 + {MARGIN}, $7 - $5 + {MARGIN})"
    height = f"{greatest}(0, {least}($4, $8) - {greatest}($2, $6) + {MARGIN})"
    formula = (
        f"{greatest}({LEAST_FIT}, power({width} * {height}, {1 + COVERAGE_POWER}) "
        f"/ (($3 - $1 + {MARGIN}) * ($4 - $2 + {MARGIN}) * $9))"
    )
    bounds = map(float, (region.west, region.south, region.west + region.width, region.north))
    return template(formula)(*edges, *bounds, math.pow(area(region), COVERAGE_POWER))


def _best_fit(model: Model, query: tree.Query) -> Sql | None:
    fits = [
        template(f"coalesce($1, {LEAST_FIT})")(_fit_of(model, each, region))
        for region in regions_of(query)[:_SCORED_REGIONS]
        for each in model.seen_by(tree.BucketValues(bucket=Bucket.LOCATIONS))
    ]
    return getattr(func, model.dialect.greatest)(*fits) if fits[1:] else fits[0] if fits else None


def _fit_of(model: Model, binding: Binding, region: Box) -> Sql:
    paradigm, rows = binding.paradigm, binding.rows
    assert isinstance(paradigm, SpatialParadigm)
    where = sql_and((binding.where, paradigm.present.possible))
    if model.is_own(rows):
        return case((where, fit(model.dialect, paradigm.edges, region)))
    west, south, east, north = paradigm.edges
    around = (func.min(west), func.min(south), func.max(east), func.max(north))
    found = select(case((func.count() > 0, fit(model.dialect, around, region)))).select_from(rows.tables)
    return (
        found.where(rows.id.sql == model.items.id.sql, where).correlate_except(rows.tables).scalar_subquery()
    )


def _relevance(model: Model, query: tree.Query) -> Sql | None:
    """A word counts by the best bucket that has it, and for more under a short title."""
    scores = list(islice(_word_scores(model, query), _SCORED_WORDS))
    if not scores:
        return None
    total = " + ".join(f"${number}" for number in range(1, len(scores) + 1))
    score = template(f"{model.dialect.greatest}({LEAST_RELEVANCE}, {total})")(*scores)
    for each in model.seen_by(tree.BucketValues(bucket=Bucket.TITLES)):
        if model.is_own(each.rows) and isinstance(each.paradigm, Like):
            shortened = template(f"$1 / (1 + coalesce(length($2), 0) / {_LONG_TITLE}.0)")
            return shortened(score, model.dialect.text(each.paradigm.column))
    return score


def _word_scores(model: Model, query: tree.Query) -> Iterator[Sql]:
    required = query.operands if isinstance(query, tree.And) else (query,)
    for constraint in wanted_constraints(query):
        if not isinstance(constraint, tree.TextConstraint):
            continue
        by_boost: dict[float, list[Binding]] = {}
        for each in model.seen_by(constraint):
            by_boost.setdefault(BOOSTS.get(each.paradigm.bucket, 1.0), []).append(each)
        boosts = sorted(by_boost, reverse=True)
        # Every hit has a required word somewhere, so the last place need not be looked at.
        is_required = constraint in required and constraint.operator is not tree.TextOperator.ANY_WORDS
        otherwise = boosts.pop() if boosts and is_required else 0.0
        for run in constraint.runs:
            tests = ((model.has_run(by_boost[each], run, constraint.text).possible, each) for each in boosts)
            found = [(test, boost) for test, boost in tests if test is not FALSE]
            yield case(*found, else_=otherwise) if found else template("$1")(otherwise)


def _sort_value(model: Model, by: SortBy) -> Sql | None:
    bucket, choices = _SORTS[by]
    bindings = (
        each.only(wanted) for wanted in choices for each in model.bindings if each.paradigm.bucket == bucket
    )
    keys = [_first_key(model, each) for each in bindings if each]
    if not keys:
        return None
    value = func.coalesce(*keys) if keys[1:] else keys[0]
    return value if by is SortBy.DATE else template("nullif($1, '')")(value)


def _first_key(model: Model, binding: Binding) -> Sql:
    rows, key = binding.rows, binding.paradigm.sort_key
    if model.is_own(rows):
        return case((binding.where, key))
    found = select(key).select_from(rows.tables).correlate_except(rows.tables)
    found = found.where(rows.id.sql == model.items.id.sql, binding.where, key.is_not(None))
    return found.order_by(*rows.order, *binding.paradigm.cells).limit(1).scalar_subquery()
