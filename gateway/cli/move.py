"""`adl-gateway move`."""

from contextlib import closing
from typing import Annotated

import typer

from core.embedded.store import EmbeddedStore
from core.errors import BadValue
from gateway.cli import options
from gateway.cli.output import TerminalProgress, print_json, progress_bar
from gateway.config import read_config
from gateway.postgresql_settings import check_postgresql_url
from gateway.site import DEFAULT_DATA, is_database_url, open_store


def move(
    url: Annotated[
        str, typer.Argument(metavar="URL", help="A database, as postgresql://USER@HOST/DATABASE.")
    ],
    data: options.Data = DEFAULT_DATA,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
) -> None:
    """Copy a data folder's library into PostgreSQL, where harvesters find it unchanged."""
    with options.as_wrong_use():
        check_postgresql_url(url)
        if is_database_url(data):
            raise BadValue("--data is the folder to move from; between databases, use pg_dump")
    # Imported here because they need the extra `postgres`.
    from core.postgres import moving
    from core.postgres.store import PostgresStore

    with closing(open_store(data, read_config(config))) as source, closing(PostgresStore(url)) as target:
        assert isinstance(source, EmbeddedStore)
        with progress_bar() as bar:
            progress = TerminalProgress(bar, data, None)
            moving.move(source, target, progress.waiting, lambda count: progress.advance(records=count))
        counts = [target.counts(row) for row in target.collection_rows()]
    items = sum(each.items for each in counts)
    if as_json:
        print_json({"to": target.place, "collections": len(counts), "items": items})
    else:
        print(f"{items:,} items are now in {target.place}; give that as --data. {data} is left as it was")
