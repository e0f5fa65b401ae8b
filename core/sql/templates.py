"""Fixed pieces of SQL, and values that the database types for itself."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, bindparam
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import UserDefinedType

Sql = ColumnElement[Any]

_PLACE = re.compile(r"\$(\d+)")


class _Template(FunctionElement[Any]):
    inherit_cache = True
    name = "template"
    text: str


@compiles(_Template)
def _render(element: _Template, compiler: SQLCompiler, **options: Any) -> str:
    arguments = [compiler.process(each.self_group(), **options) for each in element.clauses]
    text = compiler.post_process_text(element.text)  # type: ignore[no-untyped-call]
    return _PLACE.sub(lambda place: arguments[int(place[1]) - 1], text)


@cache
def template(text: str) -> Callable[..., Sql]:
    """A function that puts its arguments at `$1`, `$2`… Python values among them are bound.

    The text is the program's own, never a user's. It is one node to SQLAlchemy however long it is, which
    keeps statements quick to build.
    """
    return type("Template", (_Template,), {"inherit_cache": True, "text": f"({text})"})


class Untyped(UserDefinedType[Any]):
    """Sent without a cast, so that PostgreSQL reads it as the type of the column that it meets."""

    cache_ok = True

    def literal_processor(self, dialect: Any) -> Callable[[Any], str]:
        return lambda value: "'" + value.replace("'", "''") + "'" if isinstance(value, str) else repr(value)


UNTYPED = Untyped()


def untyped(value: object) -> Sql:
    return bindparam(None, value, UNTYPED)


def among(column: Sql, values: list[Any]) -> Sql:
    if len(values) == 1:
        return column == untyped(values[0])
    return column.in_(bindparam(None, values, UNTYPED, expanding=True))


def is_storable(text: str) -> bool:
    """No database holds a NUL or half a surrogate pair, and drivers refuse to send one."""
    return re.search("[\0\ud800-\udfff]", text) is None
