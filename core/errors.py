"""Failures, typed once. Each protocol has a table that turns them into its own diagnostics."""

from collections.abc import Iterable
from difflib import get_close_matches


class GatewayError(Exception):
    """A failure whose message is one line, fit to show to a user."""

    def __init__(self, message: str, subject: str = "") -> None:
        super().__init__(message)
        # The offending name or value alone, for protocols whose diagnostics have a place for it.
        self.subject = subject


class BadValue(GatewayError):
    """A coordinate, date or other single value that cannot be what it claims to be."""


class InvalidQuery(GatewayError):
    """A query that breaks its language's rules."""


class UnsupportedQuery(GatewayError):
    """A valid query that a collection cannot answer."""


class UnsupportedBucket(UnsupportedQuery):
    """A constraint on a bucket that a collection lacks, or has with another type."""


class LimitExceeded(GatewayError):
    """Input past a configured limit. The subject is the limit's name."""


class UnknownCollection(GatewayError):
    """No such collection, or none that the caller may know of."""


class UnknownItem(GatewayError):
    """No such item, or none that the caller may know of."""


class UnknownResultSet(GatewayError):
    """A result set that never existed, has expired or is somebody else's."""


class AccessDenied(GatewayError):
    """The caller may know of the thing but not do this with it."""


class Unavailable(GatewayError):
    """A failure that may pass: a remote source is down, or a search was cancelled."""


class Overloaded(Unavailable):
    """The server has no room for more just now. The subject is the limit's name."""


class StorageError(GatewayError):
    """The data folder cannot be read or written."""


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A tail for an error message that names the nearest right spelling, if one is near."""
    nearest = get_close_matches(wrong, list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
