"""From a KNF expression to a bucket query."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from core import query as tree
from core.buckets import CORE_BUCKETS, Bucket, BucketType, bucket_name
from core.dates import DateRange, PartialDate
from core.errors import BadValue, InvalidQuery
from core.footprints import Box, Polygon, Vertex, outline, unwrapped
from core.limits import Limits
from core.relations import Relation
from core.vocabularies import FEATURE_TYPES, OBJECT_TYPES, vocabulary_named
from protocols import search_terms
from protocols.knf.syntax import Form

# The names of 1999 that `bucket_name` does not know.
_OLD_NAMES = {
    "topical-text": Bucket.SUBJECT_TEXT,
    "date-range": Bucket.DATES,
    "location": Bucket.LOCATIONS,
}
_BOOLEANS = ("and", "or", "and-not", "not")
# In 1999 the query's region was the subject.
_RELATIONS = {"overlaps": Relation.OVERLAPS, "contains": Relation.WITHIN}
_AFTER, _BEFORE = "on-or-after", "on-or-before"


def read_query(expression: Form, limits: Limits) -> tree.Query:
    query = _boolean(expression, "")
    tree.check_query(query, limits)
    return query


def _boolean(form: Form, bucket: str) -> tree.Query:
    """Booleans join buckets, and within a bucket they join its operators."""
    if form.name not in _BOOLEANS:
        return _operator(form, bucket) if bucket else _bucket(form)
    operands = form.forms()
    if not operands:
        raise form.invalid(f"{form} has no operands")
    if form.name == "not":
        return tree.but_not(tree.Everything(), _boolean(_only(form), bucket))
    if form.name == "and-not":
        if len(operands) != 2:
            raise form.invalid(f"{form} takes two operands, not {len(operands)}")
        return tree.but_not(*(_boolean(each, bucket) for each in operands))
    if form.name == "or":
        return tree.any_of(_boolean(each, bucket) for link in _chain(form) for each in link)
    return tree.all_of(_conjunction(link, bucket) for link in _chain(form))


def _chain(form: Form) -> Iterator[list[Form]]:
    """The other operands of an `and` or an `or`, and of each of the same inside it, however deep."""
    pending = [form]
    while pending:
        if not (operands := (link := pending.pop()).forms()):
            raise link.invalid(f"{link} has no operands")
        pending += [each for each in reversed(operands) if each.name == form.name]
        if others := [each for each in operands if each.name != form.name]:
            yield others


def _conjunction(operands: Sequence[Form], bucket: str) -> tree.Query:
    unwanted = [_boolean(_only(each), bucket) for each in operands if each.name == "not"]
    rest = [each for each in operands if each.name != "not"]
    ends = {each.name: each for each in rest if bucket and each.name in (_AFTER, _BEFORE)}
    paired = [_period(bucket, ends[_AFTER], ends[_BEFORE])] if len(ends) == 2 else []
    singles = (each for each in rest if not (paired and each is ends.get(each.name)))
    wanted = tree.all_of([*paired, *(_boolean(each, bucket) for each in singles)])
    return tree.but_not(wanted, tree.any_of(unwanted)) if unwanted else wanted


def _only(form: Form) -> Form:
    if len(operands := form.forms()) != 1:
        raise form.invalid(f"{form} takes one list, not {len(operands)}")
    return operands[0]


def _bucket(form: Form) -> tree.Query:
    if not form.name:
        raise form.invalid("a list must begin with a bucket or a Boolean operator", _BOOLEANS)
    if form.name in _OPERATORS:
        raise form.invalid(f"{form} must stand inside a bucket, as in (topical-text (contains-phrase ...))")
    if not (operands := form.forms()):
        raise form.invalid(f"{form} has no operator")
    return _conjunction(operands, _OLD_NAMES.get(form.name) or bucket_name(form.name))


def _operator(form: Form, bucket: str) -> tree.Query:
    core = CORE_BUCKETS.get(bucket)
    allowed = [name for name, (kinds, _) in _OPERATORS.items() if core is None or core.type in kinds]
    if form.name not in allowed:
        raise form.invalid(f"{form} is not an operator of {bucket}", [*allowed, *_BOOLEANS])
    try:
        return _OPERATORS[form.name][1](form, bucket)
    except BadValue as error:
        raise form.invalid(str(error)) from error


def _spatial(form: Form, bucket: str) -> tree.Query:
    return tree.SpatialConstraint(bucket=bucket, region=_region(_only(form)), relation=_RELATIONS[form.name])


def _region(form: Form) -> Box | Polygon:
    if form.name == "coord":
        return Box.wrapped(*_vertex(form) * 2)
    if form.name not in ("rectangle", "polygon"):
        raise form.invalid(f"{form} is not a region", ["rectangle", "polygon", "coord"])
    vertices = [_vertex(each) for each in form.forms()]
    if form.name == "polygon":
        if len(set(vertices)) < 3:
            raise form.invalid(f"{form} takes at least three different vertices")
        return outline(unwrapped(vertices))
    if len(vertices) != 2:
        raise form.invalid(f"{form} takes two corners, the western one first, not {len(vertices)}")
    (west, one_latitude), (east, other_latitude) = vertices
    return Box.wrapped(west, min(one_latitude, other_latitude), east, max(one_latitude, other_latitude))


def _vertex(form: Form) -> Vertex:
    if form.name != "coord" or len(atoms := form.atoms()) != 2:
        raise form.invalid("a vertex is (coord LONGITUDE LATITUDE)")
    numbers = []
    for atom, what, bound in zip(atoms, ("longitude", "latitude"), (360, 90), strict=True):
        try:
            numbers.append(float(atom.text.replace("−", "-")))
        except ValueError:
            numbers.append(math.nan)
        if not abs(numbers[-1]) <= bound:
            raise atom.invalid(f"a {what} is a number from -{bound} to {bound}, not {atom}")
    return numbers[0], numbers[1]


def _date(form: Form) -> PartialDate:
    parts = [each.text for each in form.atoms()]
    try:
        if len(parts) == 1 and "-" in parts[0][1:]:
            return PartialDate.from_iso(parts[0])
        numbers = [int(each) for each in parts]
        if len(numbers) <= 3 and all(numbers[1:]):
            return PartialDate(*numbers)
    except BadValue as error:
        raise form.invalid(str(error)) from error
    except ValueError:
        pass
    raise form.invalid(f"{form} takes a year, a month and a day, as numbers")


def _temporal(form: Form, bucket: str) -> tree.Query:
    ends = (_date(form), None) if form.name == _AFTER else (None, _date(form))
    return tree.TemporalConstraint(bucket=bucket, range=DateRange(*ends))


def _period(bucket: str, after: Form, before: Form) -> tree.Query:
    """One date range of the item has to meet both conditions, which takes one constraint."""
    _operator(after, bucket)
    first, last = _date(after), _date(before)
    if first.first_day <= last.last_day:
        return tree.TemporalConstraint(bucket=bucket, range=DateRange(first, last))
    gap = DateRange(*map(PartialDate.from_day_number, (last.last_day, first.first_day)))
    return tree.TemporalConstraint(bucket=bucket, range=gap, relation=Relation.CONTAINS)


def _textual(operator: tree.TextOperator, form: Form, bucket: str) -> tree.Query:
    if bucket == Bucket.IDENTIFIERS:
        # In 1999 identifiers were searched as text.
        terms = [form.text()] if operator is tree.TextOperator.PHRASE else form.text().split()
        join = tree.any_of if operator is tree.TextOperator.ANY_WORDS else tree.all_of
        if terms:
            return join(tree.IdentifierConstraint(bucket=bucket, identifier=each) for each in terms)
    constraint = tree.TextConstraint(bucket=bucket, text=form.text(), operator=operator)
    if not constraint.runs:
        raise form.invalid(f"{form} has no words in it")
    return constraint


def _identification(form: Form, bucket: str) -> tree.Query:
    if not form.text().strip():
        raise form.invalid(f"{form} has no identifier in it")
    return tree.IdentifierConstraint(bucket=bucket, identifier=form.text())


def _hierarchical(form: Form, bucket: str) -> tree.Query:
    core, text = CORE_BUCKETS.get(bucket), form.text()
    vocabulary = (core and core.vocabulary) or vocabulary_named(bucket)
    # The gazetteer of the time kept its feature types in `type`.
    if vocabulary is OBJECT_TYPES and not vocabulary.find(text) and FEATURE_TYPES.find(text):
        bucket, vocabulary = Bucket.FEATURE_TYPES, FEATURE_TYPES
    try:
        return tree.HierarchicalConstraint(
            bucket=bucket, term=vocabulary.term(text).text, vocabulary=vocabulary
        )
    except InvalidQuery as error:
        raise form.invalid(str(error)) from error


def _numeric(comparison: tree.Comparison, form: Form, bucket: str) -> tree.Query:
    number = search_terms.number(form.text(), bucket)
    return tree.NumericConstraint(bucket=bucket, number=number, comparison=comparison)


_TEXTS = (BucketType.TEXTUAL, BucketType.IDENTIFICATION)
_OPERATORS: dict[str, tuple[tuple[BucketType, ...], Callable[[Form, str], tree.Query]]] = {
    **dict.fromkeys(_RELATIONS, ((BucketType.SPATIAL,), _spatial)),
    **dict.fromkeys((_AFTER, _BEFORE), ((BucketType.TEMPORAL,), _temporal)),
    "is-a": ((BucketType.HIERARCHICAL,), _hierarchical),
    **{str(each): (_TEXTS, partial(_textual, each)) for each in tree.TextOperator},
    "matches": ((BucketType.IDENTIFICATION,), _identification),
    **{str(each): ((BucketType.NUMERIC,), partial(_numeric, each)) for each in tree.Comparison},
}
