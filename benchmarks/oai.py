"""OAI-PMH beside pyoai and Sickle: `python -m benchmarks.oai [MARC-FILE] [--memory RECORDS]`.

Every server and harvester is a process of its own, on loopback. CPU time and memory are read from /proc.
"""

import argparse
import http.client
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import unescape
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from benchmarks.measuring import GATEWAY, SHARED, cpu_seconds, megabytes, timed
from benchmarks.oai_peers import PAGE_SIZE
from tests.processes import run, started

_PEERS = [sys.executable, "-m", "benchmarks.oai_peers"]
_TOKEN = re.compile(rb"<resumptionToken[^>]*>([^<]+)<")
_MOST_RECORDS = 2_000_000
_LONGEST_SECONDS = 3_600


class Timing(NamedTuple):
    records: int
    seconds: float
    cpu_seconds: float


def drain(url: str, on_page: Callable[[int], None] = lambda records: None, prefix: str = "oai_dc") -> int:
    """Fetch every page and only count, so that the server's speed is what is measured."""
    address = urlsplit(url)
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    query, records = f"metadataPrefix={prefix}", 0
    while query:
        connection.request("GET", f"{address.path}?verb=ListRecords&{query}")
        body = connection.getresponse().read()
        records += body.count(b"<header>")
        on_page(records)
        token = _TOKEN.search(body[-1_000:])
        query = f"resumptionToken={quote(unescape(token[1].decode()))}" if token else ""
    connection.close()
    return records


def serving(url: str, pid: int, prefix: str = "oai_dc") -> Timing:
    begun, cpu = time.perf_counter(), cpu_seconds(pid)
    records = drain(url, prefix=prefix)
    return Timing(records, time.perf_counter() - begun, cpu_seconds(pid) - cpu)


def command(arguments: list[str]) -> Timing:
    """From start to exit. The command prints JSON with its number of records under `added`."""
    done = timed(arguments)
    added = re.search(r'"added": (\d+)', done.output)
    assert added, done.output
    return Timing(int(added[1]), done.seconds, done.cpu_seconds)


def harvest_command(url: str, data: Path) -> list[str]:
    return [*GATEWAY, "harvest", "mirror", url, "--prefix", "oai_dc", "--data", str(data), "--json"]


