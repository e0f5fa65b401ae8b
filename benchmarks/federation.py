"""Live search: a fan-out to 100 slow targets, and the cost of one hop on the way to Zebra."""

import argparse
import gzip
import re
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import zebra
from benchmarks.measuring import GATEWAY, SHARED, alternating, free_port, listening, spread, timed

_TARGETS, _DELAY = 100, 0.2
_MOST_FAN_OUT, _MOST_HOP = 1.5, 2.5
_RECORD_END = b"\x1d"


@contextmanager
def _gateway(folder: Path, urls: dict[str, str]) -> Iterator[tuple[int, int]]:
    """Its HTTP and Z39.50 ports. It has no cache, so every search reaches its targets."""
    tables = (
        f'[collections.{name}]\ntype = "{"sru" if url.startswith("http") else "z3950"}"\n'
        f'url = "{url}"\ncache_seconds = 0\n'
        for name, url in urls.items()
    )
    (folder / "gateway.toml").write_text("\n".join(tables))
    http, z3950 = free_port(), free_port()
    with listening([*GATEWAY, "serve", "--port", http, "--z3950-port", z3950], http, folder):
        _get(HTTPConnection("127.0.0.1", http), "/healthz")
        yield http, z3950


def _get(connection: HTTPConnection, path: str) -> str:
    connection.request("GET", path)
    return connection.getresponse().read().decode()


def fan_out(folder: Path, repeats: int) -> None:
    """yaz-ztest forks for each connection, waits as the database's name says, and finds N hits for N."""
    port, database = free_port(), f"Default%3Fsearch-delay={_DELAY}"
    urls = {f"z{n}": f"z3950://127.0.0.1:{port}/{database}" for n in range(_TARGETS)}
    print(f"\n| {_TARGETS} Z39.50 targets of {_DELAY * 1000:g} ms | Seconds | Over one target | Goal |")
    print("| --- | --- | --- | --- |")
    with (
        listening(["yaz-ztest", "-v", "none", f"tcp:127.0.0.1:{port}"], port),
        _gateway(folder, urls) as (http, _),
    ):
        connection = HTTPConnection("127.0.0.1", http)

        def search(hits: int, records: int) -> float:
            started = time.perf_counter()
            reply = _get(
                connection, f"/sru/{','.join(urls)}?query=dc.title%3D{hits}&maximumRecords={records}"
            )
            seconds = time.perf_counter() - started
            is_right = f"numberOfRecords>{hits * _TARGETS}<" in reply and "diagnostic" not in reply
            if not is_right or reply.count("<zs:recordPosition>") != records or seconds < _DELAY:
                raise SystemExit(f"a wrong answer after {seconds:.3f} s:\n{reply[-1500:]}")
            return seconds

        first = search(20, 10)
        print(f"| The first search, which connects | {first:.3g} | {first / _DELAY:.2f} | |")
        for label, records in (("The count", 0), ("The count and the 10 best records", 10)):
            taken = [search(11 + repeat % 9, records) for repeat in range(repeats)]
            print(f"| {label} | {spread(taken)} | {median(taken) / _DELAY:.2f} | under {_MOST_FAN_OUT} |")


def hop(folder: Path, searches: int, repeats: int, most_records: int | None) -> None:
    marc = gzip.decompress((SHARED / "data/marc/gpo-maps.utf8.mrc.gz").read_bytes())
    marc = b"".join(each + _RECORD_END for each in marc.split(_RECORD_END)[:-1][:most_records])
    (folder / "maps.mrc").write_bytes(marc)
    zebra.index(folder / "zebra", folder / "maps.mrc")
    # Words of the first subfield of titles, the commonest first.
    titles = re.findall(rb"\x1e[01]\d\x1fa([^\x1e\x1f]+)", marc)
    counted = Counter(
        word for title in titles for word in re.findall(r"\b[a-z]{4,}\b", title.decode().lower())
    )
    words = [word for word, _ in counted.most_common(200)]
    port = free_port()
    print("\n| One hop to Zebra, ms a search | Through the gateway | Direct | Ratio | Goal |")
    print("| --- | --- | --- | --- | --- |")
    with (
        zebra.serving(folder / "zebra", port),
        _gateway(folder, {"zebra": f"z3950://127.0.0.1:{port}/Default"}) as (_, z3950),
    ):
        sides = {"gateway": f"127.0.0.1:{z3950}/zebra", "direct": f"127.0.0.1:{port}/Default"}
        for label, show in (("Search and fetch 10 MARC records", "show 0 10\n"), ("The count alone", "")):
            script = "".join(f"search @attr 1=4 {words[n % len(words)]}\n{show}" for n in range(searches))
            taken: dict[str, list[float]] = {side: [] for side in sides}
            for repeat in range(repeats + 1):
                answers = []
                for side in alternating(list(sides), repeat):
                    opening = f"set preferredRecordSyntax usmarc\nconnect {sides[side]}\n"
                    run, idle = timed(["zoomsh"], script=opening + script), timed(["zoomsh"], script=opening)
                    taken[side].append((run.seconds - idle.seconds) * 1000 / searches)
                    answers.append(re.findall(r": (\d+) hits|^001 (\S+)", run.output, re.MULTILINE))
                if answers[0] != answers[1] or len(answers[0]) < searches * (2 if show else 1):
                    raise SystemExit("the gateway and Zebra gave different counts or records")
            # The first round warms both sides up.
            ours, direct = taken["gateway"][1:], taken["direct"][1:]
            ratio = median(ours) / median(direct)
            print(f"| {label} | {spread(ours)} | {spread(direct)} | {ratio:.2f} | at most {_MOST_HOP} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer searches, over fewer records")
    quick = parser.parse_args().quick
    with TemporaryDirectory() as scratch:
        fan_out(Path(scratch), 5 if quick else 20)
        hop(Path(scratch), *((100, 2, 1_500) if quick else (1_000, 5, None)))


if __name__ == "__main__":
    main()
