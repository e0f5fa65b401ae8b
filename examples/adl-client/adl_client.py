"""Search an ADL gateway by words and place. It needs Python's standard library only."""

import argparse
import sys
from collections.abc import Iterator
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode
from urllib.request import urlopen
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

PAGE = 100


class Gateway:
    def __init__(self, base: str) -> None:
        self.base = base.rstrip("/")

    def call(self, service: str, arguments: dict[str, object]) -> bytes:
        with urlopen(f"{self.base}/{service}", urlencode(arguments).encode(), timeout=120) as reply:
            return reply.read()

    def scan_reports(self, key: int, count: int) -> Iterator[Element]:
        for start in range(0, count, PAGE):
            page = {"id": key, "op": "multiget", "from": start, "to": start + PAGE, "views": "adl:scan"}
            yield from fromstring(self.call("results", page)).iter("ADL-scan-report")


def add(parent: Element, tag: str, text: str | None = None) -> Element:
    child = SubElement(parent, tag)
    child.text = text
    return child


def query(words: list[str], box: list[str] | None, collections: list[str], most: int) -> str:
    root = Element("ADL-query")
    if collections:
        names = add(root, "collections")
        for name in collections:
            add(names, "collection", name)
    parent = add(root, "and") if words and box else root
    if words:
        constraint = add(parent, "textual-constraint")
        add(constraint, "bucket", "adl:subject-related-text")
        add(constraint, "operator", "contains-all-words")
        add(constraint, "text", " ".join(words))
    if box:
        constraint = add(parent, "spatial-constraint")
        add(constraint, "bucket", "adl:geographic-locations")
        add(constraint, "operator", "overlaps")
        west, south, east, north = box
        edges = add(constraint, "box")
        for edge, degrees in (("north", north), ("south", south), ("east", east), ("west", west)):
            add(edges, edge, degrees)
    add(root, "maximum-results", str(most))
    return tostring(root, encoding="unicode")


def search(gateway: Gateway, document: str) -> int:
    """Prints the hits, and returns the exit status."""
    key = int(gateway.call("query", {"query": document}))
    try:
        status = fromstring(gateway.call("results", {"id": key, "op": "wait"}))
        if failures := status.findtext("exception"):
            print(failures, file=sys.stderr)
        # Without a total, no collection has answered.
        if (total := status.findtext("total-result-count")) is None:
            return 1
        print(f"{total} found")
        for report in gateway.scan_reports(key, int(status.findtext("result-count", "0"))):
            print(report.findtext("identifier"), report.findtext("title", ""), sep="\t")
        return 0
    finally:
        gateway.call("results", {"id": key, "op": "delete"})


def main() -> int | str:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", help="such as http://127.0.0.1:8080/adl/")
    parser.add_argument("words", nargs="*")
    parser.add_argument("--box", nargs=4, metavar=("WEST", "SOUTH", "EAST", "NORTH"))
    parser.add_argument("--collection", action="append", default=[])
    parser.add_argument("--most", type=int, default=10, help="how many hits to list")
    options = parser.parse_intermixed_args()
    if not (options.words or options.box):
        parser.error("give words, a box, or both")
    try:
        return search(
            Gateway(options.url), query(options.words, options.box, options.collection, options.most)
        )
    except HTTPError as error:
        return f"{error.code}: {error.read().decode(errors='replace').strip()}"
    except URLError as error:
        return f"{options.url} does not answer: {error.reason}"


if __name__ == "__main__":
    sys.exit(main())
