"""The search screen on all the real records: `python -m benchmarks.web [--quick] [--folder PATH]`.

Each folder of formats is a collection. Loading takes most of the time; with --folder, a later run skips it.
"""

import argparse
import gzip
import http.client
import re
import time
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

from lxml import html

from benchmarks.measuring import GATEWAY, SHARED, free_port, listening, percentile, thread_cpu_seconds, timed

_COLLECTIONS = ("marc", "fgdc", "iso19139", "mods", "oai", "aardvark")
_QUICK_COLLECTIONS = ("fgdc", "mods")
_WORDS = (
    "map",
    "roads",
    "census",
    "soil survey",
    "geology",
    "water",
    "land use",
    "topographic",
    "boundaries",
)
_PLACES = ("California", "Massachusetts", "Wisconsin", "India", "France", "Fiji")
_BOXES = ("-74.3,40.5,-73.7,40.9", "-125,24,-66,49", "170,50,-160,70")
_KINDS = {
    "Everything": [{"sort": each} for each in ("", "newest", "title")],
    "Words": [{"q": each} for each in _WORDS],
    "A place or a box": [*({"place": each} for each in _PLACES), *({"bbox": each} for each in _BOXES)],
    "Words and a place": [{"q": q, "place": place} for q, place in product(_WORDS[:3], _PLACES[:3])],
    "Words and dates": [{"q": each, "from": "1950", "to": "2005"} for each in _WORDS],
    "Words and a facet": [{"q": each, "type": "data sets"} for each in _WORDS],
}
_MOST_MILLISECONDS, _MOST_KILOBYTES = 100, 500
# As large as the map on a desktop screen, which asks for this once it is zoomed in.
_BASE_MAP = "/map?bbox=-126,30,-112,44&width=600&height=750&projection=mercator"


def _get(connection: http.client.HTTPConnection, address: str) -> tuple[bytes, int]:
    """The body, and its size as it was sent."""
    connection.request("GET", address, headers={"Accept-Encoding": "gzip"})
    reply = connection.getresponse()
    body = reply.read()
    if reply.status != 200:
        raise SystemExit(f"{address} gave the status {reply.status}")
    return gzip.decompress(body) if reply.getheader("Content-Encoding") else body, len(body)


def _check(address: str, body: bytes) -> int:
    """The page has hits, facets and shading, and its collections' counts add up. Gives the hits."""
    page = html.fromstring(body)
    hits = int(re.sub(r"\D", "", page.get_element_by_id("tally").text_content()) or 0)
    counts = page.xpath("//section[h2='Collection']//span[@class='count']/text()")
    is_whole = page.xpath("//h2[.='Originator']") and page.xpath("//@data-sample") != ["[]"]
    if not (hits and is_whole and sum(int(each.replace(",", "")) for each in counts) == hits):
        raise SystemExit(f"the page of {address} is wrong")
    return hits


def _weight(connection: http.client.HTTPConnection) -> int:
    body, size = _get(connection, "/")
    linked = html.fromstring(body).xpath("//link/@href | //script/@src | //img[not(ancestor::noscript)]/@src")
    # What the style sheet and the scripts ask for.
    asked = {*linked, "/static/public-sans.ttf", "/map/outlines.json", _BASE_MAP}
    return size + sum(_get(connection, each)[1] for each in asked)


def _measure(data: Path, repeats: int) -> None:
    port = free_port()
    with listening([*GATEWAY, "serve", "--data", data, "--port", port, "--z3950-port", 0], port) as pid:
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=300)
        items = _check("/", _get(connection, "/")[0])
        _get(connection, "/?q=survey&place=Ohio")
        print(f"\n| Results page, {items:,} items | Pages | Median ms | p95 ms | Server's CPU ms, mean |")
        print("| --- | --- | --- | --- | --- |")
        every: list[float] = []
        for kind, searches in _KINDS.items():
            times, cpu = [], thread_cpu_seconds(pid)
            for search in searches * repeats:
                address, started = f"/?{urlencode(search)}", time.perf_counter()
                body, _ = _get(connection, address)
                times.append(1_000 * (time.perf_counter() - started))
                _check(address, body)
            cpu = 1_000 * (thread_cpu_seconds(pid) - cpu) / len(times)
            figures = f"{percentile(times, 0.5):.0f} | {percentile(times, 0.95):.0f} | {cpu:.0f}"
            print(f"| {kind} | {len(times)} | {figures} |", flush=True)
            every += times
        print(f"\nAll pages: p95 {percentile(every, 0.95):.0f} ms; the target is {_MOST_MILLISECONDS} ms.")
        kilobytes = _weight(connection) / 1_000
        print(
            f"The first page with all that it loads: {kilobytes:.0f} KB; the target is {_MOST_KILOBYTES} KB."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two small collections, and each search once")
    parser.add_argument("--folder", type=Path, help="keep the loaded library here")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        data = options.folder or Path(scratch)
        for name in _QUICK_COLLECTIONS if options.quick else _COLLECTIONS:
            if not (done := data / f"{name}.loaded").exists():
                timed([*GATEWAY, "load", name, SHARED / "data" / name, "--data", data])
                done.touch()
        _measure(data, 1 if options.quick else 5)


if __name__ == "__main__":
    main()
