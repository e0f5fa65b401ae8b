"""Gives the values that running every rule of the table would, but looks at each field once.

Nearly every field has nothing wrong with it, so it is first mapped with no means of noting a fault. One that
has a fault is mapped again by `Rule.add`.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from core.buckets import Bucket
from core.errors import BadValue
from core.values import Data, Value
from crosswalks.marc.links import add_links
from crosswalks.marc.record import ALTERNATE_SCRIPT, DELIMITER, MarcRecord, linked_tag
from crosswalks.marc.specs import Derived, FieldSpec, Part, readable
from crosswalks.marc.table import RULES
from crosswalks.rules import Convert, Draft, Rule, Warn

_LINKS = "856"
_LONGEST_REMEMBERED, _MOST_REMEMBERED = 500, 40_000
# Fields that belong to one record, and would only push others out of memory.
_UNIQUE = frozenset({"001", "008", "010", "020", "035", "086", "088", "245", "246", _LINKS})
# Buckets whose few values come from fields that differ in their other parts.
_CODED = (Bucket.DATES, Bucket.TYPES, Bucket.FORMATS, Bucket.FEATURE_TYPES, Bucket.LANGUAGES)

# How a rule reads a field and converts what it finds; the parts of its values; and the rule.
_Step = tuple[Callable[[str], list[str]], Convert, str, str, str, bool, Rule[MarcRecord]]


class _Fault(Exception):
    pass


def _give_up(kind: str) -> None:
    raise _Fault


def _remembering(convert: Convert) -> Convert:
    @lru_cache(maxsize=4_096)
    def remembered(raw: str, warn: Warn) -> tuple[Data, ...]:
        return tuple(convert(raw, warn))

    return remembered


def _parts_by_tag() -> dict[str, list[tuple[Part, _Step, bool]]]:
    """Each with whether it reads other scripts too."""
    by_tag: dict[str, list[tuple[Part, _Step, bool]]] = {ALTERNATE_SCRIPT: []}
    for rule in RULES:
        if isinstance(rule.source, FieldSpec):
            convert = _remembering(rule.convert) if rule.bucket in _CODED else rule.convert
            for part in rule.source.parts:
                step = (part.find, convert, rule.bucket, rule.field, rule.role, rule.searchable, rule)
                for tag in part.tags:
                    by_tag.setdefault(tag, []).append((part, step, rule.source.other_scripts))
    return by_tag


@lru_cache(maxsize=4_096)
def _steps(tag: str, indicators: str, in_other_script: bool) -> list[_Step]:
    return [
        step
        for part, step, other_scripts in _BY_TAG.get(tag, ())
        if part.indicators.match(indicators) and (other_scripts or not in_other_script)
    ]


_BY_TAG = _parts_by_tag()
_DERIVED: list[tuple[frozenset[str], Callable[[MarcRecord], Iterable[Any]], Rule[MarcRecord]]] = [
    (rule.source.needs, rule.source.find, rule) for rule in RULES if isinstance(rule.source, Derived)
]
_NEEDED = frozenset().union(*(needs for needs, _, _ in _DERIVED))


@lru_cache(maxsize=256)
def _derived_rules(
    tags: frozenset[str],
) -> list[tuple[Callable[[MarcRecord], Iterable[Any]], Callable[[object, Draft], None]]]:
    return [(find, rule.add) for needs, find, rule in _DERIVED if not needs or needs & tags]


class FieldRunner:
    """Remembers what fields gave, since catalogues say the same things over and over."""

    def __init__(self) -> None:
        self._known: dict[str, dict[str, tuple[Value, ...]]] = {tag: {} for tag in _BY_TAG}
        self._count = 0

    def run(self, record: MarcRecord, tags: Iterable[str], draft: Draft) -> None:
        """`tags` are those that the record has."""
        for find, add in _derived_rules(_NEEDED.intersection(tags)):
            for raw in find(record):
                add(raw, draft)
        values, known = draft.values, self._known
        for tag, written in record.fields:
            if tag not in known:
                continue
            if (repeats := tag not in _UNIQUE) and (again := known[tag].get(written)) is not None:
                values += again
                continue
            text = written if written[2:3] == DELIMITER and written.isascii() else readable(tag, written)
            is_linked = tag == ALTERNATE_SCRIPT
            steps = _steps(linked_tag(text) if is_linked else tag, text[:2], is_linked)
            if len(text) > _LONGEST_REMEMBERED or (found := _faultless_values(steps, text)) is None:
                _add_plainly(steps, text, draft)
            else:
                values += found
                if repeats:
                    known[tag][written] = tuple(found)
                    self._count += 1
            if tag == _LINKS:
                add_links(text, draft)
        if self._count > _MOST_REMEMBERED:
            self._known, self._count = {tag: {} for tag in _BY_TAG}, 0


def _faultless_values(steps: list[_Step], text: str) -> list[Value] | None:
    values = []
    try:
        for find, convert, bucket, field, role, searchable, _ in steps:
            for raw in find(text):
                for data in convert(raw, _give_up):
                    values.append(Value(bucket, field, data, role, searchable))
    except (_Fault, BadValue):
        return None
    return values


def _add_plainly(steps: list[_Step], text: str, draft: Draft) -> None:
    for find, *_, rule in steps:
        for raw in find(text):
            rule.add(raw, draft)
