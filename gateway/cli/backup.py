"""`adl-gateway backup`."""

from pathlib import Path
from typing import Annotated

import typer

from core.errors import BadValue
from core.storage.verifying import counted
from gateway import keeping
from gateway.cli import options
from gateway.cli.output import TerminalProgress, one_line, print_json, progress_bar
from gateway.config import read_config
from gateway.site import DEFAULT_DATA, is_database_url


def backup(
    destination: Annotated[
        str,
        typer.Argument(
            help="A new folder, or an earlier backup. [default: a dated folder beside the data folder]",
            show_default=False,
        ),
    ] = "",
    data: options.Data = DEFAULT_DATA,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
) -> None:
    """Make a verified copy of the library, also while it is served. The copy is a data folder."""
    with options.as_wrong_use():
        if is_database_url(destination):
            raise BadValue("a backup is a folder; `adl-gateway move` copies a library into PostgreSQL")
    settings = read_config(config)
    folder = Path(destination) if destination else keeping.dated_destination(data)
    with progress_bar() as bar:
        progress = TerminalProgress(bar, "verifying", None)
        made = keeping.back_up(data, settings, folder, lambda count: progress.advance(records=count))
    if as_json:
        counts = {"collections": made.collections, "items": made.items, "tombstones": made.tombstones}
        print_json({"to": str(folder), **counts})
    else:
        print(one_line(f"{counted(made.items, 'item')} backed up and verified in {folder}"))
