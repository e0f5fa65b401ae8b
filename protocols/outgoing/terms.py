"""From a bucket query to terms and operators. What a target cannot be asked raises `UnsupportedQuery`."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from itertools import pairwise
from typing import Literal, NamedTuple, assert_never

from core import query as tree
from core.buckets import CORE_BUCKETS, Bucket
from core.errors import UnsupportedQuery
from core.footprints import Box, Polygon
from core.identifiers import ISBN, ISSN, LCCN, OCLC, identifier_key
from core.query import Comparison, TextOperator, Truncation
from core.relations import Relation
from core.words import fold, is_mask, is_unspaced, tokens
from protocols.outgoing.points import ALL_RECORDS, ITEM, LOCAL_NUMBER, Ability, points_for

# A target that cannot compare years is asked for each of so many.
MOST_YEARS = 12

_INSIDE_WORDS = "'’.-"
_FORMS_OF_TRUNCATION = {
    (False, False): Truncation.NONE,
    (False, True): Truncation.RIGHT,
    (True, False): Truncation.LEFT,
    (True, True): Truncation.BOTH,
}
_NEEDED_FOR = {
    Truncation.RIGHT: Ability.TRUNCATION,
    Truncation.LEFT: Ability.LEFT_TRUNCATION,
    Truncation.BOTH: Ability.LEFT_TRUNCATION,
    Truncation.MASKED: Ability.MASKS,
}


class Form(Enum):
    WORD = auto()
    PHRASE = auto()
    ALL_WORDS = auto()
    ANY_WORDS = auto()
    # An identifier, a code, a category or a number, compared whole.
    VALUE = auto()
    PERIOD = auto()
    REGION = auto()


_FORMS = {
    TextOperator.PHRASE: Form.PHRASE,
    TextOperator.ALL_WORDS: Form.ALL_WORDS,
    TextOperator.ANY_WORDS: Form.ANY_WORDS,
}


class Point(NamedTuple):
    """An access point; or, with `bucket`, that bucket's own index and the modifiers that narrow it."""

    name: str
    bucket: bool = False
    modifiers: tuple[tuple[str, str], ...] = ()


class Term(NamedTuple):
    point: Point
    text: str
    form: Form = Form.VALUE
    relation: Comparison | Relation = Comparison.EQUAL
    # Only with MASKED do `*` and `?` in the text stand for anything.
    truncation: Truncation = Truncation.NONE
    at_start: bool = False
    at_end: bool = False


class Join(NamedTuple):
    operator: Literal["and", "or", "not"] | tree.Near
    operands: tuple["Step", ...]


Step = Term | Join


