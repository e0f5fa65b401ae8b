"""What the shell offers for the names of collections and formats."""

import re
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import typer
from typer.core import TyperCommand

from core.embedded.store import DATABASE_FILE
from core.errors import GatewayError
from core.plugins import plugin_names
from crosswalks.formats import formats
from gateway.config import config_file, toml_tables

Names = Callable[[typer.Context], Iterable[str]]


class _Offer(NamedTuple):
    value: str
    help: None = None


def _collections(context: typer.Context) -> Iterable[str]:
    """Pressing Tab must not migrate a library, rebuild its index or wait for a server, so none is opened."""
    names = []
    with suppress(GatewayError):
        given = context.params.get("config")
        tables = toml_tables(*config_file(Path(given).expanduser() if given else None)).get("collections")
        names += list(tables) if isinstance(tables, dict) else []
    database = Path(context.params.get("data") or "").expanduser().absolute() / DATABASE_FILE
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as stored,
    ):
        names += [name for (name,) in stored.execute("SELECT name FROM collections WHERE NOT deleted")]
    # Some shells evaluate what they are offered, and the configuration has not been checked.
    return [name for name in names if re.fullmatch(r"[\w.\-]+", name)]


# By the name of the command's parameter.
_NAMES: dict[str, Names] = {
    "collection": _collections,
    "collections": _collections,
    "format": lambda context: (name for name, each in formats().items() if each.reader),
    "to": lambda context: (name for name, each in formats().items() if each.writer),
    "rank": lambda context: plugin_names("rankers"),
}


def _offers(names: Names, context: typer.Context, begun: str) -> list[_Offer]:
    return [_Offer(name) for name in sorted(set(names(context))) if name.startswith(begun)]


class CompletingCommand(TyperCommand):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for parameter in self.params:
            if names := _NAMES.get(parameter.name or ""):
                parameter.shell_complete = partial(_offers, names)  # type: ignore[method-assign,assignment]
