"""Collection discovery: how well it ranks real collections, and how fast it ranks 50,000."""

import argparse
import multiprocessing
import random
import resource
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from msgspec.structs import replace

from benchmarks import discovery_accuracy as accuracy
from benchmarks.measuring import SHARED, percentile
from core.buckets import Bucket
from core.discovery.profiles import PLACE_CELLS, Profile
from core.discovery.ranking import ranked
from core.discovery.shards import Shard
from core.query import And, TextConstraint
from core.statistics.clusters import EAST, ROW, STEPS_IN_A_DEGREE, WEST
from gateway.discovery.directory import SHARDS

_QUICK = [
    "aardvark/uw-milwaukee.aardvark.jsonl.gz",
    "aardvark/mit.gbl1.jsonl.gz",
    "aardvark/berkeley.aardvark.jsonl.gz",
]
_FULL = [
    *_QUICK,
    "marc/gpo-maps.utf8.mrc.gz",
    *(f"aardvark/{name}.aardvark.jsonl.gz" for name in ("princeton", "stanford", "minnesota", "nyu")),
    *(f"aardvark/{name}.gbl1.jsonl.gz" for name in ("harvard", "wisconsin", "columbia")),
]
_COMPARED = 20
_WORDS = TextConstraint(bucket=Bucket.SUBJECT_TEXT, text="county roads")


def _moved(profile: Profile, name: str, degrees: int, years: int) -> Profile:
    """The same collection further east and later. What passes the end of an axis piles up there."""
    cuts, rows = np.frombuffer(profile.cuts, "<i4").copy(), np.frombuffer(profile.clusters, ROW).copy()
    cuts[: PLACE_CELLS - 1] += degrees
    cuts[2 * PLACE_CELLS - 2 :] += years
    shift = np.array([0] * 4 + [years] * 4)
    shift[[WEST, EAST]] = degrees * STEPS_IN_A_DEGREE
    for bound in ("least", "greatest"):
        rows[bound] = (rows[bound] + shift).clip(-180 * STEPS_IN_A_DEGREE, 180 * STEPS_IN_A_DEGREE)
    return replace(
        profile, name=name, title=f"Collection {name}", cuts=cuts.tobytes(), clusters=rows.tobytes()
    )


def _copies(real: Sequence[Profile], shard: int, count: int) -> Iterator[Profile]:
    chance = random.Random(shard)
    for number in range(count):
        yield _moved(
            chance.choice(real), f"{shard}.{number}", chance.randint(-60, 200), chance.randint(-150, 10)
        )


def _speed(real: list[Profile], collections: int, queries: list[And]) -> list[tuple[str, str]]:
    """It runs in a process of its own, so that the peak of memory is the ranking's."""
    started, each = time.process_time(), collections // SHARDS
    shards = [Shard(_copies(real, number, each), each) for number in range(SHARDS)]
    figures = [("Making and indexing their profiles, CPU seconds", f"{time.process_time() - started:.1f}")]
    for label, asked in (
        ("place, time and type", queries),
        ("the same and two words", [And((*query.operands, _WORDS)) for query in queries]),
    ):
        milliseconds = []
        for query in asked:
            started = time.process_time()
            ranked(shards, query, 20)
            milliseconds.append(1000 * (time.process_time() - started))
        spread = ", ".join(f"{percentile(milliseconds, share):.1f}" for share in (0.5, 0.95, 1))
        figures.append((f"Ranking by {label}, CPU ms: median, p95, worst (target 50)", spread))
    kept = 0
    for query in queries[:_COMPARED]:
        [best], [true] = ranked(shards, query, 1), ranked(shards, query, 1, candidates=collections)
        kept += best.hits >= 0.999 * true.hits
    figures.append((f"Of {_COMPARED} queries, those whose first stays if all get joint estimates", str(kept)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [*figures, ("Peak memory of the process, MiB (target 1 GB)", f"{peak:.0f}")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="some 4,000 records, and 4,000 collections")
    quick = parser.parse_args().quick
    paths = [SHARED / "data" / name for name in (_QUICK if quick else _FULL)]
    # Started first, since a child's peak of memory begins at its parent's.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(int).result()
        collections = accuracy.split_into_collections(paths, 200 if quick else 1_000)
        real = accuracy.profiles_of(collections)
        shard, records = Shard(real, len(real)), sum(each.items for each in real)
        print(f"| {records:,} real records in {len(real)} collections | Best among the first three |")
        print("| --- | --- |")
        successes = accuracy.joint_successes(collections, shard)
        successes["Words of titles, by our word counts"] = accuracy.word_successes(collections, shard)
        for method, count in successes.items():
            print(
                f"| {method} | {count} of {accuracy.QUERIES} ({count / accuracy.QUERIES:.1%}) |", flush=True
            )
        size = 4_000 if quick else 50_000
        print(f"\n| {size:,} collections: those above, moved in place and time | |\n| --- | --- |")
        queries = accuracy.generated_queries(collections, accuracy.QUERIES)
        for label, figure in pool.submit(_speed, real, size, queries).result():
            print(f"| {label} | {figure} |")
    if successes[accuracy.OURS] < 0.9 * accuracy.QUERIES:
        raise SystemExit("the best collection is among the first three less than 90% of the time")


if __name__ == "__main__":
    main()
