"""One entry of a mapping file, made ready to run: where it looks, and what it makes of what it finds."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest

from core.buckets import COMMON_TYPES, CORE_TYPES, Bucket, BucketType, bucket_name
from core.errors import BadValue
from core.identifiers import Identifier
from core.values import Data, Quantity, Relationship, Role
from core.vocabularies import Term, Vocabulary
from crosswalks import converts, terms
from crosswalks.columns import Joint, column_field, with_plain_dates
from crosswalks.date_text import dates_between, dates_from_text
from crosswalks.mapping.selectors import SYNTAXES, View, selector
from crosswalks.mapping.spec import BadMapping, FieldSpec, SourceSpec, Spec, one_of, under
from crosswalks.mapping.steps import cleaner
from crosswalks.rules import Convert, Draft, Rule, Warn, plain_text

_PARTS = {
    BucketType.SPATIAL: (("west", "south", "east", "north"), ("longitude", "latitude")),
    BucketType.TEMPORAL: (("begin", "end"),),
}
# The first is the default.
_ROLES = {
    Bucket.TITLES: (Role.TITLE, Role.OTHER_TITLE, Role.SERIES),
    Bucket.ORIGINATORS: (Role.CREATOR, Role.PERSON, Role.ORGANIZATION, Role.MEETING, Role.PUBLISHER),
    Bucket.ASSIGNED_TERMS: (Role.TOPIC, Role.PLACE, Role.GENRE),
    Bucket.SUBJECT_TEXT: (Role.NOTE, Role.ABSTRACT, Role.PURPOSE, Role.RIGHTS),
    Bucket.DATES: (Role.CONTENT, Role.PUBLISHED),
}
_OWN_KEYS = {
    "namespace": BucketType.IDENTIFICATION,
    "unit": BucketType.NUMERIC,
    "relation": BucketType.RELATIONAL,
}
_TERMS: dict[str, Convert] = {
    Bucket.TYPES: terms.object_types,
    Bucket.FORMATS: terms.object_formats,
    Bucket.FEATURE_TYPES: terms.feature_types,
}
_PLACEHOLDER = re.compile(r"\{(\d{1,9})\}")


def bucket_types(spec: Spec) -> dict[str, BucketType]:
    types = CORE_TYPES | COMMON_TYPES
    for name, declared in spec.buckets.items():
        with under(f"buckets.{name}"):
            if (
                not re.fullmatch(r"[^\W\d][\w.:-]{0,63}", name)
                or name.startswith("adl:")
                or name == Bucket.ANY_TEXT
            ):
                raise BadMapping(
                    "a bucket's name is letters, digits, '-', '_', '.' or ':', and not ADL's", name
                )
            kind = BucketType(one_of(declared.type, map(str, BucketType), "a type of bucket"))
            if bucket_name(name) in CORE_TYPES or types.get(name, kind) != kind:
                raise BadMapping(f"that name stands for the built-in bucket {bucket_name(name)}", name)
            if declared.terms and kind is not BucketType.HIERARCHICAL:
                raise BadMapping("only a hierarchical bucket has terms")
            types[name] = kind
    return types


def known_bucket(written: str, types: Iterable[str]) -> str:
    if (name := bucket_name(written)) in types:
        return name
    return one_of(written, (each.removeprefix("adl:") for each in types), "a built-in or declared bucket")


class Finder:
    """The texts that an entry's source finds in a record, cleaned up."""

    def __init__(self, entry: SourceSpec, spec: Spec, kind: BucketType = BucketType.TEXTUAL) -> None:
        given = [key for key in (*SYNTAXES, "value") if getattr(entry, key) is not None]
        if len(given) != 1:
            raise BadMapping(f"it needs exactly one of the keys {', '.join(SYNTAXES)} and value")
        self.syntax = "" if given == ["value"] else given[0]
        written = getattr(entry, given[0])
        self.in_parts = isinstance(written, dict)
        with under(given[0]):
            if isinstance(written, dict):
                written = [written[part] for part in _parts(written, kind)]
            self.written = [str(each) for each in written] if isinstance(written, list) else [str(written)]
            whole_shapes = kind is BucketType.SPATIAL and not (self.in_parts or entry.template)
            self._selectors = [
                selector(self.syntax, each, spec.namespaces, whole_shapes)
                for each in self.written
                if self.syntax
            ]
        self._template = entry.template
        numbers = [int(number) for number in _PLACEHOLDER.findall(entry.template)]
        if entry.template and (
            self.in_parts or not numbers or not 1 <= min(numbers) <= max(numbers) <= len(self._selectors)
        ):
            raise BadMapping(
                "template: it needs places from {1} up, for the selectors of a list in their order"
            )
        self._clean = cleaner(entry.clean, spec.decimal)
        self.field = self._field()

    def _field(self) -> str:
        if self.syntax == "column":
            return column_field("csv", " ".join(self.written))
        if self.syntax == "marc":
            return "marc:" + self.written[0].strip()[:3]
        if not self.syntax or not self.written:
            return "mapping:value"
        names = re.findall(r"[^\W\d][\w-]*+(?![(:])", re.sub(r"\[[^\]]*=[^\]]*\]", "", self.written[0]))
        return "local:" + (names[-1] if names else "record")

    def fits(self, view: View) -> bool:
        return self.syntax in ("", view.syntax)

    def _raw(self, view: View) -> Iterator[str | Joint]:
        if not self.syntax:
            yield from self.written
            return
        found = [list(select(view)) for select in self._selectors] if self.fits(view) else []
        if self.in_parts:
            yield from map(Joint, zip_longest(*found, fillvalue=""))
        elif self._template:
            for texts in zip_longest(*found, fillvalue=""):
                # Half of an address or an id is worse than none.
                if all(texts):
                    yield _filled_in(self._template, texts)
        else:
            yield from (text for texts in found for text in texts)

    def __call__(self, view: View, draft: Draft) -> Iterator[str | Joint]:
        for raw in self._raw(view):
            try:
                if isinstance(raw, Joint):
                    yield Joint(next(iter(self._clean(part)), "") for part in raw)
                else:
                    yield from self._clean(raw)
            except BadValue as error:
                draft.warn("value left out", self.field, f"{raw} ({error})")

    def first(self, view: View, draft: Draft) -> str:
        return " ".join(str(next(self(view, draft), "")).split())


