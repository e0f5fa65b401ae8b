"""Options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from core.errors import GatewayError
from crosswalks.formats import ReadOptions
from crosswalks.reading import check_options
from gateway.cli.output import say
from gateway.config import Config

Data = Annotated[
    str, typer.Option("--data", metavar="FOLDER", help="The data folder, or a postgresql:// URL.")
]
ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", help="The configuration. [default: gateway.toml, if there is one]"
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
    if not mapping:
        return reading
    # Imported here because it brings in most of the crosswalks.
    from crosswalks.mapping import load_mapping

    return replace(reading, mapping=load_mapping(Path(mapping)))
