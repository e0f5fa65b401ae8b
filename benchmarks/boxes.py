"""A box search with ten records on the FGDC records: OGC API - Records beside pycsw's CSW GetRecords.

Each side counts the hits and describes the first ten in full, in its own general format. Each request has a
connection of its own, since pycsw's server keeps none open.
"""

import argparse
import json
import random
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

from lxml import etree

from benchmarks.load import load_gateway
from benchmarks.measuring import (
    GATEWAY,
    SHARED,
    alternating,
    free_port,
    heading,
    listening,
    percentile,
    row,
    thread_cpu_seconds,
    timed,
    unpack,
)
from benchmarks.xml_load import PYCSW_LOAD
from core.footprints import Box
from core.geometry import relates
from core.relations import Relation

_RECORDS, _WARM_UP, _GOAL, _AIM = 10, 3, 50, 200
# The two sides read a few records' coordinates differently, such as a west that is above the east.
_MOST_DIFFERENCE = 0.05
# pycsw writes coordinates with two decimals.
_ROUNDING = 0.01
_ITEMS = "/api/collections/records/items"

_PYCSW_SERVE = """
import os, sys
from wsgiref.simple_server import make_server
os.environ["PYCSW_CONFIG"] = sys.argv[1]
from pycsw.wsgi import application
make_server("127.0.0.1", int(sys.argv[2]), application).serve_forever()
"""
_PYCSW_CONFIG = """
[server]
home={folder}
url=http://127.0.0.1/csw
maxrecords=10
[manager]
transactions=false
[metadata:main]
[repository]
database=sqlite:///{folder}/pycsw.sqlite
table=records
"""
_FILTER = """<Filter xmlns="http://www.opengis.net/ogc" xmlns:gml="http://www.opengis.net/gml"><BBOX>
<PropertyName>ows:BoundingBox</PropertyName><gml:Envelope>
<gml:lowerCorner>{0.south} {0.west}</gml:lowerCorner>
<gml:upperCorner>{0.north} {0.east}</gml:upperCorner></gml:Envelope></BBOX></Filter>"""


@dataclass
class _Side:
    port: int
    pid: int
    address: Callable[[Box], str]
    # From a reply to the number of hits and the box of each record.
    read: Callable[[bytes], tuple[int, list[Box]]]
    milliseconds: list[float] = field(default_factory=list)
    cpu_milliseconds: list[float] = field(default_factory=list)
    kilobytes: list[float] = field(default_factory=list)

    def search(self, box: Box) -> int:
        address, cpu, started = self.address(box), thread_cpu_seconds(self.pid), time.perf_counter()
        reply = _get(self.port, address)
        self.milliseconds.append((time.perf_counter() - started) * 1000)
        self.cpu_milliseconds.append(1_000 * (thread_cpu_seconds(self.pid) - cpu))
        self.kilobytes.append(len(reply) / 1000)
        hits, found = self.read(reply)
        south, north = max(-90, box.south - _ROUNDING), min(90, box.north + _ROUNDING)
        near = Box.wrapped(box.west - _ROUNDING, south, box.east + _ROUNDING, north)
        if len(found) != min(hits, _RECORDS) or not all(relates([b], Relation.OVERLAPS, near) for b in found):
            raise SystemExit(f"the wrong records came for {address}")
        return hits


def _get(port: int, address: str) -> bytes:
    connection = HTTPConnection("127.0.0.1", port)
    try:
        connection.request("GET", address)
        return connection.getresponse().read()
    finally:
        connection.close()


def _our_address(box: Box) -> str:
    return f"{_ITEMS}?bbox={box.west},{box.south},{box.east},{box.north}&limit={_RECORDS}"


def _our_reply(reply: bytes) -> tuple[int, list[Box]]:
    page = json.loads(reply)
    return page["numberMatched"], [Box(*each["bbox"]) for each in page["features"]]


def _pycsw_address(box: Box) -> str:
    return "/csw?" + urlencode(
        {
            "service": "CSW",
            "version": "2.0.2",
            "request": "GetRecords",
            "typenames": "csw:Record",
            "resulttype": "results",
            "elementsetname": "full",
            "maxrecords": _RECORDS,
            "constraintlanguage": "FILTER",
            "constraint_language_version": "1.1.0",
            "constraint": _FILTER.format(box),
        }
    )


