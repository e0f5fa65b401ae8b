"""The rows of a crosswalk table, and the draft description that they fill."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from core.errors import BadValue
from core.values import Data, Description, Link, Value
from crosswalks.records import Notice

Record = TypeVar("Record")

# Takes the kind of fault, in words that do not vary with the value.
Warn = Callable[[str], None]
# Turns what a source found into bucket data. It raises `BadValue`, or warns and yields nothing, to give up.
Convert = Callable[[Any, Warn], Iterable[Data]]

# Terminal colour codes, and the control characters that are not white space.
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f]")


class Draft:
    """One record's description while it is being made."""

    __slots__ = ("is_clean", "links", "local_id", "notices", "values", "withdrawn")

    def __init__(self) -> None:
        self.values: list[Value] = []
        self.links: list[Link] = []
        self.notices: list[Notice] = []
        # The record's own identifier, if it has one.
        self.local_id = ""
        # The record says of itself that it is deleted.
        self.withdrawn = False
        # For `Source.is_clean`.
        self.is_clean = False

    def warn(self, kind: str, field: str = "", raw: str = "") -> None:
        self.notices.append(Notice(kind, field, raw))

    def description(self) -> Description:
        return Description(list(dict.fromkeys(self.values)), list(dict.fromkeys(self.links)))


def plain_text(raw: str, warn: Warn) -> Iterable[str]:
    if "  " not in raw and raw.isprintable():
        return (text,) if (text := raw.strip()) else ()
    text = " ".join(raw.split())
    if not text.isprintable():
        text = " ".join(_CONTROLS.sub("", text).split())
    return (text,) if text else ()


@dataclass(frozen=True, slots=True)
class Rule(Generic[Record]):
    """One row: a bucket, the source field that feeds it, and how that field is read."""

    bucket: str
    # The source field's short URI, and the name that its standard gives it.
    field: str
    name: str
    # Finds the field's occurrences in a record. `str(source)` says where it looks, for the docs.
    source: Callable[[Record], Iterable[Any]]
    convert: Convert = plain_text
    role: str = ""
    searchable: bool = True

    def apply(self, record: Record, draft: Draft) -> None:
        for raw in self.source(record):
            self.add(raw, draft)

    def add(self, raw: object, draft: Draft) -> None:
        """A bad value costs this one occurrence of the field."""

        def warn(kind: str) -> None:
            draft.warn(kind, self.field, str(raw))

        try:
            for data in self.convert(raw, warn):
                draft.values.append(Value(self.bucket, self.field, data, self.role, self.searchable))
        except BadValue as error:
            draft.warn("value left out", self.field, f"{raw} ({error})")
