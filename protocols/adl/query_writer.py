"""Writes an `ADL-query` document that finds exactly what a search finds."""

from collections.abc import Sequence
from dataclasses import replace

from lxml import etree

from core import query as tree
from core.buckets import CORE_BUCKETS, Bucket
from core.dates import LAST_YEAR, PartialDate
from core.errors import UnsupportedQuery
from core.footprints import Box, Polygon, unwrapped, wrap_longitude
from core.items import DEFAULT_DATABASE
from core.ranking import DATE, DEFAULT, TITLE
from core.relations import Relation
from core.search import Search
from core.vocabularies import FEATURE_TYPES, OBJECT_FORMATS, OBJECT_TYPES
from crosswalks.xml_mending import FORBIDDEN
from crosswalks.xmltools import Element, add

# Every ADL server knows the thesauri by these names, and so does this one.
_THESAURI = {
    OBJECT_TYPES: "ADL Object Type Thesaurus",
    OBJECT_FORMATS: "ADL Object Format Thesaurus",
    FEATURE_TYPES: "ADL Feature Type Thesaurus",
}
# Between them these two see every core text bucket.
_ANY_TEXT = (Bucket.SUBJECT_TEXT, Bucket.ORIGINATORS)
_UNSAYABLE = {
    tree.Near: "proximity",
    tree.Everything: "a search for everything",
    tree.InCollections: "a search for whole collections",
    tree.HasId: "a search by item identifier",
}


def write_search(search: Search, *, four_digit_years: bool = False) -> Element:
    """Raises `UnsupportedQuery` for what the language cannot say.

    An open end of a date range becomes the furthest date there is, or with `four_digit_years` the furthest
    that a server of 2004 can hold.
    """
    root = etree.Element("ADL-query")
    collections = add(root, "collections")
    for name in search.collections or (DEFAULT_DATABASE,):
        add(collections, "collection", name)
    root.append(_operand(search.query, four_digit_years))
    if method := _ranking_method(search):
        add(root, "ranking-method", method)
    if search.maximum is not None:
        add(root, "maximum-results", search.maximum)
    return root


def _ranking_method(search: Search) -> str:
    if not search.sort:
        return "" if search.ranker == DEFAULT else search.ranker.name
    for ranker in (search.ranker, DATE, TITLE):
        if ranker.sort == search.sort:
            return ranker.name
    raise _unsayable("an order other than by title or newest first")


def _operand(query: tree.Query, four_digit_years: bool) -> Element:
    match query:
        case tree.And(operands):
            return _joined("and", [each for each in operands if each != tree.Everything()], four_digit_years)
        case tree.Or(operands):
            return _joined("or", operands, four_digit_years)
        case tree.AndNot(wanted, unwanted):
            return _joined("and-not", (wanted, unwanted), four_digit_years)
    if not isinstance(query, tree.Constraint):
        raise _unsayable(_UNSAYABLE[type(query)])
    if query.roles:
        raise _unsayable(f"a search of some roles in {query.bucket}")
    if len(query.fields) > 1 or query.bucket == Bucket.ANY_TEXT:
        return _operand(_spelled_out(query), four_digit_years)
    return _constraint(query, four_digit_years)


def _joined(name: str, operands: Sequence[tree.Query], four_digit_years: bool) -> Element:
    if not operands:
        raise _unsayable("a search without a constraint")
    children = [_operand(each, four_digit_years) for each in operands]
    if len(children) == 1:
        return children[0]
    element = etree.Element(name)
    element.extend(children)
    return element


def _spelled_out(constraint: tree.Constraint) -> tree.Query:
    """The same in constraints that each name one real bucket and at most one field."""
    if isinstance(constraint, tree.SpatialConstraint) and constraint.relation is not Relation.OVERLAPS:
        raise _unsayable("a test of several fields' footprints as one")
    parts: list[tree.Constraint] = [constraint]
    if isinstance(constraint, tree.TextConstraint) and constraint.operator is tree.TextOperator.ALL_WORDS:
        _check_plain(constraint)
        # Each word may be found in another bucket or field.
        parts = [replace(constraint, text="".join(run.tokens)) for run in constraint.runs]
    buckets = _ANY_TEXT if constraint.bucket == Bucket.ANY_TEXT else (constraint.bucket,)
    fields = [frozenset([field]) for field in sorted(constraint.fields)] or [frozenset()]
    return tree.all_of(
        tree.any_of(replace(part, bucket=bucket, fields=field) for bucket in buckets for field in fields)
        for part in parts
    )


