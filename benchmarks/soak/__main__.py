"""`python -m benchmarks.soak`. It fails on a wrong answer, on a complaint of the server, and on growth."""

import argparse
import asyncio
import re
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from aiohttp import ClientResponseError, ClientSession

from benchmarks.measuring import GATEWAY, SHARED, cpu_seconds, percentile, timed
from benchmarks.soak import growth, repository
from benchmarks.soak.clients import Crowd, Tally, session
from benchmarks.soak.questions import HARVESTED, LOADED, questions, title_hits

# In a shorter run, caches are still filling at the end.
_LEAST_MINUTES_FOR_GROWTH = 2
_SAMPLES = 300
_STARTING_SECONDS = 120


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--clients", type=int, default=200)
    parser.add_argument(
        "--pause", type=float, default=1, help="a client's mean rest between visits, in seconds"
    )
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--records", type=Path, default=SHARED / "data/marc/gpo-maps.utf8.mrc.gz")
    parser.add_argument(
        "--set-seconds",
        type=float,
        default=30,
        help="how long abandoned result sets live; they pile up until the first ones expire",
    )
    options = parser.parse_args()
    with TemporaryDirectory(prefix="adl-soak-") as folder:
        timed([*GATEWAY, "load", LOADED, options.records.resolve()], Path(folder))
        faults = asyncio.run(_soak(options, Path(folder)))
    print("\n" + ("\n".join(f"- {each}" for each in faults) or "No faults."))
    sys.exit(bool(faults))


async def _soak(options: argparse.Namespace, folder: Path) -> list[str]:
    seconds, samples = 60 * options.minutes, list[growth.Sample]()
    async with (
        repository.Repository().serving() as source,
        _serving(options, folder, source.url) as (server, http_port, z3950_port),
        session(http_port) as http,
    ):
        await _harvested(http, 1)
        crowd = Crowd(http_port, z3950_port, await questions(http), options.pause, time.monotonic() + seconds)
        first, busy = source.edition, cpu_seconds(server.pid)
        watching = asyncio.create_task(growth.watch(server.pid, max(0.1, seconds / _SAMPLES), samples))
        await crowd.run(options.clients)
        watching.cancel()
        harvests, busy = source.edition - first, cpu_seconds(server.pid) - busy
        # What was harvested under load has to show.
        await _harvested(http, max(2, source.edition))
    print(
        f"{options.clients} clients for {options.minutes:g} minutes, during {harvests:,} harvests. "
        f"The server used {busy / seconds:.2f} cores."
    )
    faults = _report_visits(crowd.tallies)
    trends = _report_trends(samples)
    if options.minutes >= _LEAST_MINUTES_FOR_GROWTH:
        faults += [f"grows after the warm-up: {each.label}" for each in trends if each.grows]
    else:
        print(f"\nGrowth is judged only in a run of {_LEAST_MINUTES_FOR_GROWTH} minutes or more.")
    if server.returncode:
        faults.append(f"the server ended with status {server.returncode}")
    said = (folder / "log").read_text(errors="replace").splitlines()
    complaints = [line for line in said if re.search(r"\b(WARNING|ERROR|CRITICAL|Traceback)\b", line)]
    return faults + [f"the server said: {line}" for line in complaints[:20]]


@asynccontextmanager
async def _serving(
    options: argparse.Namespace, folder: Path, source: str
) -> AsyncIterator[tuple[asyncio.subprocess.Process, int, int]]:
    # KNF sessions end with the idle time, and are abandoned too.
    (folder / "gateway.toml").write_text(
        f'[collections.{HARVESTED}]\ntype = "oai"\nurl = "{source}"\nevery = "1s"\n'
        f"[limits]\nresult_set_seconds = {options.set_seconds}\n"
        f"idle_seconds = {max(60, options.set_seconds)}\n"
    )
    command = [*GATEWAY, "serve", "--port", "0", "--z3950-port", "0", "--workers", str(options.workers)]
    with (folder / "log").open("w") as log:
        server = await asyncio.create_subprocess_exec(
            *command, cwd=folder, stdout=asyncio.subprocess.PIPE, stderr=log
        )
    try:
        assert server.stdout
        try:
            printed = (await asyncio.wait_for(server.stdout.readuntil(b"Ready."), _STARTING_SECONDS)).decode()
        except (EOFError, TimeoutError):
            raise SystemExit(f"the server did not start:\n{(folder / 'log').read_text()}") from None
        http, z3950 = (int(re.findall(rf":(\d+)/{path}", printed)[0]) for path in ("oai", "Default"))
        yield server, http, z3950
    finally:
        with suppress(ProcessLookupError):
            server.terminate()
        await server.wait()


async def _harvested(http: ClientSession, edition: int) -> None:
    """Waits until that edition or a later one can be searched, among all the records."""
    deadline = time.monotonic() + _STARTING_SECONDS
    while time.monotonic() < deadline:
        with suppress(ClientResponseError):
            later = [await title_hits(http, HARVESTED, f"edition{edition + n}") for n in (0, 4, 8)]
            if any(later) and await title_hits(http, HARVESTED, repository.WORD) == repository.RECORDS:
                return
        await asyncio.sleep(0.2)
    raise SystemExit(f"harvest {edition} did not show in searches")


def _report_visits(tallies: dict[str, Tally]) -> list[str]:
    print(
        "\n| Protocol | Clients | Visits | Errors | Median, ms | 99th percentile, ms |\n" + "| --- " * 6 + "|"
    )
    faults = []
    for name, each in tallies.items():
        times = " | ".join(f"{1_000 * percentile(each.seconds, share):,.0f}" for share in (0.5, 0.99))
        print(f"| {name} | {each.clients} | {len(each.seconds):,} | {each.errors.total():,} | {times} |")
        faults += [f"{name}, {count:,} times: {error}" for error, count in each.errors.most_common(3)]
    return faults


def _report_trends(samples: list[growth.Sample]) -> list[growth.Trend]:
    print(
        "\n| Median of | Warm-up | Middle third | Last third | Peak | Rise allowed |\n" + "| --- " * 6 + "|"
    )
    for each in (trends := growth.trends(samples)):
        figures = " | ".join(f"{value:,.0f}" for value in (*each.thirds, each.peak, each.allowed))
        print(f"| {each.label} | {figures} |")
    return trends


if __name__ == "__main__":
    main()
