"""A user and a password for another server, kept out of addresses and messages."""

import base64
import re
from typing import NamedTuple
from urllib.parse import unquote

# A password pasted without escapes may hold "@", and also "/", "?" or "#" unless what precedes is a port.
_WITH_CREDENTIALS = re.compile(
    r"(?P<scheme>[a-z][a-z0-9+.\-]*://|)(?P<secret>[^/?#]*|[^/?#:@\[]*:(?!//|\d+[/?#])[^@]*)@(?P<rest>.*)",
    re.IGNORECASE | re.DOTALL,
)


class Credentials(NamedTuple):
    user: str
    password: str

    def __repr__(self) -> str:
        return f"Credentials({self.user!r}, ...)"

    @property
    def basic(self) -> str:
        """The value of an `Authorization` header."""
        return "Basic " + base64.b64encode(":".join(self).encode()).decode()


def split_credentials(url: str) -> tuple[str, Credentials | None]:
    found = _WITH_CREDENTIALS.fullmatch(url.strip())
    if not found:
        return url.strip(), None
    user, _, password = found["secret"].partition(":")
    return found["scheme"] + found["rest"], Credentials(unquote(user), unquote(password))
