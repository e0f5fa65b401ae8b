"""Made-up records, a repository that serves some, and the library that every trial begins with."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from aiohttp import web

from core.embedded.store import EmbeddedStore
from core.storage import reads
from tests.guards import guarded_config
from tests.processes import run
from tests.repositories import Repository

# The digest of each item that is not deleted, by its identifier.
Content = dict[str, bytes]

_PAGES = 12


@dataclass(frozen=True)
class Scene:
    # A data folder whose collection `maps` a load has reported as stored.
    base: Path
    content: Content
    # Of the items in `maps` it keeps a quarter, changes a half and lacks a quarter. Most of it is new.
    sheets: Path
    # It has the collection `mirror` harvested every second, and lets users write.
    config: Path


@contextmanager
def scene_in(folder: Path, records: int) -> Iterator[Scene]:
    stored = records // 5
    _write_sheets(folder / "first.csv", range(stored), changed=range(0))
    _write_sheets(folder / "sheets.csv", range(stored // 4, records), changed=range(stored // 2, stored))
    run("load", "maps", folder / "first.csv", "--data", folder / "base")
    with _serving(Repository(page_size=stored // _PAGES).fill(stored)) as url:
        config = guarded_config(folder, f'[collections.mirror]\ntype = "oai"\nurl = "{url}"\nevery = "1s"')
        yield Scene(folder / "base", content_in(folder / "base"), folder / "sheets.csv", config)


def content_of(store: EmbeddedStore) -> Content:
    with store.reading() as connection:
        names = {row.id: row.name for row in reads.all_collections(connection)}
        rows = (row for chunk in reads.live_rows(connection) for row in chunk)
        return {f"{names[row.collection_id]}:{row.local_id}": row.digest for row in rows}


def content_in(data: Path) -> Content:
    with closing(EmbeddedStore(data)) as store:
        return content_of(store)


def _write_sheets(path: Path, numbers: range, changed: range) -> None:
    with path.open("w") as file:
        print("id,title,date,west,south,east,north", file=file)
        for number in numbers:
            title = f"Made-up sheet {number}{' revised' if number in changed else ''}"
            west, south = number % 300 - 150, number % 120 - 60
            print(f"s{number},{title},{1900 + number % 100},{west},{south},{west + 1},{south + 1}", file=file)


@contextmanager
def _serving(repository: Repository) -> Iterator[str]:
    application = web.Application()
    application.router.add_get("/oai", repository.handle)
    runner, loop = web.AppRunner(application, access_log=None), asyncio.new_event_loop()
    loop.run_until_complete(runner.setup())
    loop.run_until_complete(web.TCPSite(runner, "127.0.0.1", 0).start())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield f"http://127.0.0.1:{runner.addresses[0][1]}/oai"
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.run_until_complete(runner.cleanup())
        loop.close()
