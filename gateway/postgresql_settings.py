"""The keys of `[postgresql]` in the configuration."""

import re

from msgspec import Struct

from core.errors import BadValue

_URL = re.compile(r"\s*postgres(ql)?(\+\w+)?://", re.IGNORECASE)


def check_postgresql_url(url: str) -> None:
    """The error does not repeat the URL, which may hold a password."""
    if not _URL.match(url):
        raise BadValue("a library is kept in a folder, or at a URL like postgresql://USER@HOST/DATABASE")


class PostgresqlSettings(Struct, frozen=True, forbid_unknown_fields=True):
    # Servers that follow the one in --data, and take searches and harvests off it.
    replicas: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not all(map(_URL.match, self.replicas)):
            raise BadValue("each of replicas is a URL like postgresql://USER@HOST/DATABASE")
