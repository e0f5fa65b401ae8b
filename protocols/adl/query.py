"""Reads an `ADL-query` document. An error names the element, its line and what is allowed there."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Any, TypeVar

from core import query as tree
from core.buckets import CORE_BUCKETS, Bucket, bucket_name
from core.dates import DateRange, PartialDate
from core.errors import BadValue, InvalidQuery
from core.footprints import Box, Polygon, outline, unwrapped
from core.limits import Limits
from core.ranking import DEFAULT, Ranker, ranker_named, rankers
from core.relations import Relation
from core.search import Search
from core.vocabularies import FEATURE_TYPES, vocabulary_named
from crosswalks.xmltools import Element, chained, local_name, serialise, text_of
from protocols import search_terms

# Other spellings of operators. The first two are those of the 2002 paper's text.
_OPERATOR_SPELLINGS = {
    "intersects": Relation.OVERLAPS,
    "within": Relation.WITHIN,
    "<": tree.Comparison.LESS,
    "<=": tree.Comparison.AT_MOST,
    "=": tree.Comparison.EQUAL,
    ">=": tree.Comparison.AT_LEAST,
    ">": tree.Comparison.GREATER,
    "!=": tree.Comparison.NOT_EQUAL,
}

Choice = TypeVar("Choice", bound=StrEnum)


class _Children:
    """An element's children, each of which must be one that is allowed there, and there only once."""

    def __init__(self, parent: Element, *allowed: str) -> None:
        self._parent = parent
        self._by_name: dict[str, Element] = {}
        for child in parent:
            name = local_name(child)
            if name not in allowed:
                raise _invalid(child, f"is not allowed in <{local_name(parent)}>", allowed)
            if self._by_name.setdefault(name, child) is not child:
                raise _invalid(child, f"may stand only once in <{local_name(parent)}>")

    def get(self, name: str) -> Element | None:
        return self._by_name.get(name)

    def __getitem__(self, name: str) -> Element:
        if name not in self._by_name:
            raise _invalid(self._parent, f"lacks <{name}>")
        return self._by_name[name]

    def text(self, name: str) -> str:
        if not (text := text_of(self[name])):
            raise _invalid(self[name], "is empty")
        return text

    def number(self, name: str, bound: float = math.inf) -> float:
        try:
            number = float(self.text(name))
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and abs(number) <= bound):
            within = f" from -{bound:g} to {bound:g}" if math.isfinite(bound) else ""
            raise _invalid(self[name], f"must be a number{within}, not {self.text(name)!r}")
        return number

    def operator(self, choices: type[Choice]) -> Choice:
        spelt = _OPERATOR_SPELLINGS.get(self.text("operator").lower())
        if isinstance(spelt, choices):
            return spelt
        return choices(self.one_of("operator", [str(each) for each in choices]))

    def date(self, name: str) -> PartialDate:
        text = self.text(name)
        with _blaming(self[name]):
            return PartialDate.from_iso(text)

    def one_of(self, name: str, allowed: Iterable[str]) -> str:
        if (given := self.text(name).lower()) not in allowed:
            raise _invalid(self[name], f"cannot be {self.text(name)!r}", allowed)
        return given


def read_search(root: Element, limits: Limits) -> Search:
    if local_name(root) != "ADL-query":
        raise _invalid(root, "cannot be the root", ["ADL-query"])
    children = _Children(root, "collections", *_OPERANDS, "ranking-method", "maximum-results")
    operands = [child for child in root if local_name(child) in _OPERANDS]
    if len(operands) != 1:
        raise _invalid(root, f"must hold one constraint or operator, not {len(operands)}", _OPERANDS)
    maximum = children.get("maximum-results")
    if maximum is not None and not (text_of(maximum).isdecimal() and len(text_of(maximum)) < 20):
        raise _invalid(maximum, f"must be a whole number, 0 or more, not {text_of(maximum)!r}")
    return Search(
        _operand(operands[0], limits, 1),
        _collections(children.get("collections")),
        maximum=None if maximum is None else int(text_of(maximum)),
        as_written=serialise(root).decode(),
        ranker=_ranker(children.get("ranking-method")),
    )


