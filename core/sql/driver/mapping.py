"""A mapping as it is written, checked as far as it can be without its database."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple, TypeVar, get_type_hints

import msgspec
from msgspec import Struct

from core.buckets import COMMON_TYPES, CORE_TYPES, Bucket, BucketType, bucket_name
from core.errors import BadValue, GatewayError, InvalidQuery, suggestion
from core.plugins import plugin_class, plugin_names
from core.sql.dialect import Column
from core.sql.paradigms import IdentifierParadigm, Paradigm, SpatialParadigm, TextParadigm
from core.values import LinkKind, Role

T = TypeVar("T")

Scalar = str | int | float | bool
# Each column with the value that it must have, or a list of those that it may.
Where = dict[str, Scalar | list[Scalar]]

_ROLES = [value for name, value in vars(Role).items() if name.isupper() and isinstance(value, str)]
_GIVEN = {each.name for each in dataclasses.fields(Paradigm)}
_BASES: dict[BucketType, type] = {
    each.type: each for each in (TextParadigm, SpatialParadigm, IdentifierParadigm)
}
_TYPES = COMMON_TYPES | CORE_TYPES
_BUCKET_NAME = re.compile(r"[A-Za-z][\w.:\-]*", re.ASCII)


class BadMapping(GatewayError):
    """A mapping that is wrong in itself, or does not fit its database."""


class ItemsSpec(Struct, frozen=True):
    table: str
    id: str
    datestamp: str = ""
    where: Where = {}


class JoinSpec(Struct, frozen=True):
    table: str
    # A column of the tables so far, and the column of this one that equals it.
    on: dict[str, str]


class RowsSpec(Struct, frozen=True, kw_only=True):
    table: str = ""
    id: str = ""
    joins: list[JoinSpec] = []
    cardinality: Literal["", "one", "zero-or-one", "zero-or-more", "one-or-more"] = ""
    where: Where = {}
    order: str = ""


class FieldSpec(Struct, frozen=True):
    when: Scalar
    field: str
    # Left out, it is the entry's. Empty, there is none.
    role: str | None = None


class BucketSpec(RowsSpec, frozen=True, kw_only=True):
    bucket: str
    paradigm: str
    field: str = ""
    role: str = ""
    # The column that says which of `fields` a row came from.
    selector: str = ""
    fields: list[FieldSpec] = []
    searchable: bool = True


class LinkSpec(RowsSpec, frozen=True, kw_only=True):
    kind: LinkKind
    column: str
    # With `{}` where the cell goes. Without it, the cell is the address.
    url: str = ""
    title: str = ""
    format: str = ""


class Entry(NamedTuple):
    # For messages.
    place: str
    spec: BucketSpec
    paradigm: type[Paradigm]
    # The paradigm's own keys: the names of columns, and the rest.
    columns: dict[str, str]
    options: dict[str, Any]


class SqlMapping(NamedTuple):
    items: ItemsSpec
    entries: list[Entry]
    links: list[LinkSpec]
    buckets: dict[str, BucketType]


class _File(Struct, frozen=True):
    items: dict[str, Any]
    buckets: list[dict[str, Any]]
    links: list[dict[str, Any]] = []


@contextmanager
def under(place: str) -> Iterator[None]:
    try:
        yield
    except (BadMapping, BadValue, InvalidQuery) as error:
        raise BadMapping(f"{place}: {error}", error.subject) from error


def mapping_from(tables: Mapping[str, Any]) -> SqlMapping:
    """Raises `BadMapping`."""
    file = _converted(tables, _File)
    with under("items"):
        items = _converted(file.items, ItemsSpec)
    entries, links, types = [], [], dict(_TYPES)
    for number, table in enumerate(file.buckets, 1):
        with under(place := f"buckets[{number}]"):
            entries.append(entry := _entry(place, table))
            bucket, kind = entry.spec.bucket, entry.paradigm.type
            if types.setdefault(bucket, kind) is not kind:
                raise BadMapping(
                    f"{bucket} is {types[bucket]}, and the paradigm {entry.spec.paradigm} is {kind}"
                )
    for number, table in enumerate(file.links, 1):
        with under(f"links[{number}]"):
            links.append(link := _converted(table, LinkSpec))
            if link.url and "{}" not in link.url:
                raise BadMapping("url has no {} to put the column's value in")
    return SqlMapping(items, entries, links, types)


def _entry(place: str, table: dict[str, Any]) -> Entry:
    names, name = plugin_names("paradigms"), str(table.get("paradigm", "")).strip().lower()
    if name not in names:
        if not name:
            raise BadMapping(f"the key 'paradigm' is missing; the paradigms are {', '.join(names)}")
        raise BadMapping(f"there is no paradigm {name!r}{suggestion(name, names) or ': ' + ', '.join(names)}")
    paradigm = plugin_class("paradigms", name, Paradigm)  # type: ignore[type-abstract]
    if not issubclass(paradigm, base := _BASES.get(paradigm.type, Paradigm)):
        raise BadMapping(f"the paradigm {name} is {paradigm.type}, so it must be a {base.__name__}")
    own = {each.name: each for each in dataclasses.fields(paradigm) if each.name not in _GIVEN}
    _check_keys(table, [*own, *BucketSpec.__struct_fields__])
    spec = _converted({key: value for key, value in table.items() if key not in own}, BucketSpec)
    spec = msgspec.structs.replace(spec, bucket=bucket_name(spec.bucket), paradigm=name)
    _check_bucket(spec)
    entry, hints = Entry(place, spec, paradigm, {}, {}), get_type_hints(paradigm)
    for key, field in own.items():
        if key in table:
            is_column = hints[key] in (Column, Column | None)
            with under(key):
                value = _converted(table[key], str if is_column else hints[key])
            (entry.columns if is_column else entry.options)[key] = value
        elif field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING:
            raise BadMapping(f"the paradigm {name} needs the key {key!r}")
    return entry


def _check_bucket(spec: BucketSpec) -> None:
    if spec.bucket == Bucket.ANY_TEXT or not _BUCKET_NAME.fullmatch(spec.bucket):
        raise BadMapping(f"{spec.bucket!r} cannot name a bucket{suggestion(spec.bucket, _TYPES)}")
    if spec.bucket.startswith("adl:") and spec.bucket not in _TYPES:
        raise BadMapping(f"there is no bucket {spec.bucket!r}{suggestion(spec.bucket, _TYPES)}")
    if bool(spec.selector) != bool(spec.fields):
        raise BadMapping("the keys 'selector' and 'fields' go together")
    if len({str(each.when) for each in spec.fields}) < len(spec.fields):
        raise BadMapping("two of its fields have the same 'when'")
    for role in (spec.role, *(each.role for each in spec.fields)):
        if role and role not in _ROLES:
            raise BadMapping(
                f"there is no role {role!r}{suggestion(role, _ROLES) or ': ' + ', '.join(_ROLES)}"
            )


def _converted(value: Any, kind: type[T]) -> T:
    if isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, Struct):
        _check_keys(value, list(kind.__struct_fields__))
        for key, inner in (("joins", JoinSpec), ("fields", FieldSpec)):
            for number, each in enumerate(value[key] if isinstance(value.get(key), list) else (), 1):
                with under(f"{key}[{number}]"):
                    _converted(each, inner)
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).partition(" - at `$")
        problem = re.sub(r"Object missing required field `(.*)`", r"the key '\1' is missing", problem)
        problem = problem.replace("Invalid enum value", "it cannot be").replace("`object`", "a table")
        raise BadMapping(f"{key.strip('.`')}: {problem}".removeprefix(": ").replace("`", "")) from error


def _check_keys(table: Mapping[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            hint = suggestion(key.lower(), known) or f"; the keys here are {', '.join(known)}"
            raise BadMapping(f"unknown key {key!r}{hint}")
