"""The peers' collections that an administrator has mounted."""

import asyncio
import logging
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import msgspec

from core.collection import Collection
from core.errors import BadValue
from core.registry import Registry
from gateway.collection_settings import Surroundings
from gateway.peers.settings import PeerSettings

logger = logging.getLogger(__name__)

_KIND = "peer"
# The rest take the defaults of whichever release reads them.
_STORED_KEYS = (
    "url",
    "collection",
    "user",
    "password",
    "title",
    "description",
    "scope",
    "purpose",
    "contact",
)


class Mount(NamedTuple):
    collection: Collection
    settings: PeerSettings


class Peers:
    """Every method but `collections` and `mounts` may block."""

    def __init__(self, registry: Registry, surroundings: Surroundings) -> None:
        self.surroundings = surroundings
        self._registry = registry
        self._lock = threading.Lock()
        # Both by name in lower case.
        self._documents: dict[str, bytes] = {}
        self._mounts: dict[str, Mount] = {}
        self._collections: list[Collection] = []
        self._unmounted: list[Collection] = []
        self._closing: set[asyncio.Task[None]] = set()

    def collections(self) -> Sequence[Collection]:
        if self._unmounted:
            self._close_unmounted()
        return self._collections

    def mounts(self) -> dict[str, Mount]:
        return self._mounts

    def mount(self, name: str, settings: PeerSettings) -> None:
        table = {key: getattr(settings, key) for key in _STORED_KEYS}
        self._registry.put(_KIND, name.lower(), msgspec.json.encode([name, table]))
        self.refresh()

    def unmount(self, name: str) -> bool:
        """Whether it was mounted."""
        was_mounted = self._registry.delete(_KIND, name.lower())
        self.refresh()
        return was_mounted

    def refresh(self) -> None:
        with self._lock:
            documents = self._registry.entries(_KIND)
            if documents == self._documents:
                return
            mounts = {}
            for key, document in documents.items():
                is_unchanged = document == self._documents.get(key)
                if mount := self._mounts.get(key) if is_unchanged else self._opened(key, document):
                    mounts[key] = mount
            gone = [old.collection for key, old in self._mounts.items() if mounts.get(key) is not old]
            self._documents, self._mounts = documents, mounts
            self._collections = [each.collection for each in mounts.values()]
            self._unmounted.extend(gone)

    def _opened(self, key: str, document: bytes) -> Mount | None:
        try:
            name, settings = msgspec.json.decode(document, type=tuple[str, PeerSettings])
        except (msgspec.DecodeError, BadValue) as error:
            logger.error("the mounted collection %s cannot be read, so mount it again: %s", key, error)
            return None
        return Mount(settings.open(name, self.surroundings), settings)

    def _close_unmounted(self) -> None:
        """`refresh` runs in a thread, and connections can be closed only on their event loop."""
        with suppress(RuntimeError):
            loop = asyncio.get_running_loop()
            while self._unmounted:
                task = loop.create_task(self._unmounted.pop().close())
                self._closing.add(task)
                task.add_done_callback(self._closing.discard)
