"""The keys that every collection which is searched live has."""

from typing import Annotated

from msgspec import Meta

from core.collection import Collection
from core.remote.target import Target
from gateway.collection_settings import CollectionSettings, Surroundings


class RemoteSettings(CollectionSettings, frozen=True, kw_only=True):
    url: str
    user: str = ""
    password: str = ""
    # Seconds for one search, or for one page of records.
    timeout: Annotated[float, Meta(gt=0)] = 15

    def target(self, name: str, surroundings: Surroundings) -> Target:
        raise NotImplementedError

    def open(self, name: str, surroundings: Surroundings) -> Collection:
        raise NotImplementedError
