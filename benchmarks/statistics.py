"""Counting a collection's statistics, and serving its report afterwards."""

import argparse
import asyncio
import random
import resource
import tempfile
import time
from pathlib import Path

from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from benchmarks.load import load_gateway
from benchmarks.measuring import SHARED, spread
from core.access import OPERATOR
from core.buckets import Bucket
from core.dates import DateRange, PartialDate
from core.embedded.store import EmbeddedStore
from core.footprints import Box
from core.library import Library
from core.query import Query, SpatialConstraint, TemporalConstraint
from core.search import Search
from crosswalks.xmltools import parse_xml
from protocols.adl.collection_report import read_statistics
from protocols.adl.server import routes

_QUICK = ["aardvark/uw-milwaukee.aardvark.jsonl.gz", "aardvark/mit.gbl1.jsonl.gz"]
_FULL = ["marc/gpo-maps.utf8.mrc.gz", "marc/gpo-bulk.utf8.mrc.xz", "aardvark/minnesota.aardvark.jsonl.gz"]
_REPEATS, _QUESTIONS = 20, 50


async def _reports(library: Library, repeats: int) -> tuple[list[float], bytes]:
    """The seconds that each request took, and the report."""
    application = web.Application()
    application.add_routes(routes(library))
    seconds, report = [], b""
    async with TestClient(TestServer(application)) as client:
        for _ in range(repeats):
            started = time.perf_counter()
            response = await client.get("/adl/collection?collection=records", raise_for_status=True)
            report = await response.read()
            seconds.append(time.perf_counter() - started)
    return seconds, report


async def _check(library: Library, report: bytes, items: int) -> list[float]:
    """The report's counts must be those of searches. Gives the seconds that each count of a box took."""
    statistics, chance, seconds = read_statistics(parse_xml(report)), random.Random(1), []
    if statistics is None or statistics.items != items:
        raise SystemExit(f"the report does not count {items} items")

    async def compare(query: Query, counted: int) -> None:
        if (found := (await library.search(OPERATOR, Search(query))).total) != counted:
            raise SystemExit(f"a histogram counts {counted} where a search finds {found}: {query}")

    for _ in range(_QUESTIONS):
        west, east = chance.sample(range(-179, 180), 2)
        south, north = sorted(chance.sample(range(-90, 91), 2))
        box, started = Box(west, south, east, north), time.perf_counter()
        counted = statistics.places.count(box)
        seconds.append(time.perf_counter() - started)
        await compare(SpatialConstraint(bucket=Bucket.LOCATIONS, region=box), counted)
        years = DateRange(*map(PartialDate, sorted(chance.sample(range(1800, 2030), 2))))
        await compare(TemporalConstraint(bucket=Bucket.DATES, range=years), statistics.dates.count(years))
    return seconds


def _peak_mib() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


async def _measure(store: EmbeddedStore, items: int) -> None:
    peak, cpu = _peak_mib(), time.process_time()
    [first, *later], report = await _reports(Library(store), 1 + _REPEATS)
    cpu, peak = time.process_time() - cpu, _peak_mib() - peak
    [restarted], again = await _reports(Library(store), 1)
    if again != report:
        raise SystemExit("the report from the registry differs from the first")
    counts = await _check(Library(store), report, items)
    print(f"| Statistics of {items:,} items | |\n| --- | --- |")
    for label, figure in (
        ("First report, seconds", f"{first:.3g}"),
        (f"CPU seconds, with {_REPEATS} later reports", f"{cpu:.3g}"),
        ("Growth of peak memory, MiB", f"{peak:.0f}"),
        ("Later reports, ms", spread([each * 1000 for each in later])),
        ("First report of a library opened anew, ms", f"{restarted * 1000:.3g}"),
        ("Size of the report, KiB", f"{len(report) / 1024:.0f}"),
        ("Counting a box from the report, ms", spread([each * 1000 for each in counts[1:]])),
    ):
        print(f"| {label} | {figure} |")
    print(f"\nThe counts of {_QUESTIONS} boxes and {_QUESTIONS} periods equal those of searches.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="some 3,000 records")
    paths = [SHARED / "data" / name for name in (_QUICK if parser.parse_args().quick else _FULL)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "data"
        _, items = load_gateway(folder, *paths)
        store = EmbeddedStore(folder)
        try:
            asyncio.run(_measure(store, items))
        finally:
            store.close()


if __name__ == "__main__":
    main()
