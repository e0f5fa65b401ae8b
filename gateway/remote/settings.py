"""The keys that every collection which is searched live has."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from core.errors import GatewayError
from core.remote.collection import RemoteCollection, Terms
from core.remote.target import Target
from gateway.collection_settings import CollectionSettings, Surroundings
from protocols.credentials import Credentials, split_credentials

if TYPE_CHECKING:
    from crosswalks.arrivals import Arrivals
    from protocols.http_client import HttpClient

_USUAL = Terms()


class RemoteSettings(CollectionSettings, frozen=True, kw_only=True):
    url: str
    user: str = ""
    password: str = ""
    # Seconds for one search, or for one page of records.
    timeout: Annotated[float, Meta(gt=0)] = _USUAL.timeout
    # The most records that one search fetches in order to test, sort or count them here.
    filter_records: Annotated[int, Meta(gt=0)] = _USUAL.filter_records
    # For so long, the same search is answered without asking again.
    cache_seconds: Annotated[float, Meta(ge=0)] = _USUAL.cache_seconds
    # For so long, a target that keeps failing is not asked.
    rest_seconds: Annotated[float, Meta(ge=0)] = _USUAL.rest_seconds

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.address}>"

    def __rich_repr__(self) -> list[tuple[str, str]]:
        return [("url", self.address)]

    @property
    def address(self) -> str:
        """The URL without credentials."""
        return split_credentials(self.url)[0]

    @property
    def credentials(self) -> Credentials | None:
        """`user` and `password` outrank those in the URL."""
        user, password = split_credentials(self.url)[1] or ("", "")
        found = Credentials(self.user or user, self.password or password)
        return found if any(found) else None

    def arrivals(self, name: str, surroundings: Surroundings) -> "Arrivals":
        """What makes items of the target's records, by the collection's mapping file if it has one."""
        from crosswalks.arrivals import Arrivals

        if not self.mapping:
            return Arrivals(name, "", surroundings.limits)
        from crosswalks.mapping import load_mapping

        return Arrivals(name, load_mapping(Path(self.mapping)), surroundings.limits)

    def http_client(self, surroundings: Surroundings) -> "HttpClient":
        from protocols.http_client import HttpClient

        return HttpClient(self.credentials, self.timeout, surroundings.limits.record_bytes)

    def target(self, name: str, surroundings: Surroundings) -> Target:
        """Each type of remote collection supplies this. A struct cannot have abstract methods."""
        raise GatewayError(f"the type of the collection {name} ({type(self).__name__}) supplies no target")

    def open(self, name: str, surroundings: Surroundings) -> RemoteCollection:
        terms = Terms(self.timeout, self.filter_records, self.cache_seconds, self.rest_seconds)
        return RemoteCollection(name, self.target(name, surroundings), terms, self.about)
