"""The `adl-gateway` command."""

import os
import sys
from typing import Annotated

import typer

from core.errors import GatewayError
from core.version import PRODUCT, VERSION
from gateway.cli import (
    backup,
    check,
    collections,
    convert,
    demo,
    harvest,
    init,
    load,
    move,
    passwords,
    probe,
    reindex,
    search,
    serve,
)
from gateway.cli.completion import CompletingCommand
from gateway.cli.output import say
from gateway.logs import start_logging

app = typer.Typer(
    help="Search library records by place, time and words, and serve them to catalogues and harvesters.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo.demo,
    init.init,
    serve.serve,
    load.load,
    harvest.harvest,
    probe.probe,
    harvest.remap,
    search.search,
    convert.crosswalk,
    convert.export,
    collections.collections,
    collections.delete,
    check.check,
    reindex.reindex,
    backup.backup,
    move.move,
    passwords.password,
):
    app.command(cls=CompletingCommand)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(PRODUCT, VERSION)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    start_logging()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A title that the terminal's encoding lacks is no reason to fail.
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name=PRODUCT)
    except GatewayError as error:
        say(f"error: {error}")
        sys.exit(1)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        sys.exit(1)
