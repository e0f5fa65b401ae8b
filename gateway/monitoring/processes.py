"""What each process of a server knows of itself, and how whichever one is scraped learns it of all."""

import asyncio
import mmap
import os
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from core.remote.collection import RemoteCollection
from core.traffic import CELLS
from gateway.background import stop_task
from gateway.monitoring.seats import Seat
from gateway.site import Site

# By a name, and a label or nothing.
Readings = dict[tuple[str, str], float]

_POST_SECONDS = 1
_SILENT_SECONDS = 10


@asynccontextmanager
async def sharing(site: Site, seat: Seat | None) -> AsyncIterator[None]:
    """Requests are counted straight into the memory. The rest of the row is posted once a second."""
    if seat is None:
        yield
        return
    width = CELLS + len(_own_readings(site))
    os.ftruncate(seat.descriptor, size := 8 * width * seat.processes)
    cells = memoryview(mmap.mmap(seat.descriptor, size)).cast("d")
    site.library.traffic.use_rows([cells[at : at + width] for at in range(0, len(cells), width)], seat.number)
    for (name, limit), value in _posted(site, site.library.traffic.own_row).items():
        if name == "refusals":
            # A total must not fall when a worker is replaced.
            site.library.workload.refusals[limit] += int(value)
    poster = asyncio.create_task(_keep_posting(site))
    try:
        yield
    finally:
        await stop_task(poster)


def readings_of_all(site: Site) -> list[Readings]:
    """In the order of the seats."""
    if len(rows := site.library.traffic.rows) == 1:
        return [_own_readings(site)]
    _post(site)
    return [_posted(site, row) for row in rows]


def is_alive(readings: Readings) -> bool:
    return bool(readings["pid", ""]) and time.monotonic() - readings["posted", ""] < _SILENT_SECONDS


def _own_readings(site: Site) -> Readings:
    """The keys follow from the configuration alone, so they are the same in every process."""
    library, workload = site.library, site.library.workload
    readings: Readings = {
        ("pid", ""): os.getpid(),
        ("posted", ""): time.monotonic(),
        ("in_hand", ""): workload.in_hand,
        ("queued", ""): workload.queued,
        ("running", ""): library.kept.running,
        ("result_sets", ""): library.kept.held,
        **{("connections", port): count for port, count in workload.connections.items()},
        **{("refusals", limit): count for limit, count in workload.refusals.items()},
    }
    for source in library.configured:
        contact = source.health if isinstance(source, RemoteCollection) else source
        readings["answered", source.name] = getattr(contact, "last_answer", None) or 0
        readings["failed", source.name] = getattr(contact, "last_failure", None) or 0
    return readings


def _posted(site: Site, row: "memoryview[float]") -> Readings:
    return dict(zip(_own_readings(site), row[CELLS:], strict=True))


def _post(site: Site) -> None:
    for at, value in enumerate(_own_readings(site).values(), CELLS):
        site.library.traffic.own_row[at] = value


async def _keep_posting(site: Site) -> None:
    while True:
        _post(site)
        await asyncio.sleep(_POST_SECONDS)
