"""`python -m benchmarks [PART...]`"""

import argparse
import lzma
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import load, xml_load, z3950, zebra
from benchmarks.measuring import SHARED

# These share one load of the MARC records.
_MARC_PARTS = ("load", "start", "search", "clients", "listing", "memory")
# Each of these is a module that also runs alone, with options of its own.
_MODULES = (
    "oai",
    "boxes",
    "access",
    "statistics",
    "federation",
    "sql_driver",
    "web",
    "discovery",
)
# These build millions of items, and run only when named.
_LARGE = ("scale", "postgres", "gazetteer")
PARTS = (*_MARC_PARTS, "xml", *_MODULES, *_LARGE)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Each part prints a table.")
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; by default all but the last three"
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--marc", type=Path, help="an uncompressed ISO 2709 file; by default gpo-bulk")
    parser.add_argument("--pycsw", type=Path, help="the Python of an environment that has pycsw")
    options = parser.parse_args()
    parts = set(options.parts) or set(PARTS).difference(_LARGE)
    if unknown := parts.difference(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    if parts & {"xml", "boxes"} and not options.pycsw:
        parser.error("the parts xml and boxes need --pycsw")
    print(f"{os.cpu_count()} cores; medians of {options.repeats} runs, with their range")
    with TemporaryDirectory(prefix="adl-bench-") as folder:
        scratch = Path(folder)
        if parts.intersection(_MARC_PARTS):
            _marc_parts(
                parts, scratch, options.marc.resolve() if options.marc else _bulk(scratch), options.repeats
            )
        if "xml" in parts:
            xml_load.compare_xml_loads(scratch, options.pycsw.absolute(), options.repeats)
    for module in (each for each in (*_MODULES, *_LARGE) if each in parts):
        print(flush=True)
        more = ["--pycsw", options.pycsw.absolute()] if module == "boxes" else []
        subprocess.run([sys.executable, "-m", f"benchmarks.{module}", *more], check=True)


def _bulk(scratch: Path) -> Path:
    """Unpacked beforehand, since Zebra reads only plain files."""
    with (
        lzma.open(SHARED / "data/marc/gpo-bulk.utf8.mrc.xz") as packed,
        (scratch / "bulk.mrc").open("wb") as plain,
    ):
        shutil.copyfileobj(packed, plain)
    return scratch / "bulk.mrc"


def _marc_parts(parts: set[str], scratch: Path, records: Path, repeats: int) -> None:
    ours, theirs = scratch / "ours", scratch / "zebra"
    if "load" in parts:
        load.compare_loads(scratch, records, repeats)
        load.compare_reloads(scratch, records, repeats)
    if not ours.exists() and parts & {"start", "search", "clients", "listing"}:
        load.load_gateway(ours, records)
    if "start" in parts:
        load.measure_start(ours, repeats)
    if "memory" in parts:
        load.measure_memory_growth(scratch, records)
    if parts & {"search", "clients", "listing"}:
        terms = z3950.Terms(records, repeats)
        if parts & {"search", "clients"} and not theirs.exists():
            zebra.index(theirs, records)
        if "search" in parts:
            z3950.compare_searches(ours, theirs, terms)
        if "clients" in parts:
            z3950.compare_many_clients(ours, theirs, terms)
        if "listing" in parts:
            zebra.index(theirs, records, sortable=True)
            z3950.compare_scans_and_sorts(ours, theirs, terms)


main()