def _filled_in(template: str, texts: tuple[str, ...]) -> str:
    return _PLACEHOLDER.sub(lambda place: texts[int(place[1]) - 1], template)


def _parts(given: Iterable[str], kind: BucketType) -> tuple[str, ...]:
    if kind not in _PARTS:
        raise BadMapping("only a spatial or temporal bucket takes a table of parts")
    for part in given:
        one_of(part, (part for parts in _PARTS[kind] for part in parts), "a known key")
    for parts in _PARTS[kind]:
        if set(parts) == set(given):
            return parts
    raise BadMapping("it needs " + "; or ".join(", ".join(parts) for parts in _PARTS[kind]))


class Field:
    """An entry under [[fields]]."""

    def __init__(self, entry: FieldSpec, spec: Spec, types: dict[str, BucketType]) -> None:
        with under("bucket"):
            self.bucket = known_bucket(entry.bucket, types)
        kind = types[self.bucket]
        for key, owner in _OWN_KEYS.items():
            if getattr(entry, key) and kind is not owner:
                raise BadMapping(
                    f"{key}: it is for a bucket of type {owner}, and {self.bucket} is {kind}", key
                )
        roles = _ROLES.get(self.bucket, ("",))
        if entry.role and self.bucket not in _ROLES:
            raise BadMapping(f"role: the values of {self.bucket} have no roles")
        with under("role"):
            self._role = one_of(entry.role or roles[0], roles, f"a role in {self.bucket}")
        self.finder = Finder(entry, spec, kind)
        self.field = entry.field or self.finder.field
        self._entry, self._spec, self._kind = entry, spec, kind
        self._rules: dict[tuple[str, str], Rule[View]] = {}
        if not self.finder.syntax:
            trial = Draft()
            self.apply(View("", None), trial)
            if trial.notices or not trial.values:
                fault = trial.notices[0] if trial.notices else None
                raise BadMapping(f"value: {f'{fault.kind}: {fault.raw}' if fault else 'it gives nothing'}")

    def apply(self, view: View, draft: Draft) -> None:
        order, decimal = self._spec.date_order, self._spec.decimal
        if view.syntax == "column" and self.finder.syntax:
            order, decimal = order or view.record.date_order, decimal or view.record.decimal
        elif view.syntax == "json" or not self.finder.syntax:
            decimal = decimal or "."
        if (order, decimal) not in self._rules:
            convert = _conversion(self.bucket, self._kind, self._entry, self._spec, order, decimal)
            self._rules[order, decimal] = Rule(
                self.bucket, self.field, "", lambda view: (), convert, self._role, self._entry.searchable
            )
        for raw in self.finder(view, draft):
            self._rules[order, decimal].add(raw, draft)