@dataclass(frozen=True)
class Dialect:
    points: Collection[str]
    abilities: frozenset[Ability]
    # The target is a gateway like this one, so that a query can keep its exact meaning.
    is_gateway: bool = False
    # Names the indexes for whatever no access point covers.
    by_bucket: Callable[[tree.Query], list[Point]] | None = None
    # The name here, which begins the identifiers of the target's items.
    collection: str = ""
    # Access points that the target may well lack: asked for by name, but not added to a wider search.
    assumed: frozenset[str] = frozenset()

    def terms(self, query: tree.Query) -> Step:
        match query:
            case tree.And(()) | tree.Everything():
                return Term(self._named(ALL_RECORDS), "")
            case tree.Or(()):
                return Join("not", (self.terms(tree.Everything()),) * 2)
            case tree.And(operands):
                narrowing = [each for each in operands if not isinstance(each, tree.Everything)]
                return _joined("and", map(self.terms, narrowing or operands))
            case tree.Or(operands):
                return _joined("or", map(self.terms, _without_stand_ins(operands)))
            case tree.AndNot(wanted, unwanted):
                return Join("not", (self.terms(wanted), self.terms(unwanted)))
            case tree.Near():
                return self._near(query)
            case tree.HasId(identifier):
                local = identifier.removeprefix(f"{self.collection}:") if self.collection else identifier
                return Term(self._named(ITEM if ITEM in self.points else LOCAL_NUMBER), local)
            case tree.InCollections(names):
                if not self.by_bucket:
                    raise UnsupportedQuery("a collection cannot be named in the query")
                terms = [Term(point, name) for point in self.by_bucket(query) for name in sorted(names)]
                return _joined("or", terms) if terms else self.terms(tree.Or(()))
            case tree.TextConstraint():
                return self._text(query)
            case tree.SpatialConstraint():
                return self._place(query)
            case tree.TemporalConstraint():
                return _joined("or", (self._time(query, point) for point in self._points(query)))
            case tree.IdentifierConstraint():
                return self._identifier(query)
            case tree.HierarchicalConstraint():
                return self._values(query, [query.term] if self.is_gateway else sorted(query.headings))
            case tree.NumericConstraint():
                if query.comparison is not Comparison.EQUAL:
                    self._need(Ability.RANGES)
                return self._values(query, [_plain(query.number)], query.comparison)
            case tree.RelationalConstraint():
                return self._values(query, [query.target])
            case _:
                assert_never(query)

    def _need(self, ability: Ability) -> None:
        if ability not in self.abilities:
            raise UnsupportedQuery(f"{ability} is not supported", ability)

    def _named(self, name: str) -> Point:
        if name not in self.points:
            raise UnsupportedQuery(f"there is no search for {name}", name)
        return Point(name)

    def _points(self, wanted: tree.Constraint) -> list[Point]:
        namespace = wanted.namespace if isinstance(wanted, tree.IdentifierConstraint) else ""
        names = [] if _is_qualified(wanted) else points_for(wanted, namespace, self.points, self.assumed)
        if self.by_bucket and len(names) != 1:
            return self.by_bucket(wanted)
        if not names:
            narrowed = ", ".join(sorted({*wanted.roles, *wanted.fields, namespace} - {""}))
            message = f"there is no such search of {wanted.bucket}" + f" ({narrowed})" * bool(narrowed)
            raise UnsupportedQuery(message, wanted.bucket)
        return [Point(name) for name in names]

    def _values(
        self, wanted: tree.Constraint, texts: list[str], relation: Comparison = Comparison.EQUAL
    ) -> Step:
        return _joined(
            "or", (Term(point, text, relation=relation) for point in self._points(wanted) for text in texts)
        )

    def _text(self, wanted: tree.TextConstraint) -> Step:
        points, runs = self._points(wanted), wanted.runs
        is_plain = wanted.truncation is Truncation.NONE and not (wanted.at_start or wanted.at_end)
        if not runs:
            raise UnsupportedQuery(f"the search text {wanted.text!r} has no words in it", wanted.text)
        if self.is_gateway and is_plain and len(points) == 1:
            text = " ".join(re.sub(r"[*\x00-\x1f]", " ", wanted.text).split())
            one_word = len(tokens(text)) == 1
            return Term(points[0], text, Form.WORD if one_word else _FORMS[wanted.operator])
        return _joined(
            "or" if wanted.operator is TextOperator.ANY_WORDS else "and",
            (
                _joined("or", (self._run(point, run) for point in points))
                for run in (runs if self.is_gateway else _as_spelled(wanted))
            ),
        )

    def _run(self, point: Point, run: tree.TokenRun) -> Term:
        text = " ".join(run.tokens)
        stem = text.strip("*")
        truncation = _FORMS_OF_TRUNCATION[text[0] == "*", text[-1] == "*"]
        # Truncation would open an end that the anchor has closed.
        is_closed = run.at_start and run.at_end and stem != text
        if is_mask(stem) or not stem or stem != stem.strip() or is_closed:
            stem, truncation = text, Truncation.MASKED
        if truncation is not Truncation.NONE:
            self._need(_NEEDED_FOR[truncation])
        if len(run.tokens) > 1:
            self._need(Ability.PHRASE)
        if run.at_start or run.at_end:
            self._need(Ability.WHOLE_FIELD if run.at_end else Ability.FIRST_IN_FIELD)
        form = Form.PHRASE if len(run.tokens) > 1 or run.at_start or run.at_end else Form.WORD
        return Term(point, stem, form, Comparison.EQUAL, truncation, run.at_start, run.at_end)

    def _near(self, near: tree.Near) -> Join:
        self._need(Ability.PROXIMITY)
        operands = self._text(near.left), self._text(near.right)
        if not all(isinstance(each, Term) for each in operands):
            raise UnsupportedQuery("proximity joins only two terms, each in one index")
        return Join(near, operands)

    def _identifier(self, wanted: tree.IdentifierConstraint) -> Step:
        if wanted.truncated:
            self._need(Ability.TRUNCATION)
        truncation = Truncation.RIGHT if wanted.truncated else Truncation.NONE
        texts = [wanted.identifier] if self.is_gateway or wanted.truncated else _spellings(wanted)
        points = self._points(wanted)
        return _joined("or", (Term(point, text, truncation=truncation) for point in points for text in texts))

    def _time(self, wanted: tree.TemporalConstraint, point: Point) -> Step:
        """Other catalogues index one year for a record."""
        if self.is_gateway:
            return Term(point, str(wanted.range), Form.PERIOD, wanted.relation)
        begin, end = wanted.range.begin, wanted.range.end
        years = range(begin.year, end.year + 1) if begin and end else None
        if (
            any(not 0 < each.year <= 9999 for each in (begin, end) if each)
            or (wanted.relation is Relation.CONTAINS and len(years or ()) != 1)
            or (wanted.relation is Relation.WITHIN and any(each.month for each in (begin, end) if each))
        ):
            raise UnsupportedQuery(f"dates can be searched only by year, not for {wanted.range}")
        if years and len(years) <= (1 if Ability.RANGES in self.abilities else MOST_YEARS):
            return _joined("or", (Term(point, f"{year:04d}") for year in years))
        self._need(Ability.RANGES)
        ends = ((begin, Comparison.AT_LEAST), (end, Comparison.AT_MOST))
        return _joined("and", (Term(point, f"{day.year:04d}", relation=side) for day, side in ends if day))

    def _place(self, wanted: tree.SpatialConstraint) -> Step:
        """GEO makes no provision for 180°, so another catalogue is asked about each side of it."""
        region, relation, points = wanted.region, wanted.relation, self._points(wanted)
        if len(points) > 1 and relation is not Relation.OVERLAPS:
            raise UnsupportedQuery(f"{relation} cannot look at several source fields at once")
        if isinstance(region, Polygon):
            self._need(Ability.POLYGONS)
            if region.holes or (region.bounds.crosses_180 and not self.is_gateway):
                raise UnsupportedQuery("a polygon cannot have holes or cross 180°")
            texts = [" ".join(f"{_plain(y)} {_plain(x)}" for x, y in _closed_ring(region))]
        else:
            texts = [_corners(box) for box in ((region,) if self.is_gateway else region.parts())]
        if len(texts) > 1 and relation is Relation.WITHIN:
            raise UnsupportedQuery(f"{relation} cannot be asked of a box that crosses 180°")
        terms = (Term(point, text, Form.REGION, relation) for point in points for text in texts)
        return _joined("and" if relation is Relation.CONTAINS else "or", terms)


