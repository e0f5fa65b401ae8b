"""The metrics, in Prometheus's text format. Their names and labels are public."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.utils import floatToGoString

from core.traffic import BOUNDS, PROTOCOLS, Traffic
from core.version import VERSION
from gateway.monitoring.holdings import Holdings, failures_in_a_row, last_success
from gateway.monitoring.processes import Readings, is_alive

_PREFIX = "adl_gateway_"
# For each reading that is summed: its metric, its label, and what it means.
_LEVELS = {
    "connections": ("connections", "port", "Open connections."),
    "in_hand": ("requests_in_hand", "", "Requests that are being worked on."),
    "queued": ("requests_queued", "", "Requests that wait for their turn."),
    "running": ("searches_running", "", "Searches that go on after their request was answered."),
    "result_sets": ("result_sets", "", "Result sets that are kept for HTTP clients."),
}


class Scrape(NamedTuple):
    traffic: Traffic
    processes: list[Readings]
    is_store_up: bool
    # None if the store has not told in time.
    holdings: Holdings | None
    # The collections that the scraper may know about.
    shown: Collection[str]

    def text(self) -> bytes:
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        yield _gauge("info", "The release.", {VERSION: 1}, "version")
        yield from self._requests()
        yield from self._workload()
        yield self._sources()
        yield _gauge("store_up", "Whether the library's database answers.", {"": self.is_store_up})
        if self.holdings:
            yield from self._holdings(self.holdings)
        yield from self._resources()

    def _requests(self) -> Iterator[Metric]:
        totals = {protocol: self.traffic.totals(protocol) for protocol in PROTOCOLS}
        requests = {protocol: each.within[-1] for protocol, each in totals.items()}
        failures = {protocol: each.failures for protocol, each in totals.items()}
        yield _counter("requests", "Requests.", requests, "protocol")
        yield _counter(
            "request_failures", "Requests that the gateway or a source failed.", failures, "protocol"
        )
        durations = HistogramMetricFamily(
            f"{_PREFIX}request_duration_seconds", "The time taken to answer.", labels=["protocol"]
        )
        for protocol, each in totals.items():
            classes = list(zip(map(floatToGoString, BOUNDS), each.within, strict=True))
            durations.add_metric([protocol], classes, each.seconds)
        yield durations

    def _workload(self) -> Iterator[Metric]:
        alive = list(filter(is_alive, self.processes))
        yield _gauge("processes", "Processes that serve.", {"": len(alive)})
        for reading, (name, label, meaning) in _LEVELS.items():
            yield _gauge(name, meaning, _summed(alive, reading), label)
        refusals = _summed(self.processes, "refusals")
        yield _counter("refusals", "Clients turned away for lack of room or time.", refusals, "limit")

    def _sources(self) -> Metric:
        states = {}
        for name in self.shown:
            answered, failed = (
                max(each.get((event, name), 0) for each in self.processes) for event in ("answered", "failed")
            )
            if answered or failed:
                states[name] = answered > failed
        return self._by_collection(
            "source_up", "Whether a target or SQL database answered last time.", states
        )

    def _holdings(self, holdings: Holdings) -> Iterator[Metric]:
        if holdings.free_bytes is not None:
            yield _gauge("data_free_bytes", "Free space for the data folder.", {"": holdings.free_bytes})
        yield self._by_collection("items", "Stored items.", holdings.items)
        yield self._by_collection(
            "index_lag_seconds", "The age of the oldest change that searches do not see.", holdings.index_lag
        )
        harvests = {name: runs for name, runs in holdings.harvests.items() if name in self.shown}
        for name, meaning, figure in (
            ("harvest_last_success_timestamp_seconds", "When the last good harvest ended.", last_success),
            ("harvest_failures_in_a_row", "Failed harvests since the last good one.", failures_in_a_row),
        ):
            yield self._by_collection(name, meaning, {each: figure(runs) for each, runs in harvests.items()})
        records = GaugeMetricFamily(
            f"{_PREFIX}harvest_records", "The records of the last harvest.", labels=["collection", "outcome"]
        )
        for name, runs in harvests.items():
            for outcome, count in runs[0].counts.items() if runs else ():
                records.add_metric([name, outcome], count)
        yield records

    def _resources(self) -> Iterable[Metric]:
        merged: dict[str, Metric] = {}
        for number, readings in enumerate(self.processes):
            collector = ProcessCollector(pid=partial(int, readings["pid", ""]), registry=None)
            for found in collector.collect() if is_alive(readings) else ():
                family = merged.setdefault(found.name, Metric(found.name, found.documentation, found.type))
                for sample in found.samples:
                    family.add_sample(sample.name, {"worker": str(number)}, sample.value)
        return merged.values()

    def _by_collection(self, name: str, meaning: str, values: Mapping[str, float]) -> Metric:
        shown = {each: values[each] for each in sorted(values) if each in self.shown}
        return _gauge(name, meaning, shown, "collection")


def _summed(processes: list[Readings], reading: str) -> dict[str, float]:
    labels = [label for name, label in processes[0] if name == reading]
    return {label: sum(each[reading, label] for each in processes) for label in labels}


def _family(
    kind: type[GaugeMetricFamily | CounterMetricFamily],
    name: str,
    meaning: str,
    values: Mapping[str, float],
    label: str = "",
) -> Metric:
    family = kind(_PREFIX + name, meaning, labels=[label] if label else [])
    for key, value in values.items():
        family.add_metric([key] if label else [], value)
    return family


_gauge, _counter = partial(_family, GaugeMetricFamily), partial(_family, CounterMetricFamily)
