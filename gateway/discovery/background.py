"""What `serve` does for discovery unasked: it registers with other services, and polls for its own."""

import asyncio
import logging
from urllib.parse import urlencode

from core.errors import GatewayError, Unavailable
from gateway.discovery.settings import ServiceSettings
from gateway.site import Site
from protocols.adl.peer_reports import brief
from protocols.http_client import HttpClient

logger = logging.getLogger(__name__)

_RENEW_SECONDS = 24 * 3_600
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 2, 3_600
_LOOK_SECONDS = 0.5
_MOST_REPLY_BYTES = 65_536


async def run_discovery(site: Site) -> None:
    """Runs until it is cancelled. No failure ends it."""
    async with asyncio.TaskGroup() as tasks:
        for name, service in site.config.discovery.services.items():
            tasks.create_task(_stay_registered(site, name, service))
        while not site.directory.members:  # noqa: ASYNC110 (another process may take the first registration)
            await asyncio.sleep(_LOOK_SECONDS)
        # Imported here, so that a server with which nobody registers does not pay for numpy.
        from gateway.discovery.polling import Poller

        await Poller(site).run()


async def _stay_registered(site: Site, name: str, service: ServiceSettings) -> None:
    """A renewal brings back a gateway that the service has dropped."""
    retry = _FIRST_RETRY_SECONDS
    while True:
        try:
            await register_with(site, service)
        except GatewayError as error:
            logger.warning("registering with the discovery service %s failed: %s", name, error)
            pause, retry = retry, min(2 * retry, _LONGEST_RETRY_SECONDS)
        else:
            logger.info("registered with the discovery service %s", name)
            pause, retry = _RENEW_SECONDS, _FIRST_RETRY_SECONDS
        await asyncio.sleep(pause)


async def register_with(site: Site, service: ServiceSettings) -> None:
    identity, http = site.library.identity, HttpClient(service.credentials, most_bytes=_MOST_REPLY_BYTES)
    form = urlencode({"url": identity.base_url, "name": identity.name, "id": site.library.id}).encode()
    try:
        reply = await http.post(f"{service.address}/register", form, "application/x-www-form-urlencoded")
    finally:
        await http.close()
    if (reply.status, said := brief(reply.body.decode(errors="replace"))) != (200, "DONE"):
        raise Unavailable(f"it answers HTTP {reply.status}: {said!r}")
