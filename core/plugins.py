"""Entry points. The built-in formats and collection types come in by the same door as a site's own."""

import logging
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TypeVar

from core.errors import GatewayError

logger = logging.getLogger(__name__)

T = TypeVar("T")

_OWN_PACKAGES = ("core.", "crosswalks.", "gateway.")


class BrokenPlugin(GatewayError):
    """A plug-in that is installed and cannot be used. It costs only itself."""

    def __init__(self, group: str, name: str, fault: str) -> None:
        entry = _entries(group)[name]
        package = f" of the package {entry.dist.name}" if entry.dist else ""
        fault = " ".join(fault.split())
        super().__init__(f"the plug-in {name} ({entry.value}){package} {fault}", name)


@cache
def _entries(group: str) -> dict[str, EntryPoint]:
    found: dict[str, EntryPoint] = {}
    entries = entry_points(group=f"adl_gateway.{group}")
    for entry in sorted(entries, key=lambda each: (each.name, not _is_own(each), each.value)):
        if (first := found.setdefault(entry.name, entry)).value != entry.value:
            logger.warning(
                "the plug-in %s is left out: %s has the name %s", entry.value, first.value, entry.name
            )
    return found


def _is_own(entry: EntryPoint) -> bool:
    return entry.value.startswith(_OWN_PACKAGES)


def plugin_names(group: str) -> list[str]:
    """What is registered under `adl_gateway.GROUP`. Nothing is imported."""
    return list(_entries(group))


def is_built_in(group: str, name: str) -> bool:
    return _is_own(_entries(group)[name])


@cache
def load_plugin(group: str, name: str) -> object:
    entry = _entries(group)[name]
    try:
        return entry.load()
    # A module that misses something may well call `sys.exit`.
    except (Exception, SystemExit) as error:
        raise BrokenPlugin(group, name, f"cannot be loaded: {type(error).__name__}: {error}") from error


def plugin_class(group: str, name: str, base: type[T]) -> type[T]:
    plugin = load_plugin(group, name)
    if not (isinstance(plugin, type) and issubclass(plugin, base)):
        raise BrokenPlugin(group, name, f"is not a subclass of {base.__name__}")
    return plugin


def plugin_object(group: str, name: str, kind: type[T]) -> T:
    if not isinstance(plugin := load_plugin(group, name), kind):
        raise BrokenPlugin(group, name, f"is not a {kind.__name__}")
    return plugin


def working(names: Iterable[str], load: Callable[[str], T]) -> dict[str, T]:
    """By name. One that is broken is left out, with a warning."""
    found = {}
    for name in names:
        try:
            found[name] = load(name)
        except BrokenPlugin as error:
            _warn_once(str(error))
    return found


def plugins(group: str, kind: type[T]) -> dict[str, T]:
    return working(plugin_names(group), lambda name: plugin_object(group, name, kind))


@cache
def _warn_once(message: str) -> None:
    logger.warning("%s; it is left out", message)
