"""Entry points. The built-in formats and collection types come in by the same door as a site's own."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TypeVar

from core.errors import GatewayError

T = TypeVar("T")


@cache
def _entries(group: str) -> dict[str, EntryPoint]:
    return {
        entry.name: entry
        for entry in sorted(entry_points(group=f"adl_gateway.{group}"), key=lambda each: each.name)
    }


def plugin_names(group: str) -> list[str]:
    """What is registered under `adl_gateway.GROUP`. Nothing is imported."""
    return list(_entries(group))


@cache
def load_plugin(group: str, name: str) -> object:
    entry = _entries(group)[name]
    try:
        return entry.load()
    except (ImportError, AttributeError) as error:
        raise GatewayError(f"the plug-in {name} ({entry.value}) cannot be loaded: {error}") from error


def plugin_class(group: str, name: str, base: type[T]) -> type[T]:
    plugin = load_plugin(group, name)
    if not (isinstance(plugin, type) and issubclass(plugin, base)):
        raise GatewayError(f"the plug-in {name} in adl_gateway.{group} is not a subclass of {base.__name__}")
    return plugin


def plugins(group: str, kind: type[T]) -> dict[str, T]:
    """All of a group, by name."""
    found = {}
    for name in plugin_names(group):
        if not isinstance(plugin := load_plugin(group, name), kind):
            raise GatewayError(f"the plug-in {name} in adl_gateway.{group} is not a {kind.__name__}")
        found[name] = plugin
    return found