def _ranker(element: Element | None) -> Ranker:
    if element is None:
        return DEFAULT
    try:
        return ranker_named(text_of(element))
    except InvalidQuery:
        raise _invalid(element, f"cannot be {text_of(element)!r}", rankers()) from None


def _collections(element: Element | None) -> tuple[str, ...]:
    """The grammar asks for at least one. We take none for all, as the other protocols do."""
    return () if element is None else tuple(map(text_of, _repeated(element, "collection")))


def _repeated(parent: Element, name: str) -> list[Element]:
    for child in parent:
        if local_name(child) != name:
            raise _invalid(child, f"is not allowed in <{local_name(parent)}>", [name])
    return list(parent)


def _operand(element: Element, limits: Limits, depth: int) -> tree.Query:
    name = local_name(element)
    if name in _CONSTRAINTS:
        return _constraint(element)
    if name not in _OPERANDS:
        raise _invalid(element, "is neither a constraint nor an operator", _OPERANDS)
    limits.check("query_depth", depth, "the query's nesting")
    if len(element) < 2 or (name == "and-not" and len(element) > 2):
        raise _invalid(element, f"must hold {'exactly' if name == 'and-not' else 'at least'} two operands")
    inner = element if name == "and-not" else chained(element)
    operands = [_operand(child, limits, depth + 1) for child in inner]
    if name == "and-not":
        return tree.but_not(*operands)
    return tree.all_of(operands) if name == "and" else tree.any_of(operands)


def _constraint(element: Element) -> tree.Constraint:
    read, operand_names = _CONSTRAINTS[local_name(element)]
    children = _Children(element, "bucket", "field", "operator", *operand_names)
    common: dict[str, Any] = {"bucket": bucket_name(children.text("bucket"))}
    if (field := children.get("field")) is not None:
        if not (uri := field.get("uri", "").strip()):
            raise _invalid(field, "lacks the attribute uri")
        common["fields"] = frozenset([uri])
    try:
        constraint = read(element, children, common)
    except BadValue as error:
        raise _invalid(element, f"is wrong: {error}") from error
    core = CORE_BUCKETS.get(constraint.bucket)
    if core and core.type is not constraint.type:
        raise _invalid(element, f"cannot test {constraint.bucket}", [f"{core.type}-constraint"])
    return constraint


def _spatial(element: Element, children: _Children, common: dict[str, Any]) -> tree.Constraint:
    box, polygon = children.get("box"), children.get("polygon")
    if box is not None and polygon is None:
        region: Box | Polygon = _box(box)
    elif polygon is not None and box is None:
        region = _polygon(polygon)
    else:
        raise _invalid(element, "must hold one region", ["box", "polygon"])
    return tree.SpatialConstraint(**common, region=region, relation=children.operator(Relation))


def _box(element: Element) -> Box:
    edges = _Children(element, "north", "south", "east", "west")
    west, east = edges.number("west"), edges.number("east")
    south, north = edges.number("south", 90), edges.number("north", 90)
    with _blaming(element):
        return Box.wrapped(west, south, east, north)


def _polygon(element: Element) -> Box | Polygon:
    children = _Children(element, "bounding-box", "vertices")
    vertices = [
        _Children(vertex, "latitude", "longitude") for vertex in _repeated(children["vertices"], "vertex")
    ]
    ring = [(vertex.number("longitude", 360), vertex.number("latitude", 90)) for vertex in vertices]
    if len(ring) < 3:
        raise _invalid(children["vertices"], "must hold at least three vertices")
    # The bounding box tells which way round the globe the edges go. Without one they go the short way.
    bounds = children.get("bounding-box")
    return outline(unwrapped(ring) if bounds is None or _box(bounds).crosses_180 else ring)


