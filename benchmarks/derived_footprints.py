"""Footprints derived for GPO's maps with their coordinates hidden, against the coordinates.

It runs as `python -m benchmarks.gazetteer --part derived`.
"""

import gzip
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import pymarc

from benchmarks.measuring import SHARED
from benchmarks.synthetic_places import REAL
from core.buckets import Bucket
from core.footprints import envelope
from core.gazetteer.deriving import DERIVED
from core.geometry import relates
from core.items import GAZETTEER, Item
from core.ranking import area
from core.relations import Relation
from core.store import ChangeRange
from crosswalks.formats import ReadOptions
from gateway.config import Config
from gateway.gazetteer.additions import NO_ADDITIONS, Additions, DerivedFootprints
from gateway.loading.load import Load, load
from gateway.loading.progress import Progress
from gateway.loading.report import Report
from gateway.site import Site, open_site

MAPS = SHARED / "data" / "marc" / "gpo-maps.utf8.mrc.gz"
# In square degrees: larger than any county of the lower 48 states, and smaller than most states.
_LOCAL_AREA = 6


@dataclass
class Outcome:
    # Maps that have coordinates.
    maps: int = 0
    # By whether the footprint is "local" or "wide".
    derived: Counter[str] = field(default_factory=Counter)
    overlapping: Counter[str] = field(default_factory=Counter)
    # Of the derived footprint's box to the true one's.
    area_ratios: list[float] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)


def load_into(site: Site, collection: str, *paths: Path, additions: Additions = NO_ADDITIONS) -> None:
    report = Report(collection)
    load(site.store, Load(tuple(map(str, paths)), ReadOptions(), additions=additions), report, Progress())
    if report.failed:
        raise SystemExit(f"the load failed: {report.errors}")


def write_maps(folder: Path, every: int) -> tuple[Path, Path]:
    """Every so many of the maps: as they are, and without the fields 034 and 255."""
    whole, hidden = folder / "whole.mrc", folder / "hidden.mrc"
    records = gzip.decompress(MAPS.read_bytes()).split(b"\x1d")[:-1:every]
    whole.write_bytes(b"".join(each + b"\x1d" for each in records))
    with hidden.open("wb") as file:
        for data in records:
            record = pymarc.Record(data + b"\x1d", force_utf8=True)
            record.remove_fields("034", "255")
            file.write(record.as_marc())
    return whole, hidden


def measure(site: Site, whole: Path, hidden: Path) -> Outcome:
    load_into(site, "whole", whole)
    load_into(site, "hidden", hidden, additions=DerivedFootprints(site.store))
    true, outcome = items_of(site, "whole"), Outcome()
    for local_id, item in items_of(site, "hidden").items():
        if any(each.bucket == Bucket.LOCATIONS and each.field != DERIVED for each in item.values):
            raise SystemExit(f"the coordinates of {local_id} were not hidden")
        if not (footprints := true[local_id].footprints):
            continue
        outcome.maps += 1
        if derived := item.footprints:
            size = area(envelope(derived))
            kind = "local" if size < _LOCAL_AREA else "wide"
            outcome.derived[kind] += 1
            outcome.area_ratios.append(size / area(envelope(footprints)))
            if any(relates(footprints, Relation.OVERLAPS, each) for each in derived):
                outcome.overlapping[kind] += 1
            else:
                outcome.missed.append(local_id)
    return outcome


def items_of(site: Site, collection: str) -> dict[str, Item]:
    wanted = ChangeRange([collection], 0, site.store.moment().last_change)
    return {item.local_id: item for item in site.store.changes(wanted, 100_000)}


def report(folder: Path, every: int) -> None:
    print(
        f"\n| Gazetteer | Maps with coordinates | Got a footprint | Overlapping "
        f"| Under {_LOCAL_AREA} square degrees | Of those, overlapping | Median ratio of areas |\n"
        + "| --- " * 7
        + "|"
    )
    with open_site(str(folder), Config(), create=True) as site:
        files = write_maps(folder, every)
        for label in ("Built-in", "With the real files"):
            if label != "Built-in":
                load_into(site, GAZETTEER, REAL)
            found = measure(site, *files)
            derived, local = found.derived.total(), found.derived["local"]
            print(
                f"| {label} | {found.maps:,} | {derived:,} ({derived / found.maps:.1%}) "
                f"| {found.overlapping.total() / derived:.1%} | {local:,} "
                f"| {found.overlapping['local'] / local:.1%} | {median(found.area_ratios):,.0f} |",
                flush=True,
            )
