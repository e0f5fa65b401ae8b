"""`python -m benchmarks.access`: what access control adds to a search and the read of its hit.

In one process, with no protocol and a tiny index, so that nothing else hides the cost.
"""

import argparse
import asyncio
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from argon2 import PasswordHasher

from benchmarks.measuring import GATEWAY, alternating, spread, timed
from core.access import Caller
from core.embedded.store import EmbeddedStore
from core.library import Library
from core.query import Everything
from core.search import Search
from gateway.config import Config, read_config
from gateway.guarding import log_writer
from gateway.site import site_over

_PASSWORD = "a made-up password"
_CONFIGURATION = """
[collections.licensed]
allow = "campus or staff"

[gatekeepers.campus]
type = "ip"
networks = ["192.0.2.0/24"]

[gatekeepers.staff]
type = "password"
file = "staff.passwords"
"""
STRANGER, ON_CAMPUS = Caller("bench", "198.51.100.1"), Caller("bench", "192.0.2.1")
STAFF = Caller("bench", "198.51.100.1", "reader", _PASSWORD)


async def _microseconds(library: Library, caller: Caller, collection: str, searches: int) -> float:
    search = Search(Everything(), (collection,))
    started = time.process_time()
    for _ in range(searches):
        items = await library.read(caller, await library.search(caller, search), 0, 1)
        if [item.collection for item in items] != [collection]:
            raise SystemExit(f"the search of {collection} gave {items}")
    return (time.process_time() - started) / searches * 1e6


async def _compare(store: EmbeddedStore, folder: Path, searches: int, repeats: int) -> None:
    unguarded = site_over(store, Config()).library
    guarded, logged = (site_over(store, read_config(folder / "gateway.toml")).library for _ in range(2))
    logged.log_requests(log_writer(str(folder / "requests.jsonl")))
    if [each.name for each in await guarded.collections(STRANGER)] != ["open"]:
        raise SystemExit("the guarded collection is not guarded")
    first = await _microseconds(guarded, STAFF, "licensed", 1)
    cases = {
        "No gatekeepers in the library": (unguarded, STRANGER, "open"),
        "An open collection beside a guarded one": (guarded, STRANGER, "open"),
        "Guarded, by address": (guarded, ON_CAMPUS, "licensed"),
        "Guarded, by a password that was verified": (guarded, STAFF, "licensed"),
        "Open, with the request log": (logged, STRANGER, "open"),
    }
    costs: dict[str, list[float]] = {label: [] for label in cases}
    for repeat in range(repeats):
        for label in alternating(list(cases), repeat):
            costs[label].append(await _microseconds(*cases[label], searches))
    print(f"Medians of {repeats} runs of {searches:,} searches, with their range\n")
    print("| A search and a read | CPU, µs | Over the first |\n| --- | --- | --- |")
    baseline = median(next(iter(costs.values())))
    for label, values in costs.items():
        print(f"| {label} | {spread(values)} | {median(values) / baseline:.2f} |")
    print(f"\nThe first request with a password took {first / 1_000:.0f} ms of CPU.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.access", description=__doc__)
    parser.add_argument("--quick", action="store_true")
    searches, repeats = (200, 9) if parser.parse_args().quick else (2_000, 21)
    with TemporaryDirectory(prefix="adl-bench-") as scratch:
        folder = Path(scratch)
        (folder / "gateway.toml").write_text(_CONFIGURATION)
        (folder / "staff.passwords").write_text(f"reader:{PasswordHasher().hash(_PASSWORD)}\n")
        (folder / "items.csv").write_text("id,title\n1,Roads\n")
        for name in ("open", "licensed"):
            timed([*GATEWAY, "load", name, folder / "items.csv", "--data", folder / "data"])
        store = EmbeddedStore(folder / "data")
        try:
            asyncio.run(_compare(store, folder, searches, repeats))
        finally:
            store.close()


if __name__ == "__main__":
    main()