def _joined(operator: Literal["and", "or"], operands: Iterable[Step]) -> Step:
    flat = tuple(
        step
        for each in operands
        for step in (each.operands if isinstance(each, Join) and each.operator == operator else (each,))
    )
    return flat[0] if len(flat) == 1 else Join(operator, flat)


def _is_qualified(wanted: tree.Constraint) -> bool:
    """Whether it says something that no access point has a place for."""
    if isinstance(wanted, tree.HierarchicalConstraint):
        core = CORE_BUCKETS.get(wanted.bucket)
        return not (core and core.vocabulary and core.vocabulary.name == wanted.vocabulary.name)
    return isinstance(wanted, tree.NumericConstraint) and bool(wanted.unit)


def _without_stand_ins(operands: tuple[tree.Query, ...]) -> Iterator[tree.Query]:
    """Our servers try a number as an identifier too. A target has its own way with that number."""
    keywords = {
        each.text.strip().rstrip("*")
        for each in operands
        if isinstance(each, tree.TextConstraint) and each.bucket == Bucket.ANY_TEXT and not each.roles
    }
    numbers = {
        each.identifier
        for each in operands
        if isinstance(each, tree.IdentifierConstraint) and each.namespace in ("", "LOCAL")
    }
    for each in operands:
        match each:
            case tree.HasId(identifier) if identifier in numbers:
                pass
            case tree.IdentifierConstraint(namespace="") if each.identifier in keywords:
                pass
            case _:
                yield each


def _as_spelled(wanted: tree.TextConstraint) -> Iterable[tree.TokenRun]:
    """The words with their accents, which a target may not fold, and with `*` for any truncation."""
    kept = _INSIDE_WORDS + "*?" * (wanted.truncation is Truncation.MASKED)
    spaced = "".join(each if each in kept or not fold(each).isspace() else " " for each in wanted.text)
    words = [
        word for each in spaced.split() if fold(word := each.strip(_INSIDE_WORDS)).strip() or is_mask(word)
    ]
    groups = [words] if wanted.operator is TextOperator.PHRASE else [[word] for word in words]
    for group in groups:
        if wanted.truncation in (Truncation.RIGHT, Truncation.BOTH) and not is_unspaced(group[-1][-1]):
            group[-1] += "*"
        if wanted.truncation in (Truncation.LEFT, Truncation.BOTH) and not is_unspaced(group[0]):
            group[0] = "*" + group[0]
    return dict.fromkeys(
        tree.TokenRun(tuple(group), wanted.at_start and n == 0, wanted.at_end and n == len(groups) - 1)
        for n, group in enumerate(groups)
    )


def _spellings(wanted: tree.IdentifierConstraint) -> list[str]:
    """As catalogues index it. Few of them find an ISBN under its other length."""
    namespace = wanted.namespace.upper()
    key = identifier_key(wanted.identifier, namespace).upper()
    if namespace == ISBN and re.fullmatch(r"978\d{10}", key):
        check = sum(place * int(digit) for place, digit in enumerate(key[3:12], 1)) % 11
        return [key, key[3:12] + "0123456789X"[check]]
    if namespace == ISSN and len(key) == 8:
        return [f"{key[:4]}-{key[4:]}"]
    return [key.lower() if namespace in (ISBN, LCCN, OCLC) else wanted.identifier]


def _plain(number: float) -> str:
    return format(Decimal(repr(number + 0.0)).normalize(), "f")


def _corners(box: Box) -> str:
    return " ".join(map(_plain, (box.north, box.west, box.south, box.east)))


def _closed_ring(polygon: Polygon) -> Iterator[tuple[float, float]]:
    """A reader takes an edge the short way round, so a longer one is given in halves."""
    yield polygon.ring[0]
    for (x, y), (next_x, next_y) in pairwise((*polygon.ring, polygon.ring[0])):
        if 180 < abs(next_x - x) < 360:
            yield (x + next_x) / 2, (y + next_y) / 2
        yield next_x, next_y
