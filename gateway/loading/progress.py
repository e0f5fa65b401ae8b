"""How long work tells whoever is watching."""

import threading


class Progress:
    """Told how a load or a harvest advances. This one shows nothing."""

    # Set by a watcher who can call the work off. It also ends a wait for another writer.
    cancelled: threading.Event | None = None

    def advance(self, *, records: int = 0, amount: int = 0) -> None:
        """`amount` is in the unit of the total: bytes for a load."""

    def expect(self, total: int) -> None:
        """The total has become known."""

    def waiting(self) -> None:
        """Another writer has the store."""
