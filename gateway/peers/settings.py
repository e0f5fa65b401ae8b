"""`type = "adl"`: a collection of another gateway or ADL server, searched live."""

from typing import TYPE_CHECKING, Self

from msgspec import structs

from core.errors import BadValue, GatewayError, Unavailable
from gateway.collection_settings import Probed, Surroundings
from gateway.remote.reporting import check_web_address, reported_items
from gateway.remote.settings import RemoteSettings

if TYPE_CHECKING:
    from protocols.adl.client import AdlTarget, Peer, Services
    from protocols.adl.peer_reports import Configuration

_SHOWN_COLLECTIONS = 50


class PeerSettings(RemoteSettings, frozen=True, kw_only=True):
    # Its name at the peer. Empty for the name that it has here.
    collection: str = ""

    def __post_init__(self) -> None:
        check_web_address(self.address, "http://HOST:PORT/adl/")

    def target(self, name: str, surroundings: Surroundings) -> "AdlTarget":
        from protocols.adl.client import AdlTarget

        items = reported_items(self, name, surroundings)
        return AdlTarget(self._services(surroundings), self.collection or name, items)

    async def reached(self, surroundings: Surroundings) -> tuple[Self, "Configuration"]:
        """With the address of the services, which may have been given as that of a gateway's home page."""
        base = self.url.strip().partition("?")[0].rstrip("/").removesuffix("/configuration")
        failures = []
        for url in (f"{base}/", f"{base}/adl/")[: 1 if base.endswith("/adl") else 2]:
            settings = structs.replace(self, url=url)
            services = settings._services(surroundings)
            try:
                return settings, await services.configuration()
            except Unavailable as error:
                failures.append(error)
            finally:
                await services.close()
        raise Unavailable(f"no ADL server answers at {self.address}: {failures[0]}")

    async def learnt(self, surroundings: Surroundings) -> "Peer":
        """What the peer says of `collection`."""
        target = self.target(self.collection, surroundings)
        try:
            await target.prepare()
        finally:
            await target.close()
        return target.peer

    @classmethod
    async def probe(cls, url: str, surroundings: Surroundings) -> Probed | None:
        try:
            settings, offered = await cls(url=url).reached(surroundings)
        except (BadValue, Unavailable):
            return None
        if not offered.collections:
            raise GatewayError(
                "it is an ADL server, but offers no collection; it may need a user and password"
            )
        peer = await structs.replace(settings, collection=offered.collections[0]).learnt(surroundings)
        findings = [
            ("Protocol", f"ADL middleware {offered.version}{', a gateway' if peer.is_gateway else ''}"),
            ("Collections", ", ".join(offered.collections[:_SHOWN_COLLECTIONS])),
            ("Rankers", ", ".join(offered.rankers)),
            (f"Buckets of {peer.collection}", ", ".join(peer.buckets)),
        ]
        return Probed(findings, {"url": settings.address, "collection": peer.collection})

    def _services(self, surroundings: Surroundings) -> "Services":
        from protocols.adl.client import Services

        return Services(self.address, self.http_client(surroundings), surroundings.library_id)
