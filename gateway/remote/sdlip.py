"""`type = "sdlip"`: a subcollection of an SDLIP server, searched live."""

from typing import TYPE_CHECKING, Any
from urllib.parse import unquote, urlsplit

from msgspec import structs

from core.buckets import Bucket
from core.errors import BadValue, GatewayError, UnsupportedQuery
from core.query import TextConstraint
from core.search import Search
from gateway.collection_settings import Probed, Surroundings
from gateway.remote.reporting import check_web_address, reported_items
from gateway.remote.settings import RemoteSettings

if TYPE_CHECKING:
    from protocols.sdlip.client import SdlipTarget

_TRIAL = Search(TextConstraint(bucket=Bucket.TITLES, text="map"))
_SHOWN_SUBCOLLECTIONS = 20


class SdlipTargetSettings(RemoteSettings, frozen=True, kw_only=True):
    # The subcollection's name at the target. Empty for the target's default.
    collection: str = ""

    def __post_init__(self) -> None:
        if self.url.strip().lower().startswith("dasl:"):
            structs.force_setattr(self, "url", self.url.strip()[len("dasl:") :])
        check_web_address(self._endpoint()[0], "http://HOST:PORT/PATH or sdlip://HOST:PORT/NAME")

    def target(self, name: str, surroundings: Surroundings) -> "SdlipTarget":
        from protocols.sdlip.client import SdlipTarget

        url, subcollection = self._endpoint()
        items = reported_items(self, name, surroundings)
        http = self.http_client(surroundings)
        return SdlipTarget(url, subcollection, http, items, surroundings.library_id, self.filter_records)

    @classmethod
    async def probe(cls, url: str, surroundings: Surroundings) -> Probed | None:
        from protocols.sdlip.basicsearch_writer import Dialect

        try:
            settings = cls(url=url.strip())
        except BadValue:
            return None
        target = settings.target("probed", surroundings)
        try:
            try:
                await target.prepare()
            except UnsupportedQuery:
                raise
            except GatewayError:
                return None
            trial, has_answered = await _tried(target)
        finally:
            await target.close()
        found = target.abilities
        if found.writer.dialect is Dialect.WEBDAV and not has_answered:
            return None
        table: dict[str, Any] = {"url": settings._endpoint()[0]}
        if len(found.subcollections) == 1:
            table["collection"] = found.subcollections[0]
        offered = found.offered[:_SHOWN_SUBCOLLECTIONS]
        findings = [
            ("Protocol", "WebDAV SEARCH" if found.writer.dialect is Dialect.WEBDAV else "SDLIP"),
            *(("Subcollection", f"{each.name}: {each.description}".rstrip(": ")) for each in offered),
            ("Languages", ", ".join(sorted(found.languages))),
            ("Searchable", ", ".join(found.writer.tags)),
            ("Result sets", "kept" if found.keeps_state else "not kept"),
            ("Trial search", trial),
        ]
        return Probed(findings, table)

    def _endpoint(self) -> tuple[str, str]:
        """The HTTP address and the subcollection. Berkeley's client has a scheme that names both."""
        address = self.address
        if not address.lower().startswith("sdlip://"):
            return address, self.collection
        parts = urlsplit(address)
        path, _, name = parts.path.rstrip("/").rpartition("/")
        return f"http://{parts.netloc}{path or '/'}", self.collection or unquote(name)


async def _tried(target: "SdlipTarget") -> tuple[str, bool]:
    try:
        cursor = await target.search(_TRIAL)
        await cursor.close()
    except GatewayError as error:
        return f"failed: {error}", False
    return f"hits for 'map' in titles: {'at least ' * cursor.is_lower_bound}{cursor.total:,}", True
