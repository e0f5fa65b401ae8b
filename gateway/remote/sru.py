"""The keys of a collection of type `sru`."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from core.errors import BadValue
from crosswalks.encodings import UnknownEncoding, encoding_named
from gateway.collection_settings import Probed, Surroundings
from gateway.remote.settings import RemoteSettings
from protocols.credentials import split_credentials
from protocols.outgoing.points import Ability, check_names
from protocols.sru.client import Overrides, SruTarget
from protocols.sru.client_explain import VERSIONS

_WEB_ADDRESS = re.compile(r"https?://[^/\s?#]", re.IGNORECASE)


class SruTargetSettings(RemoteSettings, frozen=True, kw_only=True):
    version: str | float = ""
    schema: str = ""
    # For each access point, the target's index. An empty name takes it away.
    indexes: dict[str, str] = {}  # noqa: RUF012 (msgspec copies it)
    supports: frozenset[Ability] | None = None
    page_records: Annotated[int, Meta(gt=0)] | None = None
    method: Literal["auto", "get", "post"] = "auto"
    record_encoding: str = ""

    def __post_init__(self) -> None:
        if not _WEB_ADDRESS.match(self.url):
            raise BadValue("the address does not begin with http:// or https:// and a host")
        if str(self.version) not in ("", *VERSIONS):
            raise BadValue(f"version is {self.version!r}; the versions are {', '.join(sorted(VERSIONS))}")
        check_names(self.indexes)
        for index in self.indexes.values():
            if re.search(r'[\s()/<>="]', index):
                raise BadValue(f"{index!r} is not the name of an index, such as dc.title", index)
        try:
            encoding_named(self.record_encoding or "utf-8")
        except UnknownEncoding as error:
            raise BadValue(str(error), error.subject) from None

    @property
    def address(self) -> str:
        """Without its parameters too, since one of them may be a key."""
        return super().address.partition("?")[0]

    def target(self, name: str, surroundings: Surroundings) -> SruTarget:
        overrides = Overrides(
            str(self.version),
            self.schema,
            self.indexes,
            self.supports,
            self.page_records,
            self.method,
            self.record_encoding,
        )
        http, arrivals = self.http_client(surroundings), self.arrivals(name, surroundings)
        return SruTarget(
            name, split_credentials(self.url)[0], http, overrides, arrivals, self.credentials or ()
        )

    @classmethod
    async def probe(cls, url: str, surroundings: Surroundings) -> Probed | None:
        from gateway.remote.sru_probe import probe

        if not _WEB_ADDRESS.match(url.strip()):
            return None
        settings = cls(url=url.strip())
        target = settings.target(settings.address, surroundings)
        try:
            return await probe(target) if await target.speaks_sru() else None
        finally:
            await target.close()
