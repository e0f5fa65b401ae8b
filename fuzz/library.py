"""A small library, and an event loop that reaches no network, for the targets that go through a server."""

import asyncio
import atexit
from collections.abc import Coroutine
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn, TypeVar

import gateway
from crosswalks.formats import ReadOptions
from gateway.config import Config
from gateway.loading.load import Load, load
from gateway.loading.progress import Progress
from gateway.loading.report import Report
from gateway.server_settings import ServerSettings
from gateway.site import Site, open_site

SAMPLES = Path(gateway.__file__).parent / "samples"
PROXY = "192.0.2.1"

T = TypeVar("T")

_opened = ExitStack()


class _Offline(asyncio.SelectorEventLoop):
    """With no administrator, no request may make the gateway contact an address."""

    skipped = 0.0

    def time(self) -> float:
        return super().time() + self.skipped

    def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        raise AssertionError("an input made the gateway contact an address")

    getaddrinfo = create_connection = sock_connect = _refuse


@cache
def scratch() -> Path:
    return Path(_opened.enter_context(TemporaryDirectory(prefix="adl-fuzz-")))


@cache
def site() -> Site:
    """The demo's made-up records."""
    config = Config(server=ServerSettings(proxies=(PROXY,)))
    opened = _opened.enter_context(open_site(str(scratch() / "data"), config, create=True))
    for name in ("maps.xml", "datasets.xml", "photos.csv"):
        collection = name.partition(".")[0]
        load(opened.store, Load((str(SAMPLES / name),), ReadOptions()), Report(collection), Progress())
    opened.store.refresh()
    return opened


@cache
def _runner() -> asyncio.Runner:
    return _opened.enter_context(asyncio.Runner(loop_factory=_Offline))


def finish(work: Coroutine[Any, Any, T]) -> T:
    return _runner().get_loop().run_until_complete(work)


async def skip(seconds: float) -> None:
    """Lets the timers run that are due in that time, without waiting for it."""
    loop = asyncio.get_running_loop()
    assert isinstance(loop, _Offline)
    waiting = loop.create_future()
    loop.call_later(seconds, waiting.set_result, None)
    loop.skipped += seconds
    await waiting


@atexit.register
def close() -> None:
    _opened.close()
    for each in (scratch, site, _runner):
        each.cache_clear()
