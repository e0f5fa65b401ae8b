"""From a `gazetteer-query` to a bucket query."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from core import query as tree
from core.buckets import Bucket
from core.errors import BadValue, InvalidQuery, LimitExceeded, UnknownItem, UnsupportedQuery, suggestion
from core.footprints import Box, Polygon, outline, unwrapped
from core.gazetteer import entries
from core.gazetteer.built_in import built_in
from core.gazetteer.places import Place
from core.items import GAZETTEER, Item
from core.relations import Relation
from core.vocabularies import FEATURE_TYPES, Vocabulary
from core.words import heading, query_words
from crosswalks.xmltools import Element, chained, child, local_name, text_of
from protocols.gazetteer.source import EntrySource

NAME_OPERATORS = ("contains-all-words", "contains-any-words", "contains-phrase", "equals", "matches-pattern")
FOOTPRINT_OPERATORS = {
    "contains": Relation.CONTAINS,
    "overlaps": Relation.OVERLAPS,
    "within": Relation.WITHIN,
}
QUERY_TYPES = ("identifier", "code", "place-status", "name", "footprint", "class", "relationship")
SOURCE_THESAURI = (entries.GNIS_CLASSES, entries.GEONAMES_CODES)
_NOTHING = tree.Or(())
# Names that are read to test a pattern with a `*` in its middle.
_MOST_TESTED = 20_000
# A pattern with no three letters in a row, such as `s*`, fits too many of a large gazetteer's words.
_LOOSE = re.compile(r"(?!.*[a-z0-9]{3})(?=.*[*?])(?=.*[^* ])[a-z0-9*? ]+")
_MOST_FOR_LOOSE = 100_000


def children(element: Element) -> list[Element]:
    return list(element.iterchildren("{*}*"))


def only_child(element: Element) -> Element:
    if len(found := children(element)) != 1:
        raise InvalidQuery(f"{local_name(element)} must hold one element, and holds {len(found)}")
    return found[0]


def _attribute(element: Element, name: str, allowed: Iterable[str] = ()) -> str:
    value, allowed = element.get(name, "").strip(), list(allowed)
    if not value:
        raise InvalidQuery(f"{local_name(element)} needs the attribute {name}", name)
    if allowed and value.lower() not in allowed:
        raise InvalidQuery(
            f"the {name} of {local_name(element)} is {value[:80]!r}; allowed: {', '.join(allowed)}", value
        )
    return value.lower() if allowed else value


class Translator:
    """Some queries name entries, so it reads from the gazetteer."""

    def __init__(self, source: EntrySource) -> None:
        self._source = source
        self._limits = source.library.limits
        self._constraints = self._look_ups = 0

    async def translate(self, element: Element, depth: int = 1) -> tree.Query:
        name = local_name(element)
        if name not in ("and", "or", "and-not"):
            self._constraints += 1
            self._limits.check("query_constraints", self._constraints, "the number of constraints")
            return await self._constraint(name, element)
        inner = children(element)
        if len(inner) != 2 if name == "and-not" else not inner:
            wanted = "exactly two queries" if name == "and-not" else "one or more queries"
            raise InvalidQuery(f"{name} must hold {wanted}, and holds {len(inner)}", name)
        self._limits.check("query_depth", depth + 1, "the query's nesting")
        # gvSIG nests a list of alternatives two at a time, which makes the query no deeper.
        inner = inner if name == "and-not" else chained(element)
        operands = [await self.translate(each, depth + 1) for each in inner]
        if name == "and-not":
            return tree.but_not(*operands)
        return tree.all_of(operands) if name == "and" else tree.any_of(operands)

    async def _constraint(self, name: str, element: Element) -> tree.Query:
        match name:
            case "identifier-query":
                item = await self._source.item(_attribute(element, "identifier"))
                return tree.HasId(item.local_id) if item else _NOTHING
            case "code-query":
                code, scheme = _attribute(element, "code"), element.get("scheme", "").strip()
                return tree.IdentifierConstraint(bucket=Bucket.IDENTIFIERS, identifier=code, namespace=scheme)
            case "place-status-query":
                status = _attribute(element, "status", entries.STATUSES.terms)
                if not self._source.has(entries.STATUS):
                    return tree.Everything() if status == entries.CURRENT else _NOTHING
                return tree.HierarchicalConstraint(
                    bucket=entries.STATUS, term=status, vocabulary=entries.STATUSES
                )
            case "name-query":
                return await self._name(
                    _attribute(element, "operator", NAME_OPERATORS), _attribute(element, "text")
                )
            case "footprint-query":
                relation = FOOTPRINT_OPERATORS[_attribute(element, "operator", FOOTPRINT_OPERATORS)]
                return await self._footprint(relation, only_child(element))
            case "class-query":
                return self._class(_attribute(element, "thesaurus"), _attribute(element, "term"))
            case "relationship-query":
                return await self._related(
                    _attribute(element, "relation"), _attribute(element, "target-identifier")
                )
        known = [*(f"{each}-query" for each in QUERY_TYPES), "and", "or", "and-not"]
        raise InvalidQuery(f"{name[:80]!r} is not a type of query{suggestion(name[:80], known)}", name)

    async def _name(self, operator: str, text: str) -> tree.Query:
        if operator == "matches-pattern":
            return await self._pattern(text)
        if operator == "equals":
            return _phrase(text, at_start=True, at_end=True, truncation=tree.Truncation.NONE)
        return tree.TextConstraint(bucket=Bucket.TITLES, text=text, operator=tree.TextOperator(operator))

    async def _pattern(self, text: str) -> tree.Query:
        """Here a `*` may stand for several words, while in a bucket query it stays within one."""
        pattern = " ".join(token for word in query_words(text, masked=True) for token in word)
        if _LOOSE.fullmatch(pattern) and await self._source.size() > _MOST_FOR_LOOSE:
            raise LimitExceeded(
                f"the pattern {text[:80]!r} needs three letters in a row, since the gazetteer has more than "
                f"{_MOST_FOR_LOOSE:,} entries",
                text,
            )
        pieces = pattern.split("*")
        last = len(pieces) - 1
        parts = [
            _phrase(f"{'*' * (n > 0)}{piece}{'*' * (n < last)}", at_start=n == 0, at_end=n == last)
            for n, piece in enumerate(pieces)
            if piece.strip() or not last
        ]
        if len(parts) <= 1:
            return tree.all_of(parts)
        self._count_look_up()
        total, candidates = await self._source.search(tree.all_of(parts), _MOST_TESTED)
        if total > _MOST_TESTED:
            raise LimitExceeded(
                f"the pattern {text[:80]!r} has to be tested on more than {_MOST_TESTED:,} entries", text
            )
        fitting = (
            each
            for each in candidates
            if any(fnmatchcase(heading(name), pattern) for name in each.data(Bucket.TITLES, str))
        )
        return tree.any_of(tree.HasId(each.local_id) for each in fitting)

    async def _footprint(self, relation: Relation, operand: Element) -> tree.Query:
        kind = local_name(operand)
        if kind == "identifier":
            regions = await self._regions_of(text_of(operand), relation)
        elif kind in ("Box", "Polygon"):
            regions = [_box(operand) if kind == "Box" else self._polygon(operand)]
        else:
            raise UnsupportedQuery(
                f"a region is a gml:Box, a gml:Polygon or an identifier, not {kind[:80]!r}", kind
            )
        return tree.any_of(
            tree.SpatialConstraint(bucket=Bucket.LOCATIONS, region=each, relation=relation)
            for each in regions
        )

    async def _regions_of(self, identifier: str, relation: Relation) -> list[Box | Polygon]:
        place = Place.of(await self._entry(identifier))
        if not place.has_extent:
            place = built_in().identified(place.area) or place
        if not place.footprints:
            raise InvalidQuery(f"the entry {identifier!r} has no footprint", identifier)
        if relation is Relation.CONTAINS and not place.has_extent:
            return [place.footprints[0].bounds]
        first, *others = place.footprints
        if (
            isinstance(first, Polygon)
            and not others
            and len(first.ring) + sum(map(len, first.holes)) <= self._limits.polygon_vertices
        ):
            return [first]
        return list(place.regions_for(relation))

    def _polygon(self, element: Element) -> Box | Polygon:
        rings = [_points(ring) for ring in element.iter("{*}LinearRing")] or [_points(element)]
        self._limits.check("polygon_vertices", sum(map(len, rings)), "the number of vertices")
        if len(set(rings[0])) < 3:
            raise BadValue("a gml:Polygon needs at least three corners")
        return outline(unwrapped(rings[0]), [unwrapped(hole) for hole in rings[1:]])

    def _class(self, thesaurus: str, term: str) -> tree.Query:
        if heading(thesaurus) in FEATURE_TYPES.names:
            return tree.HierarchicalConstraint(
                bucket=Bucket.FEATURE_TYPES, term=term, vocabulary=FEATURE_TYPES
            )
        own = {heading(each): each for each in SOURCE_THESAURI} | {
            "usgs feature type thesaurus": entries.GNIS_CLASSES
        }
        if not (name := own.get(heading(thesaurus))):
            known = ", ".join(("ADL Feature Type Thesaurus", *SOURCE_THESAURI))
            raise UnsupportedQuery(f"there is no thesaurus {thesaurus[:80]!r}; allowed: {known}", thesaurus)
        if not self._source.has(entries.SOURCE_CLASSES):
            return _NOTHING
        return tree.HierarchicalConstraint(
            bucket=entries.SOURCE_CLASSES, term=term, vocabulary=Vocabulary(name)
        )

    async def _related(self, relation: str, identifier: str) -> tree.Query:
        if heading(relation) != entries.PART_OF:
            raise UnsupportedQuery(
                f"there is no relation {relation[:80]!r}; allowed: {entries.PART_OF}", relation
            )
        item = await self._source.item(identifier)
        targets = {
            identifier.removeprefix(f"{GAZETTEER}:"),
            *((item.local_id, Place.of(item).area) if item else ()),
        }
        query = tree.any_of(
            tree.RelationalConstraint(bucket=Bucket.RELATIONS, relation=entries.PART_OF, target=f":{target}")
            for target in sorted(targets - {""})
        )
        # An area may have parts though the gazetteer has no entry for it.
        if not item and not (await self._source.search(query, 0))[0]:
            raise _unknown(identifier)
        return query

    async def _entry(self, identifier: str) -> Item:
        if item := await self._source.item(identifier):
            return item
        raise _unknown(identifier)

    def _count_look_up(self) -> None:
        self._look_ups += 1
        self._limits.check("query_places", self._look_ups, "the number of patterns with a * in the middle")


def _unknown(identifier: str) -> UnknownItem:
    return UnknownItem(f"there is no entry {identifier[:200]!r}", identifier)


def _phrase(
    text: str, *, at_start: bool, at_end: bool, truncation: tree.Truncation = tree.Truncation.MASKED
) -> tree.Query:
    return tree.TextConstraint(
        bucket=Bucket.TITLES,
        text=text,
        operator=tree.TextOperator.PHRASE,
        truncation=truncation,
        at_start=at_start,
        at_end=at_end,
    )


def _box(element: Element) -> Box:
    if len(corners := _points(element)) != 2:
        raise BadValue(f"a gml:Box needs two corners, and has {len(corners)}")
    (west, one), (east, other) = corners
    return Box.wrapped(west, min(one, other), east, max(one, other))


def _points(element: Element) -> list[tuple[float, float]]:
    """Longitude and latitude, from `gml:coord`s or from `gml:coordinates`."""
    texts = [text_of(child(each, axis)) for each in element.iter("{*}coord") for axis in "XY"]
    for each in element.iter("{*}coordinates"):
        tuples = [part.split(",") for part in re.sub(r"\s*,\s*", ",", text_of(each)).split()]
        # A third number is a height.
        texts += [number for numbers in tuples for number in (numbers[:2] if len(numbers) == 3 else numbers)]
    try:
        numbers = list(map(float, texts))
        return list(zip(numbers[::2], numbers[1::2], strict=True))
    except ValueError:
        raise BadValue(f"{' '.join(texts)[:80]!r} are not pairs of longitude,latitude") from None
