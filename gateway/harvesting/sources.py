"""Works out what to harvest, from the command line, the configuration and what is remembered."""

import time
from dataclasses import dataclass, field
from typing import Any

from msgspec.structs import replace

from core.errors import BadValue, UnknownCollection, suggestion
from gateway.harvesting.addresses import Address
from gateway.harvesting.copied import Copied
from gateway.harvesting.logbook import Logbook
from gateway.harvesting.settings import HarvestSettings, duration, window
from gateway.harvesting.state import Source, State
from gateway.site import Site
from protocols.oai.protocol import datestamp

_FLAGS = {"sets": "--set", "since": "--from"}


@dataclass(frozen=True)
class Order:
    """One harvest, as it was asked for. What is left empty comes from the configuration or the last run."""

    name: str
    url: str = field(default="", repr=False)
    sets: tuple[str, ...] = ()
    prefix: str = ""
    since: int | None = None
    until: int | None = None
    full: bool = False
    confirm_removal: bool = False
    # For a Z39.50 or SRU target, whose `url` may also be the name of a remote collection.
    query: str = ""
    # Otherwise it comes from the Python API, whose arguments have the names of these fields.
    is_command: bool = True

    def option(self, name: str) -> str:
        """A field as whoever gave the order knows it."""
        return _FLAGS.get(name, f"--{name}") if self.is_command else f"`{name}`"


def harvest_settings(site: Site, name: str) -> HarvestSettings | None:
    settings = site.config.collection(name)
    return settings if isinstance(settings, HarvestSettings) else None


def source_names(site: Site) -> list[str]:
    """The configured sources and the remembered ones."""
    names = {name.lower(): name for name in site.config.collections if harvest_settings(site, name)}
    names |= {
        row.name.lower(): row.name for row in site.store.collection_rows() if State.of(row) or Copied.of(row)
    }
    return sorted(names.values())


def source_for(site: Site, order: Order, state: State | None) -> Source:
    if settings := harvest_settings(site, order.name):
        source = _configured(settings)
        given = _addressed(order) if order.url else replace(source, sets=order.sets, prefix=order.prefix)
        prefixes = {given.prefix, source.prefix} - {""}
        if given.url != source.url or given.sets not in ((), source.sets) or len(prefixes) > 1:
            raise BadValue(
                f"the configuration gives {order.name} another url, set or prefix; change it there"
            )
        source = replace(source, prefix=given.prefix or source.prefix)
    elif order.url:
        source = _addressed(order)
    elif state:
        source = replace(state.source, sets=order.sets or state.source.sets, prefix=order.prefix)
    else:
        hint = suggestion(order.name, source_names(site)) or "; give its URL after the name"
        raise UnknownCollection(f"no repository is known for {order.name!r}{hint}", order.name)
    if not source.prefix and state and state.source.url == source.url:
        return replace(source, prefix=state.source.prefix)
    return source


def login_for(site: Site, order: Order, source: Source) -> tuple[str, str]:
    if order.url and (given := Address.parse(order.url)).user:
        return given.user, given.password
    if settings := harvest_settings(site, order.name):
        address = Address.parse(settings.url)
        return settings.user or address.user, settings.password or address.password
    return Logbook(site.store, order.name).login(source.url)


def next_run(site: Site, name: str) -> float | None:
    """When `serve` harvests the source; None if it does not."""
    settings = harvest_settings(site, name)
    if settings is None or (every := duration(settings.every)) is None:
        return None
    last = Logbook(site.store, name).last_run()
    now = time.time()
    # A run that lies in the future was noted under a clock that was wrong.
    if last is None or last.url != Address.parse(settings.url).url or last.finished > now + 60:
        return now
    return last.next_due(every)


def standing(site: Site, name: str) -> dict[str, Any] | None:
    """How a collection's harvesting stands, for `collections`; None if it is not harvested."""
    row = site.store.collection_row(name)
    settings, state, copied = harvest_settings(site, name), State.of(row), Copied.of(row)
    source = state.source if state else _configured(settings) if settings else None
    source = source or (Source(copied.source) if copied else None)
    if source is None:
        return None
    last, due = Logbook(site.store, name).last_run(), next_run(site, name)
    return {
        "url": source.url,
        "sets": list(source.sets),
        "prefix": source.prefix or None,
        **({"query": copied.query} if copied else {}),
        "last_run": datestamp(int(last.started)) if last else None,
        "counts": last.counts if last else None,
        "error": last.error or None if last else None,
        "unfinished": bool(state and state.run),
        "held_back": state.held_back if state else copied.held_back if copied else 0,
        "next_run": None if due is None else datestamp(int(due)),
    }


def _addressed(order: Order) -> Source:
    address = Address.parse(order.url)
    pasted = address.arguments
    return Source(
        address.url,
        tuple(dict.fromkeys(order.sets or filter(None, [pasted.get("set")]))),
        order.prefix or pasted.get("metadataprefix", ""),
    )


def _configured(settings: HarvestSettings) -> Source:
    sets = [settings.set] if isinstance(settings.set, str) else settings.set
    source = _addressed(Order("", settings.url, tuple(filter(None, sets)), settings.prefix))
    since, until = window(settings.since, settings.until)
    return replace(source, since=since, until=until)
