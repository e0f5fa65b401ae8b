"""The keys of a collection of type `z3950`."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from msgspec import Meta, structs

from core.errors import BadValue, Unavailable
from crosswalks.encodings import UnknownEncoding
from crosswalks.marc.charsets import check_encoding
from gateway.collection_settings import Probed, Surroundings
from gateway.remote.settings import RemoteSettings
from protocols.outgoing.points import Ability, check_names
from protocols.z3950.client.address import Address, names_protocol
from protocols.z3950.client.queries import read_attributes
from protocols.z3950.client.records import SYNTAXES, syntax_named
from protocols.z3950.client.sessions import REFUSED, Access
from protocols.z3950.client.target import Habits, Z3950Target


class Z3950TargetSettings(RemoteSettings, frozen=True, kw_only=True):
    group: str = ""
    authentication: Literal["idpass", "open"] = "idpass"
    # Certificates to trust in place of the system's.
    ca_file: str = ""
    connections: Annotated[int, Meta(gt=0, le=100)] = 4
    # For each access point, a use attribute or a list such as "1=4 4=6". An empty one takes it away.
    attributes: dict[str, str | int] = {}  # noqa: RUF012 (msgspec copies it)
    supports: frozenset[Ability] | None = None
    geo: bool = False
    syntax: str = "marc21"
    element_set: str = "F"
    query_encoding: str = ""
    record_encoding: str = ""
    piggyback: bool = True

    def __post_init__(self) -> None:
        Address.parse(self.url)
        check_names(self.attributes)
        for written in self.attributes.values():
            read_attributes(str(written))
        if syntax_named(self.syntax) is None:
            raise BadValue(f"syntax is {self.syntax!r}; the syntaxes are {', '.join(SYNTAXES)}", self.syntax)
        try:
            for encoding in filter(None, (self.query_encoding, self.record_encoding)):
                check_encoding(encoding)
        except UnknownEncoding as error:
            raise BadValue(f"{error}; marc-8 and iso-5426 are known too", error.subject) from None

    @property
    def address(self) -> str:
        return str(Address.parse(self.url))

    def located(self, folder: Path) -> Self:
        located = super().located(folder)
        return structs.replace(located, ca_file=str(folder / self.ca_file)) if self.ca_file else located

    def target(self, name: str, surroundings: Surroundings) -> Z3950Target:
        address = Address.parse(self.url)
        access = Access(
            name,
            address,
            self.timeout,
            surroundings.limits.record_bytes,
            self.connections,
            self.user or address.user,
            self.password or address.password,
            self.group,
            open_form=self.authentication == "open",
            proposes_utf_8=self.query_encoding.lower() in ("", "utf-8", "utf8"),
            ca_file=self.ca_file,
        )
        habits = Habits(
            {point: str(written) for point, written in self.attributes.items()},
            self.supports,
            self.geo,
            syntax_named(self.syntax) or b"",
            self.element_set,
            self.query_encoding,
            self.record_encoding,
            self.piggyback,
            has_mapping=bool(self.mapping),
        )
        return Z3950Target(access, habits, self.arrivals(name, surroundings))

    @classmethod
    async def probe(cls, url: str, surroundings: Surroundings) -> Probed | None:
        from gateway.remote.z3950_probe import probe

        # Without a scheme or a port, it is more likely the name of a file.
        if ":" not in url and not re.match(r"[\w-]+(\.[\w-]+)+/\w", url.strip()):
            return None
        try:
            settings = cls(url=url, connections=1)
        except BadValue:
            return None
        target = settings.target(settings.address, surroundings)
        try:
            try:
                await target.prepare()
            except Unavailable as error:
                if names_protocol(url) or REFUSED in str(error):
                    raise
                return None
            return await probe(target)
        finally:
            await target.close()
