"""Where a target is, in any of the ways that catalogues publish it."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from core.errors import BadValue
from core.items import DEFAULT_DATABASE

USUAL_PORT = 210

_ADDRESS = re.compile(
    r"(?:(?P<plain>z39\.?50[sr]?|tcp):(?://)?|(?P<secure>ssl|tls|z39\.?50\+(?:ssl|tls)):(?://)?)?"
    r"(?:(?P<user>[^:@/]*)(?::(?!//)(?P<password>.*))?@)?"
    r"(?P<host>\[[0-9a-f:.]+\]|\w[\w.-]*)(?::(?P<port>[0-9]{1,5}))?(?:/(?!/)(?P<databases>[^?;]*)(?:[?;].*)?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    databases: tuple[str, ...]
    tls: bool = False
    user: str = field(default="", repr=False)
    password: str = field(default="", repr=False)

    @classmethod
    def parse(cls, written: str) -> "Address":
        """The `s` of `z39.50s` stands for session, not for TLS. Raises `BadValue`."""
        found = _ADDRESS.fullmatch(written.strip())
        if not found or not 0 < (port := int(found["port"] or USUAL_PORT)) < 2**16:
            # It may hold a password, so it is not repeated.
            raise BadValue("the address is not of the form z3950://HOST:PORT/DATABASE")
        names = (unquote(name).strip() for name in re.split("[+,]", (found["databases"] or "").rstrip("/")))
        return cls(
            found["host"].strip("[]"),
            port,
            tuple(filter(None, names)) or (DEFAULT_DATABASE,),
            bool(found["secure"]),
            unquote(found["user"] or ""),
            unquote(found["password"] or ""),
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        names = (re.sub(r"[%+,?;@ ]", lambda found: f"%{ord(found[0]):02X}", name) for name in self.databases)
        return f"{'ssl' if self.tls else 'z3950'}://{host}:{self.port}/{'+'.join(names)}"


def names_protocol(written: str) -> bool:
    """Whether it can only be the address of a Z39.50 target."""
    found = _ADDRESS.fullmatch(written.strip())
    return bool(found and (found["plain"] or found["secure"]))
