"""What the driver adds to its own SQL, run directly through the database's Python module.

The target is at most 20% or 3 ms. The photographs are made up.
"""

import argparse
import asyncio
import sqlite3
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from random import Random
from statistics import median

from benchmarks.measuring import alternating
from core import query as tree
from core.dates import DateRange
from core.footprints import Box
from core.matching import matches
from core.search import Search
from core.sql.sqlite import add_functions
from tests import postgres
from tests.databases import collection_over, execute, new_database

_EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "air-photo-database"
_MOST_SHARE, _MOST_MS = 0.2, 3.0

_BOX = tree.SpatialConstraint(bucket="geographic-locations", region=Box(-120, 34, -119, 35))
_WORD = tree.TextConstraint(bucket="any", text="word77")
_QUERIES: dict[str, tree.Query] = {
    "one item": tree.HasId("77"),
    "title word": tree.TextConstraint(bucket="titles", text="word77"),
    "word in any text": _WORD,
    "box": _BOX,
    "box and dates": tree.And(
        (_BOX, tree.TemporalConstraint(bucket="dates", range=DateRange.from_iso("1950/1970")))
    ),
    "two keyword rows, not a third": tree.AndNot(
        tree.TextConstraint(bucket="assigned-terms", text="topic1 topic2"),
        tree.TextConstraint(bucket="assigned-terms", text="topic3"),
    ),
    "everything": tree.Everything(),
}


def _fill(url: str, size: int) -> None:
    random = Random(1)
    photos, keywords = [], []
    for number in range(size):
        west, south = round(random.uniform(-125, -110), 3), round(random.uniform(30, 45), 3)
        title = " ".join(f"word{random.randrange(2_000)}" for _ in range(5))
        flown = f"{random.randint(1930, 2000)}-06-15"
        box = (west, south, west + 0.05, south + 0.05)
        photos.append(
            (number, f"F-{number}", title, flown, 24_000, "BW", "CAS", *box, f"s{number}", "", "2024-01-01")
        )
        keywords += [(number, "topic", f"topic{random.randrange(50)}") for _ in range(3)]
    schema = (_EXAMPLE / "photos.sql").read_text().partition("INSERT INTO photos")[0]
    execute(url, schema.replace("REAL", "FLOAT8"), photos=photos, keywords=keywords)
    execute(url, "ANALYZE")


async def _compare(kind: str, url: str, direct: Callable[[str], list[object]], repeats: int) -> int:
    collection = collection_over(url, (_EXAMPLE / "mapping.toml").read_text())
    started = time.process_time()
    everything = await collection.search(Search(tree.Everything()))
    items = []
    for start in range(0, everything.total, 1_000):
        items += await everything.items(await everything.page(start, 1_000))
    print(f"\n{kind}: {len(items) / (time.process_time() - started):,.0f} items read in a second of CPU")
    totals = {label: sum(matches(query, item) for item in items) for label, query in _QUERIES.items()}
    del items
    print(
        "\n| Search | Hits | Driver, ms | Direct, ms | Added, ms | Added | Added CPU, ms | Target |\n"
        + "| --- " * 8
        + "|"
    )
    missed = 0
    for label, query in _QUERIES.items():
        sql = await collection.translation(Search(query))
        times: dict[str, list[float]] = {"driver": [], "direct": []}
        used: dict[str, list[float]] = {"driver": [], "direct": []}
        for repeat in range(repeats):
            for side in alternating(list(times), repeat):
                started, used_before = time.perf_counter(), time.process_time()
                found = (
                    (await collection.search(Search(query))).total if side == "driver" else len(direct(sql))
                )
                times[side].append((time.perf_counter() - started) * 1_000)
                used[side].append((time.process_time() - used_before) * 1_000)
                if found != totals[label]:
                    raise SystemExit(f"{label}: {side} found {found}, and matches {totals[label]}")
        ours, theirs = median(times["driver"]), median(times["direct"])
        is_met = ours - theirs <= max(_MOST_MS, theirs * _MOST_SHARE)
        missed += not is_met
        cells = (
            f"{totals[label]:,} | {ours:.2f} | {theirs:.2f} | {ours - theirs:.2f} | {ours / theirs - 1:.0%}"
        )
        cells += f" | {median(used['driver']) - median(used['direct']):.2f}"
        print(f"| {label} | {cells} | {'met' if is_met else 'MISSED'} |", flush=True)
    await collection.close()
    return missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="5,000 photographs in place of 100,000")
    size, repeats = (5_000, 15) if parser.parse_args().quick else (100_000, 11)
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("sqlite", "postgresql"):
            _fill(url := new_database(kind, Path(folder)), size)
            if kind == "sqlite":
                add_functions(connection := sqlite3.connect(url.removeprefix("sqlite:///")))
            else:
                connection = postgres.connect(url)
                connection.prepare_threshold = None
                connection.execute("SET jit = off")
            with closing(connection):
                missed += asyncio.run(
                    _compare(kind, url, lambda sql, c=connection: c.execute(sql).fetchall(), repeats)
                )
    print(f"\n{missed} missed the target")


if __name__ == "__main__":
    main()