def _pycsw_reply(reply: bytes) -> tuple[int, list[Box]]:
    results = etree.fromstring(reply).find("{*}SearchResults")
    if results is None:
        raise SystemExit(f"pycsw refused the search:\n{reply.decode()[-1000:]}")
    corners = (
        [float(n) for n in " ".join(each.itertext()).split()] for each in results.iter("{*}BoundingBox")
    )
    boxes = [Box.wrapped(west, max(south, -90), east, min(north, 90)) for south, west, north, east in corners]
    return int(results.attrib["numberOfRecordsMatched"]), boxes


def _distinct_footprints(port: int, records: int) -> list[Box]:
    """Without those across 180°, which pycsw cannot search."""
    pages = (json.loads(_get(port, f"{_ITEMS}?limit=500&offset={start}")) for start in range(0, records, 500))
    edges = {tuple(each["bbox"]) for page in pages for each in page["features"] if "bbox" in each}
    boxes = [Box(*each) for each in sorted(edges) if each[0] < each[2] and each[1] < each[3]]
    random.Random(1).shuffle(boxes)
    return boxes


def compare_box_searches(scratch: Path, pycsw_python: Path, searches: int) -> None:
    for archive in sorted((SHARED / "data/fgdc").glob("*.tar.gz")):
        unpack(archive, scratch / "fgdc" / archive.name.partition(".")[0])
    _, records = load_gateway(scratch / "ours", scratch / "fgdc")
    loaded = timed([pycsw_python, "-c", PYCSW_LOAD, scratch / "fgdc", scratch / "pycsw.sqlite"])
    (scratch / "pycsw.cfg").write_text(_PYCSW_CONFIG.format(folder=scratch))
    port, pycsw_port = free_port(), free_port()
    serve = [*GATEWAY, "serve", "--data", scratch / "ours", "--port", port, "--z3950-port", 0]
    with (
        listening(serve, port, scratch) as pid,
        listening([pycsw_python, "-c", _PYCSW_SERVE, scratch / "pycsw.cfg", pycsw_port], pycsw_port) as other,
    ):
        ours = _Side(port, pid, _our_address, _our_reply)
        theirs = _Side(pycsw_port, other, _pycsw_address, _pycsw_reply)
        hits, differences = [], []
        for number, box in enumerate(_distinct_footprints(port, records)[: _WARM_UP + searches]):
            counts = [side.search(box) for side in alternating((ours, theirs), number)]
            hits.append(max(counts))
            differences.append(1 - min(counts) / max(counts))
    if percentile(differences, 0.9) > _MOST_DIFFERENCE:
        raise SystemExit(f"the two sides' counts differ too much: {sorted(differences)}")
    _report(ours, theirs, f"{records:,} FGDC records", f"pycsw, {int(loaded.output.split()[-1]):,} records")
    print(
        f"The median search has {median(hits):g} hits. The two counts differ by {median(differences):.1%} "
        f"at the median, and by {max(differences):.1%} at most."
    )


def _report(ours: _Side, theirs: _Side, records: str, peer: str) -> None:
    heading(f"{len(ours.milliseconds) - _WARM_UP} box searches with ten records, {records}", peer)
    figures = {
        "Milliseconds": "milliseconds",
        "Server's CPU, ms": "cpu_milliseconds",
        "Reply, kB": "kilobytes",
    }
    ratios = [
        row(label, *(getattr(side, name)[_WARM_UP:] for side in (ours, theirs)))
        for label, name in figures.items()
    ]
    print(f"\n{ratios[0]:.0f} times pycsw; the goal is {_GOAL}, and the aim {_AIM}.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.boxes", description=__doc__)
    parser.add_argument(
        "--pycsw", type=Path, required=True, help="the Python of an environment that has pycsw"
    )
    parser.add_argument("--quick", action="store_true", help="20 searches, not 150")
    options = parser.parse_args()
    with TemporaryDirectory(prefix="adl-bench-") as folder:
        compare_box_searches(Path(folder), options.pycsw.absolute(), 20 if options.quick else 150)


if __name__ == "__main__":
    main()
