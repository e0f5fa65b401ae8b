"""The store's upkeep, which a server does in the background."""

import asyncio
import logging

from core.errors import GatewayError, Unavailable
from gateway.site import Site

logger = logging.getLogger(__name__)

_LOOK_SECONDS, _FAULT_SECONDS = 2, 60


async def run_upkeep(site: Site) -> None:
    """Runs until it is cancelled. No failure ends it."""
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        try:
            while await asyncio.to_thread(site.store.tidy):
                continue
        except Unavailable:
            # The store has said that its database is down.
            continue
        except GatewayError as error:
            logger.error("the store's upkeep failed: %s", error)
            await asyncio.sleep(_FAULT_SECONDS)