def _constraint(constraint: tree.Constraint, four_digit_years: bool) -> Element:
    element = etree.Element(f"{constraint.type}-constraint")
    add(element, "bucket", constraint.bucket)
    for field in constraint.fields:
        add(element, "field", attributes={"uri": field})
    match constraint:
        case tree.TextConstraint():
            _check_plain(constraint)
            _finish(element, constraint.operator, "text", FORBIDDEN.sub(" ", constraint.text))
        case tree.SpatialConstraint(region=Box() as box):
            _add_edges(_finish(element, constraint.relation, "box"), box)
        case tree.SpatialConstraint(region=Polygon() as polygon):
            _add_outline(_finish(element, constraint.relation, "polygon"), polygon)
        case tree.TemporalConstraint():
            _add_dates(_finish(element, constraint.relation, "range"), constraint, four_digit_years)
        case tree.HierarchicalConstraint(vocabulary=vocabulary):
            core = CORE_BUCKETS.get(constraint.bucket)
            if core and core.vocabulary is not vocabulary:
                raise _unsayable(f"a term of {vocabulary.name!r} in {constraint.bucket}")
            name = _THESAURI.get(vocabulary, vocabulary.name)
            _finish(element, "is-a", "term", constraint.term, vocabulary=name)
        case tree.IdentifierConstraint():
            if constraint.truncated:
                raise _unsayable("the beginning of an identifier")
            _finish(element, "matches", "identifier", constraint.identifier, namespace=constraint.namespace)
        case tree.NumericConstraint():
            _finish(element, constraint.comparison, "value", _number(constraint.number), unit=constraint.unit)
        case tree.RelationalConstraint():
            if not all(constraint.target.partition(":")):
                raise _unsayable("a relation to anything but an item identifier")
            _finish(element, constraint.relation, "target", constraint.target)
    return element


def _finish(element: Element, operator: str, name: str, text: str | None = None, **given: str) -> Element:
    """Add the operator and the operand, which is returned."""
    element.attrib.update({key: FORBIDDEN.sub("", value) for key, value in given.items() if value})
    add(element, "operator", operator)
    return add(element, name, text)


def _check_plain(constraint: tree.TextConstraint) -> None:
    if constraint.runs != replace(constraint, truncation=tree.Truncation.NONE).runs:
        raise _unsayable("truncation or masking")
    if constraint.at_start or constraint.at_end:
        raise _unsayable("words at the start or end of a value")


def _add_edges(parent: Element, box: Box) -> None:
    for edge in ("north", "south", "east", "west"):
        add(parent, edge, _number(getattr(box, edge)))


def _add_outline(parent: Element, polygon: Polygon) -> None:
    if polygon.holes:
        raise _unsayable("a polygon with holes")
    from shapely import LinearRing

    ring = polygon.ring if LinearRing(polygon.ring).is_ccw else polygon.ring[::-1]
    written = [(wrap_longitude(x), y) for x, y in ring]
    understood = unwrapped(written) if polygon.bounds.crosses_180 else written
    if len({round(x - was) for (x, _), (was, _) in zip(understood, ring, strict=True)}) > 1:
        raise _unsayable("a polygon that reaches so far round the globe")
    _add_edges(add(parent, "bounding-box"), polygon.bounds)
    vertices = add(parent, "vertices")
    for longitude, latitude in written:
        vertex = add(vertices, "vertex")
        add(vertex, "latitude", _number(latitude))
        add(vertex, "longitude", _number(longitude))


def _add_dates(parent: Element, constraint: tree.TemporalConstraint, four_digit_years: bool) -> None:
    dates = constraint.range
    if constraint.relation is Relation.WITHIN and not (dates.begin and dates.end):
        raise _unsayable("dates within an open range")
    first, last = (1, 9999) if four_digit_years else (-LAST_YEAR, LAST_YEAR)
    begin, end = dates.begin or PartialDate(first), dates.end or PartialDate(last)
    if not first <= begin.year <= end.year <= last:
        raise _unsayable(f"a year outside {first} to {last}")
    add(parent, "begin", PartialDate.from_day_number(begin.first_day))
    add(parent, "end", PartialDate.from_day_number(end.last_day))


def _number(number: float) -> str:
    """With every digit, so that an edge stays where it is."""
    return repr(float(number)).removesuffix(".0")


def _unsayable(what: str) -> UnsupportedQuery:
    return UnsupportedQuery(f"ADL's query language cannot express {what}")
