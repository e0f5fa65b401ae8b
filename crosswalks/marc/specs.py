"""A little language that names a part of a MARC record, for rule tables and mapping files.

    245abnp      those subfields of each 245, joined; with no codes, all but the numbered ones
    650|*0|a     only where the indicators match; * is any, and _ or # is blank
    6XXz         X is any digit
    043aa        a code written twice: each such subfield on its own
    008[35-37]   positions in a control field, or in LDR, the leader
    100a:700a    several, with a colon between

The subdivisions of a subject heading are joined by two hyphens. A data field brings
with it the 880 fields that are linked to its tag.
"""

import re
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

from core.errors import BadValue
from crosswalks.marc.record import (
    ALTERNATE_SCRIPT,
    MarcRecord,
    composed,
    display,
    is_control,
    linked_tag,
    with_indicators,
)

LEADER = "LDR"

_PART = re.compile(
    r"(?P<tag>LDR|[0-9A-Z]{3}|[0-9x]{3}) ?(?:\[(?P<first>\d\d?)(?:-(?P<last>\d\d?))?\]"
    r"|(?:\|(?P<indicators>[0-9a-z*_# ]{2})\|)?(?P<codes>[0-9a-z$ ]*))"
)
# The codes of a heading's subdivisions, by tag or by the tag's first digit.
_SUBDIVISIONS = {"6": "vxyz", "662": "abcdfgh", "752": "abcdfgh"}

_Read = Callable[[str], list[str]]


class Part:
    """One tag's share of a specification."""

    __slots__ = ("find", "indicators", "tags")

    def __init__(self, text: str) -> None:
        found = _PART.fullmatch(text.strip())
        if not found:
            raise BadValue(f"{text!r} is not a MARC field such as 245ab, 650|*0|a or 008[35-37]", text)
        tag, codes = found["tag"].upper(), re.sub("[$ ]", "", found["codes"] or "")
        digits = ["0123456789" if each == "X" else each for each in tag]
        self.tags = (
            frozenset(map("".join, product(*digits))) if re.fullmatch("[0-9X]+", tag) else frozenset([tag])
        )
        # What it finds in a field whose indicators fit.
        self.find: _Read
        self.indicators = re.compile(re.sub("[_#]", " ", found["indicators"] or "").replace("*", "."))
        if tag == LEADER or is_control(tag):
            if codes or found["indicators"]:
                raise BadValue(f"{text!r}: {tag} has no indicators or subfields, only positions", text)
            first, last = int(found["first"] or 0), found["last"] or found["first"]
            if last and int(last) < first:
                raise BadValue(f"{text!r}: the positions end before they begin", text)
            self.find = _positions(slice(first, int(last) + 1 if last else None))
            return
        if found["first"]:
            raise BadValue(f"{text!r}: only the leader and fields 001 to 009 have positions", text)
        self.find = _subfields(codes, _SUBDIVISIONS.get(tag) or _SUBDIVISIONS.get(tag[0], ""))

    def read(self, text: str) -> list[str]:
        """What one field gives."""
        return self.find(text) if self.indicators.match(text) else []


def _positions(positions: slice) -> _Read:
    return lambda text: [found] if (found := text[positions]).strip() else []


def _subfields(codes: str, subdivisions: str) -> _Read:
    find = re.compile(f"\x1f[{codes or 'a-z'}]([^\x1f]+)").findall
    if len(set(codes)) < len(codes):
        return find

    def joined(text: str) -> list[str]:
        values: list[str] = find(text)
        return values if len(values) < 2 else [" ".join(values)]

    if not subdivisions:
        return joined
    find_coded = re.compile(f"\x1f([{codes or 'a-z'}][^\x1f]+)").findall

    def subdivided(text: str) -> list[str]:
        heading = None
        for part in find_coded(text):
            if heading is None:
                heading = part[1:]
            else:
                heading = f"{heading.rstrip()}{'--' if part[0] in subdivisions else ' '}{part[1:].lstrip()}"
        return [] if heading is None else [heading]

    return subdivided


class FieldSpec:
    """A rule's source. Raises `BadValue` for a specification that breaks the language."""

    def __init__(self, spec: str, other_scripts: bool = True) -> None:
        self._spec = spec
        self.parts = [Part(each) for each in spec.split(":")]
        self.other_scripts = other_scripts

    def __call__(self, record: MarcRecord) -> list[str]:
        found = []
        for part in self.parts:
            for tag, text in ((LEADER, record.leader), *record.fields):
                if tag in part.tags or (
                    tag == ALTERNATE_SCRIPT and self.other_scripts and linked_tag(text) in part.tags
                ):
                    found += part.read(readable(tag, text))
        return found

    def __str__(self) -> str:
        return self._spec


class Derived:
    """A rule's source that has to see more of the record than one field."""

    def __init__(self, where: str, find: Callable[[MarcRecord], Iterable[Any]], needs: str = "") -> None:
        self._where = where
        self.find = find
        # It finds nothing in a record that has none of these tags.
        self.needs = frozenset(needs.split())

    def __call__(self, record: MarcRecord) -> Iterable[Any]:
        return self.find(record)

    def __str__(self) -> str:
        return self._where


class Whole:
    """A field as a rule's source found it, for a conversion that needs its indicators and codes."""

    __slots__ = ("text",)

    def __init__(self, text: str) -> None:
        self.text = text

    def __str__(self) -> str:
        return display(self.text)


def whole_fields(spec: str) -> Derived:
    """The fields that have any of the subfields named."""
    tag, has_wanted = spec[:3], re.compile(f"\x1f[{spec[3:]}]").search
    return Derived(spec, lambda record: map(Whole, filter(has_wanted, record.get(tag))), tag)


def readable(tag: str, text: str) -> str:
    """A field with two indicators, composed accents and no marks around the words that sorting skips."""
    if text[2:3] != "\x1f" and tag != LEADER and not is_control(tag):
        text = with_indicators(text)
    if text.isascii():
        return text
    return composed(text).replace("\x98", "").replace("\x9c", "")


def field_spec(spec: str) -> FieldSpec:
    return FieldSpec(spec)
