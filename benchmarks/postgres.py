"""A library in PostgreSQL: the bulk file's load beside Zebra, and searches of a million synthetic items.

`python -m benchmarks.postgres [--only load|search] [--items N] [--folder F]`. It starts a cluster of its own,
with fsync on. A folder keeps the cluster and its items for a next run.
"""

import argparse
import json
import lzma
import os
import re
import shutil
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import synthetic, zebra
from benchmarks.measuring import (
    GATEWAY,
    SHARED,
    alternating,
    free_port,
    heading,
    listening,
    percentile,
    row,
    timed,
)
from benchmarks.proc import stat_fields
from benchmarks.scale import Client, Questions
from core.postgres.store import PostgresStore
from tests.postgres import Cluster, connect

# What docs/postgresql.md advises for a machine with 8 GB.
_SETTINGS = {
    "fsync": "on",
    "synchronous_commit": "on",
    "full_page_writes": "on",
    "shared_buffers": "2GB",
    "max_wal_size": "8GB",
}
# A search is selective if it finds at most this share of the items.
_SELECTIVE = 0.01
_QUICK_BYTES = 6_000_000


def _database(cluster: Cluster, name: str, *, anew: bool) -> str:
    with connect(cluster.url()) as connection:
        if anew:
            connection.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        if not connection.execute("SELECT FROM pg_database WHERE datname = %s", [name]).fetchall():
            connection.execute(f"CREATE DATABASE {name}")
    # The schema is made beforehand, as it is only once in a library's life.
    PostgresStore(cluster.url(name)).close()
    return str(cluster.url(name))


def _server_cpu_seconds(cluster: Cluster) -> float:
    """Of the server's processes that have ended, as a load's connections have."""
    time.sleep(0.2)
    pid = (cluster.folder / "data/postmaster.pid").read_text().split()[0]
    return sum(map(int, stat_fields(int(pid))[13:15])) / os.sysconf("SC_CLK_TCK")


def _load(cluster: Cluster, url: str, records: Path) -> tuple[float, float, int]:
    """Seconds, CPU seconds with the server's, and the number of items added."""
    before = _server_cpu_seconds(cluster)
    run = timed([*GATEWAY, "load", "records", records, "--data", url, "--json"])
    report = json.loads(run.output[run.output.index('{\n  "collection"') :])
    return run.seconds, run.cpu_seconds + _server_cpu_seconds(cluster) - before, report["added"]


def compare_loads(cluster: Cluster, scratch: Path, repeats: int, *, quick: bool) -> None:
    records = scratch / "bulk.mrc"
    with lzma.open(SHARED / "data/marc/gpo-bulk.utf8.mrc.xz") as packed, records.open("wb") as plain:
        if quick:
            plain.write(packed.read(_QUICK_BYTES).rpartition(b"\x1d")[0] + b"\x1d")
        else:
            shutil.copyfileobj(packed, plain)
    ours, theirs = [], []
    for repeat in range(repeats):
        for side in alternating(["ours", "zebra"], repeat):
            if side == "ours":
                ours.append(_load(cluster, _database(cluster, "bulk", anew=True), records))
                # Or autovacuum would work on it during the other side's run.
                _database(cluster, "bulk", anew=True)
            else:
                run = zebra.index(scratch / "zebra", records)
                theirs.append(
                    (run.seconds, run.cpu_seconds, int(re.findall(r"Records: +(\d+)", run.output)[-1]))
                )
    if len(counts := {count for *_, count in ours + theirs}) > 1:
        raise SystemExit(f"the two sides stored different numbers of records: {counts}")
    heading(f"Loading {counts.pop():,} MARC records into PostgreSQL", "Zebra")
    for at, label in enumerate(("Seconds", "CPU seconds")):
        row(label, [each[at] for each in ours], [each[at] for each in theirs])


def _synthetic_library(cluster: Cluster, folder: Path, models: list[synthetic.Model], count: int) -> str:
    """An interrupted build is taken up again."""
    url = _database(cluster, f"synthetic_{count}", anew=False)
    with closing(PostgresStore(url)) as store:
        if sum(store.counts(each).items for each in store.collection_rows()) < count:
            if not (records := folder / f"{count}.jsonl").exists():
                synthetic.write(records, synthetic.records(models, count))
            seconds, cpu_seconds, added = _load(cluster, url, records)
            print(
                f"\n{added:,} synthetic items loaded in {seconds:.0f} s, {cpu_seconds:.0f} s of CPU",
                flush=True,
            )
        # What a running server and autovacuum would have done by now.
        while store.tidy():
            continue
    with connect(url) as connection:
        connection.execute("VACUUM")
    return url


def measure_searches(client: Client, questions: Questions, items: int, count: int) -> None:
    def report(label: str, answers: list[tuple[float, int]]) -> None:
        if answers:
            times, hits = zip(*answers, strict=True)
            figures = f"{median(times):.1f} | {percentile(times, 0.95):.1f} | {median(hits):,.0f}"
            print(f"| {label} | {len(times)} | {figures} |", flush=True)

    asks: dict[str, Callable[[], str]] = {
        "Word": questions.word,
        "Box": questions.box,
        # Most boxes overlap every map of the world, which alone are over a twentieth of the items.
        "Within a box": lambda: questions.box().replace("overlaps", "within"),
        "Word and box": questions.word_and_box,
    }
    print("\n| Search with ten records | Searches | Median, ms | p95, ms | Median hits |\n|" + " --- |" * 5)
    for label, ask in asks.items():
        answers = [client.search(ask()) for _ in range(count)]
        if not any(hits for _, hits in answers):
            raise SystemExit(f"no search by {label.lower()} found anything")
        report(
            f"{label}, up to {items * _SELECTIVE:,.0f} hits",
            [a for a in answers if a[1] <= items * _SELECTIVE],
        )
        report(f"{label}, all", answers)
    for label, ask in (("Dates", questions.dates), ("Polygon of eight corners", questions.polygon)):
        report(label, [client.search(ask()) for _ in range(count // 10)])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.postgres", description=__doc__)
    parser.add_argument("--only", choices=["load", "search"])
    parser.add_argument("--items", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="few records, 5,000 items and few searches")
    options = parser.parse_args()
    items, searches = (5_000, 20) if options.quick else (options.items, 200)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="adl-postgres-")))
        folder = (options.folder or scratch).resolve()
        # The server may run as another user.
        scratch.chmod(0o755)
        (folder / "cluster").mkdir(parents=True, exist_ok=True)
        cluster = Cluster(folder / "cluster", **_SETTINGS)
        stack.callback(cluster.stop)
        if options.only != "search":
            compare_loads(cluster, scratch, options.repeats, quick=options.quick)
        if options.only != "load":
            models = synthetic.real_models(every=20 if options.quick else 2)
            url, port = _synthetic_library(cluster, folder, models, items), free_port()
            stack.enter_context(
                listening([*GATEWAY, "serve", "--data", url, "--port", port, "--z3950-port", 0], port)
            )
            client, questions = stack.enter_context(closing(Client(port))), Questions(models)
            # Measured as a running server, whose database has its tables in memory.
            client.search("cql.serverChoice = synthetic")
            client.search('geo.bounds overlaps "90 -180 -90 180"')
            measure_searches(client, questions, items, searches)


if __name__ == "__main__":
    main()
