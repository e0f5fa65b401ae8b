"""Options that several commands share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from core.errors import BadValue, GatewayError
from crosswalks.formats import ReadOptions
from crosswalks.reading import check_options
from gateway import secrets
from gateway.cli.output import say
from gateway.config import Config
from gateway.loading.files import with_mapping_file

DATA_VARIABLE, DATA_FILE_VARIABLE = "ADL_GATEWAY_DATA", "ADL_GATEWAY_DATA_FILE"


def _data(context: typer.Context, given: str) -> str:
    source = context.get_parameter_source("data")
    if (path := os.environ.get(DATA_FILE_VARIABLE)) and source and source.name != "COMMANDLINE":
        if os.environ.get(DATA_VARIABLE):
            raise BadValue(f"both {DATA_VARIABLE} and {DATA_FILE_VARIABLE} are set")
        try:
            given = secrets.from_file(Path(path)).strip()
        except BadValue as error:
            raise BadValue(f"{DATA_FILE_VARIABLE}: {error}") from error
    secrets.remember_url(given)
    return given


Data = Annotated[
    str,
    typer.Option(
        "--data",
        metavar="FOLDER",
        envvar=DATA_VARIABLE,
        callback=_data,
        help="The data folder, or a postgresql:// URL.",
    ),
]
ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        envvar="ADL_GATEWAY_CONFIG",
        help="The configuration; without it, gateway.toml if there is one.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Paths = Annotated[
    list[str], typer.Argument(metavar="PATH", help="Files, folders, archives, or - for standard input.")
]
Format = Annotated[str, typer.Option("--format", metavar="NAME", help="The format, if it is not recognised.")]
Encoding = Annotated[
    str, typer.Option("--encoding", metavar="NAME", help="The encoding, if it is not recognised.")
]
Mapping = Annotated[str | None, typer.Option("--mapping", metavar="FILE", help="A mapping file.")]
Prefix = Annotated[
    str, typer.Option("--prefix", metavar="PREFIX", help="The format, in place of the richest.")
]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with 1 after a warning or a skipped record.")]
WarningsFile = Annotated[
    Path | None,
    typer.Option("--warnings", metavar="FILE", help="Write every warning and skipped record here."),
]


@contextmanager
def as_wrong_use() -> Iterator[None]:
    """For checks of the arguments themselves, whose failure has exit status 2."""
    try:
        yield
    except GatewayError as error:
        say(f"error: {error}")
        raise typer.Exit(2) from error


def read_options(config: Config, format: str, encoding: str, mapping: str | None) -> ReadOptions:
    reading = ReadOptions(format.lower(), encoding, limits=config.limits)
    with as_wrong_use():
        check_options(reading)
    return with_mapping_file(reading, mapping)
