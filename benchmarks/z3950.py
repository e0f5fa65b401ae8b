"""Searches, scans and sorts over Z39.50, beside Zebra. The client is YAZ's, and no term is used twice."""

import os
import re
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from random import Random
from statistics import geometric_mean, median
from typing import NamedTuple

from pymarc import MARCReader

from benchmarks import zebra
from benchmarks.measuring import (
    GATEWAY,
    alternating,
    cpu_seconds,
    free_port,
    heading,
    listening,
    row,
    spread,
    timed,
)

# Each repeat has so many searches of a kind. There are few common words, and none is used twice.
_PER_REPEAT, _COMMON_PER_REPEAT = 150, 40
_CLIENTS, _PER_CLIENT = 32, 100
_SETTINGS = "set preferredRecordSyntax usmarc\nset timeout 120\n"
# The two index different fields, so their counts are alike and not equal.
_ALIKE = 1.5


class Terms:
    """Drawn from the titles of the records."""

    def __init__(self, records: Path, repeats: int) -> None:
        self._random, self.repeats = Random(1), repeats
        with records.open("rb") as file:
            titles = [
                re.findall(r"\w+", (record.title or "").lower()) for record in MARCReader(file) if record
            ]
        usable = re.compile("[a-z]{3,}").fullmatch
        self._words = Counter(word for title in titles for word in set(title) if usable(word))
        self._pairs = sorted({pair for title in titles for pair in pairwise(title) if all(map(usable, pair))})
        self._random.shuffle(self._pairs)
        self._by_frequency = sorted(self._words, key=lambda word: (-self._words[word], word))

    def words(self, first_rank: int, last_rank: int | None, per_repeat: int) -> list[str]:
        """Words of those ranks in frequency that have not been given out yet."""
        left = [word for word in self._by_frequency[first_rank:last_rank] if word in self._words]
        chosen = self._random.sample(left, per_repeat * self.repeats)
        for word in chosen:
            del self._words[word]
        return chosen

    def common(self) -> list[str]:
        return self.words(0, 4 * _COMMON_PER_REPEAT * self.repeats, _COMMON_PER_REPEAT)

    def middling(self, per_repeat: int = _PER_REPEAT) -> list[str]:
        return self.words(4 * _COMMON_PER_REPEAT * self.repeats, 6_000, per_repeat)

    def rare(self, per_repeat: int = _PER_REPEAT) -> list[str]:
        return self.words(10_000, None, per_repeat)

    def pairs(self, per_repeat: int = _PER_REPEAT) -> list[tuple[str, str]]:
        return [self._pairs.pop() for _ in range(per_repeat * self.repeats)]

    def stems(self) -> list[str]:
        stems = sorted({word[:5] for word in self._by_frequency[:5_000] if len(word) > 5})
        return self._random.sample(stems, _PER_REPEAT * self.repeats)

    def mixed(self, per_repeat: int) -> list[str]:
        """Half of them are ANDs and phrases, and the others single words."""
        eighth = per_repeat // 8
        queries = [f"@attr 1=4 {word}" for word in (*self.middling(eighth), *self.rare(3 * eighth))]
        queries += [*map(_both, self.pairs(2 * eighth)), *map(_phrase, self.pairs(2 * eighth))]
        self._random.shuffle(queries)
        return queries


def _both(pair: tuple[str, str]) -> str:
    return f"@and @attr 1=4 {pair[0]} @attr 1=4 {pair[1]}"


def _phrase(pair: tuple[str, str]) -> str:
    return f'@attr 1=4 @attr 4=1 "{" ".join(pair)}"'


class _Server(NamedTuple):
    port: int
    pid: int


@contextmanager
def _both_serving(ours: Path, theirs: Path, workers: int = 1) -> Iterator[dict[str, _Server]]:
    port = free_port()
    serve = [*GATEWAY, "serve", "--data", ours, "--port", 0, "--z3950-port", port, "--workers", workers]
    with listening(serve, port) as pid, zebra.serving(theirs, zebra_port := free_port()) as zebra_pid:
        servers = {"ours": _Server(port, pid), "zebra": _Server(zebra_port, zebra_pid)}
        # Both are measured as running servers, not at their very first requests.
        time.sleep(2 * workers)
        for server in servers.values():
            _zoomsh(server.port, [f"search @attr 1=4 {year}\nshow 0 10" for year in range(1950, 2000)])
        yield servers


def _script(port: int, commands: Sequence[str]) -> str:
    return f"{_SETTINGS}connect tcp:127.0.0.1:{port}/Default\n" + "\n".join([*commands, "quit\n"])


def _zoomsh(port: int, commands: Sequence[str]) -> tuple[float, str]:
    """Milliseconds for each command, less the cost of starting and connecting; and what was printed."""
    idle = min(timed(["zoomsh", "-e"], script=_script(port, [])).seconds for _ in range(3))
    run = timed(["zoomsh", "-e"], script=_script(port, commands))
    return (run.seconds - idle) * 1000 / len(commands), run.output


