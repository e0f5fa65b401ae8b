"""A library of 2.8 million synthetic items: its load, and its searches over SRU.

`python -m benchmarks.scale [--items N] [--folder F]`. A folder keeps the library for a next run.
"""

import argparse
import os
import re
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from http.client import HTTPConnection
from itertools import islice
from pathlib import Path
from random import Random
from select import select
from statistics import median
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

from benchmarks import load, synthetic
from benchmarks.measuring import GATEWAY, disk_mib, free_port, listening, megabytes, percentile, timed
from core.footprints import Box
from core.words import tokens

_SEARCHES = 200
_COMMON = 0.05
_CONTINENTS = [Box(-170, 10, -50, 75), Box(-12, 34, 45, 72), Box(25, -10, 150, 60), Box(-20, -36, 52, 38)]


class Questions:
    """Drawn from the real records that the items are varied from. None is asked twice."""

    def __init__(self, models: list[synthetic.Model]) -> None:
        self._random = Random(2)
        self._models = [model for model in models if model.box and model.year]
        self._used: set[str] = set()

    def word(self, model: synthetic.Model | None = None) -> str:
        """A word is drawn as often as titles have it, so the commonest come first."""
        while True:
            title = tokens(" ".join((model or self._random.choice(self._models)).title))
            if words := [word for word in title if word.isalpha() and word not in self._used]:
                self._used.add(word := self._random.choice(words))
                return f'cql.serverChoice = "{word}"'
            model = None

    def box(self, model: synthetic.Model | None = None) -> str:
        return _over(self._region(model))

    def word_and_box(self) -> str:
        model = self._random.choice(self._models)
        return f"{self.word(model)} and {self.box(model)}"

    def dates(self) -> str:
        first = (self._random.choice(self._models).year or 0) - self._random.randint(0, 5)
        last, months = first + self._random.randint(1, 10), self._random.choices(range(1, 13), k=2)
        return f'adl.dates overlaps "{first}-{months[0]:02} {last}-{months[1]:02}"'

    def polygon(self) -> str:
        while (box := self._region()).crosses_180:
            continue
        numbers = re.findall(r"-?[\d.]+", synthetic.ring_in(self._random, box, 8))
        return f'geo.bounds overlaps/wsen "{" ".join(numbers[:-2])}"'

    def common_word_and_continent(self) -> str:
        word = self._random.choice(["map", "of", "county", "the", "and", "united", "data", "sheet"])
        box = self._random.choice(_CONTINENTS)
        box = Box(box.west + self._random.random(), box.south, box.east, box.north)
        return f"cql.serverChoice = {word} and {_over(box)}"

    def _region(self, model: synthetic.Model | None = None) -> Box:
        """About the size of a record's footprint: from a town to a large country."""
        while not (box := (model or self._random.choice(self._models)).box) or not 0.01 < box.width < 40:
            model = None
        return synthetic.moved(self._random, box)


def _over(box: Box) -> str:
    return f'geo.bounds overlaps "{box.north} {box.west} {box.south} {box.east}"'


class Client:
    def __init__(self, port: int) -> None:
        self._connection = HTTPConnection("127.0.0.1", port, timeout=120)

    def get(self, path: str, **parameters: object) -> tuple[float, str]:
        started = time.perf_counter()
        self._connection.request("GET", f"{path}?{urlencode(parameters)}")
        reply = self._connection.getresponse().read()
        return (time.perf_counter() - started) * 1000, reply.decode()

    def search(self, query: str, **more: object) -> tuple[float, int]:
        took, reply = self.get("/sru", version="2.0", query=query, maximumRecords=10, **more)
        hits = int((re.findall(r"numberOfRecords>(\d+)", reply) or [0])[0])
        wanted = max(0, min(10, hits + 1 - int(str(more.get("startRecord", 1)))))
        if "diagnostics>" in reply or len(re.findall(r"recordPosition>\d", reply)) != wanted:
            raise SystemExit(f"{query} was not answered in full: {reply[-500:]}")
        return took, hits

    def close(self) -> None:
        self._connection.close()


