"""How one collection's part of a search stands."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from core.collection import Hits
from core.errors import GatewayError
from core.remote.hits import RemoteHits

logger = logging.getLogger(__name__)


@dataclass
class Outcome:
    """Running, answered or failed. One that failed while its records were read has both hits and an error."""

    collection: str
    hits: Hits | None = None
    error: GatewayError | None = None
    # The keys of its hits that are left out, because another hit is the same thing.
    duplicates: frozenset[int] = frozenset()
    # After a failure while reading: how many of its hits had come, without the duplicates.
    salvaged: int | None = None

    @property
    def total(self) -> int:
        """Its hits in the result set."""
        if self.salvaged is not None:
            return self.salvaged
        return self.hits.total - len(self.duplicates) if self.hits else 0

    @property
    def note(self) -> str:
        """Why its count is a lower bound; nothing if it is not."""
        if isinstance(self.hits, RemoteHits):
            return self.hits.note
        return "not all its records were tested" if self.hits and self.hits.is_lower_bound else ""

    def fail(self, error: Exception) -> None:
        if isinstance(error, GatewayError):
            # Its traceback would keep the result set, and so the other targets' searches, alive.
            self.error = error.with_traceback(None)
        else:
            logger.error("searching %s failed", self.collection, exc_info=error)
            self.error = GatewayError("the search failed; the server's log has the cause", self.collection)

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.fail(error)

    def note_false_count(self) -> None:
        if isinstance(self.hits, RemoteHits) and self.hits.shortfall:
            self.error = self.hits.shortfall

    def release(self) -> None:
        if isinstance(self.hits, RemoteHits):
            self.hits.release()