@contextmanager
def peer(*arguments: object) -> Iterator[tuple[str, int]]:
    with subprocess.Popen([*_PEERS, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline().strip(), process.pid
        finally:
            process.kill()


def compare(title: str, rounds: int, contenders: dict[str, Callable[[], Timing]]) -> None:
    """The first is the peer. They take turns, and each one's median round counts."""
    timings: dict[str, list[Timing]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            timings[name].append(measure())
    print(f"\n{title}\n{'':42}{'records':>9}{'records/s':>11}{'ratio':>7}{'CPU µs each':>13}")
    peer_rate = 0.0
    for name, each in timings.items():
        records, seconds, cpu = sorted(each, key=lambda timing: timing.seconds)[rounds // 2]
        rate = records / seconds
        peer_rate = peer_rate or rate
        print(
            f"  {name:40}{records:9,}{rate:11,.0f}{rate / peer_rate:7.2f}{cpu / records * 1e6:13,.0f}",
            flush=True,
        )


def speed(marc: Path, copies: int, rounds: int, folder: Path) -> None:
    dublin_core = folder / "oai_dc.xml"
    dublin_core.write_text(
        run("crosswalk", marc, "--to", "oai_dc", encoding="utf-8").stdout, encoding="utf-8"
    )
    (marcxml := folder / "marc.xml").write_text(
        run("crosswalk", marc, "--to", "marcxml", encoding="utf-8").stdout, encoding="utf-8"
    )
    (config := folder / "gateway.toml").write_text(f"[oai]\npage_size = {PAGE_SIZE}\n")
    for copy in range(copies):
        run("load", f"copy{copy}", dublin_core, "--data", folder / "dc")
    run("load", "marc", marc, "--data", folder / "marc")
    with (
        peer("pyoai", dublin_core, copies) as (pyoai, pyoai_pid),
        started("serve", "--data", folder / "dc", "--config", config) as stored,
        started("serve", "--data", folder / "marc", "--config", config) as converted,
    ):
        ours = f"{stored.url}/oai"
        compare(
            f"Serving oai_dc, {PAGE_SIZE} records a page",
            rounds,
            {
                "pyoai, from memory": lambda: serving(pyoai, pyoai_pid),
                "adl-gateway, stored as oai_dc": lambda: serving(ours, stored.process.pid),
                "adl-gateway, converted from stored MARC": lambda: serving(
                    f"{converted.url}/oai", converted.process.pid
                ),
            },
        )
        with peer("pyoai", marcxml, 1, "marc21") as (url, pid):
            compare(
                f"Serving marc21, {PAGE_SIZE} records a page",
                rounds,
                {
                    "pyoai, from memory": lambda: serving(url, pid, "marc21"),
                    "adl-gateway, from stored ISO 2709": lambda: serving(
                        f"{converted.url}/oai", converted.process.pid, "marc21"
                    ),
                },
            )
        for name, url in (("pyoai", pyoai), ("adl-gateway", ours)):
            compare(
                f"Harvesting oai_dc from {name}",
                rounds,
                {
                    "Sickle, reading only": lambda url=url: command([*_PEERS, "sickle", url]),
                    "adl-gateway, mapping, storing, indexing": lambda url=url: command(
                        harvest_command(url, Path(tempfile.mkdtemp(dir=folder)))
                    ),
                },
            )


def print_peaks(title: str, samples: list[float], records: int, seconds: float) -> None:
    fifths = [samples[len(samples) * n // 5 : len(samples) * (n + 1) // 5] for n in range(5)]
    peaks = "".join(f"{max(fifth, default=0):7.0f}" for fifth in fifths)
    print(f"  {title:12}{peaks}   {records:,} records in {seconds:,.0f} s", flush=True)


def memory(records: int, folder: Path) -> None:
    print("Peak memory in MB during each fifth of the work, over made-up records")
    begun, samples = time.perf_counter(), []
    with (
        peer("generated", records) as (url, _),
        subprocess.Popen(harvest_command(url, folder / "data"), stdout=subprocess.PIPE) as process,
    ):
        watchdog = threading.Timer(_LONGEST_SECONDS, process.kill)
        watchdog.daemon = True
        watchdog.start()
        while process.poll() is None:
            samples.append(megabytes(process.pid))
            time.sleep(0.2)
        added = json.loads(process.communicate()[0])["added"]
    print_peaks("harvesting", samples, added, time.perf_counter() - begun)
    with started("serve", "--data", folder / "data") as server:
        begun, samples = time.perf_counter(), []
        served = drain(f"{server.url}/oai", lambda _: samples.append(megabytes(server.process.pid)))
        print_peaks("serving", samples, served, time.perf_counter() - begun)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("marc", nargs="?", type=Path, default=SHARED / "data/marc/gpo-maps.utf8.mrc.gz")
    parser.add_argument("--copies", type=int, choices=range(1, 21), default=3, metavar="N")
    parser.add_argument("--rounds", type=int, choices=range(1, 10), default=3, metavar="N")
    parser.add_argument("--memory", type=int, nargs="?", const=1_000_000, metavar="RECORDS")
    options = parser.parse_args()
    if options.memory is None and not options.marc.exists():
        parser.error(f"{options.marc} is not there; name a file of MARC records")
    if options.memory is not None and not 0 < options.memory <= _MOST_RECORDS:
        parser.error(f"--memory takes up to {_MOST_RECORDS:,} records")
    with tempfile.TemporaryDirectory() as folder:
        if options.memory:
            memory(options.memory, Path(folder))
        else:
            speed(options.marc, options.copies, options.rounds, Path(folder))


if __name__ == "__main__":
    main()