def _report(label: str, answers: list[tuple[float, int]]) -> None:
    times, hits = zip(*answers, strict=True)
    figures = f"{median(times):.1f} | {percentile(times, 0.95):.1f} | {median(hits):,.0f}"
    print(f"| {label} | {len(times)} | {figures} |", flush=True)


def measure_loads(folder: Path, models: list[synthetic.Model], items: int, *, build_only: bool) -> None:
    """A tenth of the items is loaded twice: into an empty library, and into one that has all the others."""
    most, tenth = folder / "most.jsonl", folder / "tenth.jsonl"
    if not tenth.exists():
        records = synthetic.records(models, items)
        synthetic.write(most, islice(records, items - items // 10))
        synthetic.write(tenth, records)
    print(
        "| Load of synthetic items | Items | µs an item | CPU µs | Peak, MB | Disk, MiB |\n|" + " --- |" * 6
    )
    if not (folder / "whole").exists():
        _load("Nine tenths", most, folder / "whole")
    if not build_only and not (folder / "small").exists():
        _load("A tenth, into an empty library", tenth, folder / "small")
        _load("The same, after the nine tenths", tenth, folder / "whole")


def _load(label: str, records: Path, data: Path) -> None:
    command = [*GATEWAY, "load", "synthetic", str(records), "--data", str(data)]
    peak, is_done = [0.0], threading.Event()

    def watch() -> None:
        while not is_done.wait(0.5):
            peak.append(megabytes(os.getpid(), own=False))

    threading.Thread(target=watch, daemon=True).start()
    run = timed(command)
    is_done.set()
    with records.open("rb") as lines:
        count = sum(1 for _ in lines)
    times = f"{run.seconds / count * 1e6:.0f} | {run.cpu_seconds / count * 1e6:.0f}"
    print(f"| {label} | {count:,} | {times} | {max(peak):.0f} | {disk_mib(data):,.0f} |", flush=True)


def measure_searches(client: Client, questions: Questions, count: int, items: int) -> None:
    print("\n| Search with ten records | Searches | Median, ms | p95, ms | Median hits |\n|" + " --- |" * 5)
    for label, ask in (
        ("Word", questions.word),
        ("Box", questions.box),
        ("Dates", questions.dates),
        ("Polygon of eight corners", questions.polygon),
    ):
        _report(label, [client.search(ask()) for _ in range(count)])
    asked = [questions.word_and_box() for _ in range(count)]
    answers = list(map(client.search, asked))
    _report("Word and box", answers)
    with_word = (client.search(query.partition(" and geo.")[0])[1] for query in asked)
    uncommon = [answer for answer, hits in zip(answers, with_word, strict=True) if hits < _COMMON * items]
    _report(f"Those of them whose word under {_COMMON:.0%} of the items have", uncommon)
    few = range(count // 10)
    _report("Common word and continent", [client.search(questions.common_word_and_continent()) for _ in few])
    facets = {"facetLimit": "10:dc.type,10:dc.format,10:adl.originators"}
    _report("Word, with three facets", [client.search(questions.word(), **facets) for _ in few])
    _report("Box, with three facets", [client.search(questions.box(), **facets) for _ in few])
    wide = [query for query in (questions.dates() for _ in few) if client.search(query)[1] > 10_010]
    if wide:
        _report("Dates, from hit 10,000", [client.search(query, startRecord=10_000) for query in wide])


def measure_last_page(client: Client, count: int) -> None:
    """The last page's token is reached by asking from the last items' datestamp."""

    def following(**arguments: str) -> Iterator[tuple[float, str]]:
        _, reply = client.get("/oai", verb="ListRecords", metadataPrefix="oai_dc", **arguments)
        while token := re.findall(r">([^<]+)</resumptionToken>", reply):
            took, reply = client.get("/oai", verb="ListRecords", resumptionToken=token[0])
            yield took, reply

    _, listed = client.get("/oai", verb="ListIdentifiers", metadataPrefix="oai_dc")
    identifier = re.findall(r"<identifier>(.*?)\d+</identifier>", listed)[0] + str(count - 6_000)
    _, record = client.get("/oai", verb="GetRecord", metadataPrefix="oai_dc", identifier=identifier)
    first = [took for took, _ in islice(following(), 10)]
    last = [took for took, _ in following(**{"from": re.findall(r"<datestamp>(.*?)<", record)[0]})][-11:-1]
    print(f"\nAn OAI-PMH page, ms: {median(first):.1f} at the start, {median(last):.1f} at the end")


def measure_disturbance(
    client: Client,
    questions: Questions,
    count: int,
    others: dict[str, Callable[[], AbstractContextManager[None]]],
) -> None:
    def p95() -> float:
        asks = (questions.word, questions.box, questions.word_and_box)
        return percentile([client.search(asks[n % 3]())[0] for n in range(count)], 0.95)

    idle = p95()
    print(f"\np95 of word and box searches, ms: {idle:.1f} idle")
    for label, disturb in others.items():
        with disturb():
            busy = p95()
        print(f"  {busy:.1f} during {label}: {busy / idle:.1f} times", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("--items", type=int, default=2_800_000)
    parser.add_argument("--folder", type=Path)
    parser.add_argument(
        "--build", action="store_true", help="only load the first nine tenths, into the folder"
    )
    parser.add_argument("--quick", action="store_true", help="20,000 items and few searches")
    options = parser.parse_args()
    items, searches = (20_000, 30) if options.quick else (options.items, _SEARCHES)
    with ExitStack() as stack:
        folder = options.folder or Path(stack.enter_context(TemporaryDirectory(prefix="adl-scale-")))
        folder.mkdir(parents=True, exist_ok=True)
        models = synthetic.real_models(every=20 if options.quick else 2)
        measure_loads(folder, models, items, build_only=options.build)
        if options.build:
            return
        load.measure_start(folder / "whole", 3)
        port = free_port()
        serve = [*GATEWAY, "serve", "--data", folder / "whole", "--port", port, "--z3950-port", 0]
        server = stack.enter_context(listening(serve, port))
        client, questions = stack.enter_context(closing(Client(port))), Questions(models)
        # Measured as a running server, which has read its columns.
        client.search(questions.polygon())
        measure_searches(client, questions, searches, items)
        measure_last_page(client, items)
        others = {"a slow query": lambda: _slow_queries(port), "a load": lambda: _loading(folder)}
        measure_disturbance(client, questions, searches, others)
        print(f"\nThe server's own memory, MB: {megabytes(server):.0f}")


@contextmanager
def _slow_queries(port: int) -> Iterator[None]:
    """Proximity is tested record by record, so with common words it takes many seconds."""
    connection = HTTPConnection("127.0.0.1", port)
    query = "cql.serverChoice = synthetic prox/distance<=3 cql.serverChoice = the"
    connection.request("GET", f"/sru?{urlencode({'version': '2.0', 'query': query})}")
    with closing(connection):
        yield
        if select([connection.sock], [], [], 0)[0]:
            print("  (the slow query ended before the measuring did)")


@contextmanager
def _loading(folder: Path) -> Iterator[None]:
    name = f"extra-{int(time.time())}"
    command = [*GATEWAY, "load", name, str(folder / "tenth.jsonl"), "--data", str(folder / "whole")]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as loader:
        try:
            time.sleep(2)
            yield
            if loader.poll() is not None:
                print("  (the load ended before the measuring did)")
        finally:
            loader.terminate()
    # It is there only if the load got as far as its first commit.
    subprocess.run(
        [*GATEWAY, "delete", name, "--data", str(folder / "whole")], capture_output=True, check=False
    )


if __name__ == "__main__":
    main()
