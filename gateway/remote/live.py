"""The collections that are searched where they are, and so have no records in the store."""

from functools import partial
from typing import NamedTuple

from core.errors import GatewayError
from core.plugins import load_plugin, plugin_names, working
from gateway.collection_settings import CollectionSettings
from gateway.config import Config
from gateway.site import Site
from protocols.credentials import split_credentials


class Live(NamedTuple):
    name: str
    type: str
    # Without credentials, and without parameters, which may hold a key.
    url: str


def configured_live(config: Config) -> list[Live]:
    return [
        Live(
            name,
            _type_of(settings),
            shown_address(getattr(settings, "address", getattr(settings, "url", ""))),
        )
        for name, settings in config.collections.items()
        if type(settings).open is not CollectionSettings.open
    ]


def live_collections(site: Site) -> dict[str, Live]:
    """By their names in lower case. Peers that an administrator has mounted are among them."""
    mounted = (Live(each.name, "adl", "") for each in site.peers.collections())
    return {each.name.lower(): each for each in (*mounted, *configured_live(site.config))}


def refuse_live(site: Site, name: str, command: str) -> None:
    if live := live_collections(site).get(name.lower()):
        copying = f"; `harvest OTHER-NAME {live.name} --query CQL` copies some into a local collection"
        raise GatewayError(
            f"{live.name} is searched live (type {live.type}), so it has no stored records and `{command}` "
            f"does not apply to it{copying if live.type != 'sql' else ''}",
            live.name,
        )


def shown_address(url: str) -> str:
    return split_credentials(url)[0].partition("?")[0]


def _type_of(settings: CollectionSettings) -> str:
    kinds = working(plugin_names("collections"), partial(load_plugin, "collections"))
    return next(kind for kind, each in kinds.items() if each is type(settings))
