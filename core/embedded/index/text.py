"""Text constraints as tantivy queries."""

from collections.abc import Callable, Sequence

from tantivy import Query, Searcher

from core.buckets import searched_buckets
from core.embedded.index import layout
from core.embedded.index.clauses import every, in_lanes, some
from core.embedded.index.layout import BOUNDARY, SCHEMA, lane_code
from core.query import TextConstraint, TextOperator, TokenRun
from core.ranking import BOOSTS
from core.storage.lanes import Lane
from core.words import is_mask

_WILDCARDS = str.maketrans({"*": f"[^{BOUNDARY}]*", "?": f"[^{BOUNDARY}]", BOUNDARY: f"[{BOUNDARY}]"})
# Listing the words that begin with a stem this long is several times quicker than compiling a pattern.
_SHORTEST_STEM, _MOST_LISTED = 4, 200


def has_wildcards(constraint: TextConstraint) -> bool:
    return any(is_mask(token) for run in constraint.runs for token in run.tokens)


def stem_of(run: TokenRun) -> str | None:
    """If the run is one word with a long enough beginning and any end: that beginning."""
    stem = run.tokens[0][:-1]
    if len(run.tokens) > 1 or run.at_start or run.at_end or not run.tokens[0].endswith("*"):
        return None
    return stem if len(stem) >= _SHORTEST_STEM and not is_mask(stem) else None


class TextClauses:
    """`lanes` gives those that the constraint may see."""

    def __init__(
        self,
        searcher: Searcher,
        constraint: TextConstraint,
        lanes: Callable[[TextConstraint], Sequence[Lane]],
    ) -> None:
        self._searcher = searcher
        self._constraint = constraint
        self._lanes = lanes
        self._combine = some if constraint.operator is TextOperator.ANY_WORDS else every

    def exact(self) -> Query:
        return self._combine(map(self._run, self._constraint.runs))

    def candidates(self) -> Query:
        """At least the items that meet the constraint, found without its wildcards."""
        runs = self._constraint.runs
        plain = ([TokenRun((token,)) for token in run.tokens if not is_mask(token)] for run in runs)
        return self._combine(every(map(self._run, words)) if words else Query.all_query() for words in plain)

    def _run(self, run: TokenRun) -> Query:
        constraint = self._constraint
        buckets = searched_buckets(constraint.bucket)
        if not (constraint.fields or constraint.roles) and buckets[0] in layout.TEXT_FIELDS:
            if len(buckets) == 1:
                return self._in_field(layout.TEXT_FIELDS[buckets[0]], "", run)
            return some(
                Query.boost_query(
                    self._in_field(layout.TEXT_FIELDS[bucket], "", run), BOOSTS.get(bucket, 1.0)
                )
                for bucket in buckets
            )
        [first, *others] = _with_boundaries(run)
        if not others and is_mask(first) and not stem_of(run):
            return in_lanes(layout.LANE_WORDS, self._lanes(constraint), first.translate(_WILDCARDS))
        return some(
            self._in_field(layout.LANE_WORDS, lane_code(lane), run) for lane in self._lanes(constraint)
        )

    def _in_field(self, field: str, prefix: str, run: TokenRun) -> Query:
        [word, *others], at_start, at_end = run
        if not (others or at_start or at_end or is_mask(word)):
            return Query.term_query(SCHEMA, field, prefix + word, "freq")
        if stem := stem_of(run):
            words = self._searcher.terms_with_prefix(field, prefix + stem, limit=_MOST_LISTED)
            if len(words) < _MOST_LISTED:
                listed = some(Query.term_query(SCHEMA, field, word, "basic") for word, _ in words)
                return Query.const_score_query(listed, 1.0)
        terms = [term if term == BOUNDARY else prefix + term for term in _with_boundaries(run)]
        if any(map(is_mask, terms)):
            patterns = [term.translate(_WILDCARDS) for term in terms]
            if len(patterns) == 1:
                return Query.regex_query(SCHEMA, field, patterns[0])
            return Query.regex_phrase_query(SCHEMA, field, [*patterns])
        return Query.phrase_query(SCHEMA, field, [*terms])


def _with_boundaries(run: TokenRun) -> list[str]:
    return [*[BOUNDARY] * run.at_start, *run.tokens, *[BOUNDARY] * run.at_end]
