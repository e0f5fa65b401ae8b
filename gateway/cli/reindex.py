"""`adl-gateway reindex`."""

import time

from core.storage.verifying import counted
from gateway import keeping
from gateway.cli import options
from gateway.cli.output import TerminalProgress, print_json, progress_bar
from gateway.config import read_config
from gateway.site import DEFAULT_DATA


def reindex(
    data: options.Data = DEFAULT_DATA, config: options.ConfigFile = None, as_json: options.Json = False
) -> None:
    """Build the search index anew from the stored records, also while the library is served."""
    settings, started = read_config(config), time.monotonic()
    with progress_bar() as bar:
        progress = TerminalProgress(bar, "indexing", None)
        items = keeping.reindex(
            data, settings, progress.waiting, lambda count: progress.advance(records=count)
        )
    seconds = time.monotonic() - started
    if as_json:
        print_json({"items": items, "seconds": round(seconds, 3)})
    else:
        print(f"{counted(items, 'item')} indexed ({seconds:.1f} s)")