def _temporal(element: Element, children: _Children, common: dict[str, Any]) -> tree.Constraint:
    ends = _Children(children["range"], "begin", "end")
    dates = DateRange(ends.date("begin"), ends.date("end"))
    return tree.TemporalConstraint(**common, range=dates, relation=children.operator(Relation))


def _hierarchical(element: Element, children: _Children, common: dict[str, Any]) -> tree.Constraint:
    children.one_of("operator", ["is-a"])
    core = CORE_BUCKETS.get(common["bucket"])
    name = _attribute(element, children["term"], "vocabulary")
    # The vocabulary of a collection's own bucket has the bucket's name.
    vocabulary = (core and not name and core.vocabulary) or vocabulary_named(name or common["bucket"])
    # The older gazetteer kept its feature types in `types`.
    if vocabulary is FEATURE_TYPES and common["bucket"] == Bucket.TYPES:
        common["bucket"] = Bucket.FEATURE_TYPES
    elif core and core.vocabulary and vocabulary is not core.vocabulary:
        raise _invalid(children["term"], f"cannot have the vocabulary {name!r}", [core.vocabulary.name])
    term = children.text("term")
    with _blaming(children["term"]):
        vocabulary.term(term)
    return tree.HierarchicalConstraint(**common, term=term, vocabulary=vocabulary)


def _textual(element: Element, children: _Children, common: dict[str, Any]) -> tree.Constraint:
    constraint = tree.TextConstraint(
        **common, text=children.text("text"), operator=children.operator(tree.TextOperator)
    )
    if not constraint.runs:
        raise _invalid(children["text"], f"has no words in it: {constraint.text[:50]!r}")
    return constraint


def _identification(element: Element, children: _Children, common: dict[str, Any]) -> tree.Constraint:
    children.one_of("operator", ["matches"])
    namespace = _attribute(element, children["identifier"], "namespace")
    return tree.IdentifierConstraint(**common, identifier=children.text("identifier"), namespace=namespace)


def _numeric(element: Element, children: _Children, common: dict[str, Any]) -> tree.Constraint:
    text = children.text("value")
    with _blaming(children["value"]):
        number = search_terms.number(text, common["bucket"])
    return tree.NumericConstraint(
        **common,
        number=number,
        comparison=children.operator(tree.Comparison),
        unit=_attribute(element, children["value"], "unit"),
    )


def _relational(element: Element, children: _Children, common: dict[str, Any]) -> tree.Constraint:
    collection, _, local_id = children.text("target").partition(":")
    if not (collection and local_id):
        raise _invalid(children["target"], "must be an item identifier, collection:local-id")
    return tree.RelationalConstraint(
        **common, relation=children.text("operator"), target=children.text("target")
    )


def _attribute(constraint: Element, operand: Element, name: str) -> str:
    """Taken from either element, since what survives of the grammar can be read both ways."""
    return (operand.get(name) or constraint.get(name) or "").strip()


@contextmanager
def _blaming(element: Element) -> Iterator[None]:
    try:
        yield
    except (BadValue, InvalidQuery) as error:
        raise _invalid(element, f"is wrong: {error}") from error


def _invalid(element: Element, problem: str, allowed: Iterable[str] = ()) -> InvalidQuery:
    choices = ", ".join(allowed)
    message = f"line {element.sourceline}: <{local_name(element)}> {problem}"
    return InvalidQuery(message + (f"; allowed: {choices}" if choices else ""), local_name(element))


_CONSTRAINTS: dict[str, tuple[Callable[[Element, _Children, dict[str, Any]], tree.Constraint], list[str]]] = {
    "spatial-constraint": (_spatial, ["box", "polygon"]),
    "temporal-constraint": (_temporal, ["range"]),
    "hierarchical-constraint": (_hierarchical, ["term"]),
    "textual-constraint": (_textual, ["text"]),
    "identification-constraint": (_identification, ["identifier"]),
    "numeric-constraint": (_numeric, ["value"]),
    "relational-constraint": (_relational, ["target"]),
}
_OPERANDS = ["and", "or", "and-not", *_CONSTRAINTS]
