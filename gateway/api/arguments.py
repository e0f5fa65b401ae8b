"""From a program's arguments to what the layers below take."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from core.errors import BadValue, GatewayError
from crosswalks.formats import ReadOptions
from crosswalks.reading import check_options
from gateway.config import Config, read_config
from gateway.loading.files import check_paths, with_mapping_file

StrPath = str | os.PathLike[str]


def config_at(path: StrPath | None) -> Config:
    return read_config(None if path is None else Path(path))


def existing_paths(given: Sequence[StrPath]) -> tuple[str, ...]:
    if not (paths := tuple(os.fspath(each) for each in given)):
        raise BadValue("no file or folder was given to read")
    # pathlib would take it for the current folder, and all in it would be read.
    if "" in paths:
        raise BadValue("a path is empty")
    check_paths(paths)
    return paths


def read_options(config: Config, format: str, encoding: str, mapping: StrPath | None) -> ReadOptions:
    reading = ReadOptions(format.lower(), encoding, limits=config.limits)
    check_options(reading)
    return with_mapping_file(reading, os.fspath(mapping or ""))


def one_or_more(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) * bool(given) if isinstance(given, str) else tuple(given)


@contextmanager
def own_errors() -> Iterator[None]:
    """So that one `except` is enough."""
    try:
        yield
    except OSError as error:
        raise GatewayError(f"{error.filename}: {error.strerror}" if error.filename else str(error)) from error