def _compare(
    label: str,
    servers: dict[str, _Server],
    commands: list[str],
    repeats: int,
    check: Callable[[str, str], bool],
) -> float:
    costs: dict[str, list[float]] = {side: [] for side in servers}
    printed = dict.fromkeys(servers, "")
    for repeat in range(repeats):
        for side in alternating(list(servers), repeat):
            cost, output = _zoomsh(servers[side].port, commands[repeat::repeats])
            costs[side].append(cost)
            printed[side] += output
    if not check(*printed.values()):
        raise SystemExit(f"{label}: the two sides did not answer alike, so their times cannot be compared")
    return row(label, *costs.values())


def _alike(ours: float, theirs: float) -> bool:
    return ours > 0 and 1 / _ALIKE <= theirs / ours <= _ALIKE


def _same_hits_and_records(ours: str, theirs: str) -> bool:
    hits = [[int(count) for count in re.findall(r": (\d+) hits", output)] for output in (ours, theirs)]
    ratios = [(a + 1) / (b + 1) for a, b in zip(*hits, strict=True)]
    records = [len(re.findall(r"syntax=USmarc", output)) for output in (ours, theirs)]
    return _alike(median(ratios), 1) and _alike(*records)


def _same_terms(ours: str, theirs: str) -> bool:
    return _alike(*(len(re.findall(r" \d+$", output, re.MULTILINE)) for output in (ours, theirs)))


def compare_searches(ours: Path, theirs: Path, terms: Terms) -> None:
    kinds = {
        "Rare title word": [f"@attr 1=4 {word}" for word in terms.rare()],
        "Middling title word": [f"@attr 1=4 {word}" for word in terms.middling()],
        "Common title word": [f"@attr 1=4 {word}" for word in terms.common()],
        "Common word in any field": [f"@attr 1=1016 {word}" for word in terms.common()],
        "Two words, AND": list(map(_both, terms.pairs())),
        "Phrase": list(map(_phrase, terms.pairs())),
        "Truncated word": [f"@attr 1=4 @attr 5=1 {stem}" for stem in terms.stems()],
        "Ranked": [f"@attr 1=4 @attr 2=102 {word}" for word in terms.middling()],
    }
    heading("Search with ten MARC records, ms", "Zebra")
    with _both_serving(ours, theirs) as servers:
        before = [cpu_seconds(each.pid) for each in servers.values()]
        ratios = [
            _compare(kind, servers, list(map(_with_ten, queries)), terms.repeats, _same_hits_and_records)
            for kind, queries in kinds.items()
        ]
        print(f"| Geometric mean | | | {geometric_mean(ratios):.2f} |")
        searches = sum(map(len, kinds.values()))
        used = (
            [(cpu_seconds(each.pid) - cpu) * 1000 / searches]
            for each, cpu in zip(servers.values(), before, strict=True)
        )
        row("The server's CPU time, over all kinds", *used)


def _with_ten(query: str) -> str:
    return f"set count 10\nsearch {query}\nshow 0 10"


def compare_many_clients(ours: Path, theirs: Path, terms: Terms) -> None:
    """Zebra forks for each client. The gateway has a worker for each core."""
    commands = list(map(_with_ten, terms.mixed(_CLIENTS * _PER_CLIENT)))
    seconds: dict[str, list[float]] = {"ours": [], "zebra": []}
    cpu: dict[str, list[float]] = {"ours": [], "zebra": []}
    printed = dict.fromkeys(seconds, "")
    with _both_serving(ours, theirs, os.cpu_count() or 1) as servers, ThreadPoolExecutor(_CLIENTS) as clients:
        for repeat in range(terms.repeats):
            own = commands[repeat :: terms.repeats]
            for side in alternating(list(servers), repeat):
                port, pid = servers[side]
                scripts = [_script(port, own[client::_CLIENTS]) for client in range(_CLIENTS)]
                started, used = time.perf_counter(), cpu_seconds(pid)
                runs = list(clients.map(lambda script: timed(["zoomsh", "-e"], script=script), scripts))
                seconds[side].append((time.perf_counter() - started) / len(own))
                cpu[side].append((cpu_seconds(pid) - used) * 1000 / len(own))
                printed[side] += "".join(run.output for run in runs)
    if not _same_hits_and_records(*printed.values()):
        raise SystemExit("the two sides did not answer alike, so their times cannot be compared")
    heading(f"{_CLIENTS} clients at once", "Zebra")
    rates = [[1 / each for each in side] for side in seconds.values()]
    ratio = median(rates[0]) / median(rates[1])
    print(f"| Searches a second | {spread(rates[0])} | {spread(rates[1])} | {ratio:.2f} |")
    row("The server's CPU time, ms a search", *cpu.values())


def compare_scans_and_sorts(ours: Path, theirs: Path, terms: Terms) -> None:
    heading("Scan and sort, ms", "Zebra")
    with _both_serving(ours, theirs) as servers:
        for kind, attributes in (
            ("title words", "@attr 1=4"),
            ("subject headings", "@attr 1=21 @attr 4=1 @attr 6=3"),
        ):
            _compare(
                f"Scan 20 {kind}",
                servers,
                [f"scan {attributes} {word}" for word in terms.middling(40)],
                terms.repeats,
                _same_terms,
            )
        for kind, words in (("middling", terms.middling(40)), ("common", terms.common())):
            commands = [f"sortby z3950 1=4 <i\nsearch @attr 1=4 {word}\nshow 0 10" for word in words]
            _compare(
                f"Search a {kind} word, sort by title, ten records",
                servers,
                commands,
                terms.repeats,
                _same_hits_and_records,
            )
