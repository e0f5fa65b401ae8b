"""From a gatekeeper's `type` to its class."""

import importlib
import inspect
import sys
from pathlib import Path

from core.errors import BadValue
from core.gatekeepers import Gatekeeper
from core.plugins import plugin_class, plugin_names


def gatekeeper_class(kind: str, folder: Path) -> type[Gatekeeper]:
    """A registered name, or `module:Class`. The module may lie in the folder of the configuration file."""
    if ":" in kind:
        found = _own_class(kind, folder)
    elif kind.lower() in (kinds := plugin_names("gatekeepers")):
        found = plugin_class("gatekeepers", kind.lower(), Gatekeeper)
    else:
        given = f"there is no type {kind!r}" if kind else "it is missing"
        raise BadValue(f"{given}; the types are {', '.join(kinds)}, and module:Class for your own")
    for method in (found.allows, found.user):
        if not inspect.iscoroutinefunction(method):
            raise BadValue(f"{method.__qualname__} must be defined with `async def`")
    return found


def _own_class(kind: str, folder: Path) -> type[Gatekeeper]:
    module, _, name = kind.partition(":")
    # Last, so that no file there can stand in for an installed module.
    sys.path.append(str(folder.resolve()))
    try:
        importlib.invalidate_caches()
        found = getattr(importlib.import_module(module), name)
    except Exception as error:
        raise BadValue(f"{kind} cannot be loaded: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(folder.resolve()))
    if not (isinstance(found, type) and issubclass(found, Gatekeeper)):
        raise BadValue(f"{kind} is not a subclass of gateway.plugins.Gatekeeper")
    return found