def _conversion(
    bucket: str, kind: BucketType, entry: FieldSpec, spec: Spec, order: str, decimal: str
) -> Convert:
    def spatial(raw: str | Joint, warn: Warn) -> Iterable[Data]:
        return (
            converts.box_from_edges(raw, warn) if isinstance(raw, Joint) else converts.footprints(raw, warn)
        )

    def temporal(raw: str | Joint, warn: Warn) -> Iterable[Data]:
        return dates_between(raw[0], raw[1], warn) if isinstance(raw, Joint) else dates_from_text(raw, warn)

    def numeric(text: str, warn: Warn) -> Iterable[Data]:
        if converts.is_nothing(text):
            return []
        amount, unit = converts.number(text, decimal)
        if unit and entry.unit and unit.rstrip(".").lower() != entry.unit.lower():
            raise BadValue(f"its unit is not {entry.unit}")
        return [Quantity(amount, entry.unit or unit)]

    def identifying(text: str, warn: Warn) -> Iterable[Data]:
        if entry.namespace:
            return [Identifier(" ".join(text.split()), entry.namespace)]
        return terms.identifiers(text, warn)

    def relational(text: str, warn: Warn) -> Iterable[Data]:
        return [Relationship(entry.relation or converts.PART_OF, ":" + " ".join(text.split()))]

    if bucket == Bucket.SCALE:
        return converts.scales
    if bucket == Bucket.LANGUAGES:
        return _or_warning(terms.languages, bucket)
    if kind is BucketType.HIERARCHICAL:
        return _or_warning(_TERMS.get(bucket) or _own_terms(bucket, spec.buckets[bucket].terms), bucket)
    by_type: dict[BucketType, Convert] = {
        BucketType.SPATIAL: spatial,
        BucketType.TEMPORAL: with_plain_dates(temporal, order),
        BucketType.NUMERIC: numeric,
        BucketType.IDENTIFICATION: identifying,
        BucketType.RELATIONAL: relational,
    }
    return by_type.get(kind, plain_text)


def _own_terms(name: str, outline: str) -> Callable[[str, Warn], Iterable[Term]]:
    """A term comes with its broader terms, so that `is-a` works where the vocabulary is not known."""
    vocabulary = Vocabulary(name, outline)

    def convert(text: str, warn: Warn) -> Iterable[Term]:
        if not outline:
            return [Term(" ".join(text.split()), name)]
        found = vocabulary.find(text)
        return [Term(each, name) for each in vocabulary.lineage(found.text)] if found else []

    return convert


def _or_warning(convert: Convert, bucket: str) -> Convert:
    """Whoever maps a field to a vocabulary wants to hear of the words that it lacks."""

    def converted(text: str, warn: Warn) -> Iterable[Data]:
        if not (found := list(convert(text, warn))) and not converts.is_nothing(text):
            warn(f"a term that is not in the vocabulary of {bucket} was left out")
        return found

    return converted
