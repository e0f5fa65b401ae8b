"""Look-ups in a gazetteer of 5.5 million names, and footprints derived for GPO's maps.

    python -m benchmarks.gazetteer [--quick] [--folder KEEP_HERE] [--part look-ups|derived]

The names beyond those of the real files are synthetic. Building takes a quarter of an hour of CPU time;
with `--folder` it is done once, and goes on where it was stopped.
"""

import argparse
import asyncio
import json
import random
import tempfile
import time
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from statistics import median

from benchmarks import derived_footprints
from benchmarks.derived_footprints import load_into
from benchmarks.measuring import disk_mib, percentile
from benchmarks.synthetic_places import REAL, Inventor
from core import query as tree
from core.access import OPERATOR, Caller
from core.buckets import Bucket
from core.footprints import Box
from core.gazetteer import resolve_place, suggest_places
from core.gazetteer.names import name_key
from core.items import GAZETTEER, Item
from core.library import Library
from core.matching import matches
from core.search import Search
from core.store import ChangeRange
from gateway.config import Config
from gateway.site import Site, open_site

NAMES, PART = 5_500_000, 100_000
TARGET_MS = 20
_CLIENT = Caller("benchmark", "127.0.0.1")
_SHOWN = 10


def build(site: Site, folder: Path, inventor: Inventor, wanted: int) -> dict[str, int]:
    """The counts of real and of synthetic names."""
    state = folder / "built.json"
    if state.exists():
        built = json.loads(state.read_text())
    else:
        load_into(site, GAZETTEER, REAL)
        built = {"real": _count_names(site), "synthetic": 0}
        state.write_text(json.dumps(built))
    while sum(built.values()) < wanted:
        with tempfile.TemporaryDirectory() as scratch:
            load_into(site, GAZETTEER, *inventor.write(Path(scratch), built["synthetic"] // PART, PART))
        built["synthetic"] += PART
        state.write_text(json.dumps(built))
        print(f"{sum(built.values()):,} names", end="\r", flush=True)
    return dict(built)


def _count_names(site: Site) -> int:
    count, wanted = 0, ChangeRange([GAZETTEER], 0, site.store.moment().last_change)
    while items := site.store.changes(wanted, 2_000):
        count += sum(len(item.data(Bucket.TITLES, str)) for item in items)
        wanted = wanted._replace(after=items[-1].change)
    return count


async def _found(library: Library, query: tree.Query) -> list[Item]:
    """Counted, and the first ten read."""
    results = await library.search(_CLIENT, Search(query, (GAZETTEER,)))
    return await library.read(OPERATOR, results, 0, _SHOWN)


async def _time(label: str, cases: Sequence[object], ask: Callable[..., Awaitable[bool]]) -> bool:
    await ask(cases[0])
    wall, cpu = [], []
    for case in cases[1:]:
        started, used = time.perf_counter(), time.process_time()
        if not await ask(case):
            raise SystemExit(f"{label}: a wrong answer for {case}")
        wall.append((time.perf_counter() - started) * 1_000)
        cpu.append((time.process_time() - used) * 1_000)
    figures = (median(wall), percentile(wall, 0.95), percentile(cpu, 0.95))
    print(f"| {label} | " + " | ".join(f"{each:.1f}" for each in figures) + " |", flush=True)
    return figures[1] < TARGET_MS


async def look_ups(library: Library, inventor: Inventor, count: int) -> None:
    await library.refresh()
    chance = random.Random(1)
    names = chance.sample(inventor.names, count)
    towns = chance.sample([row for row in inventor.cities if row[8] == "US" and "," not in row[1]], count)

    async def by_name(name: str) -> bool:
        return bool((await resolve_place(library, _CLIENT, name)).place.regions)

    async def by_parent(town: list[str]) -> bool:
        found = await resolve_place(library, _CLIENT, f"{town[1]}, {town[10]}")
        return f"US.{town[10]}" in found.place.parents

    async def by_prefix(prefix: str) -> bool:
        return bool(await suggest_places(library, _CLIENT, prefix, _SHOWN))

    async def by_query(query: tree.Query) -> bool:
        items = await _found(library, query)
        return bool(items) and matches(query, items[-1])

    def equals(name: str) -> tree.Query:
        phrase = tree.TextOperator.PHRASE
        return tree.TextConstraint(
            bucket=Bucket.TITLES, text=name, operator=phrase, at_start=True, at_end=True
        )

    def around(city: list[str]) -> tree.Query:
        x, y, half = float(city[5]), float(city[4]), 10 ** chance.uniform(-1.3, 0.7)
        return tree.SpatialConstraint(
            bucket=Bucket.LOCATIONS, region=Box.wrapped(x - half, y - half, x + half, y + half)
        )

    prefixes = [prefix for name in names if name_key(prefix := name[: chance.randint(1, 8)])]
    print("\n| Look-up, in ms | Median | p95 | p95 of CPU time |\n| --- | --- | --- | --- |")
    met = [
        await _time("A name, resolved", names, by_name),
        await _time("A town and its state, resolved", towns, by_parent),
        await _time("A name, as the protocol's `equals`", list(map(equals, names)), by_query),
        await _time("A prefix of 1 to 8 letters", prefixes, by_prefix),
        await _time(
            "A box of 0.1° to 10°", list(map(around, chance.sample(inventor.cities, count))), by_query
        ),
    ]
    print(f"\np95 under {TARGET_MS} ms: {sum(met)} of {len(met)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="little more than the real names")
    parser.add_argument("--folder", type=Path, help="keep the built library here")
    parser.add_argument("--part", choices=("look-ups", "derived"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.part != "derived":
            folder, inventor = options.folder or Path(scratch, "large"), Inventor()
            with open_site(str(folder), Config(), create=True) as site:
                built = build(site, folder, inventor, 400_000 if options.quick else NAMES)
                row = site.collection_row(GAZETTEER)
                print(
                    f"{built['real']:,} real and {built['synthetic']:,} synthetic names in "
                    f"{site.store.counts(row).items:,} entries, {disk_mib(folder):,.0f} MiB"
                )
                asyncio.run(look_ups(site.library, inventor, 200 if options.quick else 1_000))
        if options.part != "look-ups":
            derived_footprints.report(Path(scratch, "real"), every=10 if options.quick else 1)


if __name__ == "__main__":
    main()
