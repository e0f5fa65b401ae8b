"""A small made-up library, and beside it a loopback server that plays repositories and targets."""

import asyncio
import logging
import socket
import threading
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from itertools import count
from pathlib import Path

from argon2 import PasswordHasher

from crosswalks.formats import ReadOptions
from gateway.config import read_config
from gateway.loading.load import Load, load
from gateway.loading.progress import Progress
from gateway.loading.report import Report
from gateway.server import serving
from gateway.site import Site, open_site

USER, PASSWORD = "ann", "made up"
ISBN = "9780306406157"
_CONFIGURATION = """
[gatekeepers.staff]
type = "password"
file = "staff.passwords"
[access]
personal = "staff"
[collections.by-sru]
type = "sru"
url = "http://{far}/sru"
timeout = 300
[collections.by-sdlip]
type = "sdlip"
url = "http://{far}/sdlip"
timeout = 300
[collections.by-z3950]
type = "z3950"
url = "z3950://{far}/Default"
timeout = 300
[collections.by-adl]
type = "adl"
url = "http://{far}/adl"
collection = "maps"
timeout = 300
[oai.harvest]
retries = 0
response_bytes = {response_bytes}
[limits]
"""


def make_library(folder: Path) -> None:
    cheap = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
    (folder / "staff.passwords").write_text(f"{USER}:{cheap.hash(PASSWORD)}\n")
    rows = (
        f"{n},Harbour sheet {n} w{n * 7919:x},{'' if n else ISBN},{'the sea ' * 20},{n % 60},{n % 40},61,41"
        for n in range(400)
    )
    (folder / "maps.csv").write_text("id,title,isbn,description,west,south,east,north\n" + "\n".join(rows))
    (folder / "places.csv").write_text(f"id,name,latitude,longitude\n{ISBN},Quillton,10,10\n")
    with open_site(
        str(folder / "data"), read_config(_configure(folder, "127.0.0.1:1", {})), create=True
    ) as site:
        for name, file in (("maps", "maps.csv"), ("gazetteer", "places.csv")):
            load(site.store, Load((str(folder / file),), ReadOptions()), Report(name), Progress())


def _configure(folder: Path, far: str, limits: Mapping[str, int]) -> Path:
    keys = dict(limits)
    text = _CONFIGURATION.format(far=far, response_bytes=keys.pop("response_bytes", 2**26))
    (folder / "gateway.toml").write_text(text + "".join(f"{key} = {n}\n" for key, n in keys.items()))
    return folder / "gateway.toml"


class Scene(logging.Handler):
    """Its methods are for the client's thread."""

    def __init__(self, folder: Path, site: Site, far: socket.socket, stack: AsyncExitStack) -> None:
        super().__init__()
        self.folder, self.site = folder, site
        self.far_url = f"http://127.0.0.1:{far.getsockname()[1]}"
        # What the far server does with a connection.
        self.play: Callable[[socket.socket], None] | None = None
        # Tracebacks in the log, and connections to the far server that nobody should have made.
        self.faults: list[str] = []
        self._names = count()
        self._loop, self._stack = asyncio.get_running_loop(), stack
        self._ports: tuple[int, int] | None = None
        threading.Thread(target=self._accept, args=(far,), daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info:
            self.faults.append(self.format(record)[-1_500:])

    def new_name(self) -> str:
        return f"new{next(self._names)}"

    def ports(self) -> tuple[int, int]:
        """Those of HTTP and Z39.50. The server starts when they are first asked for."""
        self._ports = self._ports or asyncio.run_coroutine_threadsafe(self._serve(), self._loop).result()
        return self._ports

    async def _serve(self) -> tuple[int, int]:
        http, z3950 = (socket.create_server(("127.0.0.1", 0)) for _ in range(2))
        await self._stack.enter_async_context(serving(self.site, http, z3950, is_first=False))
        return http.getsockname()[1], z3950.getsockname()[1]

    def _accept(self, far: socket.socket) -> None:
        while True:
            threading.Thread(target=self._answer, args=(far.accept()[0],), daemon=True).start()

    def _answer(self, connection: socket.socket) -> None:
        with connection, suppress(OSError):
            if self.play:
                self.play(connection)
            else:
                self.faults.append("an address in the input was fetched")


@asynccontextmanager
async def scene_in(folder: Path, limits: Mapping[str, int]) -> AsyncIterator[Scene]:
    far = socket.create_server(("127.0.0.1", 0))
    config = read_config(_configure(folder, f"127.0.0.1:{far.getsockname()[1]}", limits))
    async with AsyncExitStack() as stack:
        scene = Scene(folder, stack.enter_context(open_site(str(folder / "data"), config)), far, stack)
        logging.getLogger().addHandler(scene)
        yield scene
