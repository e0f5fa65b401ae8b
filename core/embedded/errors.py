"""A data folder's own failures."""

from core.errors import StorageError, Unavailable


class NoRoom(Unavailable, StorageError):
    """The disk took no more. Clients are told to try again, and so the message has no path."""
